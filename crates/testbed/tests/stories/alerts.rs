use muster_client::{Action, Alert, Command, OwnAlert};
use muster_core::Document;
use muster_core::location::{LocationReport, Position};
use muster_core::mcpttinfo::McpttInfo;
use muster_core::profile::Right;
use muster_sip::{Body, Method, Part};
use muster_testbed::{Setup, World, id};

use crate::{alert, request};

#[test]
fn an_alert_reaches_its_criteria_and_every_dispatcher_with_who_where_and_what() {
    let mut world = World::default();
    let [desk, engine, medic, patrol] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    let here = Position::new(51.51, -0.12).unwrap();
    world.press(engine, Command::Move(here));
    world.command(engine, alert("agency=ems"));

    for recipient in [desk, medic] {
        let alert = world[recipient].alerts()[0];
        assert_eq!(
            (&alert.sender, alert.organisation.as_deref()),
            (&Some(id("engine1")), Some("fire"))
        );
        assert_eq!(alert.note.as_deref(), Some("Floor collapsed <2nd> & rising"));
        assert!(alert.position.unwrap().metres_to(here) < 3.0);
    }
    assert_eq!(world[patrol].alerts().len(), 0);

    world.command(engine, Command::WithdrawAlert);
    assert_eq!([desk, engine, medic].map(|device| world[device].alerts().len()), [0; 3]);
    assert_eq!(
        world[engine].own_alert(),
        [OwnAlert::ConfirmPending, OwnAlert::Initiated, OwnAlert::CancelPending, OwnAlert::None]
    );
}

#[test]
fn a_dispatcher_clears_someone_elses_alert_and_a_radio_cannot() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(engine, alert("ems"));
    let clear = Command::ClearAlert(world[desk].alerts()[0].id());

    world.command(medic, clear.clone());
    assert_eq!((world[medic].refusal(), world[medic].alerts().len()), ((403, 100), 1));
    world.command(desk, clear);
    assert_eq!([desk, engine, medic].map(|device| world[device].alerts().len()), [0; 3]);
    assert_eq!(world[engine].own_alert().pop(), Some(OwnAlert::None));
}

#[test]
fn a_refused_alert_goes_back_to_state_1_and_a_refused_cancellation_to_state_3() {
    let mut world = Setup::default()
        .without("engine1", Right::RaiseAdhocAlert)
        .without("medic1", Right::CancelAdhocAlert)
        .start();
    let [_, engine, medic, patrol] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    world.command(engine, alert("fire"));
    world.command(patrol, alert("within=here"));
    world.command(medic, alert("fire"));
    world.command(medic, Command::WithdrawAlert);

    assert_eq!(
        (world[engine].failures()[0].action, world[engine].own_alert().pop()),
        (Action::RaiseAlert, Some(OwnAlert::None))
    );
    assert_eq!(world[patrol].refusal(), (403, 187));
    assert_eq!(
        (world[medic].refusal().0, world[medic].own_alert().pop()),
        (403, Some(OwnAlert::Initiated))
    );
}

#[test]
fn a_desk_that_signs_in_late_gets_the_alert_with_its_age() {
    let mut world = World::default();
    let [engine] = world.sign_in(["engine1"]);
    world.command(engine, alert("fire"));
    world.wait(90);
    let [desk] = world.sign_in(["desk1"]);

    assert_eq!(world[desk].alerts()[0].age_seconds, 90);
}

#[test]
fn a_desk_whose_link_died_silently_misses_neither_a_new_alert_nor_the_end_of_an_old_one() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(engine, alert("fire"));
    world[desk].sip.dead = true;
    world.command(engine, Command::WithdrawAlert);
    world.command(medic, alert("ems"));
    world.wait(60);
    world[desk].sip.dead = false;
    world.wait(10);

    let senders: Vec<_> =
        world[desk].alerts().iter().map(|alert| alert.sender.clone().unwrap()).collect();
    assert_eq!(senders, [id("medic1")]);
}

