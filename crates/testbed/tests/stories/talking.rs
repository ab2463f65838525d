use std::ops::Range;
use std::time::Duration;

use muster_client::{Command, Turn};
use muster_core::floor::{Floor, FloorPacket};
use muster_core::relay::{Datagram, Stream};
use muster_core::sdp::Description;
use muster_media::{Form, Packet};
use muster_sip::Method;
use muster_testbed::{Device, Setup, World, id};

use crate::{alert, by_criteria, by_list, call_with, frame, marks};

const TALKING: Turn = Turn::Talking(Some(30));

/// A desk in a call with three fire units.
fn in_a_call(setup: Setup) -> (World, [Device; 4]) {
    let mut world = setup.start();
    let members = world.sign_in(["desk1", "engine1", "engine2", "ladder1"]);
    world.command(members[0], by_criteria("fire"));
    (world, members)
}

fn press(world: &mut World, device: Device) {
    world.command(device, Command::Talk(world[device].call().id));
}

fn let_go(world: &mut World, device: Device) {
    world.command(device, Command::StopTalking(world[device].call().id));
}

fn say(world: &mut World, device: Device, numbers: Range<u8>) {
    numbers.for_each(|number| world.speak(&[(device, frame(0, number), false)]));
}

fn heard(world: &World, device: Device) -> Vec<u8> {
    world[device].heard.iter().map(|(_, packet)| marks(packet).1).collect()
}

/// The floor messages that the server has sent to a device.
fn told(world: &World, device: Device) -> Vec<Floor> {
    let own = world.datagrams.iter().filter(|(to, _)| *to == device);
    own.filter_map(|(_, datagram)| Some(FloorPacket::decode(&datagram.payload).ok()?.message))
        .collect()
}

#[test]
fn the_talker_is_heard_by_name_by_everyone_else_and_only_while_the_key_is_down() {
    let (mut world, [desk, engine, _, ladder]) = in_a_call(Setup::default());
    say(&mut world, desk, 0..5);
    press(&mut world, desk);
    assert_eq!(
        (world[desk].floor().turn, world[engine].floor().talker),
        (TALKING, Some(id("desk1")))
    );
    say(&mut world, desk, 5..10);
    let_go(&mut world, desk);
    say(&mut world, desk, 10..15);

    assert_eq!(
        [desk, engine, ladder].map(|device| heard(&world, device)),
        [vec![], vec![5, 6, 7, 8, 9], vec![5, 6, 7, 8, 9]]
    );
    let (talker, first) = &world[engine].heard[0];
    assert_eq!(
        (talker, first.marker, world[engine].heard[1].1.marker),
        (&Some(id("desk1")), true, false)
    );
    assert_eq!((world[desk].floor(), world[engine].floor()), Default::default());
}

#[test]
fn speech_before_the_grant_is_sent_after_it_and_the_delay_is_made_up_in_a_pause() {
    let (mut world, [desk, engine, ..]) = in_a_call(Setup::default());
    world[desk].media.delay = Duration::from_millis(150);
    world.press(desk, Command::Talk(world[desk].call().id));
    for number in 0..100 {
        world.speak(&[(desk, frame(0, number), (30..60).contains(&number))]);
    }
    world.run(Duration::from_millis(140));

    let heard = heard(&world, engine);
    assert!(
        heard.starts_with(&Vec::from_iter(0..30)) && heard.ends_with(&Vec::from_iter(60..100)),
        "{heard:?}"
    );
}

#[test]
fn the_last_words_are_sent_before_the_release_even_if_the_delay_was_never_made_up() {
    let (mut world, [desk, engine, ..]) = in_a_call(Setup::default());
    world[desk].media.delay = Duration::from_millis(100);
    world.press(desk, Command::Talk(world[desk].call().id));
    say(&mut world, desk, 0..40);
    let_go(&mut world, desk);
    world.wait(1);

    assert_eq!(heard(&world, engine), Vec::from_iter(0..40));
}

