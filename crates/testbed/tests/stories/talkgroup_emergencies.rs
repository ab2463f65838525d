use muster_client::{AlertKind, Change, Command, Event, OwnAlert, Target, Turn};
use muster_core::Urgency::{self, Emergency, ImminentPeril, Normal};
use muster_sip::{Method, Part};
use muster_testbed::{Device, World, id};

use crate::{
    act, alert, by_list, call_to, on_talkgroup, profile_without, request, with_talkgroups,
};

const OPS: &str = "fire-ops";

fn change(world: &mut World, device: Device, urgency: Urgency) {
    act(world, device, |call| Command::Modify(call, Change::Urgency(urgency)));
}

fn declare_with_alert(world: &mut World, device: Device) {
    world[device].rewrite(Method::Invite, "<mcpttBoolean>false", "<mcpttBoolean>true");
    change(world, device, Emergency);
}

/// A desk and engine1, whose profile lacks these rights, in a call of the talkgroup.
fn stage(lacks: &[&str]) -> (World, [Device; 3]) {
    let mut world = with_talkgroups().document("engine1", &profile_without(lacks)).start();
    let [desk, engine, ladder] = world.sign_in(["desk1", "engine1", "ladder1"]);
    world.command(desk, Command::Affiliate(id(OPS)));
    world.command(desk, on_talkgroup(OPS));
    (world, [desk, engine, ladder])
}

#[test]
fn a_call_goes_up_and_down_through_every_urgency_for_everyone() {
    let (mut world, devices @ [desk, engine, _]) = stage(&[]);
    for (by, urgency) in [
        (engine, ImminentPeril),
        (engine, Emergency),
        (desk, ImminentPeril),
        (desk, Normal),
        (desk, Emergency),
        (engine, Normal),
    ] {
        change(&mut world, by, urgency);
        assert_eq!(devices.map(|device| world[device].call().urgency), [urgency; 3]);
    }
}

#[test]
fn an_imminent_peril_that_crosses_an_emergency_does_not_cancel_it() {
    for head_start in 0..20 {
        let (mut world, devices @ [desk, engine, _]) = stage(&[]);
        let [emergency, peril] = [(engine, Emergency), (desk, ImminentPeril)]
            .map(|(by, urgency)| Command::Modify(world[by].call().id, Change::Urgency(urgency)));
        world.press(engine, emergency);
        world.run(std::time::Duration::from_millis(head_start));
        if world[desk].call().urgency == Normal {
            world.press(desk, peril);
        }
        world.wait(10);
        let shown = devices.map(|device| world[device].call().urgency);
        assert_eq!(shown, [Emergency; 3], "{head_start}");
    }
}

#[test]
fn an_adhoc_call_is_upgraded_in_the_same_way() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_list(&["engine1"]));
    for urgency in [Emergency, Normal] {
        change(&mut world, desk, urgency);
        assert_eq!([desk, engine].map(|device| world[device].call().urgency), [urgency; 2]);
    }
}

#[test]
fn each_change_needs_its_own_right() {
    for (right, from, to) in [
        ("allow-emergency-group-call", Normal, Emergency),
        ("allow-imminent-peril-call", Normal, ImminentPeril),
        ("allow-cancel-group-emergency", Emergency, Normal),
        ("allow-cancel-group-emergency", Emergency, ImminentPeril),
        ("allow-cancel-imminent-peril", ImminentPeril, Normal),
    ] {
        let (mut world, devices @ [desk, engine, _]) = stage(&[right]);
        change(&mut world, desk, from);
        change(&mut world, engine, to);
        assert_eq!(
            (world[engine].refusal(), devices.map(|device| world[device].call().urgency)),
            ((403, 100), [from; 3]),
            "{right}"
        );
    }
}

#[test]
fn an_emergency_calls_back_those_who_left_outlasts_silence_and_gives_its_caller_the_floor() {
    let (mut world, [desk, engine, ladder]) = stage(&[]);
    act(&mut world, ladder, Command::Leave);
    change(&mut world, engine, Emergency);
    world.wait(120);
    assert_eq!((world[ladder].is_in_call(), world[ladder].call().urgency), (true, Emergency));
    act(&mut world, desk, Command::Talk);
    act(&mut world, engine, Command::Talk);
    assert!(matches!(world[engine].floor().turn, Turn::Talking(_)));
}

