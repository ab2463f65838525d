//! A client and a server on virtual time. Each module is one behaviour.

mod alerts;
mod changing_participants;
mod crossed_messages;
mod leaving_and_rejoining;
mod making_calls;
mod on_demand_calls;
mod one_talker;
mod refused_calls;
mod schemas;
mod signing_in;
mod taking_calls;
mod talking;

use muster_client::{CallRequest, Command, Target};
use muster_core::mcpttinfo::McpttInfo;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Entropy, Method, Request};
use muster_testbed::id;

fn ids(names: &[&str]) -> Vec<McpttId> {
    names.iter().map(|name| id(name)).collect()
}

fn by_list(names: &[&str]) -> Command {
    Command::Call(CallRequest::new(Target::List(ids(names))))
}

fn by_criteria(criteria: &str) -> Command {
    call_with(criteria, |_| {})
}

fn call_with(criteria: &str, options: impl FnOnce(&mut CallRequest)) -> Command {
    let mut request = CallRequest::new(Target::Criteria(criteria.into()));
    options(&mut request);
    Command::Call(request)
}

fn alert(criteria: &str) -> Command {
    Command::RaiseAlert {
        criteria: criteria.into(),
        note: Some("Floor collapsed <2nd> & rising".into()),
    }
}

/// A frame that can be told from others by its two marks.
fn frame(talker: u8, number: u8) -> muster_media::Frame {
    let file = [&b"#!AMR-WB\n\x14"[..], &[talker, number], &[0; 30]].concat();
    muster_media::Frame::read_file(&file).unwrap().remove(0)
}

fn marks(packet: &muster_media::Packet) -> (u8, u8) {
    let file = muster_media::Frame::write_file(&packet.frames).unwrap();
    (file[10], file[11])
}

fn info_in(body: &Body) -> McpttInfo {
    McpttInfo::find_in(body).unwrap().expect("an mcpttinfo")
}

/// A request that no client of ours wrote.
fn request(method: Method, to: &McpttId, from: &str) -> Request {
    Request::new(method, to.uri(), id(from).uri(), to.uri(), &mut Entropy::new([7; 32]))
        .with("Contact", "<sip:radio@radio.invalid>")
}
