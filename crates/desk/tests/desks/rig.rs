//! Desks, radios and a server. Each desk is driven as the console's page and worker drive it.

mod feed;
mod page;
mod queue;
pub mod screen;
mod worker;

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::time::Duration;

use muster_client::{Call, CallId, Command, Event};
use muster_core::directory::Role;
use muster_core::journal::{Entry, Kind, Open};
use muster_core::room;
use muster_desk::{Act, Parts, Status, Switch};
use muster_server::Note;
use muster_testbed::{DOMAIN, Device, Setup, World, frame};

pub use self::page::Page;
use self::page::Surroundings;

/// Everything moves in steps of this many milliseconds, which is one frame of speech.
pub const STEP: i64 = 20;
/// The most that a message takes between a page and its worker.
pub const LAG: i64 = 60;
/// Longer than a double press, and than any exchange that waits on no timer.
const A_MOMENT: i64 = 600;

pub const DESKS: [&str; 3] = ["desk1", "desk2", "desk3"];
pub const RADIOS: [&str; 4] = ["engine1", "engine2", "medic1", "patrol1"];
/// The last is a chat group.
pub const TALKGROUPS: [&str; 4] = ["north", "south", "ems", "command"];

/// Three dispatchers, and radios that have every right and are on the talkgroups.
pub fn county() -> Setup {
    let mut setup = Setup::default()
        .and_radios(&["desk3"])
        .rows(&["desk3"], |unit| unit.role = Role::Dispatcher)
        .rows(&["engine1", "engine2"], |unit| unit.groups.push("north".into()))
        .rows(&["engine2", "ladder1"], |unit| unit.groups.push("south".into()))
        .rows(&["ladder1"], |unit| unit.aliases.push("duty-officer".into()))
        .rows(&["medic1"], |unit| unit.groups.push("ems".into()))
        .rows(&["patrol1"], |unit| {
            unit.groups.push("command".into());
            unit.chat_groups.push("command".into());
        });
    for radio in RADIOS {
        setup = setup.profile(radio, |_| {});
    }
    setup
}

pub fn space() -> Switch {
    Switch::Keyboard("Space".into())
}

/// Names a desk in a [`Rig`]. It stays the same across reloads and sign-ins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seat(pub usize);

pub struct Rig {
    pub world: World,
    /// Milliseconds since the start.
    pub now: i64,
    /// Whether the desks are told that the server has a room.
    pub has_room: bool,
    /// Each user's stored desk.
    pub stores: BTreeMap<String, Parts>,
    pub radios: Vec<Device>,
    pages: Vec<Page>,
    seed: u64,
    trace: Vec<String>,
}

impl Default for Rig {
    fn default() -> Self {
        Self::new(county(), 0)
    }
}

impl Rig {
    /// `seed` sets the delays between each page and its worker.
    pub fn new(setup: Setup, seed: u64) -> Self {
        let mut world = setup.start();
        world.keeps_messages = false;
        Self {
            world,
            now: 0,
            has_room: true,
            stores: BTreeMap::new(),
            radios: Vec::new(),
            pages: Vec::new(),
            seed,
            trace: Vec::new(),
        }
    }

    pub fn seats(&self) -> impl Iterator<Item = Seat> + use<> {
        (0..self.pages.len()).map(Seat)
    }

    /// Opens a page and starts to sign in.
    pub fn open(&mut self, user: &str) -> Seat {
        let device = self.world.add(user, |_| {});
        let seed = self.seed * 16 + self.pages.len() as u64;
        self.pages.push(Page::new(user, device, self.has_room, seed, self.now));
        Seat(self.pages.len() - 1)
    }

    pub fn desks<const N: usize>(&mut self, users: [&str; N]) -> [Seat; N] {
        let seats = users.map(|user| self.open(user));
        self.run(2 * A_MOMENT);
        seats
    }

    /// Signs radios in. Each speaks whenever it has the floor.
    pub fn radios<const N: usize>(&mut self, users: [&str; N]) -> [Device; N] {
        let devices = users.map(|user| self.radio(user));
        self.run(A_MOMENT);
        devices
    }

    pub fn radio(&mut self, user: &str) -> Device {
        let device = self.world.add(user, |config| config.watch_participants = false);
        self.radios.push(device);
        device
    }

    pub fn note(&mut self, who: &str, what: impl std::fmt::Display) {
        self.trace.push(format!("{:7} {who} {what}", self.now));
    }

