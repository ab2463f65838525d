//! A shift of random acts and faults, made from a seed, and what must hold after it.

mod acts;
mod agreement;
mod alerts;
mod talkers;

use std::ops::AddAssign;
use std::time::Duration;

use muster_client::{Call, CallState, Command, Link};
use muster_core::poc_settings::AnswerMode;
use muster_server::Statistics;
use muster_sip::Entropy;

use crate::{Device, Setup, World};

/// The first two are dispatchers. A shift has at least six.
const USERS: [&str; 12] = [
    "desk1", "desk2", "engine1", "engine2", "medic1", "ladder1", "patrol1", "pump1", "pump2",
    "pump3", "pump4", "pump5",
];
const DISPATCHERS: usize = 2;
/// A prearranged group and a chat group.
const GROUPS: [&str; 2] = ["fire-ops", "command"];
const STEPS: usize = 40;
/// Time to notice a silent link, to come back, and for a call to ring out.
const SECONDS_TO_SETTLE: u64 = 50;

/// What is wrong, if anything is.
type Verdict<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($condition:expr, $($complaint:tt)*) => {
        if !$condition {
            return Err(format!($($complaint)*));
        }
    };
}
use ensure;

/// How much a run has put to the test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Commands that users gave.
    pub acts: usize,
    /// Faults of links, devices and storage.
    pub faults: usize,
    /// Crashes of the server.
    pub restarts: usize,
    /// Alerts that were confirmed, never cancelled, and found at every desk.
    pub alerts: usize,
    /// Calls that were still up after the faults, and were compared.
    pub calls: usize,
    /// Packets of speech that were checked against the floor.
    pub packets: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.acts += other.acts;
        self.faults += other.faults;
        self.restarts += other.restarts;
        self.alerts += other.alerts;
        self.calls += other.calls;
        self.packets += other.packets;
    }
}

struct Shift {
    world: World,
    dice: Entropy,
    /// Each user's device, in the order of [`USERS`].
    devices: Vec<Device>,
    alerts: alerts::Ledger,
    /// Where the running server's notes begin.
    first_note: usize,
    tally: Tally,
}

/// Runs the shift of this seed, with or without a transcript. An error says what is wrong.
pub fn simulate(seed: u64, is_recorded: bool) -> (World, Result<Tally, String>) {
    let mut shift = Shift::start(seed, is_recorded);
    let verdict = shift.run().map(|()| shift.tally);
    (shift.world, verdict.map_err(|complaint| format!("seed {seed}: {complaint}")))
}

impl Shift {
    fn start(seed: u64, is_recorded: bool) -> Self {
        let mut dice = Entropy::new(std::array::from_fn(|at| seed.to_le_bytes()[at % 8]));
        let setup = Setup::default().and_radios(&USERS[7..]).rows(&USERS[DISPATCHERS..9], |unit| {
            unit.groups.extend(GROUPS.map(Into::into));
            unit.chat_groups.push(GROUPS[1].into());
        });
        let mut world = setup.start();
        (world.chance, world.keeps_messages) = (dice.fork(), is_recorded);
        world.transcript = is_recorded.then(Vec::new);
        let mut shift = Self {
            world,
            dice,
            devices: Vec::new(),
            alerts: alerts::Ledger::default(),
            first_note: 0,
            tally: Tally::default(),
        };
        for user in 0..6 + shift.roll(USERS.len() - 5) {
            let device = shift.switch_on(user);
            shift.devices.push(device);
        }
        shift
    }

    fn run(&mut self) -> Verdict {
        self.world.run(Duration::from_millis(100));
        for _ in 0..STEPS {
            self.step();
        }
        self.mend();
        self.world.wait(SECONDS_TO_SETTLE);
        self.sign_in_again();
        self.check_alerts()?;
        self.check_calls()?;
        self.tally.packets = talkers::check(&self.world)?;
        self.wind_up()
    }

    /// After several quick restarts a user's dead links still count as devices, and they are told
    /// so with 164. By now those are gone.
    fn sign_in_again(&mut self) {
        for user in self.users() {
            let link = self.world[self.devices[user]].link();
            if matches!(link, Link::SignedOut(Some(cause)) if cause.starts_with("164 ")) {
                self.devices[user] = self.switch_on(user);
                self.world.wait(SECONDS_TO_SETTLE);
            }
        }
    }

    /// Everybody ends what they have, and then signs out.
    fn wind_up(&mut self) -> Verdict {
        self.clear_alerts()?;
        for user in self.users() {
            for call in self.calls_of(user) {
                self.world.press(self.devices[user], Command::Deaffiliate(crate::id(GROUPS[1])));
                self.world.press(self.devices[user], Command::Leave(call.id));
            }
        }
        self.world.wait(2);
        for user in self.users() {
            let left = self.calls_of(user);
            let is_out = left.iter().all(|call| call.state == CallState::Left);
            ensure!(is_out, "{} cannot leave {left:?}", USERS[user]);
            self.world.press(self.devices[user], Command::SignOut);
        }
        self.world.wait(200);
        let Statistics { connections, sessions, calls, subscriptions, alerts, malformed, .. } =
            self.world.server.statistics();
        let left = [connections, sessions, calls, subscriptions, alerts];
        ensure!(left == [0; 5], "connections, sessions, calls, watches and alerts left: {left:?}");
        ensure!(malformed == 0, "the server could not read {malformed} messages");
        let clients = self.devices.iter().map(|device| self.world[*device].client.poll_timeout());
        let timer = clients.chain([self.world.server.poll_timeout()]).position(|at| at.is_some());
        ensure!(timer.is_none(), "a timer still runs, at {timer:?} of the users and the server");
        Ok(())
    }

    fn switch_on(&mut self, user: usize) -> Device {
        let is_radio = user >= DISPATCHERS;
        let (spares, is_manual) = (self.roll(3), self.roll(4) == 0);
        self.world.add(USERS[user], |config| {
            if is_radio {
                (config.spare_sessions, config.watch_participants) = (spares, false);
                config.answer_mode =
                    if is_manual { AnswerMode::Manual } else { AnswerMode::Automatic };
            }
        })
    }

    fn users(&self) -> std::ops::Range<usize> {
        0..self.devices.len()
    }

    /// The calls that a user's screen shows.
    fn calls_of(&self, user: usize) -> Vec<Call> {
        let calls = self.world[self.devices[user]].calls().into_iter();
        calls.filter(|call| !matches!(call.state, CallState::Ended(_))).cloned().collect()
    }

    /// A number below `bound`.
    fn roll(&mut self, bound: usize) -> usize {
        self.dice.number() as usize % bound
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        options.get(self.roll(options.len().max(1))).cloned()
    }

    fn tell(&mut self, user: usize, what: std::fmt::Arguments<'_>) {
        self.world.transcribe(self.devices[user], &what);
    }
}
