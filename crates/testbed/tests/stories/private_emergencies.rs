use std::time::Duration;

use muster_client::{
    AlertKind, CallState, Change, Command, Commencement, Event, Mepc, Mepp, Mpea, Target,
};
use muster_core::Urgency;
use muster_core::mcpttinfo::clear;
use muster_sip::{Message, Method};
use muster_testbed::{Device, Setup, World, id};

use crate::{act, alert, call_to, info_in, private, profile_without, sent};

type States = (Mepc, Mepp, Mpea);
const NONE: States = (Mepc::Capable, Mepp::NoEmergency, Mpea::NoAlert);

fn emergency(with_alert: bool) -> Command {
    call_to(Target::User(id("desk1")), |call| {
        (call.urgency, call.alert) = (Urgency::Emergency, with_alert)
    })
}

/// Each combination of states that the device has reported, in order.
fn history(world: &World, device: Device) -> Vec<States> {
    let calls = world[device].events.iter().filter_map(|event| {
        if let Event::Call(call) = event { Some(call.emergency) } else { None }
    });
    let mut all: Vec<_> =
        calls.map(|states| (states.call, states.priority, states.alert)).collect();
    all.dedup();
    all
}

fn stage(lacks: &[&str]) -> (World, [Device; 2]) {
    let mut world = Setup::default().document("engine1", &profile_without(lacks)).start();
    let devices = world.sign_in(["engine1", "desk1"]);
    (world, devices)
}

#[test]
fn it_is_granted_with_its_alert_and_the_called_user_gets_both() {
    for (on_demand, media_delay) in [(false, 5), (false, 40), (true, 5)] {
        let (mut world, [engine, desk]) = stage(&[]);
        // With slow media the re-INVITE overtakes the Connect.
        world[engine].media.delay = Duration::from_millis(media_delay);
        world.command(engine, sent(on_demand, emergency(true)));
        assert_eq!(
            history(&world, engine),
            [
                (Mepc::Requested, Mepp::ConfirmPending, Mpea::ConfirmPending),
                (Mepc::Granted, Mepp::InProgress, Mpea::Initiated)
            ]
        );
        assert_eq!(
            (world[engine].is_in_call(), world[engine].calls().len(), world[engine].alerts().len()),
            (true, 1, 0)
        );
        assert_eq!(world[engine].requests_received(&Method::Invite).len(), usize::from(!on_demand));
        assert_eq!(
            (world[desk].call().urgency, history(&world, desk)),
            (Urgency::Emergency, vec![(Mepc::Capable, Mepp::InProgress, Mpea::NoAlert)])
        );
        let raised = world[desk].alerts()[0];
        assert_eq!(
            (raised.kind, &raised.sender, raised.position.is_some()),
            (AlertKind::Private, &Some(id("engine1")), true)
        );
        assert!(
            world[desk].requests_received(&Method::Invite)[0]
                .headers
                .has("Resource-Priority", "mcpttp.15")
        );
    }
}

#[test]
fn the_resource_priority_is_the_service_configurations() {
    use muster_core::Document;
    let mut world = Setup::default().document("engine1", &profile_without(&[])).start();
    world.mislead_clients(|config| {
        config.service =
            Document::parse(config.service.to_xml().replace(">15<", ">14<").as_bytes()).unwrap()
    });
    let [engine, _] = world.sign_in(["engine1", "desk1"]);
    world.command(engine, emergency(false));
    assert!(
        world[engine].requests_sent(&Method::Refer)[0]
            .headers
            .has("Resource-Priority", "mcpttp.14")
    );
    assert_eq!(
        world[engine].failures()[0].summary(),
        "the Resource-Priority of this call must be mcpttp.15"
    );
    assert_eq!(history(&world, engine).pop(), Some(NONE));
}

