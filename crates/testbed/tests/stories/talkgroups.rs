use std::time::Duration;

use muster_client::{CallState, Command, Target, Turn};
use muster_core::conference::Standing;
use muster_core::{CallKind, Urgency};
use muster_sip::Method;
use muster_testbed::{Device, Setup, World, id};

use crate::{act, call_to, call_with, frame, on_talkgroup, profile_without, sent, with_talkgroups};

const OPS: &str = "fire-ops";

fn with_chat() -> Setup {
    with_talkgroups().rows(&["medic1", "patrol1"], |unit| {
        (unit.groups, unit.chat_groups) = (vec!["command".into()], vec!["command".into()])
    })
}

fn affiliated(world: &World, device: Device) -> Vec<String> {
    world[device].standing().affiliated.iter().map(|group| group.user()).collect()
}

#[test]
fn members_start_affiliated_and_a_dispatcher_may_join_any_group() {
    let mut world = with_chat().start();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    let names: Vec<_> =
        world[desk].standing().talkgroups.iter().map(|group| (&*group.name, group.chat)).collect();
    assert_eq!(names, [("command", true), ("Fire-Ops", false)]);
    assert_eq!(
        (affiliated(&world, desk), affiliated(&world, engine)),
        (vec![], vec![OPS.to_owned()])
    );
    world.command(desk, Command::Affiliate(id(OPS)));
    world.command(medic, Command::Affiliate(id(OPS)));
    assert_eq!(
        (affiliated(&world, desk), affiliated(&world, medic)),
        (vec![OPS.to_owned()], vec!["command".to_owned()])
    );
    assert!(world[medic].failures()[0].summary().contains("member: fire-ops"));
}

#[test]
fn a_prearranged_call_reaches_the_affiliated_carries_speech_and_ends_in_silence() {
    for on_demand in [false, true] {
        let mut world = with_talkgroups().start();
        let bare = world.add("ladder1", |config| config.spare_sessions = 0);
        let [desk, engine, away] = world.sign_in(["desk1", "engine1", "engine2"]);
        world.command(away, Command::Deaffiliate(id(OPS)));
        world.command(desk, Command::Affiliate(id(OPS)));
        world.press(
            engine,
            call_to(Target::Talkgroup(id(OPS)), |call| {
                (call.talk_first, call.on_demand) = (true, on_demand)
            }),
        );
        act(&mut world, engine, Command::Talk);
        world.speak(&[(engine, frame(1, 1), false)]);
        for device in [desk, bare] {
            let call = world[device].call();
            assert_eq!(
                (call.kind, &call.group, world[device].heard.len()),
                (CallKind::Prearranged, &Some(id(OPS)), 1)
            );
        }
        assert_eq!(
            world[desk].participants(world[desk].call().id, Standing::Joined),
            ["desk1", "engine1", "ladder1"]
        );
        act(&mut world, engine, Command::StopTalking);
        world.wait(31);
        assert_eq!(
            (world[desk].ending(), world[away].calls().len()),
            (Some("Nobody spoke for too long"), 0)
        );
    }
}

#[test]
fn late_entry_follows_affiliating_and_coming_on_air_and_deaffiliating_leaves() {
    let mut world = with_talkgroups().start();
    let [desk, engine, _] = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(engine, on_talkgroup(OPS));
    act(&mut world, engine, Command::Talk);
    world.command(desk, Command::Affiliate(id(OPS)));
    let [ladder] = world.sign_in(["ladder1"]);
    for late in [desk, ladder] {
        assert_eq!(
            (world[late].is_in_call(), world[late].floor().talker),
            (true, Some(id("engine1")))
        );
    }
    world.command(engine, Command::Deaffiliate(id(OPS)));
    assert!(world[engine].ending().is_some() && world[desk].is_in_call());
}

