//! Desks against the real client and server, on virtual time.

mod rig;
mod rules;
mod stories;
