//! The console's page: it gives the model its inputs, and carries out its outputs.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use muster_client::{CallId, Event, Link};
use muster_core::room::Request;
use muster_desk::{
    Act, AlertCard, Area, Desk, Equipment, Input, Microphone, Output, Parts, Tile, TileId, Time,
    View,
};
use muster_media::Route;
use muster_testbed::{Device, World};

use super::feed::Feed;
use super::queue::Queue;
use super::screen::{self, Control};
use super::worker::Worker;
use super::{LAG, STEP};

const TICK: i64 = 250;

pub struct Surroundings<'a> {
    pub world: &'a mut World,
    pub store: &'a mut Parts,
    pub now: i64,
}

#[derive(Clone, Copy, PartialEq)]
enum Store {
    Unasked,
    Due(i64),
    Come,
}

pub struct Page {
    pub user: String,
    pub device: Device,
    pub feed: Feed,
    /// How many milliseconds the stored desk takes to come.
    pub store_delay: i64,
    /// When the user began to sign in.
    pub signed_in: i64,
    /// Every act but those of pointing.
    pub acts: Vec<Act>,
    /// The list and the place that the pointer rests on.
    pub pointer: Option<(Area, usize)>,
    /// All that the model has asked for.
    pub outputs: Vec<Output>,
    /// How the mixer plays each call.
    pub routes: BTreeMap<CallId, Route>,
    /// Rises whenever the view may have changed.
    pub edition: u64,
    pub(super) trace: Vec<String>,
    model: Desk,
    equipment: Equipment,
    has_room: bool,
    worker: Worker,
    to_worker: Queue<Output>,
    from_worker: Queue<Input>,
    to_room: Queue<Request>,
    to_store: Vec<Parts>,
    store: Store,
    seed: u64,
    /// When the page was loaded. Its clock starts there.
    loaded: i64,
    now: i64,
}

impl Page {
    pub(super) fn new(user: &str, device: Device, has_room: bool, seed: u64, now: i64) -> Self {
        let mut equipment = Equipment::default();
        equipment.microphone = Microphone::Live;
        equipment.others_percent = 50;
        let mut page = Self {
            user: user.to_owned(),
            device,
            feed: Feed::default(),
            store_delay: 100,
            signed_in: now,
            acts: Vec::new(),
            pointer: None,
            outputs: Vec::new(),
            routes: BTreeMap::new(),
            edition: 0,
            trace: Vec::new(),
            model: Desk::default(),
            equipment,
            has_room,
            worker: Worker::new(device),
            to_worker: Queue::default(),
            from_worker: Queue::default(),
            to_room: Queue::default(),
            to_store: Vec::new(),
            store: Store::Unasked,
            seed,
            loaded: now,
            now,
        };
        page.reload(device);
        page
    }

    pub(super) fn reload(&mut self, device: Device) {
        self.model = Desk::default();
        self.loaded = self.now;
        self.handle(Input::HasRoom(self.has_room));
        self.equip(|_| {});
        self.sign_in(&self.user.clone(), device);
    }

    pub(super) fn sign_in(&mut self, user: &str, device: Device) {
        self.user = user.to_owned();
        self.device = device;
        self.signed_in = self.now;
        self.worker = Worker::new(device);
        self.feed = Feed::default();
        self.routes.clear();
        self.pointer = None;
        self.to_worker = Queue::default();
        self.from_worker = Queue::default();
        self.to_room = Queue::default();
        self.store = Store::Unasked;
    }

    pub fn equip(&mut self, change: impl FnOnce(&mut Equipment)) {
        change(&mut self.equipment);
        self.handle(Input::Equipment(self.equipment.clone()));
    }

    pub fn has_store(&self) -> bool {
        self.store == Store::Come
    }

    /// Whether the worker has sound to send.
    pub fn is_speaking(&self) -> bool {
        let is_live = self.equipment.microphone == Microphone::Live;
        self.worker.key.as_ref().is_some_and(|key| is_live || key.tone.is_some())
    }

    /// When a message to or from the worker arrives. It depends on nothing but the seed and the
    /// time, so that one message more does not change the rest of a run.
    fn arrival(&self) -> i64 {
        let mut hasher = DefaultHasher::new();
        (self.seed, self.now).hash(&mut hasher);
        self.now + (hasher.finish() % (LAG / STEP + 1) as u64) as i64 * STEP
    }

    pub(super) fn step(&mut self, Surroundings { world, store, now }: Surroundings) {
        self.now = now;
        while let Some(output) = self.to_worker.pop(now) {
            self.worker.obey(output, world, now);
        }
        for input in self.worker.poll(world, now) {
            self.from_worker.push(self.arrival(), input);
        }
        while let Some(input) = self.from_worker.pop(now) {
            if matches!(input, Input::Client(Event::Link(Link::Online)))
                && self.store == Store::Unasked
            {
                self.store = Store::Due(now + self.store_delay);
                if let Some(listing) = world.listing(self.device).filter(|_| !self.has_room) {
                    self.handle(Input::Directory(listing));
                }
            }
            self.handle(input);
        }
        if self.view().me().is_some() {
            self.use_gateway(world, store);
        }
        if now % TICK < STEP {
            self.handle(Input::Tick);
        }
        store.extend(self.to_store.drain(..).flatten());
    }

