use std::time::Duration;

use muster_client::Commencement::{Automatic, Forced, Manual};
use muster_client::{CallState, Command, Target, Turn};
use muster_core::mcpttinfo::{SessionType, clear};
use muster_core::resource_lists::ResourceLists;
use muster_core::{CallKind, Document};
use muster_sip::{Body, Method};
use muster_testbed::{Setup, World, id};

use crate::{act, call_to, frame, info_in, marks, private, profile_without, sent};

/// Whether the caller calls on demand, and how many spare sessions the called user has.
const WAYS: [(bool, usize); 4] = [(false, 1), (false, 0), (true, 1), (true, 0)];

#[test]
fn the_refer_is_that_of_11_1_1_2_2_1_and_its_200_comes_before_any_answer() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, private("engine1", Manual));
    let refer = world[desk].requests_sent(&Method::Refer)[0];
    for (name, token) in
        [("Refer-Sub", "false"), ("Supported", "norefersub"), ("Require", "multiple-refer")]
    {
        assert!(refer.headers.has(name, token), "{name}");
    }
    let [entry] = &ResourceLists::find_in(&refer.body().unwrap()).unwrap().unwrap().0[..] else {
        panic!()
    };
    assert_eq!(
        (entry.user.as_deref(), entry.header("Answer-Mode")),
        (Some("engine1"), Some("Manual"))
    );
    assert_eq!(info_in(&Body::in_uri(entry).unwrap()).session_type, Some(SessionType::Private));
    let answers: Vec<_> =
        world[desk].responses_to(refer).iter().map(|response| response.status.0).collect();
    assert_eq!((answers, &world[engine].call().state), (vec![200], &CallState::Ringing));
}

#[test]
fn a_manual_call_rings_is_confirmed_as_accepted_and_ends_for_both() {
    for (on_demand, spares) in WAYS {
        let mut world = World::default();
        let engine = world.add("engine1", |config| config.spare_sessions = spares);
        let [desk] = world.sign_in(["desk1"]);
        world.command(desk, sent(on_demand, private("engine1", Manual)));
        let (calling, ringing) = (world[desk].call(), world[engine].call());
        assert_eq!((&calling.state, calling.rings), (&CallState::Calling, on_demand));
        assert_eq!(
            (&ringing.state, ringing.kind, &ringing.peer),
            (&CallState::Ringing, CallKind::Private, &Some(id("desk1")))
        );
        world.wait(25);
        act(&mut world, engine, Command::Answer);
        assert!(
            world[desk].is_in_call()
                && world[engine].is_in_call()
                && world[desk].call().accepted_by_hand
        );
        act(&mut world, engine, Command::Leave);
        assert_eq!(
            [world[engine].ending(), world[desk].ending()],
            [Some("You ended the call"), Some("The other party ended the call")]
        );
        assert_eq!((world.server.statistics().calls, world[desk].failures().len()), (0, 0));
    }
}

#[test]
fn only_a_forced_call_overrides_a_radio_that_is_set_to_ring() {
    for (on_demand, spares) in WAYS {
        let mut world = World::default();
        let [desk, automatic] = world.sign_in(["desk1", "engine1"]);
        let manual = world.sign_in_manual("engine2", spares);
        world.command(desk, sent(on_demand, private("engine1", Automatic)));
        assert!(
            world[automatic].is_in_call()
                && world[desk].is_in_call()
                && !world[desk].call().accepted_by_hand
        );
        world.command(desk, sent(on_demand, private("engine2", Automatic)));
        assert_eq!(world[manual].call().state, CallState::Ringing);
        world.command(desk, sent(on_demand, private("engine2", Forced)));
        assert!(world[manual].is_in_call() && world[desk].is_in_call());
    }
}

#[test]
fn a_decline_reaches_the_caller_as_110() {
    for (on_demand, spares) in WAYS {
        let mut world = World::default();
        let [desk] = world.sign_in(["desk1"]);
        let engine = world.sign_in_manual("engine1", spares);
        world.command(desk, sent(on_demand, private("engine1", Manual)));
        act(&mut world, engine, Command::Leave);
        assert_eq!(world[desk].refusal(), (if on_demand { 480 } else { 0 }, 110));
    }
}

#[test]
fn cancelling_stops_the_ringing_even_as_it_is_answered() {
    for ((on_demand, spares), head_start) in
        WAYS.into_iter().flat_map(|way| [None, Some(0), Some(7), Some(12)].map(|at| (way, at)))
    {
        let mut world = World::default();
        let [desk] = world.sign_in(["desk1"]);
        let engine = world.sign_in_manual("engine1", spares);
        world.command(desk, sent(on_demand, private("engine1", Manual)));
        if let Some(head_start) = head_start {
            world.press(engine, Command::Answer(world[engine].call().id));
            world.run(Duration::from_millis(head_start));
        }
        act(&mut world, desk, Command::Leave);
        assert!(
            world[engine].ending().is_some() && world[desk].ending().is_some(),
            "{on_demand} {spares} {head_start:?}"
        );
        assert_eq!((world.server.statistics().calls, world[desk].failures().len()), (0, 0));
    }
}

#[test]
fn a_call_that_nobody_answers_fails_and_says_so() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, private("engine1", Manual));
    world.wait(31);
    assert_eq!(world[desk].failures()[0].summary(), "nobody joined: 1 did not answer");
    assert_eq!(world[engine].ending(), Some("The call was not answered"));
}

