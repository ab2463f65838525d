//! Writes the tree, declaring each namespace where it is first needed.

use std::borrow::Cow;
use std::fmt;

use quick_xml::escape::escape;

use super::{Element, Node};

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// Escapes markup, keeps white space from being normalised, and replaces what XML cannot hold.
fn escaped(text: &str) -> Cow<'_, str> {
    let special = |c: char| c < ' ' || matches!(c, '\u{fffe}' | '\u{ffff}');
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

impl Element {
    fn write_within(&self, default_namespace: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{}", self.name)?;
        if *self.namespace != *default_namespace {
            write!(f, " xmlns=\"{}\"", escaped(&self.namespace))?;
        }
        for (index, attribute) in self.attributes.iter().enumerate() {
            match attribute.namespace.as_str() {
                "" => f.write_str(" ")?,
                XML_NAMESPACE => f.write_str(" xml:")?,
                other => write!(f, " xmlns:n{index}=\"{}\" n{index}:", escaped(other))?,
            }
            write!(f, "{}=\"{}\"", attribute.name, escaped(&attribute.value))?;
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
        write!(f, "</{}>", self.name)
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_within("", f)
    }
}