#[test]
fn an_emergency_ends_a_broadcast_so_that_its_caller_is_heard() {
    let mut world = with_talkgroups().document("engine1", &profile_without(&[])).start();
    let [ladder, engine] = world.sign_in(["ladder1", "engine1"]);
    world.command(ladder, call_to(Target::Talkgroup(id(OPS)), |call| call.broadcast = true));
    change(&mut world, engine, Emergency);
    act(&mut world, engine, Command::Talk);
    assert_eq!(
        (world[engine].call().broadcast, world[ladder].floor().talker),
        (false, Some(id("engine1")))
    );
}

#[test]
fn alerts_reach_the_affiliated_and_every_dispatcher_and_each_is_cleared_alone() {
    let mut world = with_talkgroups().start();
    let [desk, first, second, ladder, medic] =
        world.sign_in(["desk1", "engine1", "engine2", "ladder1", "medic1"]);
    [first, second]
        .into_iter()
        .for_each(|device| world.command(device, Command::RaiseGroupAlert(id(OPS))));
    assert_eq!(
        [desk, first, ladder, medic].map(|device| world[device].alerts().len()),
        [2, 2, 2, 0]
    );
    let raised = world[desk].alerts()[0].clone();
    assert_eq!(
        (raised.kind, &raised.group, &raised.sender),
        (AlertKind::Talkgroup, &id(OPS), &Some(id("engine1")))
    );

    world.command(ladder, Command::ClearAlert(raised.id()));
    assert_eq!((world[ladder].refusal(), world[desk].alerts().len()), ((403, 100), 2));
    world.command(desk, Command::ClearAlert(raised.id()));
    for device in [desk, first, second, ladder] {
        assert_eq!(
            world[device].alerts().iter().map(|alert| &alert.sender).collect::<Vec<_>>(),
            [&Some(id("engine2"))]
        );
    }
    assert_eq!(
        world[first].own_alert(),
        [OwnAlert::ConfirmPending, OwnAlert::Initiated, OwnAlert::None]
    );
    assert_eq!(world[second].own_alert().pop(), Some(OwnAlert::Initiated));
    world.command(second, Command::WithdrawAlert);
    assert_eq!((world[desk].alerts().len(), world.server.statistics().alerts), (0, 0));
    assert!(!world[desk].events.iter().any(|event| matches!(event, Event::AlertMissed(_))));
}

#[test]
fn a_dispatcher_who_is_not_affiliated_answers_an_alert_with_one_emergency_call() {
    let mut world = with_talkgroups().start();
    let [engine] = world.sign_in(["engine1"]);
    world.command(engine, Command::RaiseGroupAlert(id(OPS)));
    let [desk] = world.sign_in(["desk1"]);
    world.command(
        desk,
        call_to(Target::Talkgroup(world[desk].alerts()[0].group.clone()), |call| {
            call.urgency = Emergency
        }),
    );
    assert_eq!(
        (world[engine].call().urgency, world[desk].standing().affiliated.len()),
        (Emergency, 1)
    );
}

#[test]
fn an_alert_can_come_with_the_emergency_and_needs_its_right_and_membership() {
    let (mut world, [desk, engine, _]) = stage(&[]);
    act(&mut world, engine, |call| Command::Modify(call, Change::EmergencyAlert));
    assert_eq!((world[desk].alerts().len(), world[desk].call().urgency), (1, Emergency));

    // Our client raises it by MESSAGE. Another may put it in the re-INVITE.
    let (mut world, [desk, engine, _]) = stage(&[]);
    declare_with_alert(&mut world, engine);
    assert_eq!(
        (world[desk].alerts().len(), world[engine].own_alert()),
        (1, vec![OwnAlert::Initiated])
    );

    let (mut world, [desk, engine, _]) = stage(&["allow-activate-emergency-alert"]);
    declare_with_alert(&mut world, engine);
    assert_eq!(
        (world[engine].requests_received(&Method::Info).len(), world[desk].call().urgency),
        (1, Emergency)
    );
    world.command(engine, Command::RaiseGroupAlert(id(OPS)));
    let [patrol] = world.sign_in(["patrol1"]);
    world.command(patrol, Command::RaiseGroupAlert(id(OPS)));
    assert_eq!(
        (world[engine].refusal(), world[patrol].refusal(), world[desk].alerts().len()),
        ((403, 100), (403, 116), 0)
    );
}

#[test]
fn an_alert_is_raised_again_after_a_restart_and_gives_way_to_its_senders_next() {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, Command::RaiseGroupAlert(id(OPS)));
    world.restart_server();
    world.wait(10);
    assert_eq!(
        world[desk].alerts().iter().map(|alert| alert.confirmed).collect::<Vec<_>>(),
        [true]
    );
    world.command(engine, alert("ems"));
    assert_eq!(
        world[desk].alerts().iter().map(|alert| alert.kind).collect::<Vec<_>>(),
        [AlertKind::Adhoc]
    );
    assert_eq!(world[engine].own_alert().pop(), Some(OwnAlert::Initiated));
}