#[test]
fn a_failure_that_overtakes_the_200_is_still_told_and_its_repeat_spares_the_next_call() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world[desk].sip.delay = Duration::from_millis(100);
    world.command(desk, private("patrol1", Manual));
    assert_eq!(world[desk].refusal(), (0, 146));
    let (_, disconnect) = world.datagrams.last().unwrap().clone();
    world.command(desk, private("engine1", Manual));
    world.repeat(desk, disconnect);
    assert_eq!(world[desk].call().state, CallState::Calling);
}

#[test]
fn with_floor_control_one_talks_and_without_it_both_do() {
    for ((on_demand, spares), duplex) in
        WAYS.into_iter().flat_map(|way| [(way, false), (way, true)])
    {
        let mut world = World::default();
        let medic = world.add("medic1", |config| config.spare_sessions = spares);
        let [engine] = world.sign_in(["engine1"]);
        world.command(
            engine,
            call_to(Target::User(id("medic1")), |call| {
                (call.duplex, call.on_demand) = (duplex, on_demand)
            }),
        );
        assert_eq!([world[engine].call().duplex, world[medic].call().duplex], [duplex; 2]);
        act(&mut world, engine, Command::Talk);
        act(&mut world, medic, Command::Talk);
        (0..5).for_each(|number| {
            world.speak(&[(engine, frame(1, number), false), (medic, frame(2, number), false)])
        });
        let heard = |device| {
            world[device]
                .heard
                .iter()
                .map(|(talker, packet)| (talker.clone().unwrap().user(), marks(packet).0))
                .collect::<Vec<_>>()
        };
        assert_eq!(heard(medic), vec![("engine1".into(), 1); 5]);
        assert_eq!(heard(engine), vec![("medic1".into(), 2); if duplex { 5 } else { 0 }]);

        act(&mut world, engine, Command::StopTalking);
        world.speak(&[(engine, frame(1, 9), false)]);
        assert_eq!((world[engine].floor().turn, world[medic].heard.len()), (Turn::Listening, 5));
    }
}

#[test]
fn a_session_that_carried_a_full_duplex_call_has_floor_control_for_the_next() {
    let mut world = World::default();
    let [desk, engine] =
        ["desk1", "engine1"].map(|name| world.add(name, |config| config.spare_sessions = 1));
    world.wait(1);
    for duplex in [true, false, true, false] {
        world.command(desk, call_to(Target::User(id("engine1")), |call| call.duplex = duplex));
        assert_eq!([world[desk].call().duplex, world[engine].call().duplex], [duplex; 2]);
        act(&mut world, desk, Command::Leave);
    }
}

#[test]
fn a_lost_link_ends_the_call_at_both_ends() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, private("engine1", Automatic));
    world.cut(engine);
    world.wait(10);
    assert_eq!(world[desk].ending(), Some("The link to the other party was lost"));
    assert_eq!(
        (world[engine].ending(), world[engine].calls().len()),
        (Some("The call was lost with the link"), 1)
    );
}

#[test]
fn silence_ends_only_a_call_with_floor_control_and_each_has_its_time_limit() {
    let mut world = Setup::default()
        .with(|config| {
            config.service.private_hang_time = Some(Duration::from_secs(10));
            config.service.duplex_max_duration = Some(Duration::from_secs(20));
        })
        .start();
    let [desk, plain, duplex] = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(desk, private("engine1", Automatic));
    world.command(desk, call_to(Target::User(id("engine2")), |call| call.duplex = true));
    world.wait(15);
    assert_eq!(
        [world[plain].ending(), world[duplex].ending()],
        [Some("Nobody spoke for too long"), None]
    );
    world.wait(6);
    assert_eq!(world[duplex].ending(), Some("The call reached its time limit"));
}

#[test]
fn the_location_is_passed_on_only_with_a_request_for_the_floor_and_the_right() {
    for (talk_first, lacks, is_passed) in [
        (true, &[][..], true),
        (false, &[], false),
        (true, &["allow-location-info-when-talking"], false),
    ] {
        for on_demand in [false, true] {
            let mut world = Setup::default().document("engine1", &profile_without(lacks)).start();
            let [engine, desk] = world.sign_in(["engine1", "desk1"]);
            // The caller has reported no position, so the server's own knowledge is used.
            world.command(
                engine,
                call_to(Target::User(id("desk1")), |call| {
                    (call.talk_first, call.on_demand) = (talk_first, on_demand)
                }),
            );
            assert_eq!(
                (world[desk].is_in_call(), world[desk].call().position.is_some()),
                (true, is_passed)
            );
        }
    }
}

#[test]
fn the_invitation_names_both_parties_and_no_group() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, private("engine1", Manual));
    let invite = world[engine].requests_received(&Method::Invite)[0];
    let info = info_in(&invite.body().unwrap());
    assert_eq!(
        [clear(&info.calling_user_id), clear(&info.request_uri), clear(&info.calling_group_id)],
        [Some(&id("desk1")), Some(&id("engine1")), None]
    );
    assert!(
        invite.headers.get("Contact").unwrap().contains(";isfocus")
            && invite.headers.has("Answer-Mode", "Manual")
    );
}

#[test]
fn news_of_a_call_that_comes_after_its_disconnect_starts_no_other() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, private("engine1", Manual));
    world[desk].sip.delay = Duration::from_secs(1);
    act(&mut world, engine, Command::Answer);
    act(&mut world, engine, Command::Leave);
    world.wait(3);
    assert_eq!((world[desk].calls().len(), world[desk].ending().is_some()), (1, true));
}
