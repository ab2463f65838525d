//! Each check of 11.1.1.3, triggered from a user profile document, by REFER and on demand.

use muster_client::Commencement::{Automatic, Forced, Manual};
use muster_client::{CallState, Command, Target};
use muster_sip::{Message, Method};
use muster_testbed::{Device, Setup, World, id};

use crate::{call_to, ids, private, profile_without, request, sent};

const ANY_USER: &str = "allow-private-call-to-any-user";

fn first_of(names: &[&str]) -> Command {
    call_to(Target::FirstOf(ids(names)), |_| {})
}

fn between_aliases(from: &str, to: &str) -> Command {
    call_to(Target::FirstOfAlias(id(to)), |call| call.alias = Some(id(from)))
}

/// Everyone is on air, and patrol1 is the duty sergeant. engine1's profile lacks these rights.
fn stage(lacks: &[&str]) -> Setup {
    Setup::default()
        .rows(&["patrol1"], |unit| unit.aliases.push("duty-sergeant".into()))
        .document("engine1", &profile_without(lacks))
}

/// The status and code that `caller` gets by REFER, and on demand. Zeros mean that it got through.
fn outcomes(
    setup: &Setup,
    caller: &str,
    command: &Command,
    prepare: impl Fn(&mut World, Device),
) -> [(u16, u16); 2] {
    [false, true].map(|on_demand| {
        let mut world = setup.clone().start();
        let names = ["desk1", "desk2", "engine1", "engine2", "ladder1", "medic1", "patrol1"];
        let devices = world.sign_in(names);
        let device = devices[names.iter().position(|name| *name == caller).unwrap()];
        prepare(&mut world, device);
        world.command(device, sent(on_demand, command.clone()));
        let reached =
            devices.iter().any(|other| *other != device && !world[*other].calls().is_empty());
        assert_eq!(reached, world[device].failures().is_empty(), "a refused call reaches nobody");
        if reached { (0, 0) } else { world[device].refusal() }
    })
}

#[test]
fn each_missing_right_of_the_caller_has_its_own_code() {
    for (right, command, code) in [
        ("allow-private-call", private("medic1", Manual), 107),
        ("allow-private-call", first_of(&["medic1", "desk1"]), 107),
        ("allow-automatic-commencement", private("medic1", Automatic), 125),
        ("allow-manual-commencement", private("medic1", Manual), 126),
        ("allow-force-auto-answer", private("medic1", Forced), 143),
        (ANY_USER, private("medic1", Manual), 144),
        (ANY_USER, first_of(&["medic1", "desk1"]), 153),
        ("allow-request-first-to-answer-call", first_of(&["medic1", "desk1"]), 156),
    ] {
        assert_eq!(
            outcomes(&stage(&[right]), "engine1", &command, |_, _| {}),
            [(403, code); 2],
            "{right}"
        );
        assert_eq!(
            outcomes(&stage(&[]), "engine1", &command, |_, _| {}),
            [(0, 0); 2],
            "with {right}"
        );
    }
    assert_eq!(
        outcomes(&stage(&[ANY_USER]), "engine1", &private("ladder1", Manual), |_, _| {}),
        [(0, 0); 2]
    );
}

#[test]
fn the_called_users_profile_refuses_with_127_and_159() {
    let from_anyone = "allow-to-receive-private-call-from-any-user";
    for (right, code) in [("allow-private-call-participation", 127), (from_anyone, 159)] {
        // After the 200 to a REFER only a Disconnect can tell it, and that has no status.
        assert_eq!(
            outcomes(&stage(&[right]), "desk1", &private("engine1", Manual), |_, _| {}),
            [(0, code), (403, code)]
        );
    }
    assert_eq!(
        outcomes(&stage(&[from_anyone]), "desk2", &private("engine1", Manual), |_, _| {}),
        [(0, 0); 2]
    );
}

#[test]
fn an_alias_calls_and_is_called_by_only_those_in_its_lists() {
    for (caller, from, to, expected) in [
        ("engine1", "fire-commander", "duty-sergeant", [(403, 171); 2]),
        ("engine1", "fire-commander", "duty-doctor", [(0, 0); 2]),
        ("patrol1", "duty-sergeant", "fire-commander", [(0, 172), (403, 172)]),
        ("medic1", "duty-doctor", "fire-commander", [(0, 0); 2]),
    ] {
        assert_eq!(
            outcomes(&stage(&[]), caller, &between_aliases(from, to), |_, _| {}),
            expected,
            "{from} to {to}"
        );
    }
}

#[test]
fn an_alias_that_is_listed_as_a_user_does_not_slip_past_its_lists() {
    let command =
        call_to(Target::User(id("duty-sergeant")), |call| call.alias = Some(id("fire-commander")));
    assert_eq!(outcomes(&stage(&[]), "engine1", &command, |_, _| {}), [(403, 145); 2]);
}

