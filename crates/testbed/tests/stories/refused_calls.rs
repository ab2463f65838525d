use muster_client::{CallRequest, Command, Target};
use muster_core::Urgency;
use muster_core::profile::Right;
use muster_sip::{Message, Method};
use muster_testbed::{Setup, World, id};

use crate::{alert, by_criteria, by_list, call_with};

/// How desk1's command is refused, with two engines on air. The desk is left able to try again.
#[track_caller]
fn refusal(setup: Setup, command: Command) -> (u16, u16) {
    let mut world = setup.start();
    let [desk, engine, _] = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(desk, command);
    assert!(world[desk].ending().is_some() && !world[engine].is_in_call());
    assert_eq!(world.server.statistics().calls, 0);
    world[desk].refusal()
}

#[test]
fn step_1_a_full_server_answers_500_with_retry_after_but_takes_an_emergency() {
    let mut world = Setup::default().with(|config| config.limits.calls = 0).start();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));
    assert_eq!((world[desk].refusal().0, world[desk].failures()[0].retry_after), (500, Some(5)));

    world.command(desk, call_with("fire", |call| call.urgency = Urgency::Emergency));
    assert!(world[desk].is_in_call());
}

#[test]
fn step_3_a_user_whose_binding_has_gone_gets_141() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));
    let mut refer = world[desk].requests_sent(&Method::Refer)[0].successor();
    refer.headers.set("Call-ID", "another");
    let log_off = crate::request(Method::Publish, &id("mcptt"), "desk1")
        .with("Event", "poc-settings")
        .with("Expires", 0);
    // Otherwise the client would notice, and sign in again.
    world[desk].tamper(|message| {
        if let muster_sip::Message::Response(response) = message
            && response.status.0 == 412
        {
            response.status.0 = 200;
        }
    });
    world.ask(desk, log_off).unwrap();

    let response = world.ask(desk, refer).unwrap();
    assert_eq!(response.status.0, 404);
    assert_eq!(
        response.headers.get("Warning"),
        Some(r#"399 muster.example "141 user unknown to the participating function""#)
    );
}

#[test]
fn steps_4_to_8_are_checked_in_order() {
    let step_8 = Setup::default().without("desk1", Right::AdhocCall);
    let step_7 = step_8.clone().with(|config| config.adhoc_controller = false);
    let step_5 = step_7.clone().profile("desk1", |profile| profile.max_group_calls = Some(0));
    let step_4 = step_5.clone().with(|config| config.adhoc_barred = "agency=control".parse().ok());

    let refusals =
        [step_4, step_5, step_7, step_8].map(|setup| refusal(setup, by_criteria("fire")));
    assert_eq!(refusals, [(403, 184), (486, 103), (404, 142), (403, 185)]);
}

#[test]
fn n6_counts_the_calls_that_a_user_is_in() {
    let mut world =
        Setup::default().profile("desk1", |profile| profile.max_group_calls = Some(1)).start();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));
    let first = world[desk].call().id;
    world.command(desk, by_criteria("fire"));
    assert_eq!(world[desk].refusal(), (486, 103));

    world.command(desk, Command::Leave(first));
    world.command(desk, by_criteria("fire"));
    assert!(world[desk].is_in_call());
}

#[test]
fn emergency_together_with_imminent_peril_gets_150() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world[desk].rewrite(
        Method::Refer,
        "</anyExt>",
        "<adhoc-emergency-ind>true</adhoc-emergency-ind></anyExt>",
    );
    world.command(desk, call_with("fire", |call| call.urgency = Urgency::ImminentPeril));

    assert_eq!(world[desk].refusal(), (403, 150));
}

#[test]
fn an_urgency_without_its_right_is_refused_with_its_indicator_false() {
    let mut world = Setup::default().without("desk1", Right::AdhocEmergencyCall).start();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, call_with("fire", |call| call.urgency = Urgency::Emergency));

    assert_eq!(world[desk].refusal(), (403, 100));
    assert!(
        world[desk].failures()[0]
            .exchange
            .as_ref()
            .unwrap()
            .contains("<adhoc-emergency-ind>false<")
    );
}

#[test]
fn a_resource_priority_that_does_not_match_is_refused() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world[desk].tamper(|message| match message {
        Message::Request(request) if request.method == Method::Refer => {
            request.headers.set("Resource-Priority", "mcpttp.15")
        }
        _ => {}
    });
    world.command(desk, by_criteria("fire"));

    assert_eq!(
        world[desk].failures()[0].summary(),
        "the Resource-Priority of this call must be mcpttp.1"
    );
}

#[test]
fn without_adhoc_support_the_client_sends_nothing_and_the_server_would_answer_186() {
    let mut world = Setup::default().with(|config| config.service.adhoc_supported = false).start();
    let [informed, _] = world.sign_in(["desk1", "engine1"]);
    world.mislead_clients(|config| config.service.adhoc_supported = true);
    let [misled] = world.sign_in(["desk2"]);
    world.command(informed, by_criteria("fire"));
    world.command(misled, by_criteria("fire"));

    assert_eq!(
        world[informed].failures()[0].reason,
        "Adhoc group calls are not allowed on this system."
    );
    assert_eq!(world[informed].requests_sent(&Method::Refer).len(), 0);
    assert_eq!(world[misled].refusal(), (403, 186));
}

