//! Where speech goes, and what Transmit says of it.

use muster_client::{Command, Target};
use muster_core::Urgency;
use muster_desk::{Act, Microphone, Mood, Output, Switch};
use muster_media::Tone;
use muster_testbed::id;

use super::{NOBODY, alert, call_to, on_talkgroup, ring};
use crate::rig::{Rig, space};

fn press() -> Act {
    Act::Press { switch: space(), tile: None, tone: None }
}

#[test]
fn call_group_selects_the_alerts_call_that_is_already_running() {
    let mut rig = Rig::default();
    let [desk, other] = rig.desks(["desk1", "desk2"]);
    let [engine, _] = rig.radios(["engine1", "patrol1"]);
    rig.call_units(desk, &["patrol1"]);
    rig.command(engine, alert());
    rig.press(other, "Call group");
    assert_eq!(rig[desk].tile_names(), ["patrol1", "Alert from engine1"]);
    assert_eq!(rig[desk].view().transmit().name, "patrol1");

    rig[desk].outputs.clear();
    rig.press(desk, "Call group");
    assert!(rig[desk].outputs.contains(&Output::Selected));
    assert_eq!(rig[desk].view().transmit().name, "Alert from engine1");
    assert_eq!(rig.talk(desk), ["desk2", "engine1"]);
}

#[test]
fn call_group_selects_and_shows_a_talkgroup_that_has_traffic() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, busy, _] = rig.radios(["engine1", "engine2", "medic1"]);
    rig.monitor(desk, &["north", "ems"]);
    rig.press(desk, "EMS");
    rig.press(desk, "ems");
    rig.start_traffic(busy, "north");
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    assert_eq!(rig[desk].tile_names(), ["ems"]);

    rig.press(desk, "Call group");
    let (_, tile) = rig[desk].tile("north");
    assert_eq!((tile.is_selected, tile.urgency), (true, Urgency::Emergency));
    assert_eq!(rig.talk(desk), ["engine1", "engine2"]);
}

#[test]
fn nothing_is_sent_once_the_selected_encrypted_call_has_ended() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, patrol] = rig.radios(["engine1", "patrol1"]);
    rig.call_units(desk, &["patrol1"]);
    rig.set_options(desk, |options| options.protect = true);
    rig.press(desk, "Connect engine1");
    assert_eq!(rig[desk].view().transmit().is_encrypted, Some(true));
    rig.act(desk, press());
    assert!(!rig.world[engine].heard.is_empty());

    rig.in_call(engine, Command::Leave);
    let transmit = rig[desk].view().transmit();
    assert_eq!((&*transmit.name, transmit.is_keyed), ("Nothing selected", false));
    assert_eq!(transmit.line, "The selected call has ended");
    rig.act(desk, Act::Release(space()));
    assert_eq!(rig.talk(desk), NOBODY);
    assert!(rig.world[patrol].heard.is_empty());
}

#[test]
fn an_encrypted_call_leaves_out_the_clear_tiles_that_are_together_with_it() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "medic1"]);
    rig.monitor(desk, &["ems"]);
    rig.listen(desk, "ems", |listening| listening.together = true);
    rig.set_options(desk, |options| options.protect = true);
    rig.press(desk, "Connect engine1");
    rig.press(desk, "Together");
    assert_eq!(rig[desk].view().transmit().remarks, ["Not sent to ems, in clear"]);
    assert_eq!(rig.talk(desk), ["engine1"]);
}

#[test]
fn with_no_live_microphone_talk_is_refused_with_the_cause_and_a_tone_is_not() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, ring("desk1"));
    rig.press(desk, "Answer");
    rig.act(desk, press());
    assert_eq!(rig[desk].view().transmit().line, "You are talking");

    let dead = Microphone::Dead("It is unplugged.".into());
    rig[desk].equip(|equipment| equipment.microphone = dead);
    assert!(!rig[desk].view().transmit().is_keyed);
    rig.act(desk, Act::Release(space()));
    rig.act(desk, press());
    assert!(rig[desk].view().transmit().line.contains("It is unplugged"));
    assert!(!rig.world[engine].floor().taken);

    rig.act(desk, Act::Press { switch: Switch::Pointer(1), tile: None, tone: Some(Tone::Steady) });
    assert_eq!(rig[desk].view().transmit().line, "You are sending a tone");
    assert!(rig.world[engine].floor().taken);
}

#[test]
fn talk_on_a_quiet_talkgroup_starts_its_call_and_the_tile_stays_selected_between_calls() {
    let mut rig = Rig::default();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    rig.monitor(first, &["north"]);
    rig.monitor(second, &["north"]);
    rig.press(first, "north");
    assert_eq!(rig.talk(first), ["desk2"]);
    assert_eq!(rig[second].tile("north").1.talker, "Last: desk1");

    rig.press(first, "End");
    let (_, tile) = rig[first].tile("north");
    assert_eq!((&*tile.state, tile.is_selected), ("Monitoring", true));
    assert_eq!(rig.talk(first), ["desk2"]);
    rig.press(second, "north");
    rig.press(second, "Close");
    assert_eq!(rig[second].tile_names(), NOBODY);
    assert_eq!(rig.talk(first), NOBODY);
}

#[test]
fn a_press_that_is_over_before_the_call_appears_leaves_the_microphone_shut() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.monitor(desk, &["north"]);
    rig.press(desk, "north");
    rig.tap(desk, press());
    rig.tap(desk, Act::Release(space()));
    rig.wait(2);
    assert!(rig.world[engine].is_in_call() && !rig.world[engine].floor().taken);
    assert!(rig.world[engine].heard.is_empty() && !rig[desk].view().transmit().is_keyed);
}

#[test]
fn a_latch_is_shown_and_lets_go_by_itself() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig[desk].equip(|equipment| equipment.latch_seconds = 3);
    rig.call_units(desk, &["engine1"]);
    assert_eq!(rig[desk].view().transmit().remarks, ["Latch: a tap holds Talk"]);
    rig.tap(desk, press());
    rig.act(desk, Act::Release(space()));
    assert_eq!(rig[desk].view().transmit().line, "You are talking, latched");
    rig.wait(3);
    assert!(!rig[desk].view().transmit().is_keyed && !rig.world[engine].floor().taken);
}

#[test]
fn a_broadcast_on_a_talkgroup_lets_only_its_maker_talk() {
    let mut rig = Rig::default();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    for desk in [first, second] {
        rig.monitor(desk, &["ems"]);
        rig.press(desk, "ems");
    }
    rig.press(first, "Broadcast");
    assert_eq!([first, second].map(|desk| rig[desk].tile("ems").1.can_talk), [true, false]);
    assert_eq!(rig.talk(second), NOBODY);
    assert_eq!(rig.talk(first), ["desk2"]);
}

#[test]
fn calls_that_come_in_are_named_and_do_not_take_transmit() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, medic, patrol] = rig.radios(["engine1", "medic1", "patrol1"]);
    rig.monitor(desk, &["north", "ems"]);
    rig.press(desk, "ems");
    rig.press(desk, "EMS");
    rig.command(engine, on_talkgroup("north", Urgency::Emergency));
    rig.in_call(engine, Command::Talk);
    rig.command(medic, ring("desk1"));
    rig.command(patrol, call_to(Target::List(vec![id("desk1")]), |_| {}));

    let heard =
        [(Mood::Waiting, "medic1 rings".into()), (Mood::Emergency, "north: engine1".into())];
    assert_eq!(rig[desk].view().heard(), heard);
    assert_eq!(rig[desk].view().transmit().name, "ems");
}
