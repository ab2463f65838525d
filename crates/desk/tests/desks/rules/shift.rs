//! A random shift at three desks: what dispatchers and radios do, and what goes wrong.

use muster_client::{CallRequest, CallState, Change, Command, Commencement, Target};
use muster_core::{McpttId, Urgency};
use muster_desk::{Act, Area, BoardAct, Microphone, Options, PickAct, Shortcut, Switch, TileId};
use muster_media::Tone;
use muster_sip::Entropy;
use muster_testbed::{Device, id};

use crate::rig::screen::{self, Control, REGIONS, Region};
use crate::rig::{DESKS, RADIOS, Rig, STEP, Seat, TALKGROUPS, county, space};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// A dispatcher presses any control.
    Press,
    /// A dispatcher presses a control of this region.
    PressIn(Region),
    /// A dispatcher holds Talk down, or lets it go.
    Talk,
    /// A dispatcher picks units or criteria, with options, and calls them.
    Call,
    /// A dispatcher changes the board, or names something.
    Arrange,
    /// A dispatcher marks several tiles Together.
    Together,
    /// A dispatcher raises an alert, or withdraws it.
    OwnAlert,
    RadioCalls,
    RadioTalks,
    /// A radio answers, leaves or changes one of its calls.
    RadioReacts,
    RadioAlerts,
    RadioAsksForCallBack,
    Microphone,
    /// The room's feed to a desk is late or stalls, or its SIP is late.
    Delay,
    LoseLink,
    Reload,
    SignInAgain,
    Restart,
    Mend,
}

/// Two presses within this many milliseconds are one double press.
const DOUBLE_PRESS: i64 = 500;

pub const ALERTS: Move = Move::PressIn(Region::List(Area::Alerts));

const USUAL: [(usize, Move); 22] = [
    (12, Move::Press),
    (8, Move::PressIn(Region::Panel)),
    (8, ALERTS),
    (4, Move::PressIn(Region::List(Area::Talkgroups))),
    (4, Move::PressIn(Region::List(Area::Calls))),
    (10, Move::Talk),
    (5, Move::Call),
    (4, Move::Arrange),
    (1, Move::Together),
    (1, Move::OwnAlert),
    (6, Move::RadioCalls),
    (5, Move::RadioTalks),
    (5, Move::RadioReacts),
    (6, Move::RadioAlerts),
    (2, Move::RadioAsksForCallBack),
    (1, Move::Microphone),
    (3, Move::Delay),
    (2, Move::LoseLink),
    (2, Move::Reload),
    (1, Move::SignInAgain),
    (1, Move::Restart),
    (6, Move::Mend),
];

pub struct Shift<'a> {
    pub rig: Rig,
    /// Whether each press is followed by a second one, on whatever is then in its place.
    pub doubles: bool,
    /// The second presses that found a control, each with the first.
    pub doubled: Vec<(Act, Act)>,
    /// Called after every step of time, and after every act.
    watch: Box<dyn FnMut(&Rig) + 'a>,
    moves: Vec<Move>,
    dice: Entropy,
    /// Where each dispatcher last pressed, and when.
    pressed: [Option<(Region, i64)>; 3],
}

/// Whether pressing it twice is meant to go two steps.
fn is_a_step(act: &Act) -> bool {
    matches!(
        act,
        Act::Shortcut(Shortcut::Next | Shortcut::Previous) | Act::Board(BoardAct::Move(..))
    )
}

