//! What the server gives the journal, and what it takes back after a restart.

use std::net::Ipv4Addr;
use std::time::Duration;

use muster_client::{Command, Commencement, Event, OwnAlert, Target};
use muster_core::journal::Entry;
use muster_core::{McpttId, Urgency};
use muster_server::{Note, TokenHolder};
use muster_testbed::{PASSWORD, Setup, World, id};

use crate::{act, alert, by_list, call_to, frame, private};

fn entries(world: &World) -> Vec<&Entry> {
    let entries = world.notes.iter().filter_map(|note| match note {
        Note::Entry(entry) | Note::Transmission { entry, .. } => Some(entry),
        _ => None,
    });
    entries.collect()
}

fn story(world: &World) -> Vec<String> {
    let line = |entry: &Entry| {
        let (unit, code) =
            (entry.unit.as_ref().map(McpttId::user), entry.code.map(|code| code.0.to_string()));
        [Some(entry.kind.name().to_owned()), unit, code]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" ")
    };
    entries(world).into_iter().map(line).collect()
}

fn incidents(world: &World) -> usize {
    entries(world)
        .iter()
        .map(|entry| &entry.incident)
        .collect::<std::collections::BTreeSet<_>>()
        .len()
}

fn holder(world: &mut World, name: &str) -> TokenHolder {
    let now = world.now();
    let token = world
        .server
        .issue_token(name, PASSWORD, Ipv4Addr::LOCALHOST.into(), now)
        .unwrap()
        .access_token;
    world.server.token_holder(&token, now).unwrap()
}

fn restart_an_hour_later(world: &mut World) {
    world.restart_from_journal(Duration::from_secs(3600));
}

fn ask_desk(urgency: &str) -> Command {
    Command::RequestCallBack { user: id("desk1"), urgency: urgency.into(), unix_time: 0 }
}

#[test]
fn an_alert_and_the_call_about_it_are_one_incident_from_start_to_end() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, alert("id=engine1"));
    let (raised, by) = (world[desk].alerts()[0].clone(), holder(&mut world, "desk1"));
    assert!(world.server.acknowledge(by, &id("engine1"), &raised.group, world.now()));
    world.command(
        desk,
        call_to(Target::Alert(raised.group.clone()), |call| call.urgency = Urgency::Emergency),
    );
    act(&mut world, engine, Command::Talk);
    world.speak(&[(engine, frame(1, 1), false)]);
    act(&mut world, engine, Command::StopTalking);
    act(&mut world, engine, Command::Leave);
    act(&mut world, desk, Command::Release);
    world.command(desk, Command::ClearAlert(raised.id()));
    assert_eq!(
        story(&world),
        [
            "alert-raised engine1",
            "alert-acknowledged desk1",
            "call-started desk1",
            "joined engine1",
            "joined desk1",
            "transmission engine1",
            "left engine1",
            "call-ended desk1",
            "alert-cleared desk1",
        ]
    );
    assert_eq!((incidents(&world), world.still_open()), (1, vec![]));
}

#[test]
fn a_refusal_is_noted_once_with_its_code_and_so_is_each_who_did_not_come() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    let engine = world.sign_in_manual("engine1", 1);
    world.command(desk, by_list(&["duty-doctor"]));
    world.command(desk, private("engine1", Commencement::Manual));
    act(&mut world, engine, Command::Leave);
    assert_eq!(
        story(&world),
        [
            "refusal desk1 145",
            "call-started desk1",
            "missed engine1 110",
            "refusal desk1 110",
            "call-ended"
        ]
    );
}

#[test]
fn an_alert_is_delivered_at_once_but_confirmed_only_when_it_is_stored() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.is_storage_stuck = true;
    world.command(engine, alert("fire"));
    assert_eq!(
        (world[desk].alerts().len(), world[engine].own_alert()),
        (1, vec![OwnAlert::ConfirmPending])
    );
    let [.., Note::Keep(..), Note::Confirm(ticket)] = world.notes[..] else {
        panic!("{:?}", world.notes)
    };
    world.server.handle_stored(ticket, world.now());
    world.wait(1);
    assert_eq!(world[engine].own_alert().pop(), Some(OwnAlert::Initiated));
}

