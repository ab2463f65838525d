use std::time::Duration;

use muster_client::{CallRequest, CallState, Command, Target};
use muster_core::conference::Standing;
use muster_core::headers::{ACCEPT_CONTACT, ICSI};
use muster_core::location::{LocationReport, Position};
use muster_core::mcpttinfo::{SessionType, clear};
use muster_core::profile::Right;
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::{Document, Urgency};
use muster_sip::{Body, Message, Method, Request};
use muster_testbed::{Setup, World, id};

use crate::{alert, by_criteria, by_list, call_with, info_in};

/// Steps 1 to 6, 10 and 11 of 17.2.2.2.1, and the cid that every form has.
#[track_caller]
fn assert_common_steps(refer: &Request) {
    let header = |name| refer.headers.get(name).unwrap_or_default();
    assert!(refer.uri.user.as_ref().unwrap().starts_with("pre-"));
    assert_eq!(refer.headers.tag("To"), None);
    assert_eq!(
        ["Refer-Sub", "Supported", "Require"].map(header),
        ["false", "norefersub", "multiple-refer"]
    );
    assert_eq!(header("P-Preferred-Service"), ICSI);
    assert!(header("Target-Dialog").contains(";local-tag="));
    assert!(header("Contact").contains("+g.3gpp.mcptt;+g.3gpp.icsi-ref="));
    assert_eq!(header("Refer-To"), header("Content-ID").replace('<', "<cid:"));
}

fn entries(refer: &Request) -> Vec<muster_sip::Uri> {
    assert_eq!(refer.headers.get("Content-Type"), Some(ResourceLists::MEDIA_TYPE));
    ResourceLists::parse(&refer.payload).unwrap().0
}

#[test]
fn a_call_by_list_follows_step_7() {
    let mut world = World::default();
    let [desk, engine, medic, patrol] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    world.command(desk, by_list(&["engine1", "medic1", "ladder1", "nobody"]));

    let refer = world[desk].requests_sent(&Method::Refer)[0];
    assert_common_steps(refer);
    assert_eq!(entries(refer).len(), 4);
    for entry in entries(refer) {
        let tags: Vec<_> = entry
            .headers
            .iter()
            .filter(|(name, _)| name == "Accept-Contact")
            .map(|(_, v)| v)
            .collect();
        assert_eq!(tags, ACCEPT_CONTACT);
        let info = info_in(&Body::in_uri(&entry).unwrap());
        assert_eq!((info.session_type, info.criteria), (Some(SessionType::Adhoc), None));
        assert!(clear(&info.client_id).unwrap().starts_with("urn:uuid:"));
    }
    let call = world[desk].call();
    assert_eq!(world[desk].participants(call.id, Standing::Joined), ["desk1", "engine1", "medic1"]);
    assert_eq!(world[desk].participants(call.id, Standing::Unreachable), ["ladder1", "nobody"]);
    assert!(call.group.is_some() && world[engine].call().group == call.group);
    assert_eq!(world[medic].call().caller, Some(id("desk1")));
    assert!(world[patrol].calls().is_empty());
}

#[test]
fn a_call_by_criteria_follows_step_8() {
    let mut world = World::default();
    let [desk, _, _, ladder, _] =
        world.sign_in(["desk1", "engine1", "engine2", "ladder1", "medic1"]);
    world.command(desk, by_criteria("Agency = fire, skill=HAZMAT"));

    let refer = world[desk].requests_sent(&Method::Refer)[0];
    assert_common_steps(refer);
    assert_eq!(refer.headers.all("Accept-Contact").collect::<Vec<_>>(), ACCEPT_CONTACT);
    assert_eq!(refer.headers.get("Content-Type"), Some("application/vnd.3gpp.mcptt-info+xml"));
    assert_eq!(info_in(&refer.body().unwrap()).criteria.unwrap(), "Agency = fire, skill=HAZMAT");
    assert_eq!(
        world[desk].participants(world[desk].call().id, Standing::Joined),
        ["desk1", "engine1", "engine2"]
    );
    assert!(world[ladder].calls().is_empty());
}

#[test]
fn a_call_after_an_alert_follows_step_9() {
    let mut world = World::default();
    let [desk, engine, medic, patrol] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    world.command(engine, alert("agency=ems"));
    let group = world[desk].alerts()[0].group.clone();
    let mut request = CallRequest::new(Target::Alert(group.clone()));
    request.urgency = Urgency::Emergency;
    world.command(desk, Command::Call(request));

    let refer = world[desk].requests_sent(&Method::Refer)[0];
    assert_common_steps(refer);
    let [entry] = &entries(refer)[..] else { panic!("one entry") };
    assert_eq!(entry.bare(), group.uri());
    let info = info_in(&Body::in_uri(entry).unwrap());
    assert_eq!((info.adhoc_alert_group_ind, info.criteria), (Some(true), None));
    for member in [desk, engine, medic] {
        let call = world[member].call();
        assert_eq!(
            (&call.state, call.urgency, call.group.as_ref()),
            (&CallState::Joined, Urgency::Emergency, Some(&group))
        );
    }
    assert!(world[patrol].calls().is_empty());
}