#[test]
fn nobody_to_call_gets_187() {
    let unknown_alert = Command::Call(CallRequest::new(Target::Alert(id("alert-0"))));
    for command in [
        by_criteria("agency=navy"),
        by_criteria("within=near"),
        by_list(&["nobody"]),
        by_list(&["desk1"]),
        unknown_alert,
    ] {
        assert_eq!(refusal(Setup::default(), command), (403, 187));
    }
}

#[test]
fn a_list_together_with_criteria_gets_187() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    let criteria = "%3CanyExt%3E%3Ccall-participants-criterias%3Efire%3C/call-participants-criterias%3E%3C/anyExt%3E%3C/mcptt-Params";
    world[desk].rewrite(Method::Refer, "%3C/mcptt-Params", criteria);
    world.command(desk, by_list(&["engine1"]));

    assert_eq!(world[desk].refusal(), (403, 187));
}

#[test]
fn calling_only_someone_who_may_not_take_part_gets_188() {
    let setup = Setup::default().without("engine1", Right::AdhocParticipation);
    assert_eq!(refusal(setup, by_list(&["engine1"])), (403, 188));
}

#[test]
fn too_many_participants_get_189() {
    let setup = Setup::default().with(|config| config.service.adhoc_max_participants = 2);
    assert_eq!(refusal(setup.clone(), by_criteria("fire")), (403, 189));
    assert_eq!(refusal(setup, by_list(&["engine1", "engine2", "medic1"])), (403, 189));
}

#[test]
fn an_alias_that_nobody_on_air_holds_gets_145() {
    assert_eq!(refusal(Setup::default(), by_list(&["duty-doctor"])), (403, 145));
}

#[test]
fn a_group_identity_that_is_in_use_gets_123() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    for _ in 0..2 {
        world.command(desk, call_with("fire", |call| call.group = Some(id("warehouse"))));
    }
    assert_eq!(world[desk].refusal(), (403, 123));
}

#[test]
fn a_radio_may_not_call_an_alerts_group() {
    let mut world = World::default();
    let [_, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(engine, alert("ems"));
    world.command(
        medic,
        Command::Call(CallRequest::new(Target::Alert(world[medic].alerts()[0].group.clone()))),
    );

    assert_eq!(world[medic].refusal(), (403, 185));
}

#[test]
fn when_nobody_joins_the_caller_is_told_what_became_of_each() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    let [declining, silent] = ["engine1", "engine2"].map(|name| world.sign_in_manual(name, 1));
    world.command(desk, by_criteria("fire"));
    world.command(declining, Command::Leave(world[declining].call().id));
    world.wait(21);

    assert_eq!(
        world[desk].failures()[0].summary(),
        "nobody joined: 1 off air, 1 did not answer, 1 refused"
    );
    assert_eq!(world[silent].ending(), Some("The call was not answered"));
}

#[test]
fn an_empty_request_or_a_dead_link_fails_at_once_without_a_call() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    world.command(desk, by_list(&[]));
    world.command(desk, by_criteria(" "));
    world.cut(desk);
    world.press(desk, by_criteria("fire"));

    let reasons: Vec<_> = world[desk].failures().iter().map(|failure| failure.summary()).collect();
    assert_eq!(
        reasons,
        [
            "Nobody is selected.",
            "The criteria are empty.",
            "The link is down. Try again when it is back."
        ]
    );
    assert_eq!(world[desk].calls().len(), 0);
}

#[test]
fn an_odd_reason_phrase_and_several_warnings_are_all_shown() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    world[desk].tamper(|message| match message {
        Message::Response(response) if response.status.0 == 403 => {
            response.reason = "Away [code 7]".into();
            response.headers.push(
                "Warning",
                r#"399 other.example "777 the moon, it is full", 301 proxy "no code""#,
            );
        }
        _ => {}
    });
    world.command(desk, by_criteria("navy"));

    let failure = world[desk].failures()[0];
    assert_eq!(failure.reason, "Away [code 7]");
    let warnings: Vec<_> = failure.warnings.iter().map(ToString::to_string).collect();
    assert_eq!(
        warnings,
        ["187 can't determine the adhoc group participants", "777 the moon, it is full", "no code"]
    );
}

#[test]
fn while_speech_is_dropped_only_emergencies_and_calls_about_alerts_are_admitted() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.server.handle_overload(world.now());
    world.command(desk, by_list(&["medic1"]));
    assert_eq!((world[desk].refusal().0, world[desk].failures()[0].retry_after), (500, Some(5)));

    world.command(desk, call_with("ems", |call| call.urgency = Urgency::Emergency));
    assert!(world[medic].is_in_call());
    let to_medic = world.datagrams.iter().rfind(|(to, _)| *to == medic).unwrap().1.peer;
    assert!(world.server.lane_to(to_medic).is_emergency);
    world.command(engine, crate::alert("control"));
    let group = world[desk].alerts()[0].group.clone();
    world.command(desk, crate::call_to(muster_client::Target::Alert(group), |_| {}));
    assert!(world[engine].is_in_call());

    world.wait(5);
    world.command(desk, by_list(&["medic1"]));
    assert_eq!((world[desk].is_in_call(), world[desk].failures().len()), (true, 1));
}
