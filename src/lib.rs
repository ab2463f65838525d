//! The Muster console: a page that draws, and a worker that is the MCPTT client.
//!
//! The two run in separate threads and share only the [`messages`] between them.

pub mod messages;
pub mod page;
pub mod worker;