#[test]
fn words_that_were_never_sent_are_not_lost_in_silence() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    world.sign_in_manual("engine1", 1);
    world.command(desk, by_list(&["engine1"]));
    press(&mut world, desk);
    say(&mut world, desk, 0..50);
    let_go(&mut world, desk);
    assert_eq!(
        world[desk].floor_refusal(),
        Some("You let go before the permit tone, so nothing was sent")
    );

    press(&mut world, desk);
    say(&mut world, desk, 0..220);
    assert_eq!(world[desk].floor().turn, Turn::Queued(None));
}

#[test]
fn a_dispatchers_first_words_survive_a_talker_who_is_slow_to_give_way() {
    let (mut world, [desk, engine, listener, _]) = in_a_call(Setup::default());
    press(&mut world, engine);
    world[engine].media.dead = true;
    world.press(desk, Command::Talk(world[desk].call().id));
    say(&mut world, desk, 0..200);
    let_go(&mut world, desk);
    world.wait(3);

    assert_eq!(heard(&world, listener), Vec::from_iter(0..200));
}

#[test]
fn a_listener_who_missed_the_change_of_talker_does_not_keep_the_old_name() {
    let (mut world, [desk, engine, listener, _]) = in_a_call(Setup::default());
    [desk, engine].into_iter().for_each(|device| press(&mut world, device));
    say(&mut world, desk, 0..2);
    world[listener].media.dead = true;
    let_go(&mut world, desk);
    world[listener].media.dead = false;
    say(&mut world, engine, 2..4);

    assert_eq!((world[listener].floor().taken, world[listener].floor().talker), (true, None));
}

#[test]
fn others_queue_in_order_see_their_position_and_are_not_heard_until_their_turn() {
    let (mut world, [desk, first, second, third]) = in_a_call(Setup::default());
    [desk, first, second, third].into_iter().for_each(|device| press(&mut world, device));
    assert_eq!(
        [first, second, third].map(|device| world[device].floor().turn),
        [1, 2, 3].map(|at| Turn::Queued(Some(at)))
    );
    say(&mut world, desk, 0..220);
    say(&mut world, first, 0..5);

    let_go(&mut world, second);
    assert_eq!(world[third].floor().turn, Turn::Queued(Some(2)));
    let_go(&mut world, desk);
    say(&mut world, first, 5..7);
    assert_eq!(
        [first, third].map(|device| world[device].floor().turn),
        [TALKING, Turn::Queued(Some(1))]
    );
    assert_eq!(heard(&world, desk), [5, 6]);
}

#[test]
fn the_floor_is_denied_with_its_cause() {
    let (mut world, [desk, first, second, third]) =
        in_a_call(Setup::default().with(|config| config.service.media_plane.queue_depth = 1));
    [desk, first, second].into_iter().for_each(|device| press(&mut world, device));
    assert_eq!(
        (world[second].floor_refusal(), world[second].floor().turn),
        (Some("Too many are waiting to talk"), Turn::Listening)
    );

    for device in [first, second, third] {
        world.command(device, Command::Leave(world[device].call().id));
    }
    assert_eq!(world[desk].floor().turn, Turn::Listening, "a talker who is left alone is told");
    press(&mut world, desk);
    assert_eq!(world[desk].floor_refusal(), Some("Nobody else is in the call"));
}

#[test]
fn a_client_that_did_not_negotiate_queueing_is_denied() {
    let mut world = World::default();
    let engine = world.add("engine1", |_| {});
    world[engine].rewrite(Method::Invite, "mc_queueing;", "");
    let [desk] = world.sign_in(["desk1"]);
    world.command(desk, by_criteria("fire"));
    [desk, engine].into_iter().for_each(|device| press(&mut world, device));

    assert_eq!(world[engine].floor_refusal(), Some("Someone else is talking"));
}