#[test]
fn two_who_start_at_once_share_one_call_and_one_who_left_can_come_back() {
    let mut world = with_talkgroups().start();
    let [first, second] = world.sign_in(["engine1", "engine2"]);
    world.press(first, on_talkgroup(OPS));
    world.command(second, on_talkgroup(OPS));
    world.wait(1);
    let live = |world: &World, device: Device| {
        world[device]
            .calls()
            .iter()
            .filter(|call| !matches!(call.state, CallState::Ended(_)))
            .map(|call| (call.id, call.state.clone()))
            .collect::<Vec<_>>()
    };
    assert_eq!(world.server.statistics().calls, 1);
    for device in [first, second] {
        assert!(
            matches!(live(&world, device)[..], [(_, CallState::Joined)]),
            "{:?}",
            world[device].calls()
        );
    }
    for come_back in [Command::Rejoin(live(&world, second)[0].0), on_talkgroup(OPS)] {
        world.command(second, Command::Leave(live(&world, second)[0].0));
        assert_eq!(live(&world, second)[0].1, CallState::Left);
        world.command(second, come_back);
        assert!(matches!(live(&world, second)[..], [(_, CallState::Joined)]));
    }
}

#[test]
fn a_chat_group_invites_nobody_is_joined_by_affiliating_and_outlasts_silence_and_a_restart() {
    let mut world = with_chat().start();
    let [desk, medic] = world.sign_in(["desk1", "medic1"]);
    assert_eq!(
        (world[medic].is_in_call(), world[medic].call().kind, world[desk].calls().len()),
        (true, CallKind::Chat, 0)
    );
    world.command(desk, Command::Affiliate(id("command")));
    assert!(world[desk].requests_received(&Method::Invite).is_empty());
    world.wait(3600);
    assert_eq!(world[desk].calls().len(), 1);
    world.restart_server();
    world.wait(10);
    act(&mut world, desk, Command::Talk);
    world.speak(&[(desk, frame(1, 1), false)]);
    assert_eq!(world[medic].heard.len(), 1);

    act(&mut world, desk, Command::Leave);
    world.command(desk, Command::Affiliate(id(OPS)));
    assert_eq!(world[desk].call().state, CallState::Left, "one who has left is not put back");
}

#[test]
fn a_client_that_takes_a_chat_group_for_a_prearranged_one_is_corrected_by_118() {
    let mut world = with_chat().start();
    let [desk] = world.sign_in(["desk1"]);
    world[desk].rewrite(Method::Refer, "%3Echat%3C", "%3Eprearranged%3C");
    world.command(desk, on_talkgroup("command"));
    assert_eq!(world[desk].refusal(), (404, 118));

    world[desk].rewrite(Method::Refer, "%3Eprearranged%3C", "%3Echat%3C");
    world.command(desk, on_talkgroup(OPS));
    assert_eq!(world[desk].refusal(), (404, 117));

    // The profile does not list this name, so the client guesses, and then asks again as chat.
    world[desk].rewrite(Method::Refer, "sip:unlisted@", "sip:command@");
    world.command(desk, on_talkgroup("unlisted"));
    assert_eq!((world[desk].is_in_call(), world[desk].call().kind), (true, CallKind::Chat));
}

#[test]
fn in_a_broadcast_only_its_maker_talks_and_it_ends_when_they_leave() {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, Command::Affiliate(id(OPS)));
    let broadcast = call_to(Target::Talkgroup(id(OPS)), |call| call.broadcast = true);
    world.command(desk, broadcast.clone());
    act(&mut world, engine, Command::Talk);
    assert_eq!(
        (world[engine].call().broadcast, world[engine].floor().turn),
        (true, Turn::Listening)
    );
    act(&mut world, desk, Command::Leave);
    assert!(world[engine].ending().is_some());

    world.command(engine, on_talkgroup(OPS));
    world.command(desk, broadcast);
    assert_eq!((world[desk].refusal(), world[engine].call().broadcast), ((403, 123), false));
}

