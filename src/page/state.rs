//! Joins the desk's model to the worker, to the browser and to the components that draw it.

pub mod history;
mod model;
pub mod settings;
mod store;
pub mod voice;

use std::time::Duration;

use leptos::prelude::*;
use muster_client::{Command, Event, Link, Turn};
use muster_core::McpttId;
use muster_core::api::{Scenario, Site};
use muster_core::location::Position;
use muster_core::profile::Right;
use muster_desk::{Act, Equipment, Input, Microphone, Output, Switch, TileId};
use muster_media::Tone;
use web_sys::MessagePort;

use self::history::History;
pub use self::model::Model;
use self::settings::Settings;
use self::store::Store;
use self::voice::Voice;
use super::console::own_window::OwnWindows;
use super::host::Host;
use super::sound::Sound;
use super::sound::devices::Devices;
use super::sound::microphone::MicrophoneFault;
use super::{clock, focus};
use crate::messages::{AudioOrder, Credentials, Key, ToPage, ToWorker};

const TICK: Duration = Duration::from_millis(250);

/// Sends a message to the worker, with the port that it hands over.
type Post = Box<dyn Fn(ToWorker, Option<MessagePort>)>;

/// What can share the middle of the screen with the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Map,
    History,
    Talkgroups,
    Help,
}

/// The state of one dispatcher's desk. Components find it in their context.
#[derive(Clone, Copy)]
pub struct Desk {
    pub(super) model: Model,
    /// None before the first attempt to sign in.
    pub(super) link: RwSignal<Option<Link>>,
    pub(super) me: RwSignal<Option<McpttId>>,
    /// What it has signed in with, for as long as it is signed in.
    pub(super) credentials: StoredValue<Option<Credentials>>,
    /// What a kiosk signs in with by itself.
    pub(super) position: RwSignal<Option<Credentials>>,
    pub(super) site: RwSignal<Option<Site>>,
    pub(super) host: Host,
    pub(super) view: RwSignal<Option<View>>,
    pub(super) own_windows: OwnWindows,
    /// Where the map has been asked to look, until it does.
    pub(super) map_focus: RwSignal<Option<Position>>,
    /// The unit whose card is open.
    pub(super) opened_unit: RwSignal<Option<McpttId>>,
    pub(super) history: History,
    /// The refusals and the errands on offer; None outside the demo.
    pub(super) demo: RwSignal<Option<(Vec<Scenario>, Vec<String>)>>,
    pub(super) sound: Sound,
    pub(super) devices: Devices,
    pub(super) voice: Voice,
    pub(super) settings: RwSignal<Settings>,
    store: StoredValue<Store>,
    to_worker: StoredValue<Post, LocalStorage>,
}

/// The desk of the page that this component is in.
pub fn desk() -> Desk {
    expect_context()
}

impl Desk {
    /// A desk at which nobody has signed in.
    pub fn new(to_worker: impl Fn(ToWorker, Option<MessagePort>) + 'static) -> Self {
        let sound = Sound::new();
        let desk = Self {
            model: Model::new(),
            link: RwSignal::default(),
            me: RwSignal::default(),
            credentials: StoredValue::default(),
            position: RwSignal::default(),
            site: RwSignal::default(),
            host: Host::default(),
            view: RwSignal::default(),
            own_windows: OwnWindows::new(),
            map_focus: RwSignal::default(),
            opened_unit: RwSignal::default(),
            history: History::default(),
            demo: RwSignal::default(),
            sound,
            devices: Devices::new(sound),
            voice: Voice::default(),
            settings: RwSignal::default(),
            store: StoredValue::default(),
            to_worker: StoredValue::new_local(Box::new(to_worker)),
        };
        if let Ok(ticker) = set_interval_with_handle(move || desk.tell(Input::Tick), TICK) {
            on_cleanup(move || ticker.clear());
        }
        desk.follow_settings();
        desk.follow_equipment();
        desk.follow_model();
        desk
    }

    fn follow_equipment(self) {
        Effect::new(move || {
            let mut equipment = Equipment::default();
            equipment.microphone = match self.devices.microphone_fault() {
                None => Microphone::Live,
                Some(MicrophoneFault::Opening) => Microphone::Opening,
                Some(fault) => Microphone::Dead(fault.to_string()),
            };
            equipment.has_speaker = self.sound.has_speaker();
            self.settings.with(|settings| {
                equipment.others_percent = settings.others_percent;
                equipment.latch_seconds = settings.latch_seconds;
                equipment.keys = settings.keys.clone();
            });
            self.tell(Input::Equipment(equipment));
        });
    }

