//! What users do, and what goes wrong meanwhile.

use std::time::Duration;

use muster_client::{CallRequest, CallState, Change, Command, Commencement, Target, Turn};
use muster_core::{McpttId, Urgency};

use super::{DISPATCHERS, GROUPS, Shift, USERS};
use crate::{Path, frame, id};

const CRITERIA: [&str; 4] = ["agency=fire", "skill=hazmat", "agency=control, agency=ems", "police"];
const URGENCIES: [Urgency; 3] = [Urgency::Normal, Urgency::ImminentPeril, Urgency::Emergency];
/// Short ones make messages cross, and long ones let timers fire.
const PAUSES_MILLISECONDS: [u64; 10] = [0, 0, 2, 6, 15, 60, 200, 700, 2000, 5000];
const DELAYS_MILLISECONDS: [u64; 5] = [1, 5, 40, 300, 1200];

impl Shift {
    pub(super) fn step(&mut self) {
        let among = if self.roll(3) == 0 { DISPATCHERS } else { self.devices.len() };
        let user = self.roll(among);
        let command = match self.roll(20) {
            0..5 => Some(Command::Call(self.any_call(user))),
            5..12 => self.act_in_call(user),
            12..15 => self.act_on_alert(user),
            15 => {
                let act = if self.roll(3) == 0 { Command::Deaffiliate } else { Command::Affiliate };
                Some(act(self.any_group()))
            }
            _ => {
                self.fault(user);
                None
            }
        };
        if let Some(command) = command {
            self.note_alert_act(user, &command);
            self.world.press(self.devices[user], command);
            self.tally.acts += 1;
        }
        let pause = self.pick(&PAUSES_MILLISECONDS).unwrap_or_default();
        let frames = (pause / 20).min(3);
        (0..frames).for_each(|_| self.everyone_speaks());
        self.world.run(Duration::from_millis(pause - frames * 20));
    }

    /// Every microphone is live, and marks its frames with its user's number.
    pub(super) fn everyone_speaks(&mut self) {
        let marked =
            (0..).zip(&self.devices).map(|(user, device)| (*device, frame(user, 0), false));
        self.world.speak(&marked.collect::<Vec<_>>());
    }

    fn any_user(&mut self) -> McpttId {
        id(USERS[self.roll(self.devices.len())])
    }

    fn some_users(&mut self) -> Vec<McpttId> {
        (0..=self.roll(4)).map(|_| self.any_user()).collect()
    }

    fn any_group(&mut self) -> McpttId {
        id(GROUPS[self.roll(GROUPS.len())])
    }

    fn any_criteria(&mut self) -> String {
        CRITERIA[self.roll(CRITERIA.len())].into()
    }

    fn any_call(&mut self, user: usize) -> CallRequest {
        let alerts = self.world[self.devices[user]].alerts();
        let alerted = alerts.first().map(|alert| alert.group.clone());
        let mut call = CallRequest::new(match (self.roll(8), alerted) {
            (0, Some(group)) => Target::Alert(group),
            (0..3, _) => Target::List(self.some_users()),
            (3, _) => Target::Criteria(self.any_criteria()),
            (4, _) => Target::FirstOf(self.some_users()),
            (5, _) => Target::Talkgroup(self.any_group()),
            _ => Target::User(self.any_user()),
        });
        call.urgency = URGENCIES[self.roll(8).saturating_sub(5)];
        [call.on_demand, call.talk_first, call.broadcast] = [5, 4, 10].map(|n| self.roll(n) == 0);
        if matches!(call.target, Target::User(_)) {
            call.commencement = self.pick(&[Commencement::Manual, Commencement::Automatic]);
        }
        call
    }

    fn act_in_call(&mut self, user: usize) -> Option<Command> {
        let call = self.pick(&self.calls_of(user))?;
        let turn = self.world[self.devices[user]].floor_of(call.id).turn;
        Some(match (call.state, self.roll(12)) {
            (CallState::Ringing, 0..9) => Command::Answer(call.id),
            (CallState::Left, 0..10) => Command::Rejoin(call.id),
            (_, 0..6) if turn == Turn::Listening => Command::Talk(call.id),
            (_, 0..6) => Command::StopTalking(call.id),
            (_, 6 | 7) => {
                let change = match self.roll(4) {
                    0 => Change::Add(self.some_users()),
                    1 => Change::Remove(self.some_users()),
                    2 => Change::Criteria(self.any_criteria()),
                    _ => Change::Urgency(URGENCIES[self.roll(3)]),
                };
                Command::Modify(call.id, change)
            }
            (_, 8) => Command::Release(call.id),
            _ => Command::Leave(call.id),
        })
    }

    fn act_on_alert(&mut self, user: usize) -> Option<Command> {
        let shown: Vec<_> =
            self.world[self.devices[user]].alerts().iter().map(|a| a.id()).collect();
        match self.roll(6) {
            0..4 if user < DISPATCHERS => self.pick(&shown).map(Command::ClearAlert),
            0 => Some(Command::WithdrawAlert),
            1 | 2 => Some(Command::RaiseGroupAlert(self.any_group())),
            _ => Some(Command::RaiseAlert { criteria: self.any_criteria(), note: None }),
        }
    }

    fn fault(&mut self, user: usize) {
        let device = self.devices[user];
        self.tally.faults += 1;
        match self.roll(16) {
            0..3 => {
                self.tell(user, format_args!("is cut off"));
                self.world.cut(device);
            }
            3..6 => {
                self.tell(user, format_args!("loses the link in silence"));
                self.world.sever(device);
            }
            6..8 => {
                self.tell(user, format_args!("loses power, and starts again"));
                self.note_confirmations();
                self.world.switch_off(device);
                self.devices[user] = self.switch_on(user);
            }
            8 => {
                self.tell(user, format_args!("sees the disk stall, and then the server crash"));
                self.world.is_storage_stuck = true;
                self.step();
                self.crash();
            }
            9 => {
                self.tell(user, format_args!("sees the server crash"));
                self.crash();
            }
            _ => {
                let [sip, media] = [0, self.roll(20) as u32].map(|faults| {
                    let delay = self.pick(&DELAYS_MILLISECONDS).unwrap_or_default();
                    Path { delay: Duration::from_millis(delay), dead: false, faults }
                });
                self.tell(user, format_args!("has SIP on {sip:?}, and media on {media:?}"));
                (self.world[device].sip, self.world[device].media) = (sip, media);
            }
        }
    }

    fn crash(&mut self) {
        self.world.restart_from_journal(Duration::ZERO);
        self.world.is_storage_stuck = false;
        self.first_note = self.world.notes.len();
        self.tally.restarts += 1;
    }

    /// Every path is good again, and every Talk is let go.
    pub(super) fn mend(&mut self) {
        for user in self.users() {
            let device = self.devices[user];
            (self.world[device].sip, self.world[device].media) = Default::default();
            for call in self.calls_of(user) {
                self.world.press(device, Command::StopTalking(call.id));
            }
        }
    }
}
