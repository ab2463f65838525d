use muster_client::{CallState, Command, Event, OwnCallBack};
use muster_core::mcpttinfo::CallBackUrgency::{self, High, Low, Normal};
use muster_sip::{Message, Method};
use muster_testbed::{Device, Setup, World, id};

use crate::{act, info_in, profile_without};

fn ask(urgency: CallBackUrgency) -> Command {
    Command::RequestCallBack { user: id("desk1"), urgency, unix_time: 1_709_210_096 }
}

fn states(world: &World, device: Device) -> Vec<Option<OwnCallBack>> {
    world[device]
        .events
        .iter()
        .filter_map(
            |event| if let Event::OwnCallBack(_, state) = event { Some(*state) } else { None },
        )
        .collect()
}

#[test]
fn requests_wait_by_urgency_and_then_by_age_and_a_user_has_one_place() {
    let mut world = World::default();
    let [desk, first, second, third, fourth] =
        world.sign_in(["desk1", "engine1", "engine2", "ladder1", "medic1"]);
    for (device, urgency) in [(first, Low), (second, Normal), (third, High), (fourth, Normal)] {
        world.command(device, ask(urgency));
    }
    assert_eq!(world[desk].call_backs(), ["ladder1", "engine2", "medic1", "engine1"]);
    world.command(first, ask(High));
    assert_eq!(world[desk].call_backs(), ["engine1", "ladder1", "engine2", "medic1"]);
    let info = info_in(&world[desk].requests_received(&Method::Message)[0].body().unwrap());
    assert_eq!(info.time_of_request.unwrap().to_string(), "2024-02-29T12:34:56");
}

#[test]
fn returning_it_rings_the_requester_and_their_answer_clears_both_records() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, ask(Normal));
    world.command(desk, Command::ReturnCallBack(id("engine1")));
    act(&mut world, engine, Command::Leave);
    assert_eq!(world[desk].call_backs(), ["engine1"], "a call that failed has returned nothing");

    world.press(desk, Command::ReturnCallBack(id("engine1")));
    world.command(desk, Command::ReturnCallBack(id("engine1")));
    assert_eq!(
        (&world[engine].call().state, world[engine].calls().len()),
        (&CallState::Ringing, 2)
    );
    act(&mut world, engine, Command::Answer);
    assert!(world[desk].is_in_call() && world[desk].call_backs().is_empty());
    assert_eq!(
        states(&world, engine),
        [Some(OwnCallBack::ConfirmPending), Some(OwnCallBack::Confirmed), None]
    );
}

#[test]
fn a_cancellation_takes_it_from_the_queue() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, ask(Normal));
    world.command(engine, Command::CancelCallBack(id("desk1")));
    assert_eq!(
        (world[desk].call_backs().len(), &states(&world, engine)[2..]),
        (0, &[Some(OwnCallBack::CancelPending), None][..])
    );
}

#[test]
fn a_200_confirms_nothing() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world[desk].sip.dead = true;
    world.command(engine, ask(High));
    world.wait(10);
    assert_eq!(states(&world, engine), [Some(OwnCallBack::ConfirmPending), None]);
    assert_eq!(world[engine].failures()[0].summary(), "desk1 did not confirm it.");
}

#[test]
fn the_profile_refuses_with_151_and_152() {
    for (right, code, waiting) in [
        ("allow-request-private-call-call-back", 151, 0),
        ("allow-cancel-private-call-call-back", 152, 1),
    ] {
        let mut world = Setup::default().document("engine1", &profile_without(&[right])).start();
        let [desk, engine] = world.sign_in(["desk1", "engine1"]);
        world.command(engine, ask(Normal));
        world.command(engine, Command::CancelCallBack(id("desk1")));
        assert_eq!(
            (world[engine].refusal(), world[desk].call_backs().len()),
            ((403, code), waiting)
        );
    }
}

#[test]
fn it_is_refused_for_someone_off_air_for_two_people_and_without_the_service_tag() {
    let mut world = World::default();
    let [engine] = world.sign_in(["engine1"]);
    world.command(engine, ask(Normal));
    assert_eq!(world[engine].refusal(), (404, 0));
    world[engine].rewrite(
        Method::Message,
        "</list>",
        "<entry uri='sip:desk2@muster.example'/></list>",
    );
    world.command(engine, ask(Normal));
    assert_eq!(world[engine].refusal(), (403, 145));
    world[engine].tamper(|message| {
        if let Message::Request(request) = message {
            request.headers.remove("Accept-Contact")
        }
    });
    world.command(engine, ask(Normal));
    assert_eq!(world[engine].refusal(), (403, 0));
}

#[test]
fn the_sender_cannot_name_another_requester() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world[engine].rewrite(
        Method::Message,
        "<mcptt-Params>",
        "<mcptt-Params><mcptt-calling-user-id>sip:medic1@muster.example</mcptt-calling-user-id>",
    );
    world.command(engine, ask(Normal));
    assert_eq!(world[desk].call_backs(), ["engine1"]);
}
