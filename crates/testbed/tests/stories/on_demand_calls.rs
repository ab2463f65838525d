//! An INVITE from a radio that holds no pre-established session (17.2.2.1), written out by hand.

use muster_core::mcpttinfo::clear;
use muster_core::sdp::Description;
use muster_sip::{Body, Dialog, Method, Part, Request, Status};
use muster_testbed::{World, id};

use crate::{info_in, request};

const OFFER: &str = "v=0\r\no=- 1 1 IN IP4 203.0.113.200\r\ns=-\r\nc=IN IP4 203.0.113.200\r\nt=0 0\r\n\
    m=audio 4000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\na=fmtp:99 octet-align=1\r\n\
    m=application 4002 udp MCPTT\r\n";
const INFO: &str = r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>adhoc</session-type>
    <anyExt><call-participants-criterias>fire</call-participants-criterias></anyExt></mcptt-Params></mcpttinfo>"#;

fn invite(offer: &str) -> Request {
    let body = Body::from(Part::new("application/sdp", offer))
        .and(Part::new("application/vnd.3gpp.mcptt-info+xml", INFO));
    request(Method::Invite, &id("mcptt"), "patrol1").with_body(body)
}

#[test]
fn it_is_answered_with_the_group_and_the_session_and_released_by_bye() {
    let mut world = World::default();
    let [patrol, engine] = world.sign_in(["patrol1", "engine1"]);
    let response = world.ask(patrol, invite(OFFER)).unwrap();

    assert_eq!(response.status, Status::OK);
    let body = response.body().unwrap();
    assert_eq!(clear(&info_in(&body).calling_group_id), world[engine].call().group.as_ref());
    let answer = Description::find_in(&body).unwrap().unwrap();
    assert_eq!((answer.payload_type, answer.octet_aligned), (99, true));
    assert!(response.headers.get("Contact").unwrap().contains(";isfocus"));

    let mut dialog = Dialog::as_client(&invite(OFFER), &response).unwrap();
    world.ask(patrol, dialog.ack(&invite(OFFER)));
    let bye = dialog.request(Method::Bye).with("Reason", muster_core::headers::RELEASE_REASON);
    assert_eq!(world.ask(patrol, bye).unwrap().status, Status::OK);
    assert!(world[engine].ending().is_some());
}

#[test]
fn cancelling_it_stops_the_ringing() {
    let mut world = World::default();
    let [patrol] = world.sign_in(["patrol1"]);
    let engine = world.sign_in_manual("engine1", 0);
    assert_eq!(world.ask(patrol, invite(OFFER)).unwrap().status, Status::TRYING);
    world.ask(patrol, request(Method::Cancel, &id("mcptt"), "patrol1"));

    assert!(world[engine].ending().is_some());
    assert_eq!(world.server.statistics().calls, 0);
}

#[test]
fn an_offer_without_the_speech_codec_gets_488() {
    let mut world = World::default();
    let [patrol, _] = world.sign_in(["patrol1", "engine1"]);
    let response =
        world.ask(patrol, invite(&OFFER.replace("AMR-WB/16000", "opus/48000/2"))).unwrap();

    assert_eq!(response.status, Status::NOT_ACCEPTABLE_HERE);
    assert!(response.headers.get("Warning").unwrap().contains("AMR-WB"));
}
