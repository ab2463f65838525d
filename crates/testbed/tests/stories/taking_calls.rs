use std::time::Duration;

use muster_client::{CallState, Command};
use muster_core::Urgency;
use muster_core::conference::Standing;
use muster_core::profile::Right;
use muster_sip::{Message, Method};
use muster_testbed::{Setup, World};

use crate::{by_criteria, by_list, call_with};

#[test]
fn a_spare_session_takes_a_plain_call_with_no_sip_and_anyone_else_gets_an_invite() {
    let mut world = World::default();
    let bare = world.add("engine2", |config| config.spare_sessions = 0);
    let [desk, prepared] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));

    assert!(world[prepared].is_in_call() && world[bare].is_in_call());
    assert_eq!(world[prepared].requests_received(&Method::Invite).len(), 0);
    assert_eq!(world[bare].requests_received(&Method::Invite)[0].headers.tag("To"), None);
    assert_eq!(world[prepared].call().criteria.as_deref(), Some("fire"));
}

#[test]
fn the_callers_200_waits_for_the_first_answer_and_the_others_are_followed() {
    for spare_sessions in [0, 1] {
        let mut world = Setup::default().without("medic1", Right::AdhocParticipation).start();
        let [desk, _] = world.sign_in(["desk1", "medic1"]);
        let [first, second, third] = ["engine1", "engine2", "ladder1"]
            .map(|name| world.sign_in_manual(name, spare_sessions));
        world.command(desk, by_criteria("agency=fire, agency=ems"));
        assert_eq!(
            (&world[desk].call().state, &world[first].call().state),
            (&CallState::Calling, &CallState::Ringing)
        );

        world.command(first, Command::Answer(world[first].call().id));
        world.command(second, Command::Leave(world[second].call().id));
        let with =
            |world: &World, standing| world[desk].participants(world[desk].call().id, standing);
        assert_eq!(with(&world, Standing::Joined), ["desk1", "engine1"]);
        assert_eq!(with(&world, Standing::Refused), ["engine2", "medic1"]);
        assert_eq!(with(&world, Standing::Invited), ["ladder1"]);

        world.wait(20);
        assert_eq!(with(&world, Standing::Unreachable), ["ladder1"]);
        assert!(world[third].ending().is_some() && world[first].is_in_call());
    }
}

#[test]
fn a_decline_reaches_a_caller_as_110() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    let engine = world.sign_in_manual("engine1", 1);
    world.command(desk, by_list(&["engine1"]));
    world.command(engine, Command::Leave(world[engine].call().id));

    assert_eq!(world[desk].refusal(), (480, 110));
}

#[test]
fn a_caller_who_gives_up_stops_the_ringing_and_can_call_again() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    let engine = world.sign_in_manual("engine1", 1);
    world.command(desk, by_list(&["engine1"]));
    world.command(desk, Command::Leave(world[desk].call().id));
    assert!(world[engine].ending().is_some());
    assert_eq!((world.server.statistics().calls, world[desk].failures().len()), (0, 0));

    world.command(desk, by_list(&["engine1"]));
    world.command(engine, Command::Answer(world[engine].call().id));
    assert!(world[desk].is_in_call());
}

#[test]
fn an_answer_that_crosses_the_callers_giving_up_leaves_nobody_in_a_call() {
    for (spare_sessions, head_start) in [(0, 0), (0, 12), (1, 0), (1, 3)] {
        let mut world = World::default();
        let [desk] = world.sign_in(["desk1"]);
        let engine = world.sign_in_manual("engine1", spare_sessions);
        world.command(desk, by_list(&["engine1"]));
        world.press(engine, Command::Answer(world[engine].call().id));
        world.run(Duration::from_millis(head_start));
        world.command(desk, Command::Leave(world[desk].call().id));

        assert!(world[engine].ending().is_some() && world[desk].ending().is_some());
        assert_eq!(world.server.statistics().calls, 0);
    }
}

#[test]
fn a_user_at_their_limit_is_busy_except_for_an_emergency() {
    let mut world =
        Setup::default().profile("engine1", |profile| profile.max_group_calls = Some(1)).start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_list(&["engine1"]));
    world.command(desk, by_list(&["engine1"]));
    assert_eq!(world[desk].refusal(), (486, 103));

    world.command(desk, call_with("fire", |call| call.urgency = Urgency::Emergency));
    assert_eq!(
        (world[engine].calls().len(), world[engine].call().urgency),
        (2, Urgency::Emergency)
    );
}

#[test]
fn listeners_to_a_broadcast_get_105_and_strangers_138_when_they_ask_who_is_in_it() {
    let mut world = World::default();
    let [desk, engine, patrol] = world.sign_in(["desk1", "engine1", "patrol1"]);
    world.command(desk, call_with("fire", |call| call.broadcast = true));

    let is_105 = |message: &Message| {
        message.headers().get("Warning").is_some_and(|text| text.contains("\"105 "))
    };
    assert!(world[engine].received.iter().any(is_105) && world[engine].is_in_call());
    let prying = world[desk].requests_sent(&Method::Subscribe).pop().unwrap().successor();
    assert!(world.ask(patrol, prying).unwrap().headers.get("Warning").unwrap().contains("\"138 "));
}

#[test]
fn a_call_ends_with_its_cause_when_its_timers_run_out() {
    let minute = Some(Duration::from_secs(60));
    let silent = Setup::default().with(|config| config.service.adhoc_hang_time = minute);
    let long = Setup::default().with(|config| config.service.adhoc_max_duration = minute);
    for (setup, cause) in
        [(silent, "Nobody spoke for too long"), (long, "The call reached its time limit")]
    {
        let mut world = setup.start();
        let bare = world.add("engine1", |config| config.spare_sessions = 0);
        let [desk] = world.sign_in(["desk1"]);
        world.command(desk, by_criteria("fire"));
        world.wait(59);
        assert!(world[desk].is_in_call());
        world.wait(2);
        assert_eq!([world[desk].ending(), world[bare].ending()], [Some(cause); 2]);
    }
}

#[test]
fn an_emergency_outlasts_silence_and_becomes_an_ordinary_call_at_tng2() {
    let setup = Setup::default().with(|config| {
        config.service.adhoc_hang_time = Some(Duration::from_secs(30));
        config.service.emergency_time_limit = Some(Duration::from_secs(100));
    });
    let mut world = setup.start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, call_with("fire", |call| call.urgency = Urgency::Emergency));
    world.wait(99);
    assert_eq!(world[engine].call().urgency, Urgency::Emergency);

    world.wait(2);
    for member in [desk, engine] {
        assert_eq!(
            (&world[member].call().state, world[member].call().urgency),
            (&CallState::Joined, Urgency::Normal)
        );
    }
}
