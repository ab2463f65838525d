//! A desk comes back as it was: after a reload, which replaces its client, or a restart of the server.

use std::time::Duration;

use muster_client::{Call, CallState, Command, Event, Target};
use muster_core::Urgency;
use muster_core::conference::Standing;
use muster_core::relay::Stream;
use muster_testbed::{Device, World, id};

use crate::{act, by_criteria, call_to, call_with, frame, ids, on_talkgroup, with_talkgroups};

/// A desk on fire-ops, and engine1.
fn stage() -> (World, [Device; 2]) {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, Command::SetAffiliations(ids(&["fire-ops"])));
    (world, [desk, engine])
}

fn calls() -> [Command; 4] {
    [
        by_criteria("fire"),
        call_with("fire", |call| {
            call.urgency = Urgency::Emergency;
            call.protect = true;
        }),
        on_talkgroup("fire-ops"),
        call_to(Target::Talkgroup(id("fire-ops")), |call| call.urgency = Urgency::Emergency),
    ]
}

/// The new client has not connected yet.
fn reload(world: &mut World, desk: Device) -> Device {
    world[desk].sip.dead = true;
    world.cut(desk);
    world.add("desk1", |_| {})
}

fn follow(call: &Call) -> Command {
    let (identity, group) = (call.identity.clone().unwrap(), call.group.clone().unwrap());
    Command::Follow { identity, kind: call.kind, group }
}

#[track_caller]
fn assert_is_same(before: &Call, after: &Call) {
    let mut expected = before.clone();
    expected.id = after.id;
    expected.age_seconds = after.age_seconds;
    assert_eq!(*after, expected);
    assert_eq!(after.caller, Some(id("desk1")));
}

#[test]
fn a_dispatcher_who_is_called_back_finds_their_own_call_with_its_own_age() {
    for call in calls() {
        let (mut world, [desk, _]) = stage();
        world.command(desk, call);
        let before = world[desk].call().clone();
        assert_eq!(before.age_seconds, Some(0));
        world.wait(20);
        let desk = reload(&mut world, desk);
        world.wait(4);
        assert_is_same(&before, world[desk].call());
        assert_eq!(world[desk].call().age_seconds, Some(23));
    }
}

#[test]
fn a_late_entry_learns_the_calls_age_once_even_in_a_broadcast() {
    for is_broadcast in [false, true] {
        let (mut world, [desk, engine]) = stage();
        world.command(desk, call_with("fire", |call| call.broadcast = is_broadcast));
        world.wait(40);
        let [late] = world.sign_in(["engine2"]);
        world.wait(10);
        act(&mut world, engine, Command::Leave);
        assert_eq!(
            [desk, late].map(|device| world[device].call().age_seconds),
            [Some(0), Some(40)]
        );
    }
}

#[test]
fn a_call_that_was_left_is_followed_and_can_be_rejoined() {
    for (call, is_online) in
        calls().into_iter().flat_map(|call| [(call.clone(), false), (call, true)])
    {
        let (mut world, [desk, _]) = stage();
        world.command(desk, call);
        let before = world[desk].call().clone();
        act(&mut world, desk, Command::Leave);
        world.wait(10);
        let desk = reload(&mut world, desk);
        if is_online {
            world.run(Duration::from_millis(100));
        }
        world.press(desk, follow(&before));
        world.press(desk, follow(&before));
        world.wait(5);
        let [left] = world[desk].calls()[..] else { panic!("{:?}", world[desk].calls()) };
        assert_eq!(
            (&left.state, &left.criteria, left.age_seconds),
            (&CallState::Left, &before.criteria, Some(10))
        );
        assert_eq!(world[desk].participants(left.id, Standing::Joined), ["engine1"]);

        act(&mut world, desk, Command::Rejoin);
        let after = world[desk].call();
        assert_is_same(&before, after);
        assert_eq!(world[desk].participants(after.id, Standing::Joined), ["desk1", "engine1"]);
    }
}

