//! `muster decode`: a SIP message or an XML body, as JSON.

use std::path::Path;

use anyhow::{Context, Result, bail};
use muster_core::conference::ConferenceInfo;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::message_kind::{MessageKind, Recipient};
use muster_core::pidf::Pidf;
use muster_core::poc_settings::PocSettings;
use muster_core::profile::UserProfile;
use muster_core::resource_lists::ResourceLists;
use muster_core::service_config::ServiceConfig;
use muster_core::xml::Element;
use muster_core::{Document, Warning};
use muster_sip::header::NameAddr;
use muster_sip::{Body, Frame, Message, Method, Part, Uri};
use serde::Serialize;
use serde_json::{Value, json};

use crate::text;

/// A list entry may hold a list, whose entries may hold another.
const MAX_NESTING: usize = 4;

pub fn file(path: &Path) -> Result<Value> {
    content(&text::read_bytes(path)?).with_context(|| path.display().to_string())
}

fn content(bytes: &[u8]) -> Result<Value> {
    // As it came off the wire, when its body need not be text.
    let error = match message(bytes) {
        Ok(json) => return Ok(json),
        Err(error) => error,
    };
    let text = text::decode(bytes)?;
    let text = text.trim_start();
    if text.starts_with('<') {
        return document(text.as_bytes(), 0);
    }
    // An editor may have changed the encoding, or the line ends that Content-Length counted.
    let unix = text.replace("\r\n", "\n");
    [unix.replace(['\r', '\n'], "\r\n"), unix]
        .iter()
        .find_map(|text| message(text.as_bytes()).ok())
        .ok_or(error)
}

fn message(bytes: &[u8]) -> Result<Value> {
    let Frame::Message(message) = Frame::parse(bytes, usize::MAX)? else {
        bail!("there is no message")
    };
    let mut json = match &message {
        Message::Request(request) => {
            json!({ "method": request.method.as_str(), "uri": request.uri.to_string() })
        }
        Message::Response(response) => {
            json!({ "status": response.status.0, "reason": response.reason })
        }
    };
    let headers = message.headers();
    json["headers"] =
        headers.iter().map(|(name, value)| json!({ "name": name, "value": value })).collect();
    json["warnings"] = Warning::all_in(headers).iter().map(warning).collect();
    if let Ok(refer_to) = headers.typed::<NameAddr>("Refer-To") {
        json["refer-to"] = uri(&refer_to.uri, 0).context("in Refer-To")?;
    }
    json["bodies"] = body(&message.body()?, 0)?;
    if matches!(&message, Message::Request(request) if request.method == Method::Message) {
        json["kinds"] = kinds(&message.body()?)?.into();
    }
    Ok(json)
}

/// The kind of a MESSAGE at each function that it could be routed to, which a file does not tell.
fn kinds(body: &Body) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for recipient in Recipient::BY_BODY {
        names.extend(MessageKind::of(body, recipient)?.map(MessageKind::name));
    }
    names.dedup();
    Ok(names)
}

fn warning(warning: &Warning) -> Value {
    let (meaning, next_step) =
        warning.code.map(|code| (code.meaning(), code.next_step())).unwrap_or_default();
    json!({ "code": warning.code, "text": warning.text, "meaning": meaning, "next-step": next_step })
}

fn uri(uri: &Uri, depth: usize) -> Result<Value> {
    let mut address = uri.clone();
    let headers =
        std::mem::take(&mut address.headers).into_iter().filter(|(name, _)| name != "body");
    let headers: Value =
        headers.map(|(name, value)| json!({ "name": name, "value": value })).collect();
    Ok(
        json!({ "uri": address.to_string(), "headers": headers, "bodies": body(&Body::in_uri(uri)?, depth + 1)? }),
    )
}

fn body(body: &Body, depth: usize) -> Result<Value> {
    if depth > MAX_NESTING {
        bail!("bodies are nested in URIs more than {MAX_NESTING} deep");
    }
    let decode = |part: &Part| {
        part_content(part, depth).with_context(|| format!("in the {} body", part.media_type))
    };
    body.parts().iter().map(decode).collect()
}

fn part_content(part: &Part, depth: usize) -> Result<Value> {
    if part.media_type.ends_with("xml") || part.media_type.starts_with("application/vnd.3gpp.mcptt")
    {
        let root = Element::parse(&part.data)?;
        if let Some(known) = known_document(&root, depth).transpose()? {
            return Ok(known);
        }
    }
    Ok(json!({ "media-type": part.media_type, "text": String::from_utf8_lossy(&part.data) }))
}

fn document(bytes: &[u8], depth: usize) -> Result<Value> {
    let root = Element::parse(bytes)?;
    known_document(&root, depth).unwrap_or_else(|| {
        bail!(
            "<{}> in the namespace `{}` is not a body that Muster reads",
            root.name(),
            root.namespace()
        )
    })
}

fn known_document(root: &Element, depth: usize) -> Option<Result<Value>> {
    fn read<D: Document>(
        root: &Element,
        show: impl Fn(D) -> Result<Value>,
    ) -> Option<Result<Value>> {
        root.is(D::NAMESPACE, D::ROOT)
            .then(|| Ok(json!({ "media-type": D::MEDIA_TYPE, D::ROOT: show(D::read(root)?)? })))
    }
    fn plain<D: Document + Serialize>(root: &Element) -> Option<Result<Value>> {
        read(root, |document: D| Ok(serde_json::to_value(document)?))
    }
    let readers = [
        plain::<McpttInfo>,
        plain::<LocationReport>,
        plain::<PocSettings>,
        plain::<ConferenceInfo>,
        plain::<Pidf>,
        plain::<UserProfile>,
        plain::<ServiceConfig>,
    ];
    read(root, |lists: ResourceLists| lists.0.iter().map(|entry| uri(entry, depth)).collect())
        .or_else(|| readers.iter().find_map(|reader| reader(root)))
}
