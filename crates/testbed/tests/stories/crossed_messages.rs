//! SIP and media take different paths, and people act at the same moment.

use std::time::Duration;

use muster_client::{CallRequest, CallState, Change, Command, Event, Target};
use muster_core::Urgency;
use muster_core::conference::Standing;
use muster_testbed::{Device, World, id};

use crate::{alert, by_criteria, by_list, call_with, ids};

fn call_alert(world: &World, desk: Device, urgency: Urgency) -> Command {
    let mut request = CallRequest::new(Target::Alert(world[desk].alerts()[0].group.clone()));
    request.urgency = urgency;
    Command::Call(request)
}

#[test]
fn a_connect_that_arrives_after_leaving_does_not_bring_the_call_back() {
    let mut world = World::default();
    let [desk, other, _] = world.sign_in(["desk1", "desk2", "engine1"]);
    world[other].media.delay = Duration::from_secs(1);
    world.command(
        desk,
        call_with("agency=control, agency=fire", |call| call.urgency = Urgency::Emergency),
    );
    world.command(other, Command::Leave(world[other].call().id));
    world.wait(3);
    assert_eq!(world[other].call().state, CallState::Left);
}

#[test]
fn someone_who_has_just_left_can_be_called_in_again() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_list(&["engine1"]));
    for _ in 0..4 {
        world.command(engine, Command::Leave(world[engine].call().id));
        world.command(desk, Command::Modify(world[desk].call().id, Change::Add(ids(&["engine1"]))));
        assert!(world[engine].is_in_call());
    }
}

#[test]
fn leaving_a_call_that_has_just_ended_leaves_no_tile() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));
    world[engine].media.delay = Duration::from_secs(1);
    world.press(desk, Command::Release(world[desk].call().id));
    world.command(engine, Command::Leave(world[engine].call().id));

    assert!(world[engine].ending().is_some());
}

#[test]
fn someone_removed_while_their_link_was_down_is_told_so() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_list(&["engine1"]));
    world[engine].sip.dead = true;
    world.cut(engine);
    world.command(desk, Command::Modify(world[desk].call().id, Change::Remove(ids(&["engine1"]))));
    world[engine].sip.dead = false;
    world.wait(6);

    assert_eq!(
        (world[engine].ending(), world[engine].refusal()),
        (Some("You were taken out of the call"), (403, 188))
    );
}

#[test]
fn an_invitation_that_went_onto_a_dead_link_is_made_again() {
    for spare_sessions in [0, 2] {
        let mut world = World::default();
        let engine = world.add("engine1", |config| config.spare_sessions = spare_sessions);
        let [desk, _] = world.sign_in(["desk1", "medic1"]);
        (world[engine].sip.dead, world[engine].media.dead) = (true, true);
        world.command(desk, by_list(&["engine1", "medic1"]));
        world.cut(engine);
        (world[engine].sip.dead, world[engine].media.dead) = (false, false);
        world.wait(5);

        assert!(world[engine].is_in_call());
    }
}

#[test]
fn desks_that_answer_one_alert_together_both_go_on_seeing_who_joins() {
    for head_start in 0..12 {
        let mut world = World::default();
        let [first, second, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
        let medic = world.sign_in_manual("medic1", 1);
        world[second].sip.delay = Duration::from_millis(40);
        world.command(engine, alert("ems"));
        world.press(first, call_alert(&world, first, Urgency::Emergency));
        world.run(Duration::from_millis(head_start * 4));
        world.press(second, call_alert(&world, second, Urgency::Emergency));
        world.wait(1);
        world.command(medic, Command::Answer(world[medic].call().id));

        for desk in [first, second] {
            let joined = world[desk]
                .calls()
                .into_iter()
                .find(|call| call.state == CallState::Joined)
                .unwrap();
            assert_eq!(
                world[desk].participants(joined.id, Standing::Joined).len(),
                4,
                "head start {head_start}"
            );
        }
    }
}

#[test]
fn calling_an_alert_as_an_emergency_raises_its_call_even_for_someone_still_being_rung() {
    let mut world = World::default();
    let [first, second, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    let medic = world.sign_in_manual("medic1", 1);
    world.command(engine, alert("ems"));
    world.command(first, call_alert(&world, first, Urgency::Normal));
    world.command(second, call_alert(&world, second, Urgency::Emergency));
    world.command(medic, Command::Answer(world[medic].call().id));

    for member in [first, second, engine, medic] {
        assert_eq!(
            (&world[member].call().state, world[member].call().urgency),
            (&CallState::Joined, Urgency::Emergency)
        );
    }
}

#[test]
fn an_alert_that_came_and_went_during_an_outage_is_reported_as_missed_and_no_other_is() {
    let mut world = World::default();
    let [away, present, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    world[away].sip.dead = true;
    world.cut(away);
    world.command(engine, alert("ems"));
    world.command(present, Command::ClearAlert(world[present].alerts()[0].id()));
    world[away].sip.dead = false;
    world.wait(6);

    let missed = |device: Device| world[device].events.contains(&Event::AlertMissed(id("engine1")));
    assert_eq!([away, present, engine].map(missed), [true, false, false]);
}
