//! A client and a server on virtual time. Each module is one behaviour.

mod alerts;
mod aliases;
mod call_backs;
mod changing_participants;
mod crossed_messages;
mod endings;
mod failure_causes;
mod first_to_answer;
mod guards;
mod journal;
mod leaving_and_rejoining;
mod losing_access;
mod making_calls;
mod many_talkgroups;
mod on_demand_calls;
mod one_talker;
mod private_calls;
mod private_emergencies;
mod private_refusals;
mod protected_calls;
mod protected_signalling;
mod refused_calls;
mod reloading;
mod returning;
mod room;
mod schemas;
mod signing_in;
mod simulation;
mod taking_calls;
mod talkgroup_emergencies;
mod talkgroups;
mod talking;
mod timelines;
mod transfers;

use muster_client::{CallRequest, Command, Commencement, Target};
use muster_core::mcpttinfo::McpttInfo;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Entropy, Method, Request};
use muster_testbed::{Device, Setup, World, frame, id, marks};

fn ids(names: &[&str]) -> Vec<McpttId> {
    names.iter().map(|name| id(name)).collect()
}

fn by_list(names: &[&str]) -> Command {
    Command::Call(CallRequest::new(Target::List(ids(names))))
}

fn by_criteria(criteria: &str) -> Command {
    call_with(criteria, |_| {})
}

fn call_to(target: Target, options: impl FnOnce(&mut CallRequest)) -> Command {
    let mut request = CallRequest::new(target);
    options(&mut request);
    Command::Call(request)
}

fn private(name: &str, commencement: Commencement) -> Command {
    call_to(Target::User(id(name)), |call| call.commencement = Some(commencement))
}

fn on_talkgroup(name: &str) -> Command {
    call_to(Target::Talkgroup(id(name)), |_| {})
}

/// The same command, with any call that it makes on demand or not.
fn sent(on_demand: bool, mut command: Command) -> Command {
    if let Command::Call(call) = &mut command {
        call.on_demand = on_demand;
    }
    command
}

/// Gives a command about the device's newest call.
fn act(world: &mut World, device: Device, command: impl FnOnce(muster_client::CallId) -> Command) {
    world.command(device, command(world[device].call().id));
}

/// The profile document with every right and list, less these rights.
fn profile_without(rights: &[&str]) -> String {
    rights.iter().fold(include_str!("../data/profile.xml").to_owned(), |xml, right| {
        let element = format!("<{right}>true</{right}>");
        assert!(xml.contains(&element), "{right}");
        xml.replace(&element, "")
    })
}

/// The fire units are on the prearranged group fire-ops.
fn with_talkgroups() -> Setup {
    Setup::default()
        .rows(&["engine1", "engine2", "ladder1"], |unit| unit.groups.push("Fire-Ops".into()))
}

fn call_with(criteria: &str, options: impl FnOnce(&mut CallRequest)) -> Command {
    call_to(Target::Criteria(criteria.into()), options)
}

fn alert(criteria: &str) -> Command {
    Command::RaiseAlert {
        criteria: criteria.into(),
        note: Some("Floor collapsed <2nd> & rising".into()),
    }
}

fn info_in(body: &Body) -> McpttInfo {
    McpttInfo::find_in(body).unwrap().expect("an mcpttinfo")
}

/// A request that no client of ours wrote.
fn request(method: Method, to: &McpttId, from: &str) -> Request {
    Request::new(method, to.uri(), id(from).uri(), to.uri(), &mut Entropy::new([7; 32]))
        .with("Contact", "<sip:radio@radio.invalid>")
}
