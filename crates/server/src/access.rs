//! Who is on each connection: sign-in, registration and service authorisation.

mod authorisation;
mod confidentiality;
mod connection;
mod credentials;
mod former;
mod registrar;
mod sign_in;
mod third_party;

pub(crate) use connection::{Binding, Connection, Registration};
pub use credentials::{Password, PositionCredential};
pub(crate) use sign_in::SignIns;
pub use sign_in::{SignInError, TokenHolder};
