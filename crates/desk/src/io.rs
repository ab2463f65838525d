//! What a desk is told, and what it asks for.

use std::collections::BTreeMap;
use std::ops::{Add, Sub};

use muster_client::{Call, CallId, CallRequest, Command, Event};
use muster_core::api::{Listing, PresenceUpdate};
use muster_core::room;
use muster_media::{Route, Tone};

use crate::SavedKey;

/// Milliseconds on any clock that never jumps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub i64);

impl Add<i64> for Time {
    type Output = Self;

    fn add(self, milliseconds: i64) -> Self {
        Self(self.0 + milliseconds)
    }
}

impl Sub for Time {
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0 - earlier.0
    }
}

impl Time {
    pub(crate) fn seconds_before(self, seconds: u32) -> Self {
        Self(self.0 - i64::from(seconds) * 1000)
    }
}

/// Named parts of a user's desk, as they are stored.
pub type Parts = serde_json::Map<String, serde_json::Value>;

/// Whether the microphone gives sound.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Microphone {
    /// It is being opened.
    #[default]
    Opening,
    /// It does.
    Live,
    /// It does not, for the cause that this sentence gives.
    Dead(String),
}

/// What belongs to the browser, and not to the user.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Equipment {
    /// The microphone.
    pub microphone: Microphone,
    /// Whether a second output plays on a device of its own.
    pub has_speaker: bool,
    /// How loud unselected calls are in the headset.
    pub others_percent: u8,
    /// How long a tap latches Talk for; zero for no latching.
    pub latch_seconds: u16,
    /// The keys that are saved in the browser's settings, by their digits.
    pub keys: BTreeMap<String, SavedKey>,
}

/// News for a desk.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// Time has passed. Give this a few times a second.
    Tick,
    /// Whether the server has a room. Another maker's has none.
    HasRoom(bool),
    /// The browser's devices or settings have changed.
    Equipment(Equipment),
    /// From the client.
    Client(Event),
    /// The client's events that follow, until None, come of this [`Output::Call`].
    Making(Option<(CallRequest, Option<String>)>),
    /// The roster, in place of any before it.
    Directory(Listing),
    /// Presence from a server that has no room.
    Presence(PresenceUpdate),
    /// From the room.
    Room(room::Update),
    /// The room's socket has closed.
    RoomLost,
    /// The room did not do what was asked, for this cause.
    RoomRefused(room::Request, String),
    /// The user's stored desk. Nothing is saved until it has come.
    Stored(Parts),
    /// Talk has been released for the dispatcher, for this cause.
    Unkeyed(String),
    /// A sentence for Log.
    Note(String),
    /// A sentence for Log about something that has gone wrong.
    Problem(String),
}

/// A press of Talk, or of an alert tone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Key {
    /// Tells this press from the next. A press is given again when it becomes latched.
    pub press: u32,
    /// The calls to talk to.
    pub calls: Vec<CallId>,
    /// What to send in place of the microphone.
    pub tone: Option<Tone>,
    /// If it is latched, how long until it is released.
    pub latch_seconds: Option<u16>,
}

/// Something for the caller to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// Give this to the client.
    Command(Command),
    /// Have the client make this call, between two [`Input::Making`]. The text is a host page's
    /// name for it.
    Call(CallRequest, Option<String>),
    /// Ask this of the room.
    Room(room::Request),
    /// Start or stop sending.
    Key(Option<Key>),
    /// Play a call so.
    Route(CallId, Route),
    /// Play a tone once.
    Play(Tone),
    /// Replay the last transmission of one call, or of any.
    Replay(Option<CallId>),
    /// Store these parts of the user's desk, and leave the others.
    Save(Parts),
    /// The dispatcher has chosen where Transmit goes. Bring that into sight, and let Space talk.
    Selected,
    /// A call is new or has changed.
    CallChanged {
        /// The call.
        call: Box<Call>,
        /// Its name on the screen.
        name: String,
        /// The host page's name for it.
        tag: Option<String>,
    },
}
