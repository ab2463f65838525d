//! Writes the tree, declaring each namespace where it is first needed.

use std::borrow::Cow;
use std::fmt;

use quick_xml::escape::escape;

use super::{Element, Node};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// Escapes markup, keeps white space from being normalised, and replaces what XML cannot hold.
fn escaped(text: &str) -> Cow<'_, str> {
    let special = |c: char| c < ' ' || matches!(c, '\u{fffe}' | '\u{ffff}');
    let is_plain = |b| matches!(b, b' '..=b'~') && !matches!(b, b'<' | b'>' | b'&' | b'"' | b'\'');
    if text.bytes().fold(true, |all, b| all & is_plain(b)) {
        return text.into();
    }
    let text = escape(text);
    if !text.contains(special) {
        return text;
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\t' => safe.push_str("&#9;"),
            '\n' => safe.push_str("&#10;"),
            '\r' => safe.push_str("&#13;"),
            _ => safe.push(if special(c) { char::REPLACEMENT_CHARACTER } else { c }),
        }
    }
    safe.into()
}

fn put(f: &mut dyn fmt::Write, pieces: &[&str]) -> fmt::Result {
    pieces.iter().try_for_each(|piece| f.write_str(piece))
}

impl Element {
    pub(super) fn write_within(
        &self,
        default_namespace: &str,
        f: &mut dyn fmt::Write,
    ) -> fmt::Result {
        put(f, &["<", &self.name])?;
        if *self.namespace != *default_namespace {
            put(f, &[" xmlns=\"", &escaped(&self.namespace), "\""])?;
        }
        for (index, attribute) in self.attributes.iter().enumerate() {
            match attribute.namespace.as_str() {
                "" => f.write_str(" ")?,
                XML_NAMESPACE => f.write_str(" xml:")?,
                other => write!(f, " xmlns:n{index}=\"{}\" n{index}:", escaped(other))?,
            }
            put(f, &[&attribute.name, "=\"", &escaped(&attribute.value), "\""])?;
        }
        if self.nodes.is_empty() {
            return f.write_str("/>");
        }
        f.write_str(">")?;
        for node in &self.nodes {
            match node {
                Node::Element(child) => child.write_within(&self.namespace, f)?,
                Node::Text(text) => f.write_str(&escaped(text))?,
            }
        }
        put(f, &["</", &self.name, ">"])
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_within("", f)
    }
}
