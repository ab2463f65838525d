use muster_client::{Command, Link};
use muster_sip::{Message, Method, Status};
use muster_testbed::{Setup, World, id};

use crate::{by_list, info_in, request};

fn on_answers_to(
    method: &'static str,
    mut change: impl FnMut(&mut muster_sip::Response),
) -> impl FnMut(&mut Message) {
    move |message| match message {
        Message::Response(response) if response.headers.get("CSeq").unwrap().ends_with(method) => {
            change(response)
        }
        _ => {}
    }
}

#[test]
fn a_desk_registers_is_authorised_and_readies_two_sessions() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);

    assert_eq!(world[desk].link(), &Link::Online);
    let register = world[desk].requests_sent(&Method::Register)[1];
    assert!(register.headers.get("Authorization").unwrap().contains("algorithm=SHA-256"));
    assert!(register.headers.get("Contact").unwrap().contains("+g.3gpp.mcptt"));
    let publish = world[desk].requests_sent(&Method::Publish)[0];
    assert_eq!(publish.headers.get("Expires"), Some("4294967295"));
    assert!(info_in(&publish.body().unwrap()).access_token.is_some());
    assert_eq!(world.server.statistics().sessions, 2);
}

#[test]
fn a_wrong_password_is_said_plainly_and_not_tried_again() {
    let mut world = World::default();
    let desk = world.add("desk1", |config| config.password = "wrong".into());
    world.wait(120);

    assert_eq!(
        world[desk].link(),
        &Link::SignedOut(Some("The user name or the password is wrong.".into()))
    );
    assert_eq!(world[desk].connects, 1);
    assert!(
        world[desk].failures()[0].exchange.as_ref().unwrap().contains("Authorization: [hidden]")
    );
}

#[test]
fn a_token_that_is_not_the_users_gets_101() {
    let mut world = World::default();
    let desk = world.add("desk1", |_| {});
    world[desk].rewrite(
        Method::Publish,
        "</mcpttString></mcptt-access-token>",
        "0</mcpttString></mcptt-access-token>",
    );
    world.wait(1);

    assert_eq!(world[desk].refusal(), (403, 101));
    assert!(
        world[desk].failures()[0].exchange.as_ref().unwrap().contains("<mcpttString>[hidden]</")
    );
}

#[test]
fn an_encrypted_token_gets_140() {
    let mut world = World::default();
    let desk = world.add("desk1", |_| {});
    world[desk].rewrite(
        Method::Publish,
        r#"access-token type="Normal""#,
        r#"access-token type="Encrypted""#,
    );
    world.wait(1);

    assert_eq!(world[desk].refusal(), (403, 140));
}

#[test]
fn one_device_too_many_gets_164() {
    let mut world =
        Setup::default().profile("desk1", |profile| profile.max_authorisations = Some(2)).start();
    let [first, second] = world.sign_in(["desk1", "desk1"]);
    let [third] = world.sign_in(["desk1"]);

    assert_eq!([world[first].link(), world[second].link()], [&Link::Online; 2]);
    assert_eq!(world[third].refusal(), (486, 164));
}

#[test]
fn a_desk_stays_in_service_for_a_day_on_one_connection() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.wait(25 * 3600);
    world.command(desk, by_list(&["engine1"]));

    assert!(world[engine].is_in_call());
    assert_eq!(world[desk].connects, 1);
    assert_eq!(
        world[desk].requests_sent(&Method::Publish).len(),
        2,
        "Expires: 4294967295 is refreshed daily"
    );
    assert!(
        world[desk].requests_sent(&Method::Update).len() >= 2 * 99,
        "sessions are refreshed each 15 minutes"
    );
}

