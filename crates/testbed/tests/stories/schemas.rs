//! Every kind of body that either side sends, checked by libxml2 against the published schemas.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::process::Stdio;

use muster_client::{Alert, CallRequest, Change, Command, Target};
use muster_core::location::Position;
use muster_core::profile::{Right, Talkgroup, UserProfile};
use muster_core::resource_lists::ResourceLists;
use muster_core::service_config::ServiceConfig;
use muster_core::{Document, Urgency};
use muster_sip::header::NameAddr;
use muster_sip::{Body, Part};
use muster_testbed::{DOMAIN, Device, World, id};

use crate::{act, alert, by_list, call_to, call_with, ids, profile_without, sent, with_talkgroups};

/// No schema of poc-settings is at hand, and MCPTT's tuple IDs break PIDF's. `core` compares both
/// with openMCX's samples instead.
const SCHEMAS: [(&str, &str); 6] = [
    ("application/vnd.3gpp.mcptt-info+xml", "3gpp/mcpttinfo.xsd"),
    ("application/vnd.3gpp.mcptt-location-info+xml", "3gpp/location-info.xsd"),
    ("application/vnd.3gpp.mcptt-user-profile+xml", "3gpp/user-profile.xsd"),
    ("application/vnd.3gpp.mcptt-service-config+xml", "3gpp/service-config.xsd"),
    ("application/resource-lists+xml", "ietf/resourcelists.xsd"),
    ("application/conference-info+xml", "ietf/conference.xsd"),
];

fn gather(body: &Body, found: &mut BTreeMap<String, BTreeSet<Vec<u8>>>) {
    for part in body.parts() {
        found.entry(part.media_type.clone()).or_default().insert(part.data.clone());
    }
    for entry in ResourceLists::find_in(body).unwrap().unwrap_or_default().0 {
        gather(&Body::in_uri(&entry).unwrap(), found);
    }
}

fn make_every_other_kind_of_call(world: &mut World, [desk, engine, medic]: [Device; 3]) {
    let targets = [
        Target::User(id("medic1")),
        Target::Alias(id("duty-doctor")),
        Target::FirstOfAlias(id("duty-doctor")),
        Target::Talkgroup(id("fire-ops")),
    ];
    for (target, on_demand) in targets.iter().flat_map(|target| [(target, false), (target, true)]) {
        let options = |call: &mut CallRequest| {
            (call.urgency, call.alert, call.alias) =
                (Urgency::Emergency, true, Some(id("fire-commander")))
        };
        world.command(engine, sent(on_demand, call_to(target.clone(), options)));
        act(world, medic, Command::Answer);
        act(world, engine, |call| Command::Modify(call, Change::Urgency(Urgency::Normal)));
        act(world, engine, Command::Leave);
    }
    world.command(engine, Command::RaiseGroupAlert(id("fire-ops")));
    world.command(engine, Command::WithdrawAlert);
    world.command(
        engine,
        Command::RequestCallBack { user: id("medic1"), urgency: "high".into(), unix_time: 0 },
    );
    world.command(engine, Command::CancelCallBack(id("medic1")));
    world.command(desk, call_to(Target::User(id("engine1")), |_| {}));
    act(world, desk, |call| Command::Transfer { call, to: id("medic1"), announce: true });
    act(world, desk, Command::CompleteTransfer);
    assert_eq!(world[medic].call().peer, Some(id("engine1")));
}

