//! Encrypts and decrypts the mcpttinfo in a SIP message under a client-server key (6.6.2).
//!
//! It works on whole messages at the edge of the client and of the server, so that no procedure
//! can forget it.

use muster_keys::Key;
use muster_sip::{Body, Entropy, Frame, Headers, Message, Part};

use crate::Document;
use crate::mcpttinfo::McpttInfo;
use crate::resource_lists::ResourceLists;
use crate::xml::{Element, XmlError};

type Change<'a> = &'a mut dyn FnMut(&mut Element) -> Result<(), XmlError>;

fn changed_part(part: &Part, change: Change<'_>) -> Result<Option<String>, XmlError> {
    if McpttInfo::MEDIA_TYPE.trim_end_matches("+xml") == part.media_type.trim_end_matches("+xml") {
        // A body that cannot be read is refused by its procedure, which names the cause.
        let Ok(mut root) = Element::parse(&part.data) else { return Ok(None) };
        change(&mut root)?;
        return Ok(Some(root.to_string()));
    }
    let list = (part.media_type == ResourceLists::MEDIA_TYPE)
        .then(|| ResourceLists::parse(&part.data).ok());
    let Some(mut list) = list.flatten() else { return Ok(None) };
    for entry in &mut list.0 {
        let Ok(body) = Body::in_uri(entry) else { continue };
        for (_, text) in
            entry.headers.iter_mut().filter(|(name, _)| name.eq_ignore_ascii_case("body"))
        {
            let infos =
                body.parts().iter().filter(|part| part.media_type != ResourceLists::MEDIA_TYPE);
            *text = String::from_utf8_lossy(&spliced(text.clone().into_bytes(), infos, change)?)
                .into_owned();
        }
    }
    Ok(Some(list.to_xml()))
}

/// Changes the parts where they stand, which keeps the boundaries and headers around them.
fn spliced<'a>(
    mut payload: Vec<u8>,
    parts: impl Iterator<Item = &'a Part>,
    change: Change<'_>,
) -> Result<Vec<u8>, XmlError> {
    for part in parts {
        if let Some(text) = changed_part(part, change)?
            && let Some(start) = memchr::memmem::find(&payload, &part.data)
        {
            payload.splice(start..start + part.data.len(), text.into_bytes());
        }
    }
    Ok(payload)
}

fn rewrite(headers: &Headers, payload: &mut Vec<u8>, change: Change<'_>) -> Result<(), XmlError> {
    if let Ok(body) = Body::read(headers, payload) {
        *payload = spliced(payload.clone(), body.parts().iter(), change)?;
    }
    Ok(())
}

/// A frame of our own, with every element encrypted that F.1.3 allows to be. None if that fails,
/// since it must then not be sent.
pub fn conceal(frame: Vec<u8>, key: &Key, entropy: &mut Entropy) -> Option<Vec<u8>> {
    let Ok(Frame::Message(mut message)) = Frame::parse(&frame, usize::MAX) else {
        return Some(frame);
    };
    let (headers, payload) = match &mut message {
        Message::Request(request) => (&request.headers, &mut request.payload),
        Message::Response(response) => (&response.headers, &mut response.payload),
    };
    rewrite(headers, payload, &mut |root| root.encrypt(key, entropy)).ok()?;
    Some(message.to_bytes())
}

/// Decrypts what is encrypted in a message's body. After an error the body is as it was.
pub fn reveal(headers: &Headers, payload: &mut Vec<u8>, key: &Key) -> Result<(), XmlError> {
    rewrite(headers, payload, &mut |root| root.decrypt(key))
}
