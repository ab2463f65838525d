//! Inputs to start from, mostly taken from the simulation's traffic.

use std::collections::{BTreeMap, BTreeSet};

use muster_client::{CallRequest, Command, Target};
use muster_core::Document;
use muster_core::profile::{Right, UserProfile};
use muster_core::relay::Stream;
use muster_sip::{Entropy, Message, Method, Request};
use muster_testbed::{Device, World, id, simulate};

pub(crate) const ROSTER: &str = "id,name,role,groups,aliases,lat,lon,agency,skill
desk1,Desk 1,dispatcher,,,,,control,
engine1,\"Engine, 1\",radio,fire-ops|command (chat),commander,51.5,-0.12,fire,hazmat|pump
sip:medic1@muster.example,Médic 1,Radio,command (chat),,\"51,6\",0,ems,hazmat
";
const CRITERIA: &str = "agency=fire, agency=ems, hazmat, group=command, within=20km@51.5/-0.1";

pub(crate) fn any_request() -> Request {
    let uri = id("desk1").uri();
    Request::new(Method::Message, uri.clone(), uri.clone(), uri, &mut Entropy::new([0; 32]))
}

/// The same every time, so that the seeds name its dialogs.
pub(crate) fn world_in_a_call() -> (World, Device) {
    let mut world = World::default();
    world.keeps_messages = false;
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, Command::Call(CallRequest::new(Target::List(vec![id("engine1")]))));
    (world, desk)
}

/// What the dispatcher might send next.
fn next_requests() -> Vec<Message> {
    let call = world_in_a_call().0.desks()[0].call().id;
    let commands = [
        Command::Leave(call),
        Command::Release(call),
        Command::Modify(call, muster_client::Change::Add(vec![id("medic1")])),
        Command::Modify(call, muster_client::Change::Urgency(muster_core::Urgency::Emergency)),
        Command::Call(CallRequest::new(Target::User(id("engine1")))),
        Command::Call(CallRequest::new(Target::Criteria("fire".into()))),
        Command::RaiseAlert { criteria: "fire".into(), note: None },
        Command::SignOut,
    ];
    let sent_after = |command| {
        let (mut world, desk) = world_in_a_call();
        world.keeps_messages = true;
        world.press(desk, command);
        std::mem::take(&mut world[desk].sent)
    };
    commands.into_iter().flat_map(sent_after).collect()
}

/// The seeds of each target.
pub fn seeds() -> BTreeMap<&'static str, BTreeSet<Vec<u8>>> {
    let mut seeds = BTreeMap::<_, BTreeSet<_>>::new();
    let mut add = |target, seed: &[u8]| seeds.entry(target).or_default().insert(seed.to_vec());
    for world in (0..4).map(|seed| simulate(seed, true).0) {
        for (_, datagram) in &world.datagrams {
            add(if datagram.stream == Stream::Audio { "rtp" } else { "floor" }, &datagram.payload);
        }
        for message in &world.desks()[0].received {
            add("sip", &message.to_bytes());
        }
        for message in world.desks().iter().take(3).flat_map(|desk| &desk.sent) {
            add("sip", &message.to_bytes());
            add("server", &message.to_bytes());
        }
        for message in world.desks().iter().flat_map(|desk| desk.sent.iter().chain(&desk.received))
        {
            let Message::Request(request) = message else { continue };
            if request.payload.starts_with(b"--") {
                add("multipart", &request.payload);
            }
            add("uri", request.uri.to_string().as_bytes());
            add("uri", request.headers.get("Refer-To").unwrap_or("desk1").as_bytes());
            let body = request.body().unwrap_or_default();
            for part in body.parts().iter().filter(|part| part.media_type.ends_with("+xml")) {
                add("xml", &part.data);
            }
        }
        add("xml", world.server.config().service.to_xml().as_bytes());
    }
    for request in next_requests() {
        add("server", &request.to_bytes());
    }
    add("xml", UserProfile::new(id("desk1"), Right::ALL).to_xml().as_bytes());
    add("xml", include_bytes!("../../crates/core/tests/data/every-element.xml"));
    add("xml", include_bytes!("../../crates/testbed/tests/data/profile.xml"));
    add("criteria", CRITERIA.as_bytes());
    add("mikey", &crate::packets::SEALED.0);
    add("roster", ROSTER.as_bytes());
    add("roster", &ROSTER.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    seeds
}
