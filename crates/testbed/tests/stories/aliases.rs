use muster_client::{Command, Target};
use muster_core::Document;
use muster_core::service_config::ServiceConfig;
use muster_sip::Method;
use muster_testbed::{DOMAIN, Device, Setup, World, id};

use crate::{by_list, call_to, ids, profile_without, sent};

const COMMANDER: &str = "fire-commander";

fn active(world: &World, device: Device) -> Vec<String> {
    world[device].standing().active.iter().map(|alias| alias.user()).collect()
}

#[test]
fn a_rosters_alias_is_active_from_sign_in_and_can_be_handed_on() {
    let mut world = World::default();
    let [desk, engine, patrol] = world.sign_in(["desk1", "engine1", "patrol1"]);
    assert_eq!(
        (active(&world, engine), active(&world, desk)),
        (vec![COMMANDER.to_owned()], vec![])
    );
    world.command(engine, Command::DeactivateAlias(id(COMMANDER)));
    world.command(patrol, by_list(&[COMMANDER]));
    assert_eq!(world[patrol].refusal(), (403, 145));

    world.press(desk, Command::ActivateAlias(id(COMMANDER)));
    world.command(desk, Command::ActivateAlias(id("duty-doctor")));
    assert_eq!(active(&world, desk), ["duty-doctor", COMMANDER]);
    world.command(patrol, by_list(&[COMMANDER]));
    assert_eq!(
        (&world[desk].call().called_alias, world[engine].calls().len()),
        (&Some(id(COMMANDER)), 0)
    );

    world.command(engine, Command::ActivateAlias(id(COMMANDER)));
    assert_eq!(
        (world[engine].failures()[0].summary().as_str(), active(&world, engine).len()),
        ("Others have it active: fire-commander.", 0)
    );
}

#[test]
fn taking_over_is_offered_and_then_done_and_the_former_holder_is_told() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, Command::ActivateAlias(id(COMMANDER)));
    assert!(
        world[desk].standing().to_take_over.contains(&id(COMMANDER))
            && active(&world, desk).is_empty()
    );
    world.command(desk, Command::TakeOverAlias(id(COMMANDER)));
    assert_eq!(
        (active(&world, desk), active(&world, engine)),
        (vec![COMMANDER.to_owned()], vec![])
    );

    // It does not come back by itself when both lose their links.
    [desk, engine].into_iter().for_each(|device| world.cut(device));
    world.wait(5);
    assert_eq!(
        (active(&world, desk), active(&world, engine)),
        (vec![COMMANDER.to_owned()], vec![])
    );
}

#[test]
fn the_profile_and_the_service_configuration_decide_who_may_activate_and_take_over() {
    let entry = "<functional-alias-list><functional-alias-entry><functional-alias>sip:duty-doctor@muster.example</functional-alias>\
        <max-simultaneous-activations>1</max-simultaneous-activations><allow-takeover>false</allow-takeover>\
        <mcptt-user-list><entry><uri-entry>sip:desk1@muster.example</uri-entry></entry></mcptt-user-list>\
        </functional-alias-entry></functional-alias-list><adhoc-group-call>";
    let service = ServiceConfig::new(DOMAIN).to_xml().replace("<adhoc-group-call>", entry);
    let setup = Setup::default()
        .with(|config| config.service = ServiceConfig::parse(service.as_bytes()).unwrap());
    let mut world = setup
        .document("desk2", &profile_without(&["allow-takeover-functional-alias-other-user"]))
        .start();
    let [listed, unlisted, medic, engine] = world.sign_in(["desk1", "desk2", "medic1", "engine1"]);
    world.command(unlisted, Command::ActivateAlias(id("duty-doctor")));
    assert_eq!(world[unlisted].refusal(), (403, 201));
    world.command(listed, Command::TakeOverAlias(id("duty-doctor")));
    assert_eq!([listed, medic].map(|device| active(&world, device).len()), [0, 1]);

    // The profile lists the alias too, so there is room for two: it is full once desk1 has it.
    world.command(listed, Command::ActivateAlias(id(COMMANDER)));
    world.command(unlisted, Command::TakeOverAlias(id(COMMANDER)));
    assert_eq!([listed, engine, unlisted].map(|device| active(&world, device).len()), [1, 1, 0]);
}

#[test]
fn the_callers_alias_is_shown_in_every_kind_of_call_and_one_that_is_not_active_is_stripped() {
    let targets = [
        Target::List(ids(&["desk1"])),
        Target::User(id("desk1")),
        Target::FirstOf(ids(&["desk1", "desk2"])),
    ];
    for (target, on_demand) in targets.iter().flat_map(|target| [(target, false), (target, true)]) {
        let mut world = World::default();
        let [desk, engine] = world.sign_in(["desk1", "engine1"]);
        let call =
            sent(on_demand, call_to(target.clone(), |call| call.alias = Some(id(COMMANDER))));
        world.command(engine, call.clone());
        assert_eq!(world[desk].call().caller_alias, Some(id(COMMANDER)));
        world.command(engine, Command::DeactivateAlias(id(COMMANDER)));
        world.command(engine, call);
        assert_eq!((world[desk].calls().len(), &world[desk].call().caller_alias), (2, &None));
    }
}

#[test]
fn a_private_call_to_an_alias_is_redirected_to_its_holder() {
    for on_demand in [false, true] {
        let mut world = World::default();
        let [desk, medic] = world.sign_in(["desk1", "medic1"]);
        world.command(desk, sent(on_demand, call_to(Target::Alias(id("duty-doctor")), |_| {})));
        assert!(world[desk].received.iter().any(|message| matches!(message, muster_sip::Message::Response(response) if response.status.0 == 300)));
        assert_eq!(
            (world[desk].is_in_call(), &world[desk].call().peer),
            (true, &Some(id("medic1")))
        );
        assert_eq!(
            (&world[medic].call().called_alias, world[desk].failures().len()),
            (&Some(id("duty-doctor")), 0)
        );
    }
}

#[test]
fn a_restarted_server_is_told_again_and_signing_out_gives_the_alias_up() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    world.command(desk, Command::ActivateAlias(id(COMMANDER)));
    world.restart_server();
    world.wait(5);
    assert_eq!(active(&world, desk), [COMMANDER]);
    world.command(desk, Command::SignOut);
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    assert_eq!([desk, engine].map(|device| active(&world, device).len()), [0, 1]);
}

#[test]
fn nobody_changes_anothers_aliases_and_a_short_expiry_gets_423() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, Command::ActivateAlias(id(COMMANDER)));
    let mut publish = world[engine].requests_sent(&Method::Publish).pop().unwrap().successor();
    assert_eq!(world.ask(desk, publish.clone()).unwrap().status.0, 403);
    publish.headers.set("Expires", 3600);
    assert_eq!(world.ask(engine, publish).unwrap().headers.get("Min-Expires"), Some("4294967295"));
}
