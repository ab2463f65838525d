//! The checks of formats that are text.

use std::fmt::Debug;
use std::sync::LazyLock;

use muster_core::conference::ConferenceInfo;
use muster_core::directory::{Criteria, Directory};
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::message_kind::{MessageKind, Recipient};
use muster_core::pidf::Pidf;
use muster_core::poc_settings::PocSettings;
use muster_core::profile::UserProfile;
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::service_config::ServiceConfig;
use muster_core::{Document, McpttId};
use muster_sip::digest::{Challenge, Credentials};
use muster_sip::header::NameAddr;
use muster_sip::{Body, Frame, Headers, Message, Part, Status, Uri};

use crate::gateway;
use crate::seeds::{ROSTER, world_in_a_call};

fn message_in(frame: &[u8]) -> Option<Message> {
    match Frame::parse(frame, usize::MAX) {
        Ok(Frame::Message(message)) => Some(message),
        Ok(_) => None,
        Err(malformed) => malformed.response("fuzz.invalid").and(None),
    }
}

/// A SIP message, with its digest headers and its SDP.
pub fn sip(data: &[u8]) -> Option<()> {
    if let Ok(Some(length)) = Frame::length_in(data, 4096) {
        assert!((1..=data.len()).contains(&length));
    }
    let message = message_in(data)?;
    message.headers().warnings().for_each(drop);
    match &message {
        Message::Request(request) => {
            Credentials::offered(request, "muster.example");
            message_in(&request.reply(Status::OK).to_bytes()).expect("a reply can be read");
        }
        Message::Response(response) => drop(Challenge::strongest(response)),
    }
    let again = message_in(&message.to_bytes()).expect("what is written can be read");
    assert_eq!(again.body(), message.body());
    if let Ok(Some(offer)) = Description::find_in(&message.body().ok()?) {
        Description::parse(&offer.to_part(1).data).expect("SDP that is written can be read");
    }
    Some(())
}

/// A URI, alone and as a header's value.
pub fn uri(data: &[u8]) -> Option<()> {
    let text = str::from_utf8(data).ok()?;
    if let Ok(address) = text.parse::<NameAddr>() {
        assert_eq!(address.to_string().parse::<NameAddr>().map(|read| read.uri), Ok(address.uri));
    }
    if let Ok(id) = McpttId::resolve(text, "muster.example") {
        assert_eq!(id.as_str().parse().ok(), Some(id));
    }
    let uri: Uri = text.parse().ok()?;
    assert_eq!(uri.to_string().parse().as_ref(), Ok(&uri));
    Body::in_uri(&uri).ok().map(drop)
}

/// A body whose boundary is `part`.
pub fn multipart(data: &[u8]) -> Option<()> {
    let mut headers = Headers::default();
    headers.push("Content-Type", "multipart/mixed;boundary=part");
    let body = Body::read(&headers, data).ok()?;
    let _ = MessageKind::of(&body, Recipient::Originating);
    let contents = |body: &Body| body.parts().iter().map(|part| part.data.clone()).collect();
    let held: Vec<_> = contents(&body);
    let wrapped: Body = held.iter().map(|data| Part::new("text/x", data.clone())).collect();
    let request = crate::seeds::any_request().with_body(wrapped);
    if held.len() > 1 {
        assert_eq!(request.body().map(|read| contents(&read)), Ok(held));
    }
    Some(())
}

/// Writing may round a value or replace a character, but only once.
fn document<D: Document + Debug>(data: &[u8]) -> Option<()> {
    let reread =
        |xml: &str| D::parse(xml.as_bytes()).expect("what is written can be read").to_xml();
    let written = reread(&D::parse(data).ok()?.to_xml());
    assert_eq!(reread(&written), written);
    Some(())
}

/// Every kind of XML body.
pub fn xml(data: &[u8]) -> Option<()> {
    let kinds = [
        document::<McpttInfo>,
        document::<LocationReport>,
        document::<ResourceLists>,
        document::<ConferenceInfo>,
        document::<PocSettings>,
        document::<Pidf>,
        document::<UserProfile>,
        document::<ServiceConfig>,
    ];
    kinds.iter().find_map(|kind| kind(data))
}

fn directory(text: &str) -> Option<Directory> {
    let no_profiles = |name: &str| anyhow::bail!("there is no {name}");
    let rows = gateway::roster::parse(text, "muster.example", &no_profiles).ok()?;
    Some(Directory::new(rows.into_iter().map(|row| row.unit).collect()))
}

/// Criteria. The index must find those units that match one by one.
pub fn criteria(data: &[u8]) -> Option<()> {
    static UNITS: LazyLock<Directory> = LazyLock::new(|| directory(ROSTER).expect("a roster"));
    let text = str::from_utf8(data).ok()?;
    UNITS.suggest(text, 5);
    let criteria: Criteria = text.parse().ok()?;
    let one_by_one = (0..UNITS.units().len()).filter(|index| UNITS.matches(&criteria, *index));
    assert_eq!(UNITS.matching(&criteria), one_by_one.collect::<Vec<_>>());
    Some(())
}

/// A roster in any encoding. Each unit must be found under its ID.
pub fn roster(data: &[u8]) -> Option<()> {
    let directory = directory(&gateway::text::decode(data).ok()?)?;
    for (index, unit) in directory.units().iter().enumerate() {
        assert_eq!(directory.index_of(&unit.id), Some(index));
    }
    Some(())
}

/// A message to the server from a dispatcher who is in a call. Clients must be able to read all
/// that the server then sends.
pub fn server(data: &[u8]) -> Option<()> {
    message_in(data)?;
    let (mut world, desk) = world_in_a_call();
    world.inject(desk, data);
    assert!(world.desks().iter().all(|desk| desk.client.malformed_packets() == 0));
    Some(())
}
