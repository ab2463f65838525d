//! Everything that the page knows, and how the worker's messages change it.

pub mod alerts;
pub mod call_backs;
pub mod calls;
pub mod history;
pub mod keys;
pub mod log;
pub mod picker;
pub mod roster;
pub mod settings;
pub mod standing;
pub mod voice;

use std::time::Duration;

use leptos::prelude::*;
use muster_client::{Action, Command, Event, Link, OwnAlert, Standing};
use muster_core::api::{Scenario, Site};
use muster_core::location::Position;
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId, Urgency};
use web_sys::MessagePort;

use self::alerts::AlertCard;
use self::call_backs::CallBacks;
use self::calls::Tile;
use self::history::History;
use self::log::Log;
use self::picker::Picker;
use self::roster::Roster;
use self::settings::Settings;
use self::voice::Voice;
use super::host::Host;
use super::sound::Sound;
use super::sound::devices::Devices;
use crate::messages::{AudioOrder, Credentials, ToPage, ToWorker};

/// Sends a message to the worker, with the port that it hands over.
type Post = Box<dyn Fn(ToWorker, Option<MessagePort>)>;

/// What can be on show under the calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Map,
    History,
    Help,
}

/// The state of one dispatcher's desk. Components find it in their context.
#[derive(Clone, Copy)]
pub struct Desk {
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
    /// Where the map has been asked to look, until it does.
    pub(super) map_focus: RwSignal<Option<Position>>,
    pub(super) history: History,
    pub(super) journal_fault: RwSignal<Option<String>>,
    pub(super) rights: RwSignal<Vec<Right>>,
    pub(super) roster: Roster,
    pub(super) picker: Picker,
    pub(super) calls: RwSignal<Vec<Tile>>,
    pub(super) alerts: RwSignal<Vec<AlertCard>>,
    pub(super) own_alert: RwSignal<OwnAlert>,
    pub(super) standing: RwSignal<Standing>,
    pub(super) call_backs: CallBacks,
    pub(super) log: Log,
    /// The refusals and the errands on offer; None outside the demo.
    pub(super) demo: RwSignal<Option<(Vec<Scenario>, Vec<String>)>>,
    /// The wall clock in milliseconds, a few times a second.
    pub(super) now: RwSignal<f64>,
    pub(super) sound: Sound,
    pub(super) devices: Devices,
    pub(super) voice: Voice,
    pub(super) settings: RwSignal<Settings>,
    to_worker: StoredValue<Post, LocalStorage>,
}

/// The desk of the page that this component is in.
pub fn desk() -> Desk {
    expect_context()
}

impl Desk {
    /// A desk at which nobody has signed in.
    pub fn new(to_worker: impl Fn(ToWorker, Option<MessagePort>) + 'static) -> Self {
        let (roster, now) = (Roster::new(), RwSignal::new(js_sys::Date::now()));
        let ticker = set_interval_with_handle(
            move || now.set(js_sys::Date::now()),
            Duration::from_millis(250),
        );
        let ticker = ticker.ok();
        on_cleanup(move || ticker.into_iter().for_each(|ticker| ticker.clear()));
        let sound = Sound::new();
        let desk = Self {
            link: RwSignal::default(),
            me: RwSignal::default(),
            credentials: StoredValue::default(),
            position: RwSignal::default(),
            site: RwSignal::default(),
            host: Host::default(),
            view: RwSignal::default(),
            map_focus: RwSignal::default(),
            history: History::default(),
            journal_fault: RwSignal::default(),
            rights: RwSignal::default(),
            roster,
            picker: Picker::new(roster),
            calls: RwSignal::default(),
            alerts: RwSignal::default(),
            own_alert: RwSignal::default(),
            standing: RwSignal::default(),
            call_backs: CallBacks::default(),
            log: Log::new(),
            demo: RwSignal::default(),
            now,
            sound,
            devices: Devices::new(sound),
            voice: Voice::new(),
            settings: RwSignal::default(),
            to_worker: StoredValue::new_local(Box::new(to_worker)),
        };
        desk.follow_settings();
        desk.sound_the_alarm_when_due();
        desk
    }

    pub(super) fn send(self, message: ToWorker) {
        self.to_worker.with_value(|send| send(message, None));
    }

    pub(super) fn send_port(self, order: AudioOrder, port: MessagePort) {
        self.to_worker.with_value(|send| send(ToWorker::Audio(order), Some(port)));
    }

    pub(super) fn command(self, command: Command) {
        self.send(ToWorker::Command(command));
    }

    pub(super) fn sign_in(self, credentials: Credentials) {
        self.sound.unblock();
        self.link.set(Some(Link::Connecting));
        self.credentials.set_value(Some(credentials.clone()));
        self.send(ToWorker::SignIn(credentials));
    }

    pub(super) fn toggle(self, view: View) {
        self.view.update(|shown| *shown = Some(view).filter(|_| *shown != Some(view)));
    }

    /// None until the roster has come.
    pub(super) fn is_dispatcher(self) -> Option<bool> {
        self.roster.is_dispatcher(self.me.read().as_ref()?)
    }

