use muster_client::{Action, CallState, Change, Command, Event};
use muster_core::conference::Standing;
use muster_core::mcpttinfo::SessionType;
use muster_sip::header::NameAddr;
use muster_sip::{Body, Message, Method};
use muster_testbed::{Device, World};

use crate::{by_criteria, ids, info_in};

/// A desk in a call with two engines, of which the second was called by plain INVITE.
fn in_a_call() -> (World, [Device; 3]) {
    let mut world = World::default();
    let bare = world.add("engine2", |config| config.spare_sessions = 0);
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire, hazmat"));
    (world, [desk, engine, bare])
}

fn last_refer_to(world: &World, device: Device) -> muster_sip::Uri {
    world[device]
        .requests_sent(&Method::Refer)
        .pop()
        .unwrap()
        .headers
        .typed::<NameAddr>("Refer-To")
        .unwrap()
        .uri
}

#[test]
fn a_desk_leaves_sees_the_call_go_on_and_rejoins() {
    let (mut world, [desk, engine, _]) = in_a_call();
    let call = world[desk].call().id;
    world.command(desk, Command::Leave(call));
    assert_eq!(last_refer_to(&world, desk).params.get("method"), Some("BYE"));
    assert_eq!(world[desk].call().state, CallState::Left);
    assert_eq!(world[desk].participants(call, Standing::Joined), ["engine1", "engine2"]);
    assert_eq!(world[desk].requests_sent(&Method::Bye).len(), 0, "the session survives");

    world.command(desk, Command::Rejoin(call));
    let body = Body::in_uri(&last_refer_to(&world, desk)).unwrap();
    assert_eq!(info_in(&body).session_type, Some(SessionType::Adhoc));
    assert_eq!((world[desk].calls().len(), world[desk].is_in_call()), (1, true));
    assert_eq!(
        world[engine].participants(world[engine].call().id, Standing::Joined),
        ["desk1", "engine1", "engine2"]
    );
}

#[test]
fn someone_called_on_demand_leaves_by_bye_and_can_rejoin() {
    let (mut world, [desk, _, bare]) = in_a_call();
    world.command(bare, Command::Leave(world[bare].call().id));
    assert_eq!(world[desk].participants(world[desk].call().id, Standing::Left), ["engine2"]);

    world.command(bare, Command::Rejoin(world[bare].call().id));
    assert!(world[bare].is_in_call());
}

#[test]
fn a_release_ends_the_call_for_all_and_for_those_who_had_left() {
    let (mut world, [desk, engine, bare]) = in_a_call();
    world.command(engine, Command::Leave(world[engine].call().id));
    world.command(desk, Command::Release(world[desk].call().id));

    assert_eq!(
        [desk, engine, bare].map(|member| world[member].ending().unwrap()),
        ["You ended the call", "The call was ended by desk1", "The call was ended by desk1"]
    );
    let statistics = world.server.statistics();
    assert_eq!((statistics.calls, statistics.subscriptions), (0, 0));
}

#[test]
fn a_desk_that_has_left_can_still_end_the_call() {
    let (mut world, [desk, engine, _]) = in_a_call();
    world.command(desk, Command::Leave(world[desk].call().id));
    world.command(desk, Command::Release(world[desk].call().id));

    assert!(world[engine].ending().is_some() && world[desk].ending().is_some());
}

#[test]
fn a_radio_may_not_end_someone_elses_call() {
    let (mut world, [desk, engine, _]) = in_a_call();
    world.command(engine, Command::Release(world[engine].call().id));

    assert_eq!(
        (world[engine].failures()[0].action, world[engine].refusal()),
        (Action::Release, (403, 100))
    );
    assert!(world[engine].is_in_call() && world[desk].is_in_call());
}

#[test]
fn one_participant_keeps_a_call_and_none_ends_it() {
    let (mut world, [desk, engine, bare]) = in_a_call();
    for member in [engine, bare] {
        world.command(member, Command::Leave(world[member].call().id));
    }
    assert!(world[desk].is_in_call());
    world.command(desk, Command::Leave(world[desk].call().id));
    assert!(world[desk].ending().is_some() && world.server.statistics().calls == 0);
}