impl<'a> Shift<'a> {
    /// `favoured` gives more weight to the moves that a property is about.
    pub fn new(seed: u64, favoured: &[(usize, Move)], watch: impl FnMut(&Rig) + 'a) -> Self {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&seed.to_le_bytes());
        let weighted = USUAL.iter().chain(favoured);
        let mut shift = Self {
            rig: Rig::new(county(), seed),
            doubles: false,
            doubled: Vec::new(),
            watch: Box::new(watch),
            moves: weighted.flat_map(|(weight, one)| vec![*one; *weight]).collect(),
            dice: Entropy::new(bytes),
            pressed: [None; 3],
        };
        shift.rig.radios(RADIOS);
        for seat in shift.rig.desks(DESKS) {
            let latch_seconds = shift.pick(&[0, 0, 3]);
            shift.rig[seat].equip(|equipment| equipment.latch_seconds = latch_seconds);
            let groups = shift.some(&TALKGROUPS, 3);
            shift.act(seat, Act::Board(BoardAct::Monitor(groups)));
        }
        shift.run(400);
        shift
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.dice.number() as usize % count
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn any<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| self.pick(choices))
    }

    /// At least one, and at most `most`.
    fn some(&mut self, names: &[&str], most: usize) -> Vec<McpttId> {
        let mut ids: Vec<_> = (0..most).map(|_| id(self.pick(names))).collect();
        ids.sort();
        ids.dedup();
        ids
    }

    pub fn run(&mut self, milliseconds: i64) {
        for _ in 0..milliseconds / STEP {
            self.rig.step();
            (self.watch)(&self.rig);
        }
    }

    fn act(&mut self, seat: Seat, act: Act) {
        self.rig.tap(seat, act);
        (self.watch)(&self.rig);
    }

    pub fn work(&mut self, moves: usize) {
        for _ in 0..moves {
            let next = self.pick(&self.moves.clone());
            let (seat, radio) =
                (Seat(self.below(DESKS.len())), self.pick(&self.rig.radios.clone()));
            self.make(next, seat, radio);
            let pause = self.pick(&[0, 20, 40, 100, 200, 400, 1200]);
            self.run(pause);
        }
    }

    /// Every fault ends, everyone lets go, and all that is under way comes to its end.
    pub fn lull(&mut self) {
        for seat in self.rig.seats() {
            self.rig.mend(seat);
            self.act(seat, Act::Unkey);
            self.point(seat, None);
        }
        for radio in self.rig.radios.clone() {
            for call in self.calls_of(radio, CallState::Joined) {
                self.rig.world.press(radio, Command::StopTalking(call));
            }
        }
        self.rig.recover();
    }

    fn make(&mut self, next: Move, seat: Seat, radio: Device) {
        match next {
            Move::Press => {
                let region = self.pick(&REGIONS);
                self.press_in(seat, region);
            }
            Move::PressIn(region) => self.press_in(seat, region),
            Move::Talk => self.talk(seat),
            Move::Call => self.call(seat),
            Move::Arrange => self.arrange(seat),
            Move::Together => self.mark_together(seat),
            Move::OwnAlert => {
                let has_one = self.rig[seat].view().own_alert().is_some();
                let raise = Command::RaiseAlert { criteria: "agency=fire".into(), note: None };
                self.act(seat, Act::Command(if has_one { Command::WithdrawAlert } else { raise }));
            }
            Move::RadioCalls => self.radio_calls(radio),
            Move::RadioTalks => self.radio_talks(radio),
            Move::RadioReacts => self.radio_reacts(radio),
            Move::RadioAlerts => self.radio_alerts(radio),
            Move::RadioAsksForCallBack => {
                let (user, urgency) = (id(DESKS[seat.0]), self.pick(&["low", "high"]).into());
                self.rig.order(radio, Command::RequestCallBack { user, urgency, unix_time: 0 });
            }
            Move::Microphone => {
                let dead = Microphone::Dead("It is unplugged.".into());
                self.rig[seat].equip(|equipment| equipment.microphone = dead);
            }
            Move::Delay => self.delay(seat),
            Move::LoseLink => {
                let is_silent = self.one_in(3);
                self.rig.unplug(seat, is_silent);
            }
            Move::Reload => {
                self.rig[seat].store_delay = self.pick(&[0, 100, 1500]);
                self.rig.reload(seat);
            }
            Move::SignInAgain => self.sign_in_again(seat),
            Move::Restart => self.rig.restart_server(),
            Move::Mend => {
                self.rig.mend(seat);
                self.rig[seat].equip(|equipment| equipment.microphone = Microphone::Live);
            }
        }
        (self.watch)(&self.rig);
    }

    pub fn sign_in_again(&mut self, seat: Seat) {
        self.act(seat, Act::Command(Command::SignOut));
        self.run(200);
        self.rig.sign_in(seat, DESKS[seat.0]);
    }

    fn point(&mut self, seat: Seat, at: Option<(Area, usize)>) {
        if let Some((area, _)) = self.rig[seat].pointer {
            self.act(seat, Act::Point(area, None));
        }
        if let Some((area, place)) = at {
            self.act(seat, Act::Point(area, Some(place)));
        }
    }

    fn press_in(&mut self, seat: Seat, region: Region) {
        let mut controls = screen::controls_in(self.rig[seat].view(), region);
        controls.retain(|control| control.act.is_some());
        // A question that is open is usually answered.
        let answer = controls.iter().find(|control| control.label == "False alarm").cloned();
        if let Some(control) = answer.filter(|_| !self.one_in(3)).or(self.any(&controls)) {
            self.press(seat, control);
        }
    }

    /// The act is the one that was on the screen when the dispatcher took aim.
    fn press(&mut self, seat: Seat, control: Control) {
        let (Some(act), true) = (control.act, self.rig[seat].view().me().is_some()) else { return };
        if control.spot.region != Region::Shortcuts {
            self.point(seat, control.spot.place());
        }
        let (aiming, gap) = (self.pick(&[0, 0, 40, 200]), self.pick(&[60, 160, 300]));
        self.run(aiming);
        // A press that is meant on its own does not come so soon that it is half of a double one.
        if let Some((region, at)) = self.pressed[seat.0]
            && region == control.spot.region
        {
            self.run(at + DOUBLE_PRESS - self.rig.now);
        }
        self.pressed[seat.0] = Some((control.spot.region, self.rig.now));
        self.act(seat, act.clone());
        self.run(gap);
        if self.doubles
            && !is_a_step(&act)
            && let Some(second) = screen::act_at(self.rig[seat].view(), control.spot)
        {
            self.doubled.push((act, second.clone()));
            self.act(seat, second);
        }
    }

    fn talk(&mut self, seat: Seat) {
        if let Some(switch) = self.rig[seat].view().held_by().cloned() {
            let act = if switch == Switch::Latch { Act::Unkey } else { Act::Release(switch) };
            return self.act(seat, act);
        }
        let tiles = self.rig[seat].tiles();
        let is_on_tile = self.rig[seat].view().transmit().tiles.is_empty() || self.one_in(4);
        let tile = self.any(&tiles).filter(|_| is_on_tile).map(|(id, _)| id);
        let switch = if tile.is_some() { Switch::Pointer(1) } else { space() };
        let tone = self.one_in(10).then_some(Tone::Steady);
        self.act(seat, Act::Press { switch: switch.clone(), tile, tone });
        let held = self.pick(&[0, 100, 400, 800]);
        self.run(held);
        if self.one_in(2) {
            self.act(seat, Act::Release(switch));
        }
    }

    fn call(&mut self, seat: Seat) {
        if self.one_in(3) {
            let criteria = self.pick(&["agency=fire", "skill=hazmat", "agency=navy"]);
            self.act(seat, Act::Pick(PickAct::Type(criteria.into())));
        } else {
            for unit in self.some(&[&RADIOS[..], &DESKS].concat(), 3) {
                self.act(seat, Act::Pick(PickAct::Tick(unit, true)));
            }
        }
        let mut options = Options::default();
        options.urgency = if self.one_in(6) { Urgency::Emergency } else { Urgency::Normal };
        options.protect = self.one_in(8);
        options.talk_first = self.one_in(6);
        options.broadcast = self.one_in(10);
        options.duplex = self.one_in(6);
        options.on_demand = self.one_in(8);
        self.act(seat, Act::Pick(PickAct::SetOptions(options)));
        let label = self.pick(&["Call", "Call", "Call", "Save key", "Connect engine1"]);
        self.press(seat, self.rig[seat].control(label));
    }

    fn arrange(&mut self, seat: Seat) {
        let name = self.pick(&["Day", "Night"]).to_owned();
        let selected = self.rig[seat].view().panel();
        let act = match (self.below(6), selected) {
            (0, _) => Act::Board(BoardAct::AddTab(name)),
            (1, _) => Act::Board(BoardAct::SaveSet(name)),
            (2, Some(mut panel)) => {
                panel.listening.volume_percent = self.pick(&[30, 150]);
                Act::Listen(panel.tile, panel.listening)
            }
            (3 | 4, Some(panel)) => match panel.tile {
                TileId::Call(call) => Act::Rename(call, name),
                TileId::Talkgroup(group) => Act::Board(BoardAct::PutOnTab(group, name, true)),
                other => panic!("{other:?}"),
            },
            _ => Act::Board(BoardAct::Monitor(self.some(&TALKGROUPS, 2))),
        };
        self.act(seat, act);
    }

    fn mark_together(&mut self, seat: Seat) {
        for (id, mut tile) in self.rig[seat].tiles() {
            tile.listening.together = !self.one_in(3);
            self.act(seat, Act::Listen(id, tile.listening));
        }
    }

    fn delay(&mut self, seat: Seat) {
        let (span, now) = (self.pick(&[1000, 4500, 8000]), self.rig.now);
        // Nothing can tell that a socket has been late from its very first update.
        if !self.rig[seat].feed.is_open() {
            return;
        }
        match self.below(3) {
            0 => self.rig[seat].feed.delay = span,
            1 => self.rig[seat].feed.stalled_until = now + span,
            _ => self.rig.delay_sip(seat, span as u64 / 4),
        }
        self.rig.note(DESKS[seat.0], format_args!("HAS A DELAY of up to {span} ms"));
    }

    fn calls_of(&self, radio: Device, state: CallState) -> Vec<muster_client::CallId> {
        let calls = self.rig.world[radio].calls().into_iter();
        calls.filter(|call| call.state == state).map(|call| call.id).collect()
    }

    fn talkgroup_of(&mut self, radio: Device) -> Option<McpttId> {
        let groups = self.rig.world[radio].standing().talkgroups.clone();
        self.any(&groups).map(|group| group.id)
    }

    fn radio_calls(&mut self, radio: Device) {
        let target = match (self.below(4), self.talkgroup_of(radio)) {
            (0, _) | (_, None) => Target::User(id(self.pick(&DESKS))),
            (1, _) => Target::List(self.some(&[&DESKS[..], &RADIOS[..2]].concat(), 4)),
            (_, Some(group)) => Target::Talkgroup(group),
        };
        let mut request = CallRequest::new(target);
        request.commencement = Some(self.pick(&[Commencement::Manual, Commencement::Automatic]));
        request.urgency = if self.one_in(5) { Urgency::Emergency } else { Urgency::Normal };
        self.rig.order(radio, Command::Call(request));
    }

    fn radio_talks(&mut self, radio: Device) {
        let calls = self.calls_of(radio, CallState::Joined);
        if self.rig.world[radio].client.wants_speech() {
            for call in calls {
                self.rig.order(radio, Command::StopTalking(call));
            }
        } else if let Some(call) = self.any(&calls) {
            self.rig.order(radio, Command::Talk(call));
        }
    }

    fn radio_reacts(&mut self, radio: Device) {
        if let Some(call) = self.calls_of(radio, CallState::Ringing).pop() {
            return self.rig.order(radio, Command::Answer(call));
        }
        let Some(call) = self.any(&self.calls_of(radio, CallState::Joined)) else { return };
        let declare = Command::Modify(call, Change::Urgency(Urgency::Emergency));
        let command = self.pick(&[Command::Leave(call), Command::Release(call), declare]);
        self.rig.order(radio, command);
    }

    fn radio_alerts(&mut self, radio: Device) {
        let command = match (self.below(7), self.talkgroup_of(radio)) {
            (0 | 1, _) => Command::WithdrawAlert,
            (2, _) => {
                let mut request = CallRequest::new(Target::User(id(self.pick(&DESKS))));
                request.urgency = Urgency::Emergency;
                request.alert = true;
                Command::Call(request)
            }
            (3 | 4, Some(group)) => Command::RaiseGroupAlert(group),
            _ => Command::RaiseAlert { criteria: "agency=fire".into(), note: None },
        };
        self.rig.order(radio, command);
    }
}
