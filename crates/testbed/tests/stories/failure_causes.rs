//! A failure for an everyday reason names that reason, however the call was made.

use muster_client::Commencement::{Automatic, Manual};
use muster_client::{Action, Change, Command, Event, FailureCause, Target};
use muster_core::conference::Standing;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_sip::{Message, Method, Status};
use muster_testbed::{Device, Setup, World, id};

use crate::{
    act, by_criteria, by_list, call_to, ids, on_talkgroup, private, sent, with_talkgroups,
};

/// Every kind of call that only engine1, or it and engine2, could answer: by REFER, and on demand.
fn calls() -> impl Iterator<Item = Command> {
    let kinds = [
        private("engine1", Manual),
        call_to(Target::FirstOf(ids(&["engine1", "engine2"])), |_| {}),
        by_list(&["engine1"]),
        by_criteria("fire, hazmat"),
        on_talkgroup("fire-ops"),
    ];
    kinds.into_iter().flat_map(|call| [false, true].map(|on_demand| sent(on_demand, call.clone())))
}

/// A desk on fire-ops, whose members are engine1 and engine2.
fn desk_in(setup: Setup) -> (World, Device) {
    let mut world = setup
        .rows(&["desk1", "engine1", "engine2"], |unit| unit.groups.push("Fire-Ops".into()))
        .start();
    let [desk] = world.sign_in(["desk1"]);
    (world, desk)
}

#[track_caller]
fn cause(world: &World, device: Device) -> Option<FailureCause> {
    world[device].failures().pop().expect("a failure").cause
}

#[test]
fn whoever_has_never_signed_in_or_has_gone_is_off_air() {
    for (call, were_on_air) in calls().flat_map(|call| [(call.clone(), false), (call, true)]) {
        let (mut world, desk) = desk_in(Setup::default());
        if were_on_air {
            for engine in world.sign_in(["engine1", "engine2"]) {
                world.command(engine, Command::SignOut);
            }
        }
        world.command(desk, call.clone());
        assert_eq!(
            (cause(&world, desk), world[desk].ending()),
            (Some(FailureCause::OffAir), Some("Whoever you called is off air")),
            "{call:?}"
        );
    }
}

#[test]
fn a_ring_that_runs_out_is_no_answer_and_a_call_that_is_turned_down_is_declined() {
    for (call, declines) in calls().flat_map(|call| [(call.clone(), false), (call, true)]) {
        let (mut world, desk) = desk_in(Setup::default());
        let engines = ["engine1", "engine2"].map(|name| world.sign_in_manual(name, 1));
        world.command(desk, call.clone());
        for engine in engines {
            if declines && !world[engine].calls().is_empty() {
                act(&mut world, engine, Command::Leave);
            }
        }
        world.wait(31);
        let expected = if declines {
            (FailureCause::Declined, "The call was declined", "You declined the call")
        } else {
            (FailureCause::NoAnswer, "Nobody answered", "The call was not answered")
        };
        assert_eq!(
            (cause(&world, desk), world[desk].ending(), world[engines[0]].ending()),
            (Some(expected.0), Some(expected.1), Some(expected.2)),
            "{call:?}"
        );
    }
}

#[test]
fn a_radio_that_answers_486_without_a_warning_is_busy() {
    for call in calls() {
        let (mut world, desk) = desk_in(Setup::default());
        let engines = ["engine1", "engine2"].map(|name| world.sign_in_manual(name, 1));
        for engine in engines {
            world[engine].tamper(|message| {
                if let Message::Response(ringing) = message
                    && ringing.status == Status::RINGING
                {
                    ringing.status = Status::BUSY_HERE;
                }
            });
        }
        world.command(desk, call.clone());
        assert_eq!(cause(&world, desk), Some(FailureCause::Busy), "{call:?}");
    }
}

#[test]
fn warning_103_is_put_down_to_whoever_is_at_their_limit() {
    for (limited, expected) in
        [("engine1", FailureCause::Busy), ("desk1", FailureCause::OwnCallLimit)]
    {
        let mut world =
            Setup::default().profile(limited, |profile| profile.max_group_calls = Some(1)).start();
        let [desk, _] = world.sign_in(["desk1", "engine1"]);
        world.command(desk, by_list(&["engine1"]));
        world.command(desk, by_list(&["engine1"]));
        assert_eq!((world[desk].refusal(), cause(&world, desk)), ((486, 103), Some(expected)));
    }
}

