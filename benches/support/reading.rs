//! The console's way of reading a message, for the benchmark to call.

use muster_core::Document;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_sip::header::NameAddr;
use muster_sip::{Frame, Message};
use wasm_bindgen::prelude::*;

/// Reads an INVITE and its three bodies, and gives something of each.
#[wasm_bindgen]
pub fn read(text: &str) -> Option<String> {
    let Frame::Message(Message::Request(invite)) =
        Frame::parse(text.as_bytes(), usize::MAX).ok()?
    else {
        return None;
    };
    let from: NameAddr = invite.headers.typed("From").ok()?;
    let body = invite.body().ok()?;
    let port = Description::find_in(&body).ok()??.audio.port();
    let info = McpttInfo::find_in(&body).ok()??;
    let invited = ResourceLists::find_in(&body).ok()??.0;
    Some(format!(
        "{} {port} {} {} {}",
        from.uri,
        clear(&info.calling_user_id)?,
        invited.len(),
        invited.last()?
    ))
}