    pub fn step(&mut self) {
        let mut frames = Vec::new();
        for (index, page) in self.pages.iter().enumerate().filter(|(_, page)| page.is_speaking()) {
            frames.push((page.device, frame(index as u8 + 1, (self.now / 100) as u8), false));
        }
        for radio in self.radios.iter().filter(|radio| self.world[**radio].client.wants_speech()) {
            frames.push((*radio, frame(0, 0), false));
        }
        self.world.speak(&frames);
        self.now += STEP;
        for page in &mut self.pages {
            let store = self.stores.entry(page.user.clone()).or_default();
            page.step(Surroundings { world: &mut self.world, store, now: self.now });
            self.trace.append(&mut page.trace);
        }
    }

    pub fn run(&mut self, milliseconds: i64) {
        for _ in 0..milliseconds / STEP {
            self.step();
        }
    }

    pub fn wait(&mut self, seconds: i64) {
        self.run(seconds * 1000);
    }

    pub fn is_all_online(&self) -> bool {
        self.pages.iter().all(|page| page.view().status() == Status::Online && page.has_store())
    }

    /// Waits until every desk is online, and has been called back into its calls.
    pub fn recover(&mut self) {
        let deadline = self.now + 60_000;
        self.run(A_MOMENT);
        while !self.is_all_online() {
            assert!(self.now < deadline, "a desk does not come back");
            self.run(200);
        }
        self.wait(5);
    }

    /// Acts without letting time pass.
    pub fn tap(&mut self, seat: Seat, act: Act) {
        self.pages[seat.0].act(act);
        self.trace.append(&mut self.pages[seat.0].trace);
    }

    /// Acts, and lets a moment pass.
    pub fn act(&mut self, seat: Seat, act: Act) {
        self.tap(seat, act);
        self.run(A_MOMENT);
    }

    /// Presses the first control with this label that applies, and lets a moment pass.
    #[track_caller]
    pub fn press(&mut self, seat: Seat, label: &str) {
        let act = self[seat].control(label).act.expect("only one that applies is found");
        self.act(seat, act);
    }

    /// Presses a control, and 200 ms later whatever is then in its place.
    #[track_caller]
    pub fn double_press(&mut self, seat: Seat, label: &str) {
        let spot = self[seat].control(label).spot;
        if let Some((area, place)) = spot.place() {
            self.tap(seat, Act::Point(area, Some(place)));
        }
        for pause in [200, A_MOMENT] {
            if let Some(act) = screen::act_at(self[seat].view(), spot) {
                self.tap(seat, act);
            }
            self.run(pause);
        }
    }

    /// Holds Space for a second, and gives the users who heard that.
    pub fn talk(&mut self, seat: Seat) -> Vec<String> {
        let before: Vec<_> = self.world.desks().iter().map(|client| client.heard.len()).collect();
        self.tap(seat, Act::Press { switch: space(), tile: None, tone: None });
        self.wait(1);
        self.act(seat, Act::Release(space()));
        let is_ours = |packet| usize::from(muster_testbed::marks(packet).0) == seat.0 + 1;
        let clients = self.world.desks().iter().zip(before);
        let hearers = clients.filter(|(client, before)| {
            client.heard[*before..].iter().any(|(_, packet)| is_ours(packet))
        });
        let mut names: Vec<_> = hearers.map(|(client, _)| client.name.clone()).collect();
        names.sort();
        names
    }

    /// Gives a radio a command without letting time pass.
    pub fn order(&mut self, radio: Device, command: Command) {
        let name = self.world[radio].name.clone();
        self.note(&name, format_args!("{command:?}"));
        self.world.press(radio, command);
    }

    /// Gives a radio a command, and lets a moment pass.
    pub fn command(&mut self, radio: Device, command: Command) {
        self.order(radio, command);
        self.run(A_MOMENT);
    }

    /// Gives a radio a command about its newest call, and lets a moment pass.
    pub fn in_call(&mut self, radio: Device, command: impl FnOnce(CallId) -> Command) {
        self.command(radio, command(self.world[radio].call().id));
    }

    /// Closes a page, and opens a new one for the same user.
    pub fn reload(&mut self, seat: Seat) {
        let (user, old) = (self[seat].user.clone(), self[seat].device);
        self.note(&user, "RELOADS");
        self.world.cut(old);
        self.world.switch_off(old);
        let device = self.world.add(&user, |_| {});
        self[seat].reload(device);
    }

    /// Signs `user` in on a page whose user has been signed out.
    pub fn sign_in(&mut self, seat: Seat, user: &str) {
        self.note(user, "SIGNS IN");
        self.world.cut(self[seat].device);
        self.world.switch_off(self[seat].device);
        let device = self.world.add(user, |_| {});
        self[seat].sign_in(user, device);
    }

