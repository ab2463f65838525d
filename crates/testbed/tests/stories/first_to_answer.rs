use muster_client::{CallState, Command, Target};
use muster_core::CallKind;
use muster_core::mcpttinfo::ReleaseReason;
use muster_sip::Method;
use muster_testbed::{Setup, World, id};

use crate::{act, call_to, ids, info_in, profile_without, sent};

fn first_of(names: &[&str]) -> Command {
    call_to(Target::FirstOf(ids(names)), |_| {})
}

#[test]
fn everyone_rings_and_the_first_to_answer_gets_the_call() {
    for on_demand in [false, true] {
        let mut world = World::default();
        let bare = world.add("ladder1", |config| config.spare_sessions = 0);
        let [desk, decliner, winner, slow] =
            world.sign_in(["desk1", "engine1", "engine2", "medic1"]);
        world.command(
            desk,
            sent(on_demand, first_of(&["engine1", "engine2", "ladder1", "medic1", "patrol1"])),
        );
        for device in [decliner, winner, slow, bare] {
            assert_eq!(
                (&world[device].call().state, world[device].call().kind),
                (&CallState::Ringing, CallKind::FirstToAnswer)
            );
        }
        act(&mut world, decliner, Command::Leave);
        assert_eq!(world[desk].call().state, CallState::Calling);
        act(&mut world, winner, Command::Answer);
        assert_eq!(
            (world[desk].is_in_call(), &world[desk].call().peer),
            (true, &Some(id("engine2")))
        );
        for loser in [slow, bare] {
            assert_eq!(world[loser].ending(), Some("Someone else answered first"));
            assert!(
                world[loser].requests_received(&Method::Cancel)[0]
                    .headers
                    .get("Reason")
                    .unwrap()
                    .contains("not selected for call")
            );
        }
        act(&mut world, desk, Command::Leave);
        assert_eq!((world[winner].ending().is_some(), world.server.statistics().calls), (true, 0));
    }
}

#[test]
fn of_two_who_answer_at_once_one_is_released_as_not_selected() {
    for spares in [0, 1] {
        let mut world = World::default();
        let [desk] = world.sign_in(["desk1"]);
        let [first, second] = ["engine1", "engine2"].map(|name| world.sign_in_manual(name, spares));
        world.command(desk, first_of(&["engine1", "engine2"]));
        world.press(first, Command::Answer(world[first].call().id));
        act(&mut world, second, Command::Answer);
        assert!(world[first].is_in_call() && world[desk].is_in_call());
        assert_eq!(world[second].ending(), Some("Someone else answered first"));
        if spares == 0 {
            let bye = world[second].requests_received(&Method::Bye)[0];
            assert_eq!(
                info_in(&bye.body().unwrap()).release_reason,
                Some(ReleaseReason::NotSelected)
            );
        }
    }
}

#[test]
fn if_all_decline_the_caller_is_told_110() {
    let mut world = World::default();
    let [desk, first, second] = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(desk, first_of(&["engine1", "engine2"]));
    [first, second].into_iter().for_each(|device| act(&mut world, device, Command::Leave));
    assert_eq!(world[desk].refusal(), (0, 110));
}

#[test]
fn policy_cuts_the_list_and_one_who_is_left_gets_a_private_call() {
    for on_demand in [false, true] {
        let mut world = Setup::default()
            .document("engine1", &profile_without(&["allow-private-call-to-any-user"]))
            .start();
        let [engine, listed, also_listed, unlisted] =
            world.sign_in(["engine1", "engine2", "ladder1", "medic1"]);
        world.command(engine, sent(on_demand, first_of(&["engine2", "medic1"])));
        assert_eq!(
            (world[listed].call().kind, &world[engine].call().peer),
            (CallKind::Private, &Some(id("engine2")))
        );
        world.command(engine, sent(on_demand, first_of(&["engine2", "ladder1", "medic1"])));
        assert_eq!(
            [world[listed].call().kind, world[also_listed].call().kind],
            [CallKind::FirstToAnswer; 2]
        );
        assert!(world[unlisted].calls().is_empty());
    }
}

#[test]
fn a_call_to_an_alias_rings_all_who_hold_it_and_gets_145_if_nobody_does() {
    let mut world =
        Setup::default().rows(&["patrol1"], |unit| unit.aliases.push("Duty-Doctor".into())).start();
    let [desk, medic, patrol] = world.sign_in(["desk1", "medic1", "patrol1"]);
    world.command(desk, call_to(Target::FirstOfAlias(id("duty-doctor")), |_| {}));
    assert_eq!(
        (&world[medic].call().state, &world[medic].call().called_alias),
        (&CallState::Ringing, &Some(id("duty-doctor")))
    );
    act(&mut world, patrol, Command::Answer);
    assert_eq!(world[desk].call().peer, Some(id("patrol1")));

    world.command(desk, call_to(Target::FirstOfAlias(id("fire-commander")), |_| {}));
    assert_eq!(world[desk].refusal(), (403, 145));
}

#[test]
fn someone_whose_link_dropped_as_they_rang_is_not_called_into_the_winners_call() {
    let mut world = World::default();
    let [desk, winner, dropped] = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(desk, first_of(&["engine1", "engine2"]));
    world.cut(dropped);
    act(&mut world, winner, Command::Answer);
    world.wait(10);
    assert_eq!((world[dropped].calls().len(), world[dropped].ending().is_some()), (1, true));
}
