//! Who is on each connection: sign-in, registration and service authorisation.

mod authorisation;
mod connection;
mod positions;
mod registrar;
mod sign_in;

pub(crate) use connection::Connection;
pub use positions::PositionCredential;
pub(crate) use sign_in::SignIns;
pub use sign_in::{SignInError, TokenHolder};
