//! Making and changing calls, their names, and what Log says of them.

use muster_client::{Change, Command};
use muster_core::Urgency;
use muster_core::profile::Right;
use muster_desk::Act;
use muster_testbed::id;

use super::{NOBODY, ring};
use crate::rig::{Rig, county};

#[test]
fn a_call_by_list_reaches_another_desk_and_is_left_rejoined_and_ended() {
    let mut rig = Rig::default();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    rig.radios(["engine1"]);
    rig.call_units(first, &["desk2", "engine1", "medic1"]);
    assert_eq!(rig[second].tile_names(), ["desk1, engine1"]);
    assert!(rig[first].view().picked().ticked.is_empty());

    rig.press(first, "Leave");
    assert_eq!(rig[first].tile("desk2, engine1").1.state, "You left");
    assert_eq!(rig.talk(first), NOBODY);
    rig.press(first, "Rejoin");
    assert_eq!(rig.talk(first), ["desk2", "engine1"]);
    rig.press(first, "End");
    assert_eq!([first, second].map(|desk| rig[desk].tiles().len()), [0, 0]);
    rig[second].assert_logged("ended");
}

#[test]
fn call_goes_by_whichever_was_touched_last() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "medic1", "patrol1"]);
    rig.press(desk, "Call");
    assert!(rig[desk].view().complaint().unwrap().starts_with("Nobody is selected"));
    rig.type_criteria(desk, "agency=fire");
    rig.call_units(desk, &["medic1"]);
    rig.tick(desk, &["engine1"]);
    rig.type_criteria(desk, " agency=police ");
    rig.press(desk, "Call");
    assert_eq!(rig[desk].tile_names(), ["medic1", "agency=police"]);
}

#[test]
fn a_units_connect_has_the_same_options_as_call() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.set_options(desk, |options| {
        options.protect = true;
        options.urgency = Urgency::Emergency;
    });
    rig.press(desk, "Connect engine1");
    let call = rig.world[engine].call();
    assert_eq!((call.protected, call.urgency), (true, Urgency::Emergency));
    assert_eq!(rig[desk].view().picked().options, &Default::default());
}

#[test]
fn options_reach_the_other_desk_and_do_not_carry_over() {
    let mut rig = Rig::default();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    rig.set_options(first, |options| {
        options.urgency = Urgency::ImminentPeril;
        options.broadcast = true;
        options.group = "warehouse".into();
        options.priority = "high".into();
    });
    rig.call_units(first, &["desk2"]);
    assert!(rig[first].view().complaint().unwrap().contains("must be a whole number"));

    rig.set_options(first, |options| options.priority = "9".into());
    rig.press(first, "Call");
    let call = rig[second].view().calls().next().unwrap().0;
    assert_eq!((call.urgency, call.broadcast), (Urgency::ImminentPeril, true));
    assert_eq!(rig[first].tile_names(), ["warehouse"]);
    assert_eq!(rig[first].view().picked().options, &Default::default());
}

#[test]
fn a_refused_call_says_why_and_keeps_what_was_picked() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.type_criteria(desk, "agency=navy");
    rig.press(desk, "Call");
    let view = rig[desk].view();
    assert!(view.complaint().unwrap().starts_with("Call refused: 187"));
    assert_eq!(view.log().next().unwrap().failure().unwrap().status, Some(403));
    assert_eq!(
        (view.picked().criteria, &*view.transmit().name),
        ("agency=navy", "Nothing selected")
    );
}

#[test]
fn a_name_follows_the_members_until_the_dispatcher_gives_one_and_log_says_who_came_and_went() {
    let mut rig = Rig::default();
    let [desk, other] = rig.desks(["desk1", "desk2"]);
    rig.radios(["engine1", "medic1"]);
    rig.call_units(desk, &["engine1"]);
    rig.tick(desk, &["desk2", "medic1"]);
    rig.press(desk, "Add 2 ticked");
    assert_eq!(rig[desk].tile_names(), ["desk2, engine1, medic1"]);
    rig[desk].assert_logged("Added desk2, medic1 to the call");
    assert!(rig[desk].view().picked().ticked.is_empty());

    let call = rig[desk].view().transmit().call.unwrap();
    rig.act(desk, Act::Rename(call, " Crash ".into()));
    rig.press(desk, "Remove desk2");
    rig[desk].assert_logged("Removed desk2 from the call: Crash");
    rig[other].assert_logged("You were removed from the call by desk1");
    rig.act(desk, Act::Rename(call, String::new()));
    assert_eq!(rig[desk].tile_names(), ["engine1, medic1"]);
}

#[test]
fn a_refused_add_keeps_the_ticks() {
    let mut rig = Rig::new(county().without("medic1", Right::AdhocParticipation), 0);
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "engine2", "medic1"]);
    rig.call_units(desk, &["engine1"]);
    rig.tick(desk, &["medic1"]);
    rig.press(desk, "Add 1 ticked");
    assert_eq!(rig[desk].log()[0], "Could not add medic1 to the call: engine1");

    rig.tick(desk, &["engine2", "ladder1"]);
    rig.press(desk, "Add 3 ticked");
    rig[desk].assert_logged("Added engine2 to the call");
    assert_eq!(rig[desk].view().picked().ticked, &[id("ladder1"), id("medic1")].into());
}

#[test]
fn an_add_that_the_server_refuses_whole_keeps_the_ticks() {
    let mut rig = Rig::new(county().with(|config| config.service.adhoc_max_participants = 2), 0);
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "engine2", "medic1"]);
    rig.call_units(desk, &["engine1"]);
    rig.tick(desk, &["engine2", "medic1"]);
    rig.press(desk, "Add 2 ticked");
    assert_eq!(rig[desk].log()[0], "Change of participants refused: engine1");
    assert_eq!(rig[desk].view().picked().ticked.len(), 2);
}

#[test]
fn typed_criteria_replace_those_of_the_selected_call() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "medic1"]);
    rig.type_criteria(desk, "agency=fire");
    rig.press(desk, "Call");
    rig.type_criteria(desk, "agency=ems");
    rig.press(desk, "Use typed criteria");
    assert_eq!(rig[desk].tile_names(), ["agency=ems"]);
    assert_eq!(rig.talk(desk), ["medic1"]);
}

#[test]
fn log_tells_of_a_ring_that_is_cancelled_at_either_end() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.press(desk, "Ring engine1");
    rig.press(desk, "Cancel");
    assert_eq!(rig[desk].log()[0], "You cancelled the call: engine1");

    rig.command(engine, ring("desk1"));
    rig.in_call(engine, Command::Leave);
    assert!(rig[desk].log()[0].contains("cancelled"), "{:?}", rig[desk].log());
    assert_eq!(rig[desk].view().sounding(), None);
}

#[test]
fn log_tells_when_a_radio_turns_a_talkgroups_call_into_an_emergency() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.monitor(desk, &["north"]);
    rig.press(desk, "north");
    rig.press(desk, "Declare peril");
    assert_eq!(rig[desk].tile("north").1.urgency, Urgency::ImminentPeril);
    rig.in_call(engine, |call| Command::Modify(call, Change::EmergencyAlert));
    rig[desk].assert_logged("Now an emergency: north");
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
}