#[test]
fn refusals_name_the_group_the_membership_the_affiliation_and_the_limit() {
    let mut world = with_chat().document("desk2", &profile_without(&[])).start();
    let [desk, limited, patrol, engine] = world.sign_in(["desk1", "desk2", "patrol1", "engine1"]);
    for (device, command, expected) in [
        (desk, on_talkgroup("navy"), (404, 113)),
        (patrol, on_talkgroup(OPS), (403, 116)),
        (desk, on_talkgroup(OPS), (403, 120)),
        (desk, sent(true, on_talkgroup(OPS)), (403, 120)),
        (desk, call_with("fire", |call| call.group = Some(id(OPS))), (403, 123)),
    ] {
        world.command(device, command);
        assert_eq!(world[device].refusal(), expected);
    }
    assert!(world[engine].calls().is_empty());
    world.command(limited, Command::Affiliate(id(OPS)));
    for command in [Command::Affiliate(id("command")), on_talkgroup("command")] {
        world.command(limited, command);
        assert_eq!(
            (world[limited].refusal(), affiliated(&world, limited)),
            ((486, 102), vec![OPS.to_owned()])
        );
    }
}

#[test]
fn only_a_dispatcher_ends_it_for_everyone() {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, Command::Affiliate(id(OPS)));
    world.command(engine, on_talkgroup(OPS));
    act(&mut world, engine, Command::Release);
    assert_eq!((world[engine].refusal(), world[desk].is_in_call()), ((403, 100), true));
    act(&mut world, desk, Command::Release);
    assert!(world[engine].ending().is_some());
}

#[test]
fn a_chat_group_is_joined_in_the_end_although_the_server_was_busy() {
    let mut world = with_chat().with(|config| config.limits.calls = 1).start();
    let [first, _] = world.sign_in(["engine1", "engine2"]);
    world.command(first, on_talkgroup(OPS));
    let [medic] = world.sign_in(["medic1"]);
    assert_eq!(world[medic].refusal(), (500, 0));
    world.wait(40);
    assert!(world[medic].is_in_call());
}

#[test]
fn a_broadcast_whose_maker_has_lost_their_link_frees_the_talkgroup() {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(
        desk,
        call_to(Target::Talkgroup(id(OPS)), |call| {
            (call.broadcast, call.urgency) = (true, Urgency::Emergency)
        }),
    );
    world.cut(desk);
    world.wait(1);
    assert!(world[engine].ending().is_some());
}

#[test]
fn requests_and_invitations_that_cross_leave_each_member_in_the_one_call() {
    for (sip, media, spares) in [5, 40, 90].into_iter().flat_map(|sip| {
        [5, 40, 90].into_iter().flat_map(move |media| [1, 2].map(|spares| (sip, media, spares)))
    }) {
        for head_start in [0, 20, 50, 100] {
            let mut world = with_talkgroups().profile("engine1", |_| {}).start();
            let [first, second] = ["engine1", "engine2"]
                .map(|name| world.add(name, |config| config.spare_sessions = spares));
            world.wait(1);
            (world[second].sip.delay, world[second].media.delay) =
                (Duration::from_millis(sip), Duration::from_millis(media));
            world.press(
                first,
                call_to(Target::Talkgroup(id(OPS)), |call| call.urgency = Urgency::Emergency),
            );
            world.run(Duration::from_millis(head_start));
            world.press(second, on_talkgroup(OPS));
            world.wait(5);
            act(&mut world, first, Command::Talk);
            world.speak(&[(first, frame(1, 1), false)]);
            world.wait(1);
            let joined =
                world[second].calls().iter().filter(|call| call.state == CallState::Joined).count();
            assert_eq!(
                (joined, world[second].heard.len()),
                (1, 1),
                "{sip} {media} {spares} {head_start}: {:?}",
                world[second].calls()
            );
        }
    }
}
