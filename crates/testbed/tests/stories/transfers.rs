use muster_client::Commencement::Automatic;
use muster_client::{CallState, Command, Target, Transfer};
use muster_core::Urgency;
use muster_sip::Method;
use muster_testbed::{Device, Setup, World, id};

use crate::{act, call_to, info_in, private, profile_without, sent};

fn transfer(to: &str, announce: bool) -> impl FnOnce(muster_client::CallId) -> Command {
    let to = id(to);
    move |call| Command::Transfer { call, to, announce }
}

/// A desk in a private call with engine1, and a medic who answers by hand.
fn stage(setup: Setup, spares: usize) -> (World, [Device; 3]) {
    let mut world = setup.start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    let medic = world.sign_in_manual("medic1", spares);
    world.command(desk, private("engine1", Automatic));
    (world, [desk, engine, medic])
}

#[test]
fn unannounced_the_other_party_calls_the_target_and_only_then_is_let_go() {
    // A transferred call is exempt from its caller's list.
    let setup =
        Setup::default().document("engine1", &profile_without(&["allow-private-call-to-any-user"]));
    let (mut world, [desk, engine, medic]) = stage(setup, 1);
    act(&mut world, desk, transfer("medic1", false));
    assert_eq!(
        (world[desk].is_in_call(), world[desk].call().transfer),
        (true, Some(Transfer::Requested))
    );
    assert_eq!(
        info_in(&world[medic].requests_received(&Method::Invite)[0].body().unwrap())
            .call_transfer_ind,
        Some(true)
    );
    act(&mut world, medic, Command::Answer);
    assert_eq!(world[desk].ending(), Some("The call was transferred"));
    assert_eq!(
        (world[engine].is_in_call(), &world[engine].call().peer),
        (true, &Some(id("medic1")))
    );
    assert_eq!(
        (world[medic].call().transfer, world.server.statistics().calls),
        (Some(Transfer::Transferred), 1)
    );
}

#[test]
fn announced_the_new_call_replaces_the_announcing_one_without_ringing() {
    for spares in [0, 1] {
        let (mut world, [desk, engine, medic]) = stage(Setup::default(), spares);
        act(&mut world, desk, transfer("medic1", true));
        assert_eq!(
            (&world[medic].call().state, world[medic].call().transfer),
            (&CallState::Ringing, Some(Transfer::Announced))
        );
        act(&mut world, medic, Command::Answer);
        assert_eq!((world[engine].calls().len(), world.server.statistics().calls), (1, 2));
        act(&mut world, desk, Command::CompleteTransfer);
        assert_eq!(
            (world[medic].is_in_call(), &world[medic].call().peer),
            (true, &Some(id("engine1")))
        );
        assert!(world[desk].calls().iter().all(|call| matches!(call.state, CallState::Ended(_))));
        assert_eq!((world.server.statistics().calls, world[desk].failures().len()), (1, 0));
    }
}

#[test]
fn a_wrong_replaces_value_rings_like_any_call() {
    let (mut world, [desk, _, medic]) = stage(Setup::default(), 1);
    act(&mut world, desk, transfer("medic1", true));
    act(&mut world, medic, Command::Answer);
    world[desk].rewrite(Method::Message, "to-tag=", "to-tag=x");
    act(&mut world, desk, Command::CompleteTransfer);
    assert_eq!(
        world[medic].calls().iter().map(|call| &call.state).collect::<Vec<_>>(),
        [&CallState::Joined, &CallState::Ringing]
    );
}

#[test]
fn if_the_target_declines_the_first_call_goes_on_and_can_be_transferred_again() {
    let (mut world, [desk, engine, medic]) = stage(Setup::default(), 1);
    act(&mut world, desk, transfer("medic1", false));
    act(&mut world, medic, Command::Leave);
    assert!(world[desk].failures()[0].summary().contains("could not reach"));
    assert_eq!(
        (world[desk].is_in_call(), &world[engine].calls()[0].state),
        (true, &CallState::Joined)
    );
    act(&mut world, desk, transfer("medic1", false));
    assert_eq!(world[medic].call().state, CallState::Ringing);
}

#[test]
fn an_emergency_stays_one() {
    let mut world = Setup::default().profile("engine1", |_| {}).start();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(
        engine,
        call_to(Target::User(id("desk1")), |call| call.urgency = Urgency::Emergency),
    );
    act(&mut world, desk, transfer("medic1", false));
    assert_eq!(world[medic].call().urgency, Urgency::Emergency);
}

#[test]
fn the_profile_refuses_with_170() {
    let to_anyone = "allow-call-transfer-to-any-user";
    for (right, target, is_refused) in [
        ("allow-call-transfer", "ladder1", true),
        (to_anyone, "medic1", true),
        (to_anyone, "ladder1", false),
    ] {
        let (mut world, [desk, engine, _]) =
            stage(Setup::default().document("desk1", &profile_without(&[right])), 1);
        act(&mut world, desk, transfer(target, false));
        assert_eq!(
            (world[desk].refusal() == (403, 170), world[engine].calls().len()),
            (is_refused, if is_refused { 1 } else { 2 })
        );
    }
}

#[test]
fn a_transfer_cannot_be_claimed_or_asked_for_out_of_nowhere() {
    let (mut world, [desk, engine, medic]) = stage(Setup::default(), 1);
    world[engine].rewrite(
        Method::Invite,
        "</mcptt-Params>",
        "<anyExt><call-transfer-ind>true</call-transfer-ind></anyExt></mcptt-Params>",
    );
    world.command(engine, sent(true, private("medic1", Automatic)));
    assert_eq!(world[engine].refusal(), (403, 170));

    world[desk].rewrite(Method::Message, "sip:engine1@", "sip:medic1@");
    act(&mut world, desk, transfer("ladder1", false));
    assert_eq!((world[desk].refusal(), world[medic].calls().len()), ((403, 0), 0));
}

#[test]
fn only_the_device_that_has_the_call_is_asked() {
    let mut world = World::default();
    let [desk, idle, _, medic] = world.sign_in(["desk1", "engine1", "engine1", "medic1"]);
    world.command(desk, private("engine1", Automatic));
    act(&mut world, desk, transfer("medic1", false));
    assert_eq!(
        (world[desk].ending(), world[medic].is_in_call(), world[idle].calls().len()),
        (Some("The call was transferred"), true, 0)
    );
}