fn bodies_of_a_busy_shift() -> BTreeMap<String, BTreeSet<Vec<u8>>> {
    let mut world = with_talkgroups().profile("engine1", |_| {}).start();
    let [desk, second, engine, medic] = world.sign_in(["desk1", "desk1", "engine1", "medic1"]);
    let ladder = world.sign_in_manual("ladder1", 0);
    world.command(engine, Command::Move(Position::new(-33.9, -70.7).unwrap()));
    world.command(engine, alert("ems"));
    let group = world[desk].alerts()[0].group.clone();
    let mut on_alert = CallRequest::new(Target::Alert(group.clone()));
    on_alert.urgency = Urgency::Emergency;
    world.command(desk, Command::Call(on_alert));
    world.command(medic, Command::ClearAlert(Alert::new(group.clone()).id()));
    world.command(desk, Command::ClearAlert(Alert::new(group).id()));
    world.command(
        engine,
        call_with("ems", |call| (call.talk_first, call.alias) = (true, Some(id("fire-commander")))),
    );
    world.command(engine, call_with("ems", |call| call.urgency = Urgency::ImminentPeril));
    world.command(
        desk,
        call_with("fire", |call| {
            (call.broadcast, call.priority, call.urgency) = (true, Some(3), Urgency::ImminentPeril);
            call.group = Some(id("warehouse"));
        }),
    );
    world.command(desk, Command::Modify(world[desk].call().id, Change::Criteria("hazmat".into())));
    world.command(desk, by_list(&["engine1", "duty-doctor", "ladder1", "patrol1", "nobody"]));
    let call = world[desk].call().id;
    world.command(ladder, Command::Leave(world[ladder].call().id));
    for command in [
        Command::Modify(call, Change::Remove(ids(&["engine1"]))),
        Command::Leave(call),
        Command::Rejoin(call),
    ] {
        world.command(desk, command);
    }

    make_every_other_kind_of_call(&mut world, [desk, engine, medic]);

    let mut found = BTreeMap::new();
    let devices = [desk, second, engine, medic, ladder].map(|device| &world[device]);
    for message in devices.iter().flat_map(|device| device.sent.iter().chain(&device.received)) {
        gather(&message.body().unwrap(), &mut found);
        if let Ok(refer_to) = message.headers().typed::<NameAddr>("Refer-To") {
            gather(&Body::in_uri(&refer_to.uri).unwrap(), &mut found);
        }
    }
    gather(&Part::new(UserProfile::MEDIA_TYPE, profile_without(&[])).into(), &mut found);
    let mut profile = UserProfile::parse(profile_without(&[]).as_bytes()).unwrap();
    (profile.rights, profile.implicit_affiliations) =
        (Right::ALL.iter().copied().collect(), ids(&["ops"]));
    profile.talkgroups.push(Talkgroup::new(id("ops"), "Ops".into()));
    profile.talkgroups[0].chat = true;
    assert_eq!(UserProfile::parse(profile.to_xml().as_bytes()).unwrap(), profile);
    (profile.max_group_calls, profile.organisation) = (Some(32), Some("control".into()));
    let served: [Part; 2] = [profile.to_part(), ServiceConfig::new(DOMAIN).to_part()];
    gather(&served.into_iter().collect(), &mut found);
    found
}

/// What xmllint finds wrong, if anything.
fn fault(xml: &[u8], schema: &str) -> Option<String> {
    let schema = format!("{}/xsd/{schema}", std::env::var("MUSTER_VECTORS").unwrap());
    let mut xmllint = std::process::Command::new("xmllint")
        .args(["--nonet", "--noout", "--schema", &schema, "-"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("xmllint, which `cargo xtask setup` installs");
    xmllint.stdin.take().unwrap().write_all(xml).unwrap();
    let output = xmllint.wait_with_output().unwrap();
    (!output.status.success()).then(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn every_body_that_is_sent_validates() {
    let mut found = bodies_of_a_busy_shift();
    for (media_type, schema) in SCHEMAS {
        for xml in found.remove(media_type).expect(media_type) {
            assert_eq!(fault(&xml, schema), None, "{}", String::from_utf8_lossy(&xml));
        }
    }
    assert_eq!(
        found.into_keys().collect::<Vec<_>>(),
        ["application/pidf+xml", "application/poc-settings+xml", "application/sdp"]
    );
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn a_document_with_every_element_validates_and_one_out_of_order_does_not() {
    let every = muster_core::mcpttinfo::McpttInfo::parse(include_bytes!(
        "../../../core/tests/data/every-element.xml"
    ))
    .unwrap()
    .to_xml();
    assert_eq!(fault(every.as_bytes(), SCHEMAS[0].1), None);

    let disordered = every.replace("<mcptt-Params>", "<mcptt-Params><mc-org>fire</mc-org>");
    assert!(fault(disordered.as_bytes(), SCHEMAS[0].1).is_some());
}