#[test]
fn the_checks_come_in_the_order_of_each_clause() {
    let no_controller =
        stage(&["allow-private-call"]).with(|config| config.private_controller = false);
    assert_eq!(
        outcomes(&no_controller, "engine1", &private("medic1", Manual), |_, _| {}),
        [(404, 142); 2]
    );
    for (lacks, command, expected) in [
        (
            ["allow-private-call", "allow-manual-commencement"],
            private("medic1", Manual),
            [107, 107],
        ),
        (["allow-automatic-commencement", ANY_USER], private("medic1", Automatic), [125, 125]),
        (["allow-force-auto-answer", ANY_USER], private("medic1", Forced), [143, 144]),
        (
            ["allow-request-first-to-answer-call", ANY_USER],
            first_of(&["medic1", "desk1"]),
            [153, 153],
        ),
        (
            ["allow-request-first-to-answer-call", "allow-call-transfer"],
            between_aliases("fire-commander", "duty-sergeant"),
            [171, 171],
        ),
    ] {
        assert_eq!(
            outcomes(&stage(&lacks), "engine1", &command, |_, _| {}),
            expected.map(|code| (403, code)),
            "{lacks:?}"
        );
    }
}

/// Changes the bodies of the requests that start a call, from now on.
fn garble(from: &'static str, to: &'static str) -> impl Fn(&mut World, Device) {
    move |world, device| {
        world[device].tamper(move |message| match message {
            Message::Request(request) if request.uri != id("mcptt-preestablished").uri() => {
                request.payload =
                    String::from_utf8_lossy(&request.payload).replace(from, to).into();
            }
            _ => {}
        })
    }
}

#[test]
fn a_private_call_to_several_gets_145_before_or_after_142_as_its_clause_says() {
    let (command, as_private) =
        (first_of(&["medic1", "desk1"]), garble("first-to-answer", "private"));
    assert_eq!(
        outcomes(&stage(&["allow-private-call"]), "engine1", &command, &as_private),
        [(403, 145); 2]
    );
    let no_controller = stage(&[]).with(|config| config.private_controller = false);
    assert_eq!(outcomes(&no_controller, "engine1", &command, as_private), [(403, 145), (404, 142)]);
}

#[test]
fn an_offer_without_the_speech_codec_gets_488_after_107_and_on_demand_before_143() {
    let command = call_to(Target::User(id("medic1")), |call| {
        (call.commencement, call.duplex) = (Some(Forced), true)
    });
    for (lacks, expected) in [
        (&[][..], [(488, 0); 2]),
        (&["allow-private-call"], [(403, 107); 2]),
        (&["allow-force-auto-answer"], [(403, 143), (488, 0)]),
    ] {
        assert_eq!(
            outcomes(&stage(lacks), "engine1", &command, garble("AMR-WB", "G722")),
            expected
        );
    }
}

#[test]
fn a_caller_whose_authorisation_has_lapsed_gets_141() {
    let mut world = stage(&[]).start();
    let [engine, _] = world.sign_in(["engine1", "medic1"]);
    world.command(engine, private("medic1", Manual));
    world.command(engine, sent(true, private("medic1", Manual)));
    let again = [Method::Refer, Method::Invite].map(|method| {
        world[engine]
            .requests_sent(&method)
            .into_iter()
            .rfind(|request| request.uri != id("mcptt-preestablished").uri())
            .unwrap()
            .successor()
    });
    world.ask(
        engine,
        request(Method::Publish, &id("mcptt"), "engine1")
            .with("Event", "poc-settings")
            .with("Expires", 0),
    );
    for request in again {
        let response = world.ask(engine, request).unwrap();
        assert_eq!(
            (response.status.0, response.headers.get("Warning").unwrap().contains("\"141 ")),
            (404, true)
        );
    }
}

#[test]
fn a_called_user_without_settings_gets_146_and_one_who_has_gone_gets_404() {
    let mut world = stage(&[]).start();
    let medic = world.add("medic1", |_| {});
    world[medic].rewrite(Method::Publish, "am-settings", "other-settings");
    let [engine, desk] = world.sign_in(["engine1", "desk1"]);
    world.command(desk, Command::SignOut);
    for (name, expected) in
        [("medic1", (480, 146)), ("desk1", (404, 0)), ("nobody", (404, 0)), ("engine1", (403, 145))]
    {
        world.command(engine, sent(true, private(name, Manual)));
        assert_eq!(world[engine].refusal(), expected, "{name}");
        assert!(matches!(world[engine].call().state, CallState::Ended(_)));
    }
}

#[test]
fn an_invite_to_the_terminating_function_gets_104_without_isfocus_and_is_not_trusted_with_it() {
    let mut world = stage(&[]).start();
    let [engine] = world.sign_in(["engine1"]);
    let mut invite = request(Method::Invite, &id("mcptt-terminating"), "engine1");
    for code in ["\"104 isfocus not assigned", "\"100 "] {
        let response = world.ask(engine, invite.clone()).unwrap();
        assert_eq!(
            (response.status.0, response.headers.get("Warning").unwrap().contains(code)),
            (403, true)
        );
        invite.headers.set("Contact", "<sip:call@radio.invalid>;isfocus");
    }
}