#[test]
fn nothing_is_sent_after_signing_out() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    world.wait(2000);
    world.command(desk, Command::SignOut);
    let sent = world[desk].sent.len();
    world.wait(7200);
    world.command(desk, by_list(&["engine1"]));

    assert_eq!((world[desk].sent.len(), world[desk].connects), (sent, 1));
    assert_eq!(world[desk].link(), &Link::SignedOut(None));
    assert_eq!(world.server.statistics().sessions, 0);
}

#[test]
fn either_link_going_silent_shows_within_ten_seconds_and_is_retried_without_end() {
    for media in [false, true] {
        let mut world = World::default();
        let [desk] = world.sign_in(["desk1"]);
        let set_dead = |world: &mut World, dead| {
            let desk = &mut world[desk];
            if media { desk.media.dead = dead } else { desk.sip.dead = dead }
        };
        set_dead(&mut world, true);
        world.wait(10);
        assert!(matches!(world[desk].link(), Link::Offline(_)));

        world.wait(3600);
        assert!((700..1500).contains(&world[desk].connects), "{} attempts", world[desk].connects);
        set_dead(&mut world, false);
        world.wait(6);
        assert_eq!(world[desk].link(), &Link::Online);
    }
}

#[test]
fn a_peer_that_never_answers_a_ping_is_asked_with_options_and_kept() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    world[desk].loses_pings = true;
    world.wait(600);

    assert_eq!((world[desk].link(), world[desk].connects), (&Link::Online, 1));
    assert!(world[desk].requests_sent(&Method::Options).len() > 100);
}

#[test]
fn another_devices_malformed_contact_does_not_spoil_a_registration() {
    let mut world = World::default();
    let desk = world.add("desk1", |_| {});
    world[desk].tamper(on_answers_to("REGISTER", |response| {
        let ours = response.headers.get("Contact").unwrap_or_default().to_owned();
        response.headers.set("Contact", format!("<sip:@@ oops>;expires=1, {ours}"));
    }));
    world.wait(200);

    assert_eq!(world[desk].link(), &Link::Online);
    assert_eq!(world[desk].requests_sent(&Method::Register).len(), 2);
}

#[test]
fn stale_challenges_are_answered_a_bounded_number_of_times() {
    let mut world = World::default();
    let desk = world.add("desk1", |_| {});
    world[desk].tamper(on_answers_to("REGISTER", |response| {
        response.status = Status::UNAUTHORIZED;
        response
            .headers
            .set("WWW-Authenticate", r#"Digest realm="muster.example", nonce="old", stale=true"#);
    }));
    world.wait(60);

    assert_eq!(world[desk].requests_sent(&Method::Register).len(), 4);
    assert_eq!(world[desk].refusal().0, 401);
}

#[test]
fn an_unanswered_refresh_is_recovered_from() {
    let mut world = World::default();
    let [desk] = world.sign_in(["desk1"]);
    let mut lost = false;
    world[desk].tamper(on_answers_to("REGISTER", move |response| {
        if !std::mem::replace(&mut lost, true) {
            response.headers.set("Via", "SIP/2.0/WS elsewhere.invalid;branch=z9hG4bKlost");
        }
    }));
    world.wait(340);

    assert_eq!((world[desk].link(), world[desk].connects), (&Link::Online, 2));
}

#[test]
fn a_malformed_message_gets_400_with_its_cause_and_calls_go_on() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_list(&["engine1"]));

    world.inject(desk, b"\xff\x00 not SIP");
    world.deliver(desk, b"\xff\x00 not SIP");
    let broken = muster_sip::Part::new(
        "application/vnd.3gpp.mcptt-info+xml",
        "<mcpttinfo><oops></mcpttinfo>",
    );
    let response =
        world.ask(desk, request(Method::Message, &id("mcptt"), "desk1").with_body(broken)).unwrap();

    assert_eq!(response.status, Status::BAD_REQUEST);
    assert!(response.headers.get("Warning").unwrap().contains("oops"));
    assert_eq!(world.server.statistics().malformed, 1);
    assert!(world[desk].is_in_call() && world[engine].is_in_call());
}
