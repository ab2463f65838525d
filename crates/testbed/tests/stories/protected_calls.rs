//! Calls that are protected end to end.

use muster_client::{CallState, Command, Commencement, Mepc, Target};
use muster_core::mcpttinfo::ReleaseReason;
use muster_core::relay::Stream;
use muster_core::{Urgency, WarningCode};
use muster_media::{Form, Packet};
use muster_server::Note;
use muster_sip::{Message, Method};
use muster_testbed::{Device, Setup, World, id};

use crate::{act, call_to, frame, ids, info_in, marks, sent};

fn protected(target: Target) -> Command {
    call_to(target, |call| {
        (call.protect, call.commencement) = (true, Some(Commencement::Automatic))
    })
}

fn by_fire() -> Command {
    protected(Target::Criteria("agency=fire".into()))
}

/// Asserts that each listener hears the talker by name, and that the server sends nothing readable.
fn is_heard_in_secret(world: &mut World, talker: Device, listeners: &[Device]) {
    world.datagrams.clear();
    listeners.iter().for_each(|listener| world[*listener].heard.clear());
    act(world, talker, Command::Talk);
    (0..3).for_each(|number| world.speak(&[(talker, frame(7, number), false)]));
    act(world, talker, Command::StopTalking);
    let name = Some(id(&world[talker].name));
    for listener in listeners {
        let heard: Vec<_> = world[*listener]
            .heard
            .iter()
            .map(|(who, packet)| (who.clone(), marks(packet)))
            .collect();
        assert_eq!(heard, [0, 1, 2].map(|number| (name.clone(), (7, number))));
        assert!(world[*listener].call().protected);
    }
    let speech: Vec<_> =
        world.datagrams.iter().filter(|(_, sent)| sent.stream == Stream::Audio).collect();
    assert_eq!(speech.len(), 3 * listeners.len());
    let form = Form { payload_type: 96, octet_aligned: false };
    assert!(speech.iter().all(|(_, sent)| {
        !Packet::decode(&sent.payload, form)
            .is_ok_and(|packet| (0..3).any(|number| packet.frames == [frame(7, number)]))
    }));
}

/// Changes a byte of the signature in each I_MESSAGE that passes.
fn spoil_signature(message: &mut Message) {
    let payload = match message {
        Message::Request(request) => &mut request.payload,
        Message::Response(response) => &mut response.payload,
    };
    let text = String::from_utf8_lossy(payload).into_owned();
    if let Some(start) = text.find("a=key-mgmt:mikey ") {
        let at = start + text[start..].find('\r').unwrap() - 120;
        payload[at] = if payload[at] == b'A' { b'B' } else { b'A' };
    }
}

#[test]
fn a_private_call_is_keyed_by_its_caller_in_either_kind_of_session() {
    for (on_demand, spares) in [(false, 2), (true, 0)] {
        let mut world = World::default();
        let engine = world.add("engine1", |config| config.spare_sessions = spares);
        let [desk] = world.sign_in(["desk1"]);
        world.command(desk, sent(on_demand, protected(Target::User(id("engine1")))));
        is_heard_in_secret(&mut world, desk, &[engine]);
        is_heard_in_secret(&mut world, engine, &[desk]);
    }
}

#[test]
fn a_call_to_an_alias_is_keyed_to_its_holder_and_stays_protected_when_it_is_transferred() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(desk, protected(Target::Alias(id("fire-commander"))));
    is_heard_in_secret(&mut world, desk, &[engine]);
    act(&mut world, desk, |call| Command::Transfer { call, to: id("medic1"), announce: false });
    world.wait(1);
    is_heard_in_secret(&mut world, engine, &[medic]);
}

#[test]
fn a_first_to_answer_call_is_keyed_by_whoever_answers() {
    for on_demand in [false, true] {
        let mut world = World::default();
        let [desk, _, second] = world.sign_in(["desk1", "engine1", "engine2"]);
        world.command(
            desk,
            sent(on_demand, protected(Target::FirstOf(ids(&["engine1", "engine2"])))),
        );
        act(&mut world, second, Command::Answer);
        is_heard_in_secret(&mut world, desk, &[second]);
        is_heard_in_secret(&mut world, second, &[desk]);
    }
}

#[test]
fn a_bad_signature_refuses_a_private_call_with_136_before_it_rings() {
    let mut world = World::default();
    let (engine, [desk]) = (world.sign_in_manual("engine1", 1), world.sign_in(["desk1"]));
    world[engine].tamper(spoil_signature);
    world.command(desk, sent(true, protected(Target::User(id("engine1")))));
    assert_eq!(world[desk].refusal(), (488, 136));
    assert!(world[engine].last(|event| matches!(event, muster_client::Event::Call(call) if call.state == CallState::Ringing).then_some(())).is_none());
}