#[test]
fn alerts_and_call_backs_return_after_a_restart_with_their_ages_though_their_senders_do_not() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(engine, alert("ems"));
    world.command(medic, ask_desk("high"));
    let (group, by) = (world[desk].alerts()[0].group.clone(), holder(&mut world, "desk2"));
    world.server.acknowledge(by, &id("engine1"), &group, world.now());
    world.wait(1);
    [desk, engine, medic].into_iter().for_each(|device| world[device].sip.dead = true);
    restart_an_hour_later(&mut world);

    let [desk] = world.sign_in(["desk1"]);
    let returned = world[desk].alerts()[0];
    assert_eq!(
        (&returned.group, returned.age_seconds, returned.note.is_some()),
        (&group, 3600, true)
    );
    let waiting = world[desk]
        .last(
            |event| if let Event::CallBacks(queue) = event { Some(queue[0].clone()) } else { None },
        )
        .unwrap();
    assert_eq!(
        (waiting.user, waiting.urgency, waiting.age_seconds),
        (id("medic1"), "high".into(), 3600)
    );
    let viewer = holder(&mut world, "desk1");
    assert_eq!(
        world.server.presence(viewer, 0, world.now()).room.acknowledgements[0].by,
        id("desk2")
    );
}

#[test]
fn only_a_dispatcher_acknowledges_and_an_alert_that_is_raised_again_needs_it_again() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, alert("ems"));
    let (group, [radio, dispatcher]) = (
        world[desk].alerts()[0].group.clone(),
        ["medic1", "desk1"].map(|name| holder(&mut world, name)),
    );
    assert_eq!(
        [radio, dispatcher].map(|by| world.server.acknowledge(
            by,
            &id("engine1"),
            &group,
            world.now()
        )),
        [false, true]
    );
    assert_eq!(
        [radio, dispatcher].map(|viewer| world
            .server
            .presence(viewer, 0, world.now())
            .room
            .acknowledgements
            .len()),
        [0, 1]
    );
    world.command(engine, alert("ems"));
    assert!(world.server.presence(dispatcher, 0, world.now()).room.acknowledgements.is_empty());
}

#[test]
fn a_call_back_that_is_returned_cancelled_or_dismissed_does_not_come_again() {
    let mut world = World::default();
    let [desk, returned, cancelled, dismissed, waiting] =
        world.sign_in(["desk1", "engine1", "engine2", "ladder1", "medic1"]);
    [returned, cancelled, dismissed, waiting]
        .into_iter()
        .for_each(|device| world.command(device, ask_desk("normal")));
    world.command(desk, Command::ReturnCallBack(id("engine1")));
    act(&mut world, returned, Command::Answer);
    world.command(cancelled, Command::CancelCallBack(id("desk1")));
    let by = holder(&mut world, "desk1");
    world.server.dismiss_call_back(by, &id("ladder1"), world.now());
    let [reloaded] = world.sign_in(["desk1"]);
    assert_eq!(
        (world[reloaded].call_backs(), world.still_open().len(), incidents(&world)),
        (vec!["medic1".to_owned()], 1, 4)
    );
}

#[test]
fn speech_is_kept_only_if_that_is_asked_for_and_then_as_it_was_sent() {
    for (record, duplex) in [(false, false), (true, false), (true, true)] {
        let mut world = Setup::default().with(|config| config.record = record).start();
        let [desk, _] = world.sign_in(["desk1", "engine1"]);
        world.command(desk, call_to(Target::User(id("engine1")), |call| call.duplex = duplex));
        act(&mut world, desk, Command::Talk);
        let said: Vec<_> = (0..50).map(|number| frame(1, number)).collect();
        said.iter().for_each(|frame| world.speak(&[(desk, frame.clone(), false)]));
        act(&mut world, desk, Command::StopTalking);
        world.wait(1);
        let Some(Note::Transmission { entry, speech, .. }) = world.notes.last() else {
            panic!("{:?}", world.notes)
        };
        assert_eq!(
            (&*entry.text, speech, &entry.other),
            ("1.0 s", &record.then_some(said), &Some(id("engine1")))
        );
    }
}

#[test]
fn a_console_that_is_back_before_its_old_link_is_known_to_be_gone_gets_its_calls() {
    let mut world = World::default();
    let [old, _] = world.sign_in(["desk1", "engine1"]);
    world.command(old, by_list(&["engine1"]));
    world[old].sip.dead = true;
    let [new] = world.sign_in(["desk1"]);
    world.wait(5);
    world.cut(old);
    world.wait(1);
    assert!(world[new].is_in_call());
}
