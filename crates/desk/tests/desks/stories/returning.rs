//! The desk belongs to its user: reloads, new sign-ins, and changes to the user's standing.

use muster_client::Command;
use muster_core::directory::Role;
use muster_desk::{Act, BoardAct, Output};
use muster_media::Tone;
use muster_testbed::id;

use super::call_backs::rows;
use super::{NOBODY, alert, call_back};
use crate::rig::{Rig, county};

#[test]
fn a_reload_brings_back_the_selection_the_alias_the_names_the_timer_and_a_call_that_was_left() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "engine2", "ladder1", "patrol1"]);
    rig.monitor(desk, &["north", "south"]);
    rig.press(desk, "duty-doctor");
    rig.call_units(desk, &["ladder1", "patrol1"]);
    rig.press(desk, "Leave");
    rig.call_units(desk, &["engine1"]);
    rig.act(desk, Act::Rename(rig[desk].view().transmit().call.unwrap(), "Crash".into()));
    let began = rig.now;
    rig.call_units(desk, &["engine1", "engine2"]);
    rig.wait(10);

    rig.reload(desk);
    rig.recover();
    let mut names = rig[desk].tile_names();
    names.sort();
    assert_eq!(names, ["Crash", "engine1, engine2", "ladder1, patrol1", "north", "south"]);
    assert_eq!(rig[desk].view().alias(), Some(id("duty-doctor")));
    let since = rig[desk].tile("engine1, engine2").1.since.unwrap();
    assert!((rig[desk].since_start(since) - began).abs() < 1200);
    assert_eq!(rig.talk(desk), ["engine1", "engine2"]);
    rig.press(desk, "Rejoin");
    assert_eq!(rig.talk(desk), ["ladder1", "patrol1"]);
}

#[test]
fn a_call_that_was_left_and_has_ended_since_does_not_come_back() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, _] = rig.radios(["engine1", "engine2"]);
    rig.call_units(desk, &["engine1", "engine2"]);
    rig.press(desk, "Leave");
    rig.unplug(desk, false);
    rig.in_call(engine, Command::Release);
    rig.reload(desk);
    rig.recover();
    assert_eq!(rig[desk].tile_names(), NOBODY);
    assert_eq!(rig[desk].log(), ["Signed in."]);
}

#[test]
fn the_next_dispatcher_at_a_browser_gets_their_own_desk() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.monitor(desk, &["north", "ems"]);
    rig.press(desk, "north");
    for (user, tiles, selected) in
        [("desk2", &[][..], "Nothing selected"), ("desk1", &["ems", "north"], "north")]
    {
        rig.act(desk, Act::Command(Command::SignOut));
        assert_eq!((rig[desk].log().len(), rig[desk].view().sounding()), (0, None));
        rig.sign_in(desk, user);
        rig.recover();
        assert_eq!(rig[desk].tile_names(), tiles);
        assert_eq!(rig[desk].view().transmit().name, selected);
    }
}

#[test]
fn a_change_that_is_made_before_the_stored_board_has_come_costs_none_of_it() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.monitor(desk, &["north", "south", "ems"]);
    rig.act(desk, Act::Board(BoardAct::Pin(id("south"), true)));
    rig.act(desk, Act::Board(BoardAct::AddTab("Night".into())));
    rig.press(desk, "All");
    rig[desk].store_delay = 5000;
    rig.reload(desk);
    rig.wait(1);
    rig.listen(desk, "north", |listening| listening.muted = true);
    rig.recover();
    assert!(rig[desk].tile("south").1.is_pinned && rig[desk].tile("north").1.listening.muted);
    assert_eq!(rig[desk].view().tabs().last().unwrap().name, "Night");
}

#[test]
fn an_alias_that_someone_else_now_holds_is_offered_and_not_taken() {
    let mut rig = Rig::default();
    let [desk, other] = rig.desks(["desk1", "desk2"]);
    let alias = id("duty-doctor");
    rig.press(desk, "duty-doctor");
    rig.act(desk, Act::Command(Command::SignOut));
    rig.press(other, "duty-doctor");
    rig.sign_in(desk, "desk1");
    rig.recover();
    assert_eq!([desk, other].map(|desk| rig[desk].view().alias()), [None, Some(alias.clone())]);
    assert_eq!(rig[desk].view().offered_aliases(), &[alias.clone()].into());

    rig.act(desk, Act::Command(Command::TakeOverAlias(alias.clone())));
    assert_eq!([desk, other].map(|desk| rig[desk].view().alias()), [Some(alias), None]);
    assert!(rig[desk].view().offered_aliases().is_empty());
    rig[other].assert_logged("You are no longer duty-doctor");
}

#[test]
fn a_demotion_sounds_and_closes_what_only_a_dispatcher_may_see() {
    let mut rig = Rig::default();
    let [desk, _] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.monitor(desk, &["north"]);
    rig.press(desk, "north");
    rig.command(engine, alert());
    rig.command(engine, call_back("desk2"));
    rig.change_roster(&county().rows(&["desk1"], |unit| unit.role = Role::Radio));
    rig.wait(3);
    rig[desk].assert_logged("You are no longer a dispatcher");
    assert!(rig[desk].outputs.contains(&Output::Play(Tone::Warning)));
    assert_eq!(rig[desk].view().is_dispatcher(), Some(false));
    assert_eq!(rows(&rig[desk]), NOBODY);
    assert_eq!(rig[desk].tile_names(), NOBODY);
    assert_eq!(rig[desk].alerts(), NOBODY);
}

#[test]
fn a_forced_sign_out_sounds_until_someone_notices_and_leaves_nothing_on_show() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.press(desk, "Call group");
    let (service, now) = (rig.world.server.config().service.clone(), rig.world.now());
    rig.world.server.reload(county().accounts().split_off(1), service, now);
    rig.wait(4);
    let view = rig[desk].view();
    assert_eq!((view.me(), view.sounding()), (None, Some(Tone::Pulsed)));
    assert!(rig[desk].cards().is_empty() && rig[desk].tiles().is_empty());
    assert!(view.roster().directory().units().is_empty());
    rig.act(desk, Act::Hush);
    assert_eq!(rig[desk].view().sounding(), None);
}