#[test]
fn an_answerers_bad_signature_releases_the_call_and_resets_its_emergency() {
    let mut world = World::default();
    let [desk, first, _] = world.sign_in(["desk1", "engine1", "engine2"]);
    world[desk].tamper(spoil_signature);
    let emergency = call_to(Target::FirstOf(ids(&["engine1", "engine2"])), |call| {
        (call.protect, call.urgency) = (true, Urgency::Emergency)
    });
    world.command(desk, emergency);
    act(&mut world, first, Command::Answer);

    let bye = world[desk].requests_sent(&Method::Bye)[0].body().unwrap();
    assert_eq!(info_in(&bye).release_reason, Some(ReleaseReason::MikeyAuthenticationFailed));
    assert_eq!(world[desk].failures()[0].warnings[0].code, Some(WarningCode::MIKEY_FAILED));
    let last = world[desk].last(|event| {
        if let muster_client::Event::Call(call) = event { Some(call.emergency.call) } else { None }
    });
    assert_eq!(last, Some(Mepc::Capable));
    assert!(!world[desk].is_in_call() && !world[first].is_in_call());
}

#[test]
fn an_adhoc_call_uses_the_preconfigured_groups_key_also_for_late_and_returning_members() {
    let mut world = Setup::default().with(|config| config.record = true).start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_fire());
    let [ladder] = world.sign_in(["ladder1"]);
    is_heard_in_secret(&mut world, desk, &[engine, ladder]);
    world.cut(engine);
    world.wait(5);
    is_heard_in_secret(&mut world, engine, &[desk, ladder]);
    assert!(world.notes.iter().any(|note| matches!(note, Note::Transmission { entry, speech: None, .. } if entry.text.contains("encrypted end to end"))));
}

#[test]
fn a_changed_or_repeated_packet_is_not_played() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_fire());
    is_heard_in_secret(&mut world, desk, &[engine]);
    let (_, mut packet) =
        world.datagrams.iter().find(|(_, sent)| sent.stream == Stream::Audio).unwrap().clone();
    world.repeat(engine, packet.clone());
    packet.payload[3] ^= 0x40;
    world.repeat(engine, packet);
    assert_eq!((world[engine].heard.len(), world[engine].client.malformed_packets()), (3, 2));
}

#[test]
fn someone_whose_session_has_another_payload_format_is_called_in_a_new_one() {
    let mut world = World::default();
    let engine = world.add("engine1", |_| {});
    world[engine].rewrite(Method::Invite, "RTP/AVP 96 97", "RTP/AVP 97");
    let [desk] = world.sign_in(["desk1"]);
    world.command(desk, by_fire());
    assert_eq!(world[engine].requests_received(&Method::Invite)[0].headers.tag("To"), None);
    is_heard_in_secret(&mut world, desk, &[engine]);
}

#[test]
fn a_call_never_falls_back_to_clear() {
    // The server is made to take it for an ordinary call.
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world[desk].rewrite(Method::Refer, "security>true", "security>false");
    world.command(desk, by_fire());
    act(&mut world, desk, Command::Talk);
    world.speak(&[(desk, frame(7, 0), false)]);
    world.wait(9);
    assert!(world.datagrams.iter().all(|(_, sent)| sent.stream == Stream::Control));
    assert!(!world[desk].is_in_call() && !world[engine].is_in_call());
    assert!(world[desk].failures()[0].reason.contains("cannot be encrypted"));

    world.is_key_service_down = true;
    world.command(desk, protected(Target::User(id("engine1"))));
    assert!(
        world[desk].failures()[1].reason.contains("the key service is down")
            && !world[engine].is_in_call()
    );

    let mut world = Setup::default().with(|config| config.preconfigured_group = None).start();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_fire());
    assert_eq!(world[desk].refusal(), (403, 100));
}

#[test]
fn the_preconfigured_group_itself_takes_no_calls_or_alerts() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    let named =
        call_to(Target::Criteria("fire".into()), |call| call.group = Some(id("preconfigured")));
    for (command, code) in [
        (crate::on_talkgroup("preconfigured"), 167),
        (Command::RaiseGroupAlert(id("preconfigured")), 168),
        (named, 167),
    ] {
        world.command(desk, command);
        assert_eq!(world[desk].refusal(), (403, code));
    }
}