#[test]
fn a_dispatcher_preempts_a_radio_and_someone_in_distress_preempts_a_dispatcher() {
    let (mut world, [desk, engine, _, ladder]) = in_a_call(Setup::default());
    press(&mut world, engine);
    world.press(desk, Command::Talk(world[desk].call().id));
    world.run(Duration::from_millis(20));
    assert_eq!(
        (world[desk].floor().turn, world[engine].floor_refusal()),
        (TALKING, Some("Someone with priority took over"))
    );

    world.command(ladder, alert("ems"));
    press(&mut world, ladder);
    assert_eq!(
        (world[ladder].floor().turn, world[desk].floor().talker),
        (TALKING, Some(id("ladder1")))
    );
    press(&mut world, desk);
    assert_eq!(world[desk].floor().turn, Turn::Queued(Some(1)));
}

#[test]
fn a_radio_cannot_negotiate_a_dispatchers_priority() {
    let (world, [desk, engine, ..]) = in_a_call(Setup::default());
    let answered = |device: Device| {
        world[device]
            .received
            .iter()
            .find_map(|message| Description::find_in(&message.body().unwrap()).unwrap())
    };

    assert_eq!(
        [desk, engine].map(|device| answered(device).unwrap().floor.priority),
        [Some(200), Some(100)]
    );
}

#[test]
fn in_a_broadcast_only_the_originator_talks() {
    let mut world = World::default();
    let [desk, other, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    world.command(desk, call_with("agency=fire, agency=control", |call| call.broadcast = true));
    [other, desk].into_iter().for_each(|device| press(&mut world, device));

    assert_eq!(
        (world[other].floor_refusal(), world[desk].floor().turn),
        (Some("You may only listen"), TALKING)
    );
    assert!(matches!(told(&world, engine).pop(), Some(Floor::Taken { may_request: false, .. })));
}

#[test]
fn an_implicit_request_is_granted_with_the_call_and_given_back_if_nobody_holds_the_key() {
    for is_held in [true, false] {
        let mut world = World::default();
        let [desk, engine] = world.sign_in(["desk1", "engine1"]);
        world.press(desk, call_with("fire", |call| call.talk_first = true));
        if is_held {
            world.press(desk, Command::Talk(world[desk].call().id));
        }
        say(&mut world, desk, 0..10);

        assert!(matches!(told(&world, desk)[..], [Floor::Granted { .. }, ..]));
        assert_eq!(
            told(&world, desk)
                .iter()
                .filter(|message| matches!(message, Floor::Granted { .. }))
                .count(),
            1
        );
        assert_eq!(
            (heard(&world, engine).len(), world[engine].floor().taken),
            if is_held { (10, true) } else { (0, false) }
        );
    }
}

#[test]
fn one_frame_goes_to_every_call_whose_floor_is_held() {
    let mut world = World::default();
    let [desk, engine, medic, patrol] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    for name in ["engine1", "medic1", "patrol1"] {
        world.command(desk, by_list(&[name]));
        if name != "medic1" {
            press(&mut world, desk);
        }
    }
    say(&mut world, desk, 0..3);

    assert_eq!([engine, medic, patrol].map(|device| heard(&world, device).len()), [3, 0, 3]);
}

#[test]
fn a_turn_ends_at_t2_and_talking_keeps_a_call_from_ending_at_t4() {
    let (mut world, [desk, engine, ..]) = in_a_call(
        Setup::default()
            .with(|config| config.service.adhoc_hang_time = Some(Duration::from_secs(10))),
    );
    press(&mut world, engine);
    (0..7).for_each(|_| say(&mut world, engine, 0..250));
    assert_eq!(world[engine].floor_refusal(), Some("You reached the time limit for talking"));
    assert!((1480..=1500).contains(&heard(&world, desk).len()) && world[desk].is_in_call());

    world.wait(6);
    assert_eq!(world[desk].ending(), Some("Nobody spoke for too long"));
}

#[test]
fn a_talker_who_vanishes_loses_the_floor_at_t1_or_when_preempted_at_t3() {
    for (preempted, seconds) in [(false, 4), (true, 3)] {
        let (mut world, [desk, engine, next, _]) = in_a_call(Setup::default());
        press(&mut world, engine);
        world[engine].media.dead = true;
        let waiting = if preempted { desk } else { next };
        press(&mut world, waiting);
        world.wait(seconds - 1);
        assert_eq!(world[waiting].floor().turn, Turn::Queued(Some(1)));

        world.wait(1);
        assert_eq!(world[waiting].floor().turn, TALKING);
        let revokes = told(&world, engine)
            .iter()
            .filter(|message| matches!(message, Floor::Revoke(_)))
            .count();
        assert_eq!(revokes, if preempted { 3 } else { 0 });
    }
}

#[test]
fn a_lost_request_or_release_is_sent_again_and_an_unanswered_request_is_given_up() {
    let (mut world, [desk, engine, ..]) = in_a_call(Setup::default());
    for (act, taken) in [(press as fn(&mut World, Device), true), (let_go, false)] {
        world[desk].media.dead = true;
        act(&mut world, desk);
        world[desk].media.dead = false;
        assert_ne!(world[engine].floor().taken, taken);
        world.wait(1);
        assert_eq!(world[engine].floor().taken, taken);
    }

    world[desk].media.dead = true;
    press(&mut world, desk);
    world.wait(3);
    assert_eq!(
        (world[desk].floor_refusal(), world[desk].floor().turn),
        (Some("The server did not answer"), Turn::Listening)
    );
}

#[test]
fn a_latecomer_is_told_who_talks_and_a_lost_link_does_not_reopen_the_microphone() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));
    press(&mut world, desk);
    let [late] = world.sign_in(["ladder1"]);
    assert_eq!(world[late].floor().talker, Some(id("desk1")));

    world.cut(desk);
    world.wait(2);
    say(&mut world, desk, 0..5);
    assert!(
        world[desk].is_in_call()
            && !world[engine].floor().taken
            && heard(&world, engine).is_empty()
    );
}