#[test]
fn nothing_is_sent_in_a_followed_call_until_it_is_known_whether_it_is_protected() {
    let (mut world, [desk, engine]) = stage();
    world.command(desk, call_with("fire", |call| call.protect = true));
    act(&mut world, desk, Command::Leave);
    let left = world[desk].call().clone();
    let desk = reload(&mut world, desk);
    world.command(desk, follow(&left));
    // The Connect overtakes the 200, which alone says that the call is protected.
    world[desk].sip.delay = Duration::from_millis(250);
    act(&mut world, desk, Command::Rejoin);
    assert!(world[desk].is_in_call() && !world[desk].call().protected);
    world.press(desk, Command::Talk(world[desk].call().id));
    for number in 0..5 {
        world.speak(&[(desk, frame(0, number), false)]);
    }
    assert!(world.datagrams.iter().all(|(_, datagram)| datagram.stream != Stream::Audio));
    for number in 5..30 {
        world.speak(&[(desk, frame(0, number), false)]);
    }
    assert!(world[desk].call().protected && !world[engine].heard.is_empty());
}

#[test]
fn a_followed_call_that_is_over_is_reported_as_ended() {
    for call in calls() {
        let (mut world, [desk, engine]) = stage();
        world.command(desk, call);
        act(&mut world, desk, Command::Leave);
        let left = world[desk].call().clone();
        let desk = reload(&mut world, desk);
        act(&mut world, engine, Command::Leave);
        world.command(desk, follow(&left));
        assert_eq!(world[desk].ending(), Some("The call ended while you were out of it"));
        assert_eq!(world[desk].call().identity, left.identity);
    }
}

#[test]
fn a_chat_group_that_was_left_stays_left() {
    let setup = with_talkgroups().rows(&["desk1", "engine1"], |unit| {
        unit.groups.push("Canteen".into());
        unit.chat_groups.push("Canteen".into());
    });
    let mut world = setup.start();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    act(&mut world, desk, Command::Leave);
    let left = world[desk].call().clone();
    let desk = reload(&mut world, desk);
    world.command(desk, follow(&left));
    world.wait(5);
    assert_eq!((world[desk].calls().len(), &world[desk].call().state), (1, &CallState::Left));
}

#[test]
fn affiliations_are_set_at_once_and_are_unsettled_until_the_server_has_said() {
    let mut world =
        with_talkgroups().rows(&["medic1"], |unit| unit.groups.push("EMS".into())).start();
    let [desk] = world.sign_in(["desk1"]);
    for wanted in [ids(&["ems", "fire-ops"]), ids(&["ems"]), Vec::new()] {
        assert!(world[desk].standing().affiliations_settled);
        world.press(desk, Command::SetAffiliations(wanted.clone()));
        assert!(!world[desk].standing().affiliations_settled);
        world.wait(1);
        assert_eq!(world[desk].standing().affiliated, wanted.into_iter().collect());
    }
}

#[test]
fn after_a_restart_nothing_is_settled_until_what_the_user_wanted_is_back() {
    let mut world = with_talkgroups().start();
    let [engine] = world.sign_in(["engine1"]);
    world.command(engine, Command::SetAffiliations(Vec::new()));
    world.press(engine, Command::DeactivateAlias(id("fire-commander")));
    assert!(!world[engine].standing().aliases_settled);
    world.wait(1);
    let seen = world[engine].events.len();
    world.restart_server();
    let standing = world[engine].standing();
    assert!(!standing.affiliations_settled && !standing.aliases_settled);
    world.wait(5);
    // The new server starts the user with the roster's talkgroup and alias.
    for event in &world[engine].events[seen..] {
        if let Event::Standing(standing) = event {
            assert!(standing.affiliated.is_empty() || !standing.affiliations_settled);
            assert!(standing.active.is_empty() || !standing.aliases_settled);
        }
    }
    let standing = world[engine].standing();
    assert!(standing.affiliations_settled && standing.aliases_settled);
}

#[test]
fn a_user_who_can_have_no_talkgroup_or_alias_is_settled() {
    let mut world = World::default();
    let [patrol] = world.sign_in(["patrol1"]);
    let standing = world[patrol].standing();
    assert!(standing.affiliations_settled && standing.aliases_settled);
}
