//! Clients and a server joined on virtual time, for tests.
//!
//! Client and server never import each other, so the tests that need both live here.

mod desk;
mod keys;
mod setup;
mod world;

pub use desk::{Desk, Path};
pub use setup::{DOMAIN, PASSWORD, Setup, id};
pub use world::{Device, World};
