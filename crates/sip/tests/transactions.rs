//! Two transaction layers face each other.

use std::time::Duration;

use muster_sip::session_timer::{self, SessionTimer};
use muster_sip::{
    Dialog, DialogId, Entropy, Frame, Inbound, Instant, Method, Request, Status, Transactions, Uri,
};

type Side = Transactions<(), &'static str>;
const START: Instant = Instant::ZERO;

fn sides() -> (Side, Side) {
    (Side::new("WS", "a", Entropy::new([1; 32])), Side::new("WS", "b", Entropy::new([2; 32])))
}

fn invite() -> Request {
    let (a, b) = (Uri::sip("a", "h"), Uri::sip("b", "h"));
    Request::new(Method::Invite, b.clone(), a, b, &mut Entropy::new([3; 32]))
        .with("Contact", "<sip:a@a>")
}

fn carry(from: &mut Side, to: &mut Side) -> Vec<Inbound<(), &'static str>> {
    std::iter::from_fn(|| from.poll_transmit())
        .filter_map(|((), bytes)| match Frame::parse(&bytes, 4096).unwrap() {
            Frame::Message(message) => to.handle_message((), message, START),
            other => panic!("{other:?}"),
        })
        .collect()
}

fn only_request(mut inbound: Vec<Inbound<(), &'static str>>) -> Request {
    match (inbound.pop(), inbound.len()) {
        (Some(Inbound::Request((), request)), 0) => request,
        other => panic!("{other:?}"),
    }
}

#[test]
fn silence_becomes_a_408_after_32_seconds() {
    let (mut a, _) = sides();
    a.send((), invite(), "call", START);
    assert!(a.handle_timeout(START + Duration::from_secs(31)).is_none());
    let late = a.handle_timeout(START + Duration::from_secs(32));
    assert!(
        matches!(late, Some(Inbound::Response { purpose: "call", response, .. }) if response.status.0 == 408)
    );
    assert_eq!(a.poll_timeout(), None);
}

#[test]
fn a_cancel_waits_for_ringing_and_ends_in_487() {
    let (mut a, mut b) = sides();
    let id = a.send((), invite(), "call", START);
    a.cancel(id, None, START);
    let received = only_request(carry(&mut a, &mut b));
    b.respond((), received.reply(Status::RINGING), START);
    carry(&mut b, &mut a);
    assert!(matches!(carry(&mut a, &mut b)[..], [Inbound::Cancelled { .. }]));
    assert!(
        matches!(&carry(&mut b, &mut a)[..], [Inbound::Response { response, .. }] if response.status.0 == 487)
    );
    assert!(a.poll_transmit().unwrap().1.starts_with(b"ACK "));
    assert_eq!((a.poll_timeout(), b.poll_timeout()), (None, None));
}

#[test]
fn a_2xx_is_repeated_until_acknowledged_and_its_dialog_follows_the_route() {
    let (mut a, mut b) = sides();
    a.send((), invite().with("Record-Route", "<sip:p2;lr>, <sip:p1;lr>"), "call", START);
    let received = only_request(carry(&mut a, &mut b));
    let mut callee = Dialog::as_server(&received, "tag-b").unwrap();
    b.respond((), callee.reply(&received, Status::OK).with("Contact", "<sip:b@b>"), START);
    assert!(b.handle_timeout(START + Duration::from_millis(500)).is_none());

    let answers = carry(&mut b, &mut a);
    let [Inbound::Response { request, response, .. }] = &answers[..] else { panic!("{answers:?}") };
    let mut caller = Dialog::as_client(request, response).unwrap();
    a.acknowledge((), response, caller.ack(request));
    assert!(matches!(carry(&mut a, &mut b)[..], [Inbound::Acknowledged(..)]));
    assert_eq!(b.poll_timeout(), None);

    let bye = caller.request(Method::Bye);
    assert_eq!(bye.uri.to_string(), "sip:b@b");
    assert_eq!(bye.headers.list("Route").collect::<Vec<_>>(), ["<sip:p1;lr>", "<sip:p2;lr>"]);
    assert_eq!(DialogId::of_received(&bye.headers).as_ref(), Some(callee.id()));
    assert!(callee.admit(&bye) && !callee.admit(&bye));
    assert!(callee.id().is_target(&caller.id().to_target_dialog()));
    assert!(callee.id().is_target(&callee.id().to_target_dialog()));
}

#[test]
fn a_2xx_that_is_never_acknowledged_is_reported() {
    let (mut a, mut b) = sides();
    a.send((), invite(), "call", START);
    let received = only_request(carry(&mut a, &mut b));
    b.respond((), received.reply(Status::OK), START);
    let outcome =
        std::iter::from_fn(|| b.poll_timeout().map(|at| b.handle_timeout(at))).flatten().next();
    assert!(matches!(outcome, Some(Inbound::Unacknowledged(..))));
}

#[test]
fn both_sides_agree_on_who_refreshes_a_session() {
    let request = session_timer::offer(invite(), 600);
    let callee = SessionTimer::negotiate(&request).unwrap();
    let caller = SessionTimer::granted(&callee.confirm(request.reply(Status::OK)));
    assert_eq!((caller.we_refresh(), caller.delay().as_secs()), (true, 300));
    assert_eq!((callee.we_refresh(), callee.delay().as_secs()), (false, 568));
    assert_eq!(SessionTimer::negotiate(&callee.renew(invite())).unwrap(), caller);

    assert!(SessionTimer::negotiate(&invite()).unwrap().we_refresh());
    assert_eq!(SessionTimer::negotiate(&session_timer::offer(invite(), 30)), None);
}
