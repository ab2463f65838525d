//! Clients and a server joined on virtual time, for tests.
//!
//! Client and server never import each other, so the tests that need both live here.

mod desk;
mod keys;
mod setup;
mod simulation;
mod speech;
mod world;

pub use desk::{Desk, Path};
pub use setup::{DOMAIN, PASSWORD, Setup, id};
pub use simulation::{Tally, simulate};
pub use speech::{frame, marks};
pub use world::{Device, World};
