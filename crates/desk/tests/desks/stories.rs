//! What a dispatcher does and sees. Each module is one subject.

mod alerts;
mod board;
mod call_backs;
mod calls;
mod double_presses;
mod keys;
mod late_news;
mod no_room;
mod returning;
mod transmit;

use muster_client::{CallRequest, Command, Commencement, Target};
use muster_core::Urgency;
use muster_desk::{Act, AlertAct, BoardAct, Listening, Options, PickAct};
use muster_testbed::{Device, id};

use crate::rig::{Rig, Seat};

const NOBODY: [&str; 0] = [];

fn alert() -> Command {
    Command::RaiseAlert { criteria: "agency=fire".into(), note: None }
}

fn call_to(target: Target, options: impl FnOnce(&mut CallRequest)) -> Command {
    let mut request = CallRequest::new(target);
    options(&mut request);
    Command::Call(request)
}

fn on_talkgroup(group: &str, urgency: Urgency) -> Command {
    call_to(Target::Talkgroup(id(group)), |call| call.urgency = urgency)
}

fn ring(user: &str) -> Command {
    call_to(Target::User(id(user)), |call| call.commencement = Some(Commencement::Manual))
}

fn private_alert(user: &str) -> Command {
    call_to(Target::User(id(user)), |call| {
        call.urgency = Urgency::Emergency;
        call.alert = true;
    })
}

fn call_back(user: &str) -> Command {
    Command::RequestCallBack { user: id(user), urgency: "high".into(), unix_time: 0 }
}

impl Rig {
    fn monitor(&mut self, seat: Seat, groups: &[&str]) {
        let groups = groups.iter().map(|group| id(group)).collect();
        self.act(seat, Act::Board(BoardAct::Monitor(groups)));
    }

    fn tick(&mut self, seat: Seat, units: &[&str]) {
        for unit in units {
            self.tap(seat, Act::Pick(PickAct::Tick(id(unit), true)));
        }
    }

    fn call_units(&mut self, seat: Seat, units: &[&str]) {
        self.tick(seat, units);
        self.press(seat, "Call");
    }

    fn type_criteria(&mut self, seat: Seat, text: &str) {
        self.tap(seat, Act::Pick(PickAct::Type(text.into())));
    }

    fn set_options(&mut self, seat: Seat, change: impl FnOnce(&mut Options)) {
        let mut options = self[seat].view().picked().options.clone();
        change(&mut options);
        self.tap(seat, Act::Pick(PickAct::SetOptions(options)));
    }

    fn listen(&mut self, seat: Seat, name: &str, change: impl FnOnce(&mut Listening)) {
        let (id, mut tile) = self[seat].tile(name);
        change(&mut tile.listening);
        self.act(seat, Act::Listen(id, tile.listening));
    }

    /// Clears the first alert.
    fn clear(&mut self, seat: Seat, reason: &str) {
        self.press(seat, "Clear");
        let raising = self[seat].cards().remove(0).raising;
        self.act(seat, Act::Alert(raising, AlertAct::Clear(reason.into())));
    }

    /// Has a radio start a talkgroup's call, and talk on.
    fn start_traffic(&mut self, radio: Device, group: &str) {
        self.command(radio, on_talkgroup(group, Urgency::Normal));
        self.in_call(radio, Command::Talk);
    }

    /// How loud the mixer plays a tile's call.
    fn gain(&self, seat: Seat, name: &str) -> f32 {
        let page = &self[seat];
        let call = page.view().calls().find(|(_, held, _)| held == name).expect("its call").0;
        page.routes[&call.id].gain
    }
}