    /// What the model decides outside any component: the alarm, the tab's title, and History's end.
    fn follow_model(self) {
        let tone = self.model.watch(|view| view.sounding());
        Effect::new(move || self.sound.set_loop(tone.get()));
        // The tab's title is all that shows of a hidden console.
        let open = self.model.watch(|view| view.alert_places().iter().flatten().count());
        Effect::new(move || {
            document().set_title(&match open.get() {
                0 => "Muster".to_owned(),
                open => format!("({open}) EMERGENCY · Muster"),
            });
        });
        let has_history = Memo::new(move |_| self.has_history());
        Effect::new(move || {
            if !has_history.get() {
                self.view.update(|view| *view = view.filter(|view| *view != View::History));
                self.own_windows.close(|view| view == View::History);
                self.history.clear();
            }
        });
    }

    pub(super) fn send(self, message: ToWorker) {
        self.to_worker.with_value(|send| send(message, None));
    }

    pub(super) fn send_port(self, order: AudioOrder, port: MessagePort) {
        self.to_worker.with_value(|send| send(ToWorker::Audio(order), Some(port)));
    }

    pub(super) fn order(self, order: AudioOrder) {
        self.send(ToWorker::Audio(order));
    }

    pub(super) fn sign_in(self, credentials: Credentials) {
        self.sound.unblock();
        // An attempt that never got as far as signing in may have fetched its user's desk.
        self.store.write_value().signed_out();
        self.link.set(Some(Link::Connecting));
        self.credentials.set_value(Some(credentials.clone()));
        self.send(ToWorker::SignIn(credentials));
    }

    pub(super) fn show(self, view: View) {
        if !self.own_windows.bring_forward(view) {
            self.view.set(Some(view));
        }
    }

    pub(super) fn toggle(self, view: View) {
        if self.view.get_untracked() == Some(view) { self.view.set(None) } else { self.show(view) }
    }

    pub(super) fn is_showing(self, view: View) -> bool {
        self.view.get() == Some(view) || self.own_windows.has(view)
    }

    /// Only a Muster server keeps a journal, and only for dispatchers.
    pub(super) fn has_history(self) -> bool {
        self.model.read(|view| view.is_dispatcher()) == Some(true) && self.has_room()
    }

    pub(super) fn has_room(self) -> bool {
        !self.site.read().as_ref().is_some_and(|site| site.documents_only)
    }

    pub(super) fn has_keys(self) -> bool {
        self.site.read_untracked().as_ref().is_some_and(|site| site.keys_url.is_some())
    }

    pub(super) fn may(self, right: Right) -> bool {
        self.model.read(|view| view.may(right))
    }

    pub(super) fn domain(self) -> String {
        self.me.get_untracked().map(|me| me.uri().host).unwrap_or_default()
    }

    /// Passes on an act of the dispatcher's.
    pub(super) fn act(self, act: Act) {
        let may_wait = matches!(act, Act::Press { .. });
        let outputs = self.model.change(|desk| desk.act(act, clock::event_time()));
        self.carry_out(outputs, may_wait);
    }

    pub(super) fn command(self, command: Command) {
        self.act(Act::Command(command));
    }

    pub(super) fn press(self, switch: Switch, tile: Option<TileId>, tone: Option<Tone>) {
        self.act(Act::Press { switch, tile, tone });
    }

    pub(super) fn release(self, switch: &Switch) {
        if self.model.peek(|view| view.held_by() == Some(switch)) {
            self.act(Act::Release(switch.clone()));
        }
    }

    /// Releases Talk if one of these switches holds it.
    pub(super) fn unkey_if(self, is_doubted: impl Fn(&Switch) -> bool) {
        if self.model.peek(|view| view.held_by().is_some_and(is_doubted)) {
            self.act(Act::Unkey);
        }
    }

    pub(super) fn unkey(self) {
        self.unkey_if(|_| true);
    }

    /// Puts a sentence in Log.
    pub(super) fn note(self, text: impl Into<String>) {
        self.tell(Input::Note(text.into()));
    }

    /// Puts a sentence about a problem in Log.
    pub(super) fn warn(self, text: impl Into<String>) {
        self.tell(Input::Problem(text.into()));
    }

    fn tell(self, input: Input) {
        let may_wait = matches!(&input, Input::Client(Event::Floor(_, floor)) if floor.turn == Turn::Requesting);
        let outputs = self.model.change(|desk| desk.handle(input, clock::now()));
        self.carry_out(outputs, may_wait);
    }