#[test]
fn an_empty_talkgroup_an_unknown_user_and_mixed_fates_are_told_apart() {
    let mut world =
        with_talkgroups().rows(&["desk1"], |unit| unit.groups.push("Own".into())).start();
    let [desk] = world.sign_in(["desk1"]);
    world.sign_in_manual("engine1", 1);
    for (call, expected) in [
        (on_talkgroup("own"), FailureCause::NobodyAffiliated),
        (private("nobody", Manual), FailureCause::UnknownUser),
        (by_criteria("fire"), FailureCause::NobodyJoined),
    ] {
        world.command(desk, call);
        world.wait(21);
        assert_eq!(cause(&world, desk), Some(expected));
    }
}

#[test]
fn a_call_to_an_alias_fails_as_one_to_its_holder_does() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    let call = call_to(Target::Alias(id("fire-commander")), |_| {});
    world.command(desk, call.clone());
    assert_eq!(world[desk].refusal(), (403, 145), "nobody on air holds it");
    world.sign_in_manual("engine1", 1);
    world.command(desk, call);
    world.wait(31);
    assert_eq!(cause(&world, desk), Some(FailureCause::NoAnswer));
}

#[test]
fn a_call_back_request_and_a_transfer_say_why_they_failed() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    for (name, expected) in
        [("medic1", FailureCause::OffAir), ("nobody", FailureCause::UnknownUser)]
    {
        let urgency = CallBackUrgency::Normal;
        world.command(desk, Command::RequestCallBack { user: id(name), urgency, unix_time: 0 });
        assert_eq!(cause(&world, desk), Some(expected));
    }
    world.command(desk, private("engine1", Automatic));
    act(&mut world, desk, |call| Command::Transfer { call, to: id("medic1"), announce: false });
    assert_eq!(cause(&world, desk), Some(FailureCause::TransferNotTaken));
}

#[test]
fn a_lost_link_is_told_from_media_that_does_not_get_through() {
    let mut world = World::default();
    let deaf = world.add("desk2", |_| {});
    world[deaf].rewrite(Method::Invite, "198.51.100.0", "198.51.100.99");
    let [desk, _] = world.sign_in(["desk1", "medic1"]);
    world.command(deaf, by_list(&["medic1"]));
    world.wait(10);
    assert_eq!(cause(&world, deaf), Some(FailureCause::NoMedia));

    world.sign_in_manual("engine1", 1);
    world.command(desk, private("engine1", Manual));
    world[desk].sip.dead = true;
    world.cut(desk);
    world.command(desk, private("engine1", Manual));
    let causes: Vec<_> = world[desk].failures().iter().map(|failure| failure.cause).collect();
    assert_eq!(causes, [Some(FailureCause::LinkDown); 2]);
}

#[test]
fn a_change_of_participants_that_is_not_made_always_fails_and_names_its_call() {
    let ways: [fn(&mut World, [Device; 2], Command); 6] = [
        // The server knows nobody of that name.
        |world, [desk, _], _| {
            act(world, desk, |call| Command::Modify(call, Change::Add(ids(&["nobody"]))))
        },
        |world, [desk, _], add| {
            act(world, desk, Command::Leave);
            world.command(desk, add);
        },
        |world, [desk, other], add| {
            act(world, other, Command::Release);
            world.command(desk, add);
        },
        // It crosses the end of the call.
        |world, [desk, other], add| {
            world.press(other, Command::Release(world[other].call().id));
            world.command(desk, add);
        },
        |world, [desk, _], add| {
            world[desk].sip.dead = true;
            world.press(desk, add);
            world.cut(desk);
        },
        // It waits for the link, and the call ends meanwhile.
        |world, [desk, other], add| {
            world.cut(desk);
            world.press(desk, add);
            world.press(other, Command::Release(world[other].call().id));
            world.wait(5);
        },
    ];
    for (number, way) in ways.into_iter().enumerate() {
        let mut world = World::default();
        let [desk, other, _] = world.sign_in(["desk1", "desk2", "medic1"]);
        world.command(desk, by_list(&["desk2"]));
        let call = world[desk].call().id;
        way(&mut world, [desk, other], Command::Modify(call, Change::Add(ids(&["medic1"]))));
        let failures: Vec<_> =
            world[desk].failures().iter().map(|failure| (failure.action, failure.call)).collect();
        assert_eq!(failures, [(Action::Modify, Some(call))], "way {number}");
    }
}

#[test]
fn someone_who_is_added_while_off_air_is_listed_so_each_time() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_list(&["engine1"]));
    for _ in 0..2 {
        let seen = world[desk].events.len();
        act(&mut world, desk, |call| Command::Modify(call, Change::Add(ids(&["medic1"]))));
        let [Event::Participants { users, .. }] = &world[desk].events[seen..] else {
            panic!("{:?}", &world[desk].events[seen..])
        };
        assert_eq!(
            (&users[0].id, users[0].standing, users[0].reason.as_deref()),
            (&id("medic1"), Standing::Unreachable, Some("off air"))
        );
    }
}