#[test]
fn an_alert_that_is_not_allowed_gets_149_and_then_an_info_or_else_the_re_invite_says_so() {
    for on_demand in [true, false] {
        let (mut world, [engine, desk]) = stage(&["allow-activate-emergency-alert"]);
        world.command(engine, sent(on_demand, emergency(true)));
        assert_eq!(
            history(&world, engine).pop(),
            Some((Mepc::Granted, Mepp::InProgress, Mpea::NoAlert))
        );
        assert_eq!(
            (
                world[desk].call().urgency,
                world[desk].alerts().len(),
                world[engine].failures().len()
            ),
            (Urgency::Emergency, 0, 1)
        );
        let has_149 = world[engine].received.iter().any(|message| {
            message.headers().get("Warning").is_some_and(|text| text.contains("\"149 "))
        });
        let infos = world[engine].requests_received(&Method::Info);
        assert_eq!((has_149, infos.len()), (on_demand, usize::from(on_demand)));
        for info in infos {
            assert_eq!(clear(&info_in(&info.body().unwrap()).alert_ind), Some(&false));
            assert!(
                history(&world, engine).contains(&(
                    Mepc::Granted,
                    Mepp::InProgress,
                    Mpea::ConfirmPending
                )),
                "the 200 alone settles nothing"
            );
        }
    }
}

#[test]
fn an_ordinary_call_is_upgraded_and_cancelled_by_re_invite_from_either_end() {
    let (mut world, [engine, desk]) = stage(&[]);
    world.command(desk, private("engine1", Commencement::Automatic));
    act(&mut world, engine, |call| Command::Modify(call, Change::EmergencyAlert));
    assert_eq!((world[desk].call().urgency, world[desk].alerts().len()), (Urgency::Emergency, 1));
    act(&mut world, engine, |call| Command::Modify(call, Change::Urgency(Urgency::Normal)));
    assert_eq!((world[desk].call().urgency, world[desk].alerts().len()), (Urgency::Normal, 0));
    assert_eq!(
        history(&world, engine),
        [
            NONE,
            (Mepc::Requested, Mepp::ConfirmPending, Mpea::ConfirmPending),
            (Mepc::Granted, Mepp::InProgress, Mpea::Initiated),
            (Mepc::Granted, Mepp::CancelPending, Mpea::CancelPending),
            NONE,
        ]
    );
    act(&mut world, desk, |call| Command::Modify(call, Change::Urgency(Urgency::Emergency)));
    assert_eq!(
        (world[engine].call().urgency, world[engine].alerts().len()),
        (Urgency::Emergency, 0)
    );
}

#[test]
fn a_refused_upgrade_or_cancellation_leaves_the_states_as_they_were() {
    let (mut world, [engine, desk]) =
        stage(&["allow-emergency-private-call", "allow-cancel-private-emergency-call"]);
    world.command(desk, private("engine1", Commencement::Automatic));
    act(&mut world, engine, |call| Command::Modify(call, Change::EmergencyAlert));
    assert_eq!(
        (world[engine].refusal(), history(&world, engine).pop(), world[desk].alerts().len()),
        ((403, 100), Some(NONE), 0)
    );

    act(&mut world, desk, |call| Command::Modify(call, Change::Urgency(Urgency::Emergency)));
    act(&mut world, engine, |call| Command::Modify(call, Change::Urgency(Urgency::Normal)));
    assert_eq!(
        (world[engine].failures().len(), history(&world, engine).pop()),
        (2, Some((Mepc::Capable, Mepp::InProgress, Mpea::NoAlert)))
    );
    assert_eq!([world[engine].call().urgency, world[desk].call().urgency], [Urgency::Emergency; 2]);
}