#[test]
fn speech_is_repacked_for_a_listener_who_takes_the_other_form() {
    let mut world = World::default();
    let engine = world.add("engine1", |_| {});
    world[engine].rewrite(Method::Invite, "octet-align=0", "octet-align=1");
    let [desk] = world.sign_in(["desk1"]);
    world.command(desk, by_criteria("fire"));
    press(&mut world, desk);
    say(&mut world, desk, 9..10);

    let (_, datagram) =
        world.datagrams.iter().rfind(|(_, datagram)| datagram.stream == Stream::Audio).unwrap();
    assert_eq!(datagram.payload[12..16], [0xf0, 0x14, 0, 9]);
}

#[test]
fn the_server_takes_speech_only_from_the_holders_negotiated_address_and_counts_the_rest() {
    let (mut world, [desk, engine, listener, _]) = in_a_call(Setup::default());
    press(&mut world, desk);
    let control = |device| world.datagrams.iter().rfind(|(to, _)| *to == device).unwrap().1.peer;
    let audio =
        |device| std::net::SocketAddr::new(control(device).ip(), control(device).port() - 1);
    let (holder, holders_control, other) = (audio(desk), control(desk), audio(engine));
    let speech = |number| {
        let packet = Packet {
            marker: false,
            sequence: 1,
            timestamp: 0,
            ssrc: 1,
            frames: vec![frame(0, number)],
        };
        packet.encode(Form { payload_type: 96, octet_aligned: false }).unwrap()
    };
    let stranger = ([203, 0, 113, 9], 4000).into();
    let sent = [
        (stranger, speech(1)),
        (holders_control, speech(2)),
        (holder, speech(3)[..20].to_vec()),
        (holder, speech(4)),
    ];
    for (peer, payload) in sent.into_iter().chain(std::iter::repeat_n((other, speech(5)), 30)) {
        world
            .server
            .handle_datagram(&Datagram { stream: Stream::Audio, peer, payload }, world.now());
        world.speak(&[]);
    }

    assert_eq!(heard(&world, listener), [4]);
    let statistics = world.server.statistics();
    assert_eq!(
        (statistics.media_refused, statistics.malformed, statistics.speech_forwarded),
        (32, 1, 3)
    );
    assert!(
        told(&world, engine)
            .contains(&Floor::Revoke(muster_core::floor::RevokeCause::NO_PERMISSION))
    );
}