    /// A request for the floor is not drawn at once, if `may_wait`: see [`Model::redraw_soon`].
    fn carry_out(self, outputs: Vec<Output>, may_wait: bool) {
        untrack(|| {
            for output in outputs {
                self.obey(output);
            }
            if may_wait { self.model.redraw_soon() } else { self.model.redraw() }
        });
    }

    fn obey(self, output: Output) {
        match output {
            Output::Command(command) => self.send(ToWorker::Command(command)),
            Output::Call(request, None) => self.send(ToWorker::Command(Command::Call(request))),
            Output::Call(request, tag) => self.send(ToWorker::HostCall(request, tag)),
            Output::Room(request) => self.send(ToWorker::Room(request)),
            Output::Key(key) => self.order(AudioOrder::Key(key.map(Key::from))),
            Output::Route(call, route) => self.order(AudioOrder::Route(call, route)),
            Output::Play(tone) => self.order(AudioOrder::Play(tone)),
            Output::Replay(call) => self.order(AudioOrder::Replay(call)),
            Output::Save(parts) => {
                let step = self.store.write_value().save(parts);
                self.follow_store(step);
            }
            Output::Selected => focus::make_ready_to_talk(self),
            Output::CallChanged { call, name, tag } => self.host.report_call(&call, name, tag),
            _ => {}
        }
    }

    fn follow_store(self, step: store::Step) {
        if let Some(problem) = step.problem {
            self.warn(problem);
        }
        if let Some((serial, parts)) = step.upload {
            self.send(ToWorker::SaveDesk(serial, parts));
        }
        if let Some(parts) = step.restore {
            self.tell(Input::Stored(parts));
        }
    }

    /// Takes in a message from the worker.
    pub fn apply(self, message: ToPage) {
        untrack(|| match message {
            // A hidden tab's own timers are held back, and the worker's are not.
            ToPage::Ready => self.tell(Input::Tick),
            ToPage::Event(event) => self.apply_event(event),
            ToPage::Directory(listing) => self.tell(Input::Directory(listing)),
            ToPage::Presence(update) => self.tell(Input::Presence(update)),
            ToPage::Room(update) => self.tell(Input::Room(update)),
            ToPage::RoomLost => self.tell(Input::RoomLost),
            ToPage::RoomAnswer(_, Ok(())) => {}
            ToPage::RoomAnswer(request, Err(cause)) => {
                self.tell(Input::RoomRefused(request, cause))
            }
            ToPage::StoredDesk(parts) => {
                let step = self.store.write_value().loaded(parts);
                self.follow_store(step);
            }
            ToPage::DeskSaved(serial) => self.store.write_value().uploaded(serial),
            ToPage::Site(site) => {
                self.tell(Input::HasRoom(!site.documents_only));
                if self.site.write().replace(*site).is_none() {
                    self.host.report_ready();
                }
            }
            ToPage::Vouched(credentials) => self.sign_in(credentials),
            ToPage::Making(request) => self.tell(Input::Making(request)),
            ToPage::Found(number, found) => self.apply_found(number, found),
            ToPage::Fetched(file, url) => self.apply_fetched(&file, url),
            ToPage::Meters(meters) => {
                if self.model.peek(|view| view.held_by().is_some()) {
                    self.order(AudioOrder::StillKeyed);
                }
                self.voice.meters.set(meters);
            }
            ToPage::Replay(_, replay) => self.voice.replay.set(Some((replay, clock::now()))),
            ToPage::Unkeyed(reason) => self.tell(Input::Unkeyed(reason)),
            ToPage::Demo(scenarios, errands) => self.demo.set(Some((scenarios, errands))),
            ToPage::Problem(problem) => self.warn(problem),
        });
    }

    fn apply_event(self, event: Event) {
        if let Event::Failure(failure) = &event {
            self.host.report_failure(failure, self.model);
        }
        self.tell(Input::Client(event.clone()));
        match event {
            Event::Profile(me, _) if self.me.read().as_ref() != Some(&me) => {
                let step = self.store.write_value().signed_in(&me);
                self.me.set(Some(me));
                self.follow_store(step);
            }
            Event::Link(link) => {
                if matches!(link, Link::SignedOut(_)) {
                    self.clear();
                }
                self.host.report_status(&link, self.me.get());
                self.link.set(Some(link));
            }
            _ => {}
        }
    }

    /// Leaves nothing of one dispatcher's shift for the next.
    fn clear(self) {
        self.me.set(None);
        self.credentials.set_value(None);
        self.view.set(None);
        self.opened_unit.set(None);
        self.voice.replay.set(None);
        self.history.clear();
        self.store.write_value().signed_out();
        self.host.forget_alerts();
    }
}
