//! Builds the tree, refusing DTDs and deep nesting.

use std::borrow::Cow;
use std::sync::Arc;

use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

use super::{Attribute, Element, MAX_DEPTH, Node, XmlError};

/// Each use of a namespace copies its name, so a long one would multiply a small document.
const MAX_NAMESPACE_CHARS: usize = 256;
/// Each takes some fifty times its size in memory. A call of 1,000 users needs about 6,000.
const MAX_NODES: usize = 100_000;

impl Element {
    /// Reads a UTF-8 document and gives its root.
    pub fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        let text = str::from_utf8(bytes).map_err(|error| {
            XmlError(format!("the XML is not UTF-8 at byte {}", error.valid_up_to()))
        })?;
        let text = text.trim_start_matches('\u{feff}');
        let mut reader = NsReader::from_str(text);
        build(&mut reader).map_err(|XmlError(cause)| {
            let read = usize::try_from(reader.buffer_position()).unwrap_or(usize::MAX);
            let line = text.bytes().take(read).filter(|byte| *byte == b'\n').count() + 1;
            XmlError(format!("XML line {line}: {cause}"))
        })
    }

    fn append_text(&mut self, text: &str) {
        match self.nodes.last_mut() {
            Some(Node::Text(held)) => held.push_str(text),
            _ => self.nodes.push(Node::Text(text.to_owned())),
        }
    }
}

fn build(reader: &mut NsReader<&[u8]>) -> Result<Element, XmlError> {
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<Element> = Vec::new();
    let (mut root, mut room) = (None, MAX_NODES);
    loop {
        let text = match reader.read_event().map_err(XmlError::new)? {
            Event::Start(_) if root.is_some() => {
                return Err(XmlError::new("there is a second root element"));
            }
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return Err(XmlError(format!("elements are nested more than {MAX_DEPTH} deep")));
            }
            Event::Start(start) => {
                open.push(start_element(reader, &start, open.last(), &mut room)?);
                continue;
            }
            Event::End(_) => {
                let closed = open.pop();
                match open.last_mut() {
                    Some(parent) => parent.nodes.extend(closed.map(Node::Element)),
                    None => root = closed,
                }
                continue;
            }
            Event::Text(text) => text.xml10_content(),
            Event::CData(data) => data.xml10_content(),
            Event::GeneralRef(reference) => resolve(&reference)?.into(),
            Event::DocType(_) => return Err(XmlError::new("a DTD is not allowed")),
            Event::Eof => {
                return root.ok_or_else(|| match open.last() {
                    Some(element) => XmlError(format!("<{}> is never closed", element.name)),
                    None => XmlError::new("there is no element"),
                });
            }
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => continue,
        };
        match open.last_mut() {
            Some(element) => element.append_text(&text),
            None if text.trim().is_empty() => {}
            None => return Err(XmlError::new("there is text outside the root element")),
        }
    }
}

fn resolve(reference: &BytesRef<'_>) -> Result<String, XmlError> {
    let character = reference.resolve_char_ref().map_err(XmlError::new)?.map(String::from);
    character
        .or_else(|| resolve_xml_entity(reference).map(str::to_owned))
        .ok_or_else(|| XmlError(format!("the entity &{}; is not defined", &**reference)))
}

/// The reader gives a namespace name as it was written, with its references.
fn bound(resolved: ResolveResult<'_>) -> Result<Cow<'_, str>, XmlError> {
    let too_long =
        || XmlError(format!("a namespace name is longer than {MAX_NAMESPACE_CHARS} characters"));
    match resolved {
        ResolveResult::Bound(written) if written.0.len() > MAX_NAMESPACE_CHARS * "&quot;".len() => {
            Err(too_long())
        }
        ResolveResult::Bound(written) => {
            let name = unescape(written.0).map_err(XmlError::new)?;
            if name.chars().count() > MAX_NAMESPACE_CHARS { Err(too_long()) } else { Ok(name) }
        }
        ResolveResult::Unbound => Ok("".into()),
        ResolveResult::Unknown(prefix) => {
            Err(XmlError(format!("the prefix `{prefix}` is not declared")))
        }
    }
}

fn start_element(
    reader: &NsReader<&[u8]>,
    start: &BytesStart<'_>,
    parent: Option<&Element>,
    room: &mut usize,
) -> Result<Element, XmlError> {
    let mut count = || {
        let too_many =
            || XmlError(format!("there are more than {MAX_NODES} elements and attributes"));
        room.checked_sub(1).map(|left| *room = left).ok_or_else(too_many)
    };
    count()?;
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        count()?;
        let attribute = attribute.map_err(XmlError::new)?;
        if attribute.key.as_namespace_binding().is_none() {
            let (namespace, name) = reader.resolver().resolve_attribute(attribute.key);
            attributes.push(Attribute {
                namespace: bound(namespace)?.into_owned(),
                name: name.into_inner().to_owned().into(),
                value: attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map_err(XmlError::new)?
                    .into_owned(),
            });
        }
    }
    let (namespace, name) = reader.resolver().resolve_element(start.name());
    let namespace = bound(namespace)?;
    let inherited = parent.map(|parent| &parent.namespace).filter(|held| ***held == *namespace);
    Ok(Element {
        namespace: inherited.map_or_else(|| namespace.into(), Arc::clone),
        name: name.into_inner().to_owned().into(),
        attributes,
        nodes: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_refusal_names_its_cause() {
        let deep = "<a>".repeat(65) + &"</a>".repeat(65);
        let cases = [
            ("<!DOCTYPE a [<!ENTITY x 'y'>]><a>&x;</a>", "a DTD is not allowed"),
            ("<a>&x;</a>", "&x; is not defined"),
            ("<a>\n<b>", "line 2: <b> is never closed"),
            ("<a/><a/>", "second root"),
            ("<p:a/>", "prefix `p`"),
            ("x<a/>", "outside the root"),
            ("", "no element"),
            (&deep, "more than 64 deep"),
        ];
        for (xml, cause) in cases {
            let error = Element::parse(xml.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
        assert!(Element::parse(&deep.as_bytes()[3..deep.len() - 4]).is_ok());
    }

    #[test]
    fn references_in_a_namespace_name_are_read_and_written_once() {
        let root =
            Element::parse(br#"<a xmlns="urn:&#120;'&amp;" xmlns:p="&lt;" p:b=""/>"#).unwrap();
        assert_eq!(root.namespace(), "urn:x'&");
        assert_eq!(Element::parse(root.to_string().as_bytes()), Ok(root));
    }

    #[test]
    fn the_longest_namespace_name_is_read_back_however_it_is_written() {
        let named = |name: &str| Element::parse(format!("<a xmlns=\"{name}\"/>").as_bytes());
        for character in ["'", "\u{1}"] {
            let written = named(&character.repeat(256)).unwrap().to_string();
            assert!(Element::parse(written.as_bytes()).is_ok());
            assert!(named(&character.repeat(257)).is_err());
        }
    }

    #[test]
    fn text_is_joined_across_entities_comments_and_cdata() {
        let root =
            Element::parse("\u{feff}<a> x &amp;<!-- no --> &#xe9;<![CDATA[<y>]]> </a>".as_bytes());
        assert_eq!(root.unwrap().text(), "x & é<y>");
    }
}