#[test]
fn two_desks_that_answer_one_alert_at_once_meet_in_one_call() {
    let mut world = World::default();
    let [first, second, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    world.command(engine, alert("agency=ems"));
    let call =
        Command::Call(CallRequest::new(Target::Alert(world[first].alerts()[0].group.clone())));
    world.press(first, call.clone());
    world.command(second, call);
    world.wait(1);

    assert_eq!(world.server.statistics().calls, 1);
    for desk in [first, second] {
        let joined: Vec<_> = world[desk]
            .calls()
            .into_iter()
            .filter(|call| call.state == CallState::Joined)
            .collect();
        assert_eq!(joined.len(), 1);
        assert_eq!(
            world[desk].participants(joined[0].id, Standing::Joined),
            ["desk1", "desk2", "engine1"]
        );
        assert_eq!(world[desk].failures().len(), 0);
    }
}

#[test]
fn the_options_reach_those_who_are_called() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(
        desk,
        call_with("fire", |call| {
            (call.broadcast, call.priority, call.urgency) = (true, Some(7), Urgency::ImminentPeril);
            call.group = Some(id("warehouse"));
        }),
    );

    assert_eq!(
        world[desk].requests_sent(&Method::Refer)[0].headers.get("Resource-Priority"),
        Some("mcpttp.8")
    );
    let call = world[engine].call();
    assert_eq!(
        (call.broadcast, call.urgency, &call.group),
        (true, Urgency::ImminentPeril, &Some(id("warehouse")))
    );
    let invite = world[engine].requests_received(&Method::Invite)[0];
    assert_eq!(info_in(&invite.body().unwrap()).user_requested_priority, Some(7));
}

#[test]
fn location_goes_only_with_an_implicit_floor_request_and_the_right_to_share_it() {
    for (talk_first, allowed) in [(true, true), (true, false), (false, true)] {
        let setup = Setup::default();
        let mut world =
            if allowed { setup } else { setup.without("desk1", Right::LocationWhenTalking) }
                .start();
        let [desk, engine] = world.sign_in(["desk1", "engine1"]);
        let here = Position::new(-33.86, 151.21).unwrap();
        world.command(desk, Command::Move(here));
        world.command(desk, call_with("fire", |call| call.talk_first = talk_first));

        let body = world[desk].requests_sent(&Method::Refer)[0].body().unwrap();
        assert_eq!(
            Description::find_in(&body).unwrap().is_some_and(|sdp| sdp.floor.implicit_request),
            talk_first
        );
        assert_eq!(LocationReport::find_in(&body).unwrap().is_some(), talk_first && allowed);
        assert_eq!(
            world[engine].call().position.is_some_and(|at| at.metres_to(here) < 3.0),
            talk_first && allowed
        );
    }
}

#[test]
fn an_alias_stands_for_its_holder_and_only_the_callers_own_is_passed_on() {
    let mut world = World::default();
    let [engine, medic] = world.sign_in(["engine1", "medic1"]);
    for (alias, passed_on) in [("fire-commander", true), ("duty-doctor", false)] {
        let mut request = CallRequest::new(Target::List(vec![id("duty-doctor")]));
        request.alias = Some(id(alias));
        world.command(engine, Command::Call(request));

        let info = info_in(
            &world[medic].requests_received(&Method::Invite).pop().unwrap().body().unwrap(),
        );
        assert_eq!(clear(&info.called_functional_alias), Some(&id("duty-doctor")));
        assert_eq!(info.functional_alias.is_some(), passed_on);
    }
}

#[test]
fn the_caller_is_whoever_holds_the_connection_whatever_its_headers_say() {
    let mut world = World::default();
    let [patrol, engine] = world.sign_in(["patrol1", "engine1"]);
    world[patrol].tamper(|message| {
        if let Message::Request(request) = message.clone()
            && request.method == Method::Refer
        {
            let mut forged = request.with("P-Asserted-Identity", "<sip:desk1@muster.example>");
            forged.headers.set("From", "<sip:desk1@muster.example>;tag=1");
            *message = Message::Request(forged);
        }
    });
    world.command(patrol, by_list(&["engine1"]));
    assert_eq!(world[engine].call().caller, Some(id("patrol1")));

    world.command(patrol, call_with("fire", |call| call.urgency = Urgency::Emergency));
    assert_eq!(world[patrol].refusal(), (403, 100), "a dispatcher's rights are not borrowed");
}

#[test]
fn many_calls_at_once_each_get_a_session_and_the_pool_shrinks_afterwards() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    (0..6).for_each(|_| world.press(desk, by_list(&["engine1"])));
    world.wait(1);
    for member in [desk, engine] {
        assert_eq!(
            world[member].calls().iter().filter(|call| call.state == CallState::Joined).count(),
            6
        );
    }

    for call in world[desk].calls().into_iter().map(|call| call.id).collect::<Vec<_>>() {
        world.command(desk, Command::Release(call));
    }
    assert_eq!(world.server.statistics().calls, 0);
    assert!(world.server.statistics().sessions <= 8);
}

#[test]
fn calls_that_cross_in_one_session_both_go_through_whichever_link_is_faster() {
    for media_delay in [1, 5, 40] {
        let mut world = World::default();
        let [first, second] =
            ["desk1", "desk2"].map(|name| world.add(name, |config| config.spare_sessions = 1));
        world.wait(1);
        world[second].media.delay = Duration::from_millis(media_delay);
        world.press(first, by_list(&["desk2"]));
        world.press(second, by_list(&["desk1"]));
        world.wait(2);

        for desk in [first, second] {
            let states: Vec<_> =
                world[desk].calls().iter().map(|call| call.state.clone()).collect();
            assert_eq!(states, [CallState::Joined, CallState::Joined], "media delay {media_delay}");
            assert_eq!(world[desk].failures().len(), 0);
        }
    }
}
