//! What the page and the worker say to each other, as JSON.

use muster_client::{CallId, CallRequest, Command, Event};
use muster_core::api::{Listing, PresenceUpdate, Scenario, Site};
use muster_core::journal::History;
use muster_core::{McpttId, room};
use muster_media::{Outlet, Quality, Route, Tone};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wasm_bindgen::JsValue;

/// From the page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ToWorker {
    /// Starts a client, in place of any other.
    SignIn(Credentials),
    /// Asks for the outcome of a sign-in at the identity provider.
    CollectCredentials,
    /// For the client.
    Command(Command),
    /// Makes a call for the page that frames the console, under that page's own name for it.
    HostCall(CallRequest, Option<String>),
    /// Tells the other desks that this one has acknowledged an alert.
    Acknowledge {
        /// Who raised it.
        sender: McpttId,
        /// Its group.
        group: McpttId,
    },
    /// Searches the journal by this query string. The number comes back with the answer.
    Search(u32, String),
    /// Fetches a file from the journal.
    Fetch(JournalFile),
    /// For the sound.
    Audio(AudioOrder),
    /// Makes a simulated radio raise an alert.
    DemoAlert,
    /// Sends a simulated radio on the errand with this number.
    DemoErrand(usize),
    /// For the room. It is answered by [`ToPage::RoomAnswer`].
    Room(room::Request),
    /// Stores these parts of the user's desk at the gateway. The worker tries until it succeeds,
    /// and then answers with [`ToPage::DeskSaved`] and this number.
    SaveDesk(u32, DeskParts),
}

/// From the worker.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ToPage {
    /// The worker is listening. It says so every few seconds.
    Ready,
    /// What the gateway says of itself.
    Site(Box<Site>),
    /// The identity provider has vouched for a user, who may sign in with these.
    Vouched(Credentials),
    /// The events that follow, until the next of these, come of this request for a call.
    Making(Option<(CallRequest, Option<String>)>),
    /// What the search with this number has found.
    Found(u32, Result<History, String>),
    /// A file's object URL, or why there is none.
    Fetched(JournalFile, Result<String, String>),
    /// From the client.
    Event(Event),
    /// The roster, in place of any before it. Everyone in it is off air until said otherwise.
    Directory(Listing),
    /// Changes to units of the roster.
    Presence(PresenceUpdate),
    /// The meters have moved, or a key is down.
    Meters(Meters),
    /// The worker has let go of the key, for this reason.
    Unkeyed(String),
    /// What a replay of one call, or of any, has found.
    Replay(Option<CallId>, Option<Replay>),
    /// The gateway is a demo, and offers these refusals and these errands.
    Demo(Vec<Scenario>, Vec<String>),
    /// Something went wrong outside the client.
    Problem(String),
    /// From the room. Its units are those of the last [`ToPage::Directory`].
    Room(room::Update),
    /// The room's socket has closed. The worker opens it again.
    RoomLost,
    /// Whether the room did what was asked, or why not.
    RoomAnswer(room::Request, Result<(), String>),
    /// What the gateway has stored of the user's desk; None if the server stores no desks. It
    /// comes once for each sign-in.
    StoredDesk(Option<DeskParts>),
    /// Every [`ToWorker::SaveDesk`] up to this number is stored.
    DeskSaved(u32),
}

/// Named parts of a user's desk, which the gateway stores without reading them.
pub type DeskParts = serde_json::Map<String, serde_json::Value>;

/// What a desk signs in with. The worker keeps it, to sign in again after a lost link.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Credentials {
    /// The user name.
    pub user: String,
    /// The user's password, or a key that the gateway has issued.
    pub password: String,
}

impl std::fmt::Debug for Credentials {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Credentials").field("user", &self.user).finish_non_exhaustive()
    }
}

/// A file that the gateway makes from its journal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum JournalFile {
    /// All that this query string finds, as CSV to save.
    Table(String),
    /// The speech of the entry with this number, as WAV to save.
    Speech(i64),
    /// The same, to play.
    Playback(i64),
}

pub(crate) fn encode(message: &impl Serialize) -> JsValue {
    serde_json::to_string(message).unwrap_or_default().into()
}

pub(crate) fn decode<T: DeserializeOwned>(data: &JsValue) -> Option<T> {
    serde_json::from_str(&data.as_string()?).ok()
}

/// One end of the audio thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Device {
    /// The microphone.
    Microphone,
    /// An output.
    Output(Outlet),
}

/// How a device takes or gives its samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// Samples a second.
    pub rate: f64,
    /// How many seconds' worth it takes at once.
    pub burst: f64,
}

/// A press of Talk, or of an alert tone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Key {
    /// Tells this press from the next. A press is sent again when it becomes latched.
    pub press: u32,
    /// The calls to talk to.
    pub calls: Vec<CallId>,
    /// What to send in place of the microphone.
    pub tone: Option<Tone>,
    /// If it is latched, how long until it is released.
    pub latch_seconds: Option<u16>,
}

impl From<muster_desk::Key> for Key {
    fn from(muster_desk::Key { press, calls, tone, latch_seconds, .. }: muster_desk::Key) -> Self {
        Self { press, calls, tone, latch_seconds }
    }
}

/// What the page asks of the worker's sound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AudioOrder {
    /// The port that comes with this message leads to a device.
    Attach(Device, Timing),
    /// Sets where a call is heard.
    Route(CallId, Route),
    /// A key goes down, or comes up.
    Key(Option<Key>),
    /// The key is still down. Without this the worker lets go of it.
    StillKeyed,
    /// Replays the latest transmission of one call or of any, or steps back from the last replay.
    Replay(Option<CallId>),
    /// Plays a tone in the headset, once.
    Play(Tone),
    /// Stops a replay.
    StopReplay,
}

/// Levels from 0 to 100, and counts since signing in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Meters {
    /// The microphone's level.
    pub microphone: u8,
    /// The level of each call that is making a sound.
    pub calls: Vec<(CallId, u8)>,
    /// Whether a replay is being heard.
    pub replaying: bool,
    /// What has happened to frames of speech.
    pub quality: Quality,
    /// Packets that could not be read.
    pub malformed: u64,
    /// How often an output ran out of sound while a call was being heard.
    pub underruns: u64,
    /// How much sound the headset keeps in hand.
    pub buffer_milliseconds: u16,
}

/// A transmission that is being replayed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Replay {
    /// Who spoke.
    pub talker: Option<McpttId>,
    /// When they began.
    pub seconds_ago: u64,
}