#[test]
fn without_the_right_the_client_says_so_and_calls_anyway_and_the_server_checks_too() {
    let (mut world, [engine, desk]) = stage(&["allow-emergency-private-call"]);
    world.command(engine, emergency(true));
    assert_eq!(
        (world[engine].failures().len(), world[desk].is_in_call(), world[desk].call().urgency),
        (1, true, Urgency::Normal)
    );

    world[engine].tamper(|message| {
        if let Message::Request(request) = message {
            let claim =
                "</session-type><emergency-ind><mcpttBoolean>true</mcpttBoolean></emergency-ind>";
            request.payload =
                String::from_utf8_lossy(&request.payload).replace("</session-type>", claim).into();
        }
    });
    world.command(engine, sent(true, private("desk1", Commencement::Manual)));
    assert_eq!(world[engine].refusal(), (403, 100));
}

#[test]
fn a_private_call_from_someone_with_an_open_alert_is_an_emergency() {
    let mut world = Setup::default().profile("engine1", |_| {}).start();
    let [engine, desk] = world.sign_in(["engine1", "desk1"]);
    world.command(engine, alert("fire"));
    world.command(engine, private("desk1", Commencement::Automatic));
    assert_eq!(world[desk].call().urgency, Urgency::Emergency);
}

#[test]
fn the_alert_of_a_call_that_was_never_answered_stays_until_it_is_cleared() {
    let (mut world, [engine, desk]) = stage(&[]);
    world.command(
        engine,
        call_to(Target::User(id("desk1")), |call| {
            (call.urgency, call.alert, call.commencement) =
                (Urgency::Emergency, true, Some(Commencement::Manual));
        }),
    );
    world.wait(31);
    world.cut(desk);
    world.wait(10);
    assert!(
        matches!(world[desk].call().state, CallState::Ended(_))
            && world[desk].alerts()[0].confirmed
    );
    world.command(desk, Command::ClearAlert(world[desk].alerts()[0].id()));
    assert!(world[desk].alerts().is_empty());
}

#[test]
fn an_alert_that_no_invite_could_deliver_reaches_the_called_user_when_they_are_back() {
    for is_upgrade in [false, true] {
        let (mut world, [engine, desk]) = stage(&[]);
        if is_upgrade {
            world.command(engine, private("desk1", Commencement::Automatic));
        }
        world[desk].sip.dead = true;
        if is_upgrade {
            act(&mut world, engine, |call| Command::Modify(call, Change::EmergencyAlert));
        } else {
            world.command(engine, emergency(true));
        }
        world.wait(60);
        assert!(world[desk].alerts().is_empty());
        world[desk].sip.dead = false;
        world.wait(60);
        assert_eq!(
            world[desk]
                .alerts()
                .iter()
                .map(|alert| (alert.kind, alert.position.is_some()))
                .collect::<Vec<_>>(),
            [(AlertKind::Private, true)]
        );
    }
}

#[test]
fn an_alert_that_was_seen_is_not_sent_again_and_a_barred_caller_raises_none() {
    for (lacks, alerts) in [(&[][..], 1), (&["allow-to-receive-private-call-from-any-user"], 0)] {
        let mut world = Setup::default()
            .profile("engine1", |_| {})
            .document("desk1", &profile_without(lacks))
            .start();
        let [engine, desk] = world.sign_in(["engine1", "desk1"]);
        world.command(engine, emergency(true));
        act(&mut world, engine, Command::Leave);
        world.cut(desk);
        world.wait(5);
        assert_eq!(
            (world[desk].alerts().len(), world[desk].requests_received(&Method::Message).len()),
            (alerts, 0)
        );
    }
}

#[test]
fn the_alert_is_withdrawn_after_the_other_party_has_cancelled_the_emergency() {
    let (mut world, [engine, desk]) = stage(&[]);
    world.command(engine, emergency(true));
    for (by, alerts) in [(desk, 1), (engine, 0)] {
        act(&mut world, by, |call| Command::Modify(call, Change::Urgency(Urgency::Normal)));
        assert_eq!(world[desk].alerts().len(), alerts);
    }
    assert_eq!(history(&world, engine).pop(), Some(NONE));
}