#[test]
fn an_alert_raised_out_of_coverage_goes_out_when_the_link_is_back() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world[engine].sip.dead = true;
    world.command(engine, alert("fire"));
    world.wait(60);
    assert_eq!(world[engine].own_alert(), [OwnAlert::ConfirmPending]);
    world[engine].sip.dead = false;
    world.wait(6);

    assert_eq!(world[desk].alerts().len(), 1);
}

#[test]
fn an_alert_cleared_while_its_sender_was_away_is_not_raised_again() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, alert("fire"));
    world[engine].sip.dead = true;
    world.cut(engine);
    world.command(desk, Command::ClearAlert(world[desk].alerts()[0].id()));
    world[engine].sip.dead = false;
    world.wait(30);

    assert_eq!(
        (world[desk].alerts().len(), world[engine].own_alert().pop()),
        (0, Some(OwnAlert::None))
    );
}

#[test]
fn alerts_outlive_a_restart_of_the_server() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(engine, alert("police"));
    world.command(medic, alert("police"));
    world[medic].sip.dead = true;
    world.restart_server();
    world.wait(10);

    let mut shown: Vec<_> = world[desk]
        .alerts()
        .iter()
        .map(|alert| (alert.sender.clone().unwrap().user(), alert.confirmed))
        .collect();
    shown.sort();
    assert_eq!(shown, [("engine1".into(), true), ("medic1".into(), false)]);

    let forgotten =
        world[desk].alerts().into_iter().find(|alert| !alert.confirmed).unwrap().group.clone();
    world.command(desk, Command::ClearAlert(Alert::new(forgotten).id()));
    assert_eq!(world[desk].alerts().len(), 1);
}

#[test]
fn an_alert_follows_those_who_move_into_and_out_of_its_area() {
    let mut world = World::default();
    let [engine, medic] = world.sign_in(["engine1", "medic1"]);
    world.command(engine, alert("within=1km@52/0"));
    for (lat, alerts) in [(52.0, 1), (53.0, 0)] {
        world.command(medic, Command::Move(Position::new(lat, 0.0).unwrap()));
        assert_eq!(world[medic].alerts().len(), alerts);
    }
}

#[test]
fn a_message_that_is_not_served_is_refused_by_name_even_if_it_carries_a_location() {
    let mut world = World::default();
    let [engine] = world.sign_in(["engine1"]);
    let mut forwarding = McpttInfo::default();
    forwarding.request_type = Some(muster_core::mcpttinfo::RequestType::Forward);
    let location = LocationReport::new(Position::new(51.0, 0.0).unwrap(), true);
    let message = || request(Method::Message, &id("mcptt"), "engine1");

    let refusal = world
        .ask(engine, message().with_body(Body::from(forwarding.to_part()).and(location.to_part())))
        .unwrap();
    assert_eq!(refusal.status.0, 501);
    assert!(refusal.headers.get("Warning").unwrap().contains("forwarding private call"));
    assert_eq!(
        world.ask(engine, message().with_body(Part::new("text/plain", "hello"))).unwrap().status.0,
        415
    );
}

#[test]
fn an_alert_outlasts_a_server_that_has_forgotten_its_sender_on_a_link_that_is_still_up() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    let log_off = crate::request(Method::Publish, &id("mcptt"), "engine1")
        .with("Event", "poc-settings")
        .with("Expires", 0);
    assert!(world.ask(engine, log_off).unwrap().status.is_success());
    world.command(engine, alert("agency=fire"));
    world.wait(3);
    assert_eq!(world[desk].alerts().len(), 1);
}

#[test]
fn an_alert_is_sent_again_to_a_device_that_was_out_of_reach() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    let mut refusals = 2;
    world[desk].tamper(move |message| {
        if let muster_sip::Message::Response(response) = message
            && response.headers.get("CSeq").unwrap().ends_with("MESSAGE")
            && response.headers.get("To").unwrap().contains("desk1")
            && refusals > 0
        {
            (response.status, refusals) =
                (muster_sip::Status::TEMPORARILY_UNAVAILABLE, refusals - 1);
        }
    });
    world.command(engine, alert("agency=fire"));
    world.wait(20);
    assert_eq!(world[desk].requests_received(&Method::Message).len(), 3);
}