    fn use_gateway(&mut self, world: &mut World, store: &Parts) {
        if matches!(self.store, Store::Due(at) if at <= self.now) {
            self.store = Store::Come;
            self.handle(Input::Stored(store.clone()));
        }
        if !self.has_room {
            return;
        }
        while let Some(request) = self.to_room.pop(self.now) {
            let is_reached = !world[self.device].sip.dead;
            let answer = is_reached.then(|| world.ask_room(self.device, request.clone())).flatten();
            let cause = match answer {
                Some(Ok(())) => continue,
                Some(Err(refusal)) => refusal.to_string(),
                None => "The gateway cannot be reached.".into(),
            };
            self.handle(Input::RoomRefused(request, cause));
        }
        for input in self.feed.poll(world, self.device, self.now) {
            self.handle(input);
        }
    }

    fn note(&mut self, what: String) {
        self.trace.push(format!("{:7} {} {what}", self.now, self.user));
    }

    fn handle(&mut self, input: Input) {
        match &input {
            Input::Tick => {}
            Input::Directory(_) => self.note("< the roster".into()),
            Input::Room(update) => {
                let is_told = |event: &&_| !matches!(event, muster_core::room::Event::Unit(_));
                for event in update.events.iter().filter(is_told) {
                    self.note(format!("< room {event:?}"));
                }
            }
            Input::Client(event) => self.note(format!("< {event:?}")),
            input => self.note(format!("< {input:?}")),
        }
        self.model.handle(input, self.time());
        self.carry_out();
    }

    pub(super) fn act(&mut self, act: Act) {
        self.note(format!("ACTS {act:?}"));
        match act {
            Act::Point(area, place) => self.pointer = place.map(|place| (area, place)),
            _ => self.acts.push(act.clone()),
        }
        self.model.act(act, self.time());
        self.carry_out();
    }

    fn carry_out(&mut self) {
        self.edition += 1;
        while let Some(output) = self.model.poll_output() {
            match output.clone() {
                Output::Command(_) | Output::Call(..) | Output::Key(_) => {
                    self.note(format!("> {output:?}"));
                    self.to_worker.push(self.arrival(), output.clone());
                }
                Output::Room(request) => {
                    self.note(format!("> {request:?}"));
                    self.to_room.push(self.arrival(), request);
                }
                Output::Save(parts) => self.to_store.push(parts),
                Output::Route(call, route) => drop(self.routes.insert(call, route)),
                _ => {}
            }
            self.outputs.push(output);
        }
    }

    pub fn time(&self) -> Time {
        Time(self.now - self.loaded)
    }

    /// A time of the page's, in milliseconds since the rig's start.
    pub fn since_start(&self, time: Time) -> i64 {
        time.0 + self.loaded
    }

    pub fn view(&self) -> View<'_> {
        self.model.view()
    }

    /// The first control with this label that applies.
    #[track_caller]
    pub fn control(&self, label: &str) -> Control {
        let mut controls = screen::controls(self.view());
        controls.retain(|control| control.act.is_some());
        let found = controls.iter().find(|control| control.label == label).cloned();
        let labels: Vec<_> = controls.iter().map(|control| &control.label).collect();
        found.unwrap_or_else(|| panic!("{label:?} is not among {labels:?}"))
    }

    /// The alerts' cards, as they stand on the screen.
    pub fn cards(&self) -> Vec<AlertCard> {
        let view = self.view();
        view.alert_places().iter().flatten().filter_map(|id| view.alert(id)).collect()
    }

    /// Each card as `sender: status`.
    pub fn alerts(&self) -> Vec<String> {
        self.cards().iter().map(|card| format!("{}: {}", card.name, card.status)).collect()
    }

    /// The tiles on the screen.
    pub fn tiles(&self) -> Vec<(TileId, Tile)> {
        let view = self.view();
        let ids = view.talkgroup_places().iter().chain(view.call_places()).flatten();
        ids.map(|id| (id.clone(), view.tile(id))).collect()
    }

    pub fn tile_names(&self) -> Vec<String> {
        self.tiles().into_iter().map(|(_, tile)| tile.name).collect()
    }

    #[track_caller]
    pub fn tile(&self, name: &str) -> (TileId, Tile) {
        let found = self.tiles().into_iter().find(|(_, tile)| tile.name == name);
        found.unwrap_or_else(|| panic!("{name:?} is not among {:?}", self.tile_names()))
    }

    /// Log, the newest line first.
    pub fn log(&self) -> Vec<String> {
        self.view().log().map(|entry| self.view().words(entry)).collect()
    }

    /// How many lines of Log have this text.
    pub fn logged(&self, text: &str) -> usize {
        self.log().iter().filter(|line| line.contains(text)).count()
    }

    #[track_caller]
    pub fn assert_logged(&self, text: &str) {
        assert!(self.logged(text) > 0, "{text:?} is not in {:#?}", self.log());
    }
}
