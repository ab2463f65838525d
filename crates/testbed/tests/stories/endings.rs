//! A call that ends for someone tells them what happened: by Disconnect, BYE, CANCEL or NOTIFY.

use muster_client::Commencement::{Automatic, Manual};
use muster_client::{CallState, Change, Command, Target};
use muster_testbed::{Device, Setup, World, id};

use crate::{
    act, by_criteria, by_list, call_to, ids, on_talkgroup, private, sent, with_talkgroups,
};

const DISPATCHER: &str = "Zoë \"Z\", \\ <night; shift>";

/// How engine1 stands in the call.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    Joined,
    Ringing,
    Left,
}

/// What engine1 is told when `event` befalls the desk's call, with and without spare sessions.
#[track_caller]
fn is_told(call: &Command, parts: &[Part], event: impl Fn(&mut World, [Device; 2]), reason: &str) {
    for (part, spares) in parts.iter().flat_map(|part| [(*part, 0), (*part, 1)]) {
        let setup = with_talkgroups().rows(&["desk1"], |unit| {
            unit.groups.push("Fire-Ops".into());
            unit.name = DISPATCHER.into();
        });
        let mut world = setup.start();
        let [desk, _] = world.sign_in(["desk1", "ladder1"]);
        let engine = world.sign_in_manual("engine1", spares);
        world.command(desk, call.clone());
        if part != Part::Ringing {
            act(&mut world, engine, Command::Answer);
        }
        if part == Part::Left {
            act(&mut world, engine, Command::Leave);
        }
        event(&mut world, [desk, engine]);
        assert_eq!(world[engine].ending(), Some(reason), "{part:?} with {spares} spares");
    }
}

#[test]
fn whoever_is_removed_is_told_by_whom() {
    let remove = |world: &mut World, [desk, _]: [Device; 2]| {
        act(world, desk, |call| Command::Modify(call, Change::Remove(ids(&["engine1"]))))
    };
    let reason = format!("You were removed from the call by {DISPATCHER}");
    is_told(&by_criteria("fire"), &[Part::Joined, Part::Ringing], remove, &reason);
    is_told(&by_criteria("fire"), &[Part::Left], remove, "You were taken out of the call");
}

#[test]
fn whoever_no_longer_belongs_is_told_why() {
    is_told(
        &by_criteria("fire"),
        &[Part::Joined, Part::Ringing],
        |world, [desk, _]| {
            act(world, desk, |call| Command::Modify(call, Change::Criteria("rescue".into())))
        },
        "You no longer match the call's criteria",
    );
    is_told(
        &on_talkgroup("fire-ops"),
        &[Part::Joined, Part::Ringing, Part::Left],
        |world, [_, engine]| world.command(engine, Command::Deaffiliate(id("fire-ops"))),
        "You are no longer on the talkgroup",
    );
}

#[test]
fn a_release_names_who_did_it_and_a_shutdown_says_so() {
    let everyone = [Part::Joined, Part::Ringing, Part::Left];
    for call in [by_criteria("fire"), on_talkgroup("fire-ops")] {
        let release =
            |world: &mut World, [desk, _]: [Device; 2]| act(world, desk, Command::Release);
        is_told(&call, &everyone, release, &format!("The call was ended by {DISPATCHER}"));
        let shut_down = |world: &mut World, _| {
            world.server.shut_down(world.now());
            world.wait(1);
        };
        let reason = "The call was ended because the server is shutting down";
        is_told(&call, &everyone, shut_down, reason);
    }
}

#[test]
fn a_cancelled_ring_is_told_as_such_at_both_ends() {
    let first_of = call_to(Target::FirstOf(ids(&["engine1", "engine2"])), |_| {});
    for call in [private("engine1", Manual), first_of, by_list(&["engine1"])] {
        for (on_demand, exit) in [false, true]
            .into_iter()
            .flat_map(|on_demand| [Command::Leave, Command::Release].map(|exit| (on_demand, exit)))
        {
            let cancel = |world: &mut World, [desk, _]: [Device; 2]| {
                act(world, desk, exit);
                assert_eq!(world[desk].ending(), Some("You cancelled the call"));
            };
            let call = sent(on_demand, call.clone());
            is_told(&call, &[Part::Ringing], cancel, "The caller cancelled the call");
        }
    }
}

#[test]
fn the_end_of_a_private_call_or_a_broadcast_is_told_as_such() {
    let leave = |world: &mut World, [desk, _]: [Device; 2]| act(world, desk, Command::Leave);
    is_told(&private("engine1", Manual), &[Part::Joined], leave, "The other party ended the call");
    let broadcast = call_to(Target::Talkgroup(id("fire-ops")), |call| call.broadcast = true);
    is_told(&broadcast, &[Part::Joined], leave, "The broadcast is over");
}

#[test]
fn whoever_releases_a_call_on_demand_is_told_that_they_did() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, sent(true, by_list(&["engine1"])));
    act(&mut world, desk, Command::Release);
    assert_eq!(world[desk].ending(), Some("You ended the call"));
}

#[test]
fn the_words_of_an_earlier_calls_end_do_not_fail_a_new_private_call() {
    let mut world = Setup::default().start();
    let desk = world.add("desk1", |config| config.spare_sessions = 1);
    let [engine] = world.sign_in(["engine1"]);
    world.sign_in_manual("medic1", 1);
    // The desk misses both the Connect and the Disconnect of a call.
    world[desk].media.dead = true;
    world.command(engine, private("desk1", Automatic));
    act(&mut world, engine, Command::Leave);
    let late = world.datagrams.iter().rfind(|(to, _)| *to == desk).unwrap().1.clone();
    world[desk].media.dead = false;
    world[desk].sip.delay = std::time::Duration::from_millis(100);
    world.press(desk, private("medic1", Manual));
    world.repeat(desk, late);
    assert_eq!((&world[desk].call().state, world[desk].failures().len()), (&CallState::Calling, 0));
}