#[test]
fn rejoining_gets_188_for_someone_removed_and_137_once_the_call_is_over() {
    let (mut world, [desk, engine, _]) = in_a_call();
    world.command(engine, Command::Leave(world[engine].call().id));
    world.command(engine, Command::Rejoin(world[engine].call().id));
    let rejoin = world[engine].requests_sent(&Method::Refer).pop().unwrap().successor();

    world.command(desk, Command::Modify(world[desk].call().id, Change::Remove(ids(&["engine1"]))));
    let response = world.ask(engine, rejoin.clone()).unwrap();
    assert!(
        response.status.0 == 403 && response.headers.get("Warning").unwrap().contains("\"188 ")
    );

    world.command(desk, Command::Release(world[desk].call().id));
    let response = world.ask(engine, rejoin.successor()).unwrap();
    assert!(
        response.status.0 == 404 && response.headers.get("Warning").unwrap().contains("\"137 ")
    );
}

#[test]
fn after_a_lost_link_the_call_shows_as_rejoining_and_is_rejoined() {
    for lost in 0..3 {
        let (mut world, members) = in_a_call();
        let device = members[lost];
        (world[device].sip.dead, world[device].media.dead) = (true, true);
        world.wait(10);
        assert_eq!(world[device].call().state, CallState::Rejoining);

        (world[device].sip.dead, world[device].media.dead) = (false, false);
        world.wait(15);
        assert_eq!((world[device].calls().len(), world[device].is_in_call()), (1, true));
        assert_eq!(
            world[members[0]].participants(world[members[0]].call().id, Standing::Joined).len(),
            3
        );
    }
}

#[test]
fn a_call_that_ended_while_the_link_was_down_is_shown_as_over() {
    let (mut world, [desk, engine, _]) = in_a_call();
    world[engine].sip.dead = true;
    world.cut(engine);
    world.command(desk, Command::Release(world[desk].call().id));
    world[engine].sip.dead = false;
    world.wait(6);

    assert_eq!(world[engine].ending(), Some("The call ended while you were out of it"));
}

#[test]
fn leaving_while_the_link_is_down_holds_when_it_is_back() {
    let (mut world, [desk, engine, _]) = in_a_call();
    world.cut(engine);
    let seen = world[engine].events.len();
    world.press(engine, Command::Leave(world[engine].call().id));
    world.wait(30);

    assert_eq!(world[engine].call().state, CallState::Left);
    assert_eq!(world[desk].participants(world[desk].call().id, Standing::Left), ["engine1"]);
    assert!(
        !world[engine].events[seen..]
            .iter()
            .any(|event| matches!(event, Event::Call(call) if call.state == CallState::Joined))
    );
}

#[test]
fn a_desk_that_restarts_is_called_back_into_its_calls() {
    let (mut world, [desk, ..]) = in_a_call();
    world[desk].sip.dead = true;
    world.cut(desk);
    let [restarted] = world.sign_in(["desk1"]);
    world.wait(4);

    assert!(world[restarted].is_in_call());
    assert_eq!(world[restarted].call().group, world[desk].call().group);
}

#[test]
fn a_call_whose_media_never_arrives_is_not_shown_as_joined() {
    let mut world = World::default();
    let desk = world.add("desk1", |_| {});
    world[desk].tamper(|message| match message {
        Message::Request(invite) if invite.method == Method::Invite => {
            invite.payload = String::from_utf8_lossy(&invite.payload)
                .replace("198.51.100.0", "198.51.100.99")
                .into();
        }
        _ => {}
    });
    world.sign_in(["engine1"]);
    world.command(desk, by_criteria("fire"));
    world.wait(10);

    assert!(world[desk].ending().is_some() && world[desk].failures().len() == 1);
    assert!(
        !world[desk]
            .events
            .iter()
            .any(|event| matches!(event, Event::Call(call) if call.state == CallState::Joined))
    );
}
