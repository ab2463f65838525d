//! mcpttinfo and floor control under a client-server key.

use muster_client::{Command, Link};
use muster_sip::{Message, Method};
use muster_testbed::{Device, World};

use crate::{act, alert, by_criteria, by_list, frame};

fn with_key(world: &mut World, name: &str) -> Device {
    world.add(name, |config| config.site.protects_signalling = true)
}

fn text_of(messages: &[Message]) -> String {
    messages
        .iter()
        .map(|message| String::from_utf8_lossy(&message.to_bytes()).into_owned())
        .collect()
}

/// Changes the byte that stands `offset` after `marker`, in requests of this method.
fn spoil(method: Method, marker: &'static [u8], offset: usize) -> impl FnMut(&mut Message) {
    move |message| {
        if let Message::Request(request) = message
            && request.method == method
            && let Some(start) =
                request.payload.windows(marker.len()).position(|bytes| bytes == marker)
        {
            let byte = &mut request.payload[start + marker.len() + offset];
            *byte = if *byte == b'A' { b'B' } else { b'A' };
        }
    }
}

#[test]
fn calls_and_alerts_work_with_no_element_and_no_floor_message_in_clear() {
    let mut world = World::default();
    let [desk, engine] = ["desk1", "engine1"].map(|name| with_key(&mut world, name));
    let [plain] = world.sign_in(["engine2"]);
    world.command(engine, alert("agency=ems"));
    world.command(desk, by_list(&["engine1", "engine2"]));
    act(&mut world, desk, Command::Talk);
    world.speak(&[(desk, frame(1, 1), false)]);
    world.wait(1);
    assert_eq!(
        (world[desk].alerts().len(), world[engine].heard.len(), world[plain].heard.len()),
        (1, 1, 1)
    );

    for device in [desk, engine] {
        let wire = text_of(&world[device].sent) + &text_of(&world[device].received);
        assert!(wire.contains("aes128-gcm") && wire.contains("<KeyName>"));
        assert!(!wire.contains("mcpttURI") && !wire.contains("mcpttString"), "{wire}");
    }
    let shows_name = |device| {
        world.datagrams.iter().any(|(to, sent)| {
            *to == device && sent.payload.windows(4).any(|bytes| bytes == b"MCPT")
        })
    };
    assert_eq!([desk, engine, plain].map(shows_name), [false, false, true]);
}

#[test]
fn a_changed_byte_in_the_xml_gets_140_from_either_side() {
    let mut world = World::default();
    let [desk, engine] = ["desk1", "engine1"].map(|name| with_key(&mut world, name));
    world.wait(1);
    world[desk].tamper(spoil(Method::Refer, b"<CipherValue>", 20));
    world.command(desk, by_criteria("fire"));
    assert_eq!(world[desk].refusal(), (403, 140));

    world[desk].tamper(spoil(Method::Message, b"<CipherValue>", 20));
    world.command(engine, alert("agency=ems"));
    let request = world[desk].requests_received(&Method::Message)[0];
    assert!(world[desk].sent.iter().any(|sent| matches!(sent, Message::Response(response)
        if response.headers.call_id() == request.headers.call_id() && response.headers.get("Warning").is_some_and(|text| text.contains("140")))));
}

#[test]
fn a_key_that_has_been_changed_is_refused() {
    let mut world = World::default();
    let desk = with_key(&mut world, "desk1");
    world[desk].tamper(spoil(Method::Publish, b"application/mikey", 300));
    world.wait(1);
    assert_eq!(world[desk].refusal(), (403, 136));
    assert!(matches!(world[desk].link(), Link::SignedOut(_)));
}
