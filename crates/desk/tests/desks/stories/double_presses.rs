//! A press does what the dispatcher saw, and does it once.

use muster_client::{CallState, Change, Command};
use muster_core::Urgency;
use muster_core::journal::Kind;
use muster_desk::{Act, AlertAct, Area, BoardAct, Output, PickAct};
use muster_testbed::id;

use super::{alert, call_back};
use crate::rig::{Rig, screen};

#[test]
fn a_double_press_clears_one_alert() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    for radio in rig.radios(["engine1", "medic1"]) {
        rig.command(radio, alert());
    }
    rig.double_press(desk, "Clear");
    rig.double_press(desk, "False alarm");
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
    assert_eq!(rig.journal(Kind::AlertCleared).len(), 1);
    assert!(!rig[desk].cards()[0].asks_reason);
}

#[test]
fn an_alert_that_arrives_does_not_slip_under_a_pointer_on_clear() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    rig.command(engine, alert());
    let spot = rig[desk].control("Clear").spot;
    rig.tap(desk, Act::Point(Area::Alerts, Some(0)));
    rig.command(medic, alert());
    rig.wait(5);
    rig.act(desk, screen::act_at(rig[desk].view(), spot).unwrap());
    rig.press(desk, "False alarm");
    assert_eq!(rig[desk].alerts(), ["medic1: New"]);
}

#[test]
fn an_answer_to_an_earlier_raising_does_nothing() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.press(desk, "Clear");
    let seen = rig[desk].cards().remove(0).raising;
    rig.command(engine, alert());
    rig.act(desk, Act::Alert(seen.clone(), AlertAct::Clear("Done".into())));
    rig.act(desk, Act::Alert(seen, AlertAct::Acknowledge));
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
}

#[test]
fn the_second_half_of_a_press_does_not_acknowledge_a_raising_that_came_between() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.order(engine, alert());
    rig.double_press(desk, "Acknowledge");
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
}

#[test]
fn a_double_press_of_call_makes_one_call_and_not_to_old_criteria() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [_, medic] = rig.radios(["engine1", "medic1"]);
    rig.type_criteria(desk, "agency=ems");
    rig.tick(desk, &["engine1"]);
    rig.double_press(desk, "Call");
    // Nor does a press that is too slow to count as a double one.
    rig.press(desk, "Call");
    assert_eq!(rig[desk].tile_names(), ["engine1"]);
    assert!(rig.world[medic].calls().is_empty());
}

#[test]
fn a_double_press_of_end_ends_one_call() {
    for label in ["End", "Alt+End"] {
        let mut rig = Rig::default();
        let [desk] = rig.desks(["desk1"]);
        rig.radios(["engine1", "patrol1"]);
        rig.call_units(desk, &["engine1"]);
        rig.call_units(desk, &["patrol1"]);
        rig.double_press(desk, label);
        assert_eq!(rig[desk].tile_names(), ["engine1"]);
    }
}

#[test]
fn a_double_press_dismisses_one_call_back() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    for radio in rig.radios(["engine1", "medic1"]) {
        rig.command(radio, call_back("desk1"));
    }
    rig.double_press(desk, "Dismiss");
    assert_eq!(rig.open_call_backs().len(), 1);
}

#[test]
fn a_double_press_does_not_undo_itself() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.monitor(desk, &["north"]);
    rig.press(desk, "north");
    for label in ["Pin", "Mute", "Together", "duty-doctor"] {
        rig.double_press(desk, label);
    }
    let (_, tile) = rig[desk].tile("north");
    assert_eq!([tile.is_pinned, tile.listening.muted, tile.listening.together], [true; 3]);
    assert_eq!(rig[desk].view().alias(), Some(id("duty-doctor")));
    rig.press(desk, "Mute");
    assert!(!rig[desk].tile("north").1.listening.muted);
}

#[test]
fn a_double_press_removes_one_of_a_list_although_the_next_moves_up() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [_, medic] = rig.radios(["engine1", "medic1"]);
    rig.call_units(desk, &["engine1", "medic1"]);
    rig.double_press(desk, "Remove engine1");
    assert!(rig.world[medic].is_in_call());

    rig.tick(desk, &["engine1"]);
    for name in ["A", "B"] {
        rig.act(desk, Act::Pick(PickAct::SaveKey(format!("key {name}"))));
        rig.act(desk, Act::Board(BoardAct::AddTab(format!("tab {name}"))));
    }
    rig.double_press(desk, "Remove key A");
    rig.double_press(desk, "Remove tab A");
    let view = rig[desk].view();
    assert_eq!((&*view.keys()[0].label, &*view.tabs()[1].name), ("key B", "tab B"));
}

#[test]
fn cancel_on_a_talkgroup_never_becomes_end_for_everyone() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, _] = rig.radios(["engine1", "engine2"]);
    rig.monitor(desk, &["north"]);
    rig.start_traffic(engine, "north");
    rig.press(desk, "north");
    rig.press(desk, "Leave");
    rig.delay_sip(desk, 500);
    rig.act(desk, Act::Command(super::on_talkgroup("north", Urgency::Normal)));
    let cancel = rig[desk].control("Cancel");
    rig.wait(2);
    assert_eq!(screen::act_at(rig[desk].view(), cancel.spot), cancel.act);
    rig.act(desk, cancel.act.unwrap());
    rig.wait(2);
    assert_eq!(rig.world[engine].call().state, CallState::Joined);
}

#[test]
fn cancel_peril_does_not_cancel_an_emergency_that_has_just_been_declared() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.monitor(desk, &["north"]);
    rig.press(desk, "north");
    rig.press(desk, "Declare peril");
    let cancel = rig[desk].control("Cancel peril").act.unwrap();
    let call = rig.world[engine].call().id;
    rig.order(engine, Command::Modify(call, Change::Urgency(Urgency::Emergency)));
    rig.run(300);
    rig.act(desk, cancel);
    assert_eq!(rig.world[engine].call().urgency, Urgency::Emergency);
    rig[desk].assert_logged("Not cancelled");

    rig.wait(1);
    rig.press(desk, "Cancel emergency");
    assert_eq!(rig.world[engine].call().urgency, Urgency::Normal);
}

#[test]
fn a_double_press_of_add_does_not_try_again_those_who_could_not_be_added() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "medic1"]);
    rig.call_units(desk, &["engine1"]);
    rig.tick(desk, &["medic1", "ladder1"]);
    rig[desk].outputs.clear();
    rig.double_press(desk, "Add 2 ticked");
    let is_command = |output: &&Output| matches!(output, Output::Command(_));
    assert_eq!(rig[desk].outputs.iter().filter(is_command).count(), 1);
    assert_eq!(rig[desk].view().picked().ticked, &[id("ladder1")].into());
}