    /// Takes a desk's network away until [`Rig::mend`]. Its sockets close, unless it `is_silent`.
    pub fn unplug(&mut self, seat: Seat, is_silent: bool) {
        let (user, device) = (self[seat].user.clone(), self[seat].device);
        self.note(&user, if is_silent { "LOSES ITS LINK IN SILENCE" } else { "LOSES ITS LINK" });
        self.world[device].sip.dead = true;
        self.world[device].media.dead = true;
        if is_silent {
            self.world.sever(device);
        } else {
            self.world.cut(device);
        }
        self[seat].feed.break_off(is_silent);
    }

    /// Gives a desk a network without faults.
    pub fn mend(&mut self, seat: Seat) {
        let device = self[seat].device;
        self.world[device].sip = Default::default();
        self.world[device].media = Default::default();
        self[seat].feed.mend();
    }

    pub fn delay_sip(&mut self, seat: Seat, milliseconds: u64) {
        let device = self[seat].device;
        self.world[device].sip.delay = Duration::from_millis(milliseconds);
    }

    /// The new server takes up what the journal has as open, each with its true age.
    pub fn restart_server(&mut self) {
        self.note("server", "RESTARTS");
        self.world.restart_server();
        for note in &self.world.notes {
            if let Note::AlertEnded(ended) = note {
                self.world.server.restore_ended(ended.clone());
            }
        }
        for open in self.world.still_open() {
            let since = match &open {
                Open::RoomAlert(kept) => kept.alert.last_raised,
                Open::RoomCallBack(request) => request.asked,
                other => panic!("{other:?}"),
            };
            let age = (self.now - self.since_start(since)).max(0) as u64;
            assert!(self.world.server.restore(open, Duration::from_millis(age), self.world.now()));
        }
        for page in &mut self.pages {
            page.feed.break_off(false);
        }
    }

    /// Has the running server take another roster.
    pub fn change_roster(&mut self, setup: &Setup) {
        let (service, now) = (self.world.server.config().service.clone(), self.world.now());
        self.world.server.reload(setup.accounts(), service, now);
        for page in &self.pages {
            self.world.refresh_access(page.device);
        }
        self.wait(3);
    }

    /// The journal's entries of one kind, oldest first.
    pub fn journal(&self, kind: Kind) -> Vec<&Entry> {
        let entries = self.world.notes.iter().filter_map(|note| match note {
            Note::Entry(entry) if entry.kind == kind => Some(entry),
            _ => None,
        });
        entries.collect()
    }

    /// The alerts that the journal has as open.
    pub fn open_alerts(&self) -> Vec<room::Alert> {
        let alert = |open| if let Open::RoomAlert(kept) = open { Some(kept.alert) } else { None };
        self.world.still_open().into_iter().filter_map(alert).collect()
    }

    /// The requests for a call-back that the journal has as open.
    pub fn open_call_backs(&self) -> Vec<room::CallBack> {
        let request = |open| if let Open::RoomCallBack(one) = open { Some(one) } else { None };
        self.world.still_open().into_iter().filter_map(request).collect()
    }

    /// A time of the server's, in milliseconds since the start.
    pub fn since_start(&self, time: room::ServerTime) -> i64 {
        self.now - (self.world.wall_clock().0 - time.0)
    }
}

/// What a client last said of a call.
pub fn call_of(client: &muster_testbed::Desk, id: CallId) -> &Call {
    let call = client.last(|event| match event {
        Event::Call(call) if call.id == id => Some(call),
        _ => None,
    });
    call.expect("a call that the client has told of")
}

/// A test that fails shows what led up to that. `DESK_TRACE` sets how many lines.
impl Drop for Rig {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        let count = std::env::var("DESK_TRACE").ok().and_then(|count| count.parse().ok());
        for line in &self.trace[self.trace.len().saturating_sub(count.unwrap_or(60))..] {
            let line = line.replace("McpttId(\"sip:", "").replace(&format!("@{DOMAIN}\")"), "");
            let is_set = |field: &&str| !field.ends_with(": None") && !field.ends_with(": false");
            let line = line.split(", ").filter(is_set).collect::<Vec<_>>().join(", ");
            println!("{}", line.chars().take(400).collect::<String>());
        }
        println!("{:7} the failure", self.now);
    }
}

impl Index<Seat> for Rig {
    type Output = Page;

    fn index(&self, seat: Seat) -> &Page {
        &self.pages[seat.0]
    }
}

impl IndexMut<Seat> for Rig {
    fn index_mut(&mut self, seat: Seat) -> &mut Page {
        &mut self.pages[seat.0]
    }
}