#[test]
fn a_message_from_outside_the_call_ends_the_groups_emergency() {
    let (mut world, [desk, engine, ladder]) = stage(&[]);
    change(&mut world, engine, Emergency);
    let xml = r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
        <mcptt-request-uri type="Normal"><mcpttURI>sip:fire-ops@muster.example</mcpttURI></mcptt-request-uri>
        <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind></mcptt-Params></mcpttinfo>"#;
    let message = request(Method::Message, &id("mcptt"), "desk1")
        .with_body(Part::new("application/vnd.3gpp.mcptt-info+xml", xml));
    assert_eq!(
        (world.ask(ladder, message.clone()).unwrap().status.0, world[engine].call().urgency),
        (403, Emergency)
    );
    assert_eq!(
        (world.ask(desk, message).unwrap().status.0, world[engine].call().urgency),
        (200, Normal)
    );
}

#[test]
fn the_others_are_told_who_declared_it_even_while_they_ring() {
    let mut world = with_talkgroups().document("engine1", &profile_without(&[])).start();
    let ringing = world.sign_in_manual("engine2", 1);
    let [ladder, engine] = world.sign_in(["ladder1", "engine1"]);
    world.command(ladder, on_talkgroup(OPS));
    change(&mut world, engine, Emergency);
    for device in [ladder, ringing] {
        assert_eq!(
            (world[device].call().urgency, &world[device].call().caller),
            (Emergency, &Some(id("engine1")))
        );
    }
}

#[test]
fn an_emergency_survives_the_end_of_the_call_or_of_the_link_that_it_crosses() {
    for (head_start, cuts_link) in [(0, false), (4, false), (8, false), (0, true)] {
        let (mut world, [desk, engine, ladder]) = stage(&[]);
        if !cuts_link {
            world.press(desk, Command::Release(world[desk].call().id));
        }
        world[engine].sip.dead = cuts_link;
        world.run(std::time::Duration::from_millis(head_start));
        change(&mut world, engine, Emergency);
        if cuts_link {
            world[engine].sip.dead = false;
            world.cut(engine);
        }
        world.wait(5);
        assert_eq!(
            (world[ladder].is_in_call(), world[ladder].call().urgency),
            (true, Emergency),
            "{head_start} {cuts_link}"
        );
    }
}

#[test]
fn the_floor_of_an_emergency_is_not_had_without_the_right_or_kept_after_it() {
    let (mut world, [desk, engine, _]) =
        stage(&["allow-emergency-group-call", "allow-activate-emergency-alert"]);
    change(&mut world, desk, Emergency);
    declare_with_alert(&mut world, engine);
    let (mut other, [other_desk, other_engine, _]) = stage(&[]);
    for (by, urgency) in [(other_engine, Emergency), (other_desk, Normal), (other_desk, Emergency)]
    {
        change(&mut other, by, urgency);
    }
    for (mut world, desk, engine) in [(world, desk, engine), (other, other_desk, other_engine)] {
        act(&mut world, desk, Command::Talk);
        act(&mut world, engine, Command::Talk);
        assert_eq!(world[engine].floor().turn, Turn::Queued(Some(1)));
    }
}

#[test]
fn a_second_alert_from_the_same_sender_that_came_and_went_is_not_taken_for_the_first() {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    for is_away in [false, true] {
        world[desk].sip.dead = is_away;
        world.command(engine, Command::RaiseGroupAlert(id(OPS)));
        world.command(engine, Command::WithdrawAlert);
    }
    world[desk].sip.dead = false;
    world.cut(desk);
    world.wait(5);
    assert_eq!(
        world[desk].events.iter().filter(|event| matches!(event, Event::AlertMissed(_))).count(),
        1
    );
}

#[test]
fn a_refused_alert_leaves_the_earlier_one_to_be_raised_again() {
    let mut world = with_talkgroups().start();
    let [desk, patrol] = world.sign_in(["desk1", "patrol1"]);
    world.command(patrol, alert("police"));
    world.command(patrol, Command::RaiseGroupAlert(id(OPS)));
    world.restart_server();
    world.wait(10);
    assert_eq!(
        world[desk].alerts().iter().map(|alert| (alert.kind, alert.confirmed)).collect::<Vec<_>>(),
        [(AlertKind::Adhoc, true)]
    );
}
