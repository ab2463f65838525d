//! Who is on each connection: sign-in, registration and service authorisation.

mod authorisation;
mod connection;
mod registrar;
mod sign_in;

pub(crate) use connection::Connection;
pub(crate) use sign_in::SignIns;
pub use sign_in::{SignInError, TokenHolder};
