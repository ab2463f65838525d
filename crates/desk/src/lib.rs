//! The rules of a dispatcher's desk, with no screen, browser or clock.
//!
//! Give a [`Desk`] each [`Input`] from the client, the room and the browser, and each [`Act`] of
//! the dispatcher, with the time. Then carry out its [`Output`]s, and draw its [`View`].
//!
//! ```
//! use muster_client::{Call, CallId, CallState, Event};
//! use muster_desk::{Act, Desk, Input, TileId, Time};
//!
//! let (mut desk, now) = (Desk::default(), Time(0));
//! let call = Call::new(CallId(1), CallState::Joined);
//! desk.handle(Input::Client(Event::Call(call)), now);
//! assert!(desk.view().transmit().tiles.is_empty(), "a call that comes in does not take Transmit");
//!
//! desk.act(Act::Select(TileId::Call(CallId(1))), now);
//! assert_eq!(desk.view().transmit().tiles, [TileId::Call(CallId(1))]);
//! ```

mod act;
mod alerts;
mod aliases;
mod board;
mod call_backs;
mod calls;
mod context;
mod desk;
mod io;
mod keys;
mod log;
mod mixing;
mod monitoring;
mod picker;
mod places;
mod room;
mod roster;
mod saved;
mod shortcuts;
mod talk;
mod tiles;
mod transmit;
mod view;
pub mod words;

pub use act::{Act, AlertAct, Area, BoardAct, PickAct, Shortcut, Switch};
pub use alerts::Raising;
pub use board::{Listening, Tab, TileId};
pub use desk::Desk;
pub use io::{Equipment, Input, Key, Microphone, Output, Parts, Time};
pub use keys::SavedKey;
pub use log::{LogEntry, Severity};
pub use picker::Options;
pub use roster::Roster;
pub use view::{
    AlertCard, AlertCount, CallBackRow, Control, KeyButton, Mood, Panel, Picked, Status, TabLabel,
    Tile, Transmit, View,
};