    /// Only a Muster server keeps a journal, and only for dispatchers.
    pub(super) fn has_history(self) -> bool {
        self.is_dispatcher() == Some(true)
            && !self.site.read().as_ref().is_some_and(|site| site.documents_only)
    }

    pub(super) fn has_keys(self) -> bool {
        self.site.read_untracked().as_ref().is_some_and(|site| site.keys_url.is_some())
    }

    pub(super) fn may(self, right: Right) -> bool {
        self.rights.read().contains(&right)
    }

    pub(super) fn may_change(self, kind: CallKind, from: Urgency, to: Urgency) -> bool {
        kind.permits_change(from, to, |right| self.may(right))
    }

    pub(super) fn is_me(self, id: Option<&McpttId>) -> bool {
        id.is_some() && self.me.read_untracked().as_ref() == id
    }

    /// Takes in a message from the worker.
    pub fn apply(self, message: ToPage) {
        untrack(|| match message {
            ToPage::Ready
            | ToPage::Room(_)
            | ToPage::RoomLost
            | ToPage::RoomAnswer(..)
            | ToPage::StoredDesk(_)
            | ToPage::DeskSaved(_) => {}
            ToPage::Event(event) => self.apply_event(event),
            ToPage::Directory(listing) => self.roster.replace(listing),
            ToPage::Presence(update) => {
                self.roster.update(&update.changes);
                self.apply_acknowledgements(update.room.acknowledgements);
                self.apply_journal_fault(update.room.journal_fault);
            }
            ToPage::Site(site) => self.apply_site(*site),
            ToPage::Vouched(credentials) => self.sign_in(credentials),
            ToPage::Making(request) => self.picker.sent.set_value(request),
            ToPage::Found(number, found) => self.apply_found(number, found),
            ToPage::Fetched(file, url) => self.apply_fetched(&file, url),
            ToPage::Meters(meters) => self.apply_meters(meters),
            ToPage::Replay(call, replay) => self.apply_replay(call, replay),
            ToPage::Unkeyed(reason) => {
                self.unkey();
                self.log.warn(reason);
            }
            ToPage::Demo(scenarios, errands) => self.demo.set(Some((scenarios, errands))),
            ToPage::Problem(problem) => self.log.warn(problem),
        });
    }

    fn apply_event(self, event: Event) {
        match event {
            Event::Link(link) => self.apply_link(link),
            Event::Profile(me, rights) => {
                self.rights.set(rights);
                self.me.set(Some(me));
            }
            Event::Call(call) => self.apply_call(call),
            Event::Participants { call, complete, users } => {
                self.apply_participants(call, complete, users)
            }
            Event::Floor(call, floor) => self.apply_floor(call, floor),
            Event::FloorRefused(call, reason) => self.apply_floor_refusal(call, reason),
            Event::Alert(alert) => self.apply_alert(alert),
            Event::AlertOver { alert, by, note } => {
                self.apply_alert_over(&alert, by.as_ref(), note)
            }
            Event::AlertMissed(sender) => self.log.emergency(format!(
                "An alert from {} came and went while this desk was away.",
                self.roster.name(&sender)
            )),
            Event::OwnAlert(state) => self.own_alert.set(state),
            Event::Standing(standing) => self.apply_standing(standing),
            Event::CallBacks(queue) => self.apply_call_backs(queue),
            Event::OwnCallBack(user, state) => self.apply_own_call_back(user, state),
            Event::Failure(failure) => {
                if failure.action == Action::Call {
                    self.voice.starting.set_value(None);
                    self.picker.refused(&failure);
                }
                self.report_failure(&failure);
                self.log.fail(failure);
            }
            _ => {}
        }
    }

    fn apply_link(self, link: Link) {
        match (self.link.get(), &link) {
            (_, Link::SignedOut(_)) => self.clear(),
            (Some(Link::Online), Link::Offline(cause)) => {
                self.log.warn(format!("The link was lost. {cause}"));
                self.doubt_calls();
            }
            (Some(Link::Offline(_)), Link::Online) => self.log.note("The link is back."),
            (_, Link::Online) => self.log.note("Signed in."),
            _ => {}
        }
        self.link.set(Some(link));
        self.report_status();
    }

    fn apply_journal_fault(self, fault: Option<String>) {
        match (self.journal_fault.get(), &fault) {
            (None, None) => return,
            (None, Some(cause)) => self.log.warn(format!("The journal is failing: {cause}.")),
            (Some(_), None) => self.log.note("The journal is being written again."),
            (Some(_), Some(_)) => {}
        }
        self.journal_fault.set(fault);
    }

    /// Leaves nothing of one dispatcher's shift for the next.
    fn clear(self) {
        self.unkey();
        self.me.set(None);
        self.credentials.set_value(None);
        self.view.set(None);
        self.history.clear();
        self.journal_fault.set(None);
        self.calls.set(Vec::new());
        self.alerts.set(Vec::new());
        self.own_alert.set(OwnAlert::None);
        self.standing.set(Standing::default());
        self.voice.selected_group.set(None);
        self.call_backs.clear();
        self.roster.replace(Default::default());
        self.picker.clear();
        self.log.entries.set(Default::default());
    }
}
