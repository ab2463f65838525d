//! A small namespace-aware XML tree on quick-xml, and the trait that every body implements.

mod cipher;
mod entries;
mod read;
mod write;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use muster_sip::{Body, Part};

/// The deepest nesting that [`Element::parse`] accepts.
pub const MAX_DEPTH: usize = 64;

/// Why an XML body was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct XmlError(String);

impl XmlError {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }

    pub(crate) fn missing(parent: &Element, what: &str) -> Self {
        Self(format!("<{}> has no {what}", parent.name))
    }
}

/// An XML body with a media type of its own.
pub trait Document: Sized {
    /// Its Content-Type.
    const MEDIA_TYPE: &'static str;
    /// The namespace of its root element.
    const NAMESPACE: &'static str;
    /// The local name of its root element.
    const ROOT: &'static str;

    /// Reads the root element, ignoring what it does not know.
    fn read(root: &Element) -> Result<Self, XmlError>;

    /// Fills in an empty root element, in schema order.
    fn write(&self, root: Element) -> Element;

    /// Reads a UTF-8 document.
    fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        let root = Element::parse(bytes)?;
        if !root.is(Self::NAMESPACE, Self::ROOT) {
            let wanted = format!("<{}> in `{}`", Self::ROOT, Self::NAMESPACE);
            return Err(XmlError(format!(
                "the root is <{}> in `{}`, not {wanted}",
                root.name, root.namespace
            )));
        }
        Self::read(&root)
    }

    /// Reads the part of this media type, if `body` has one.
    fn find_in(body: &Body) -> Result<Option<Self>, XmlError> {
        body.find(Self::MEDIA_TYPE).map(|part| Self::parse(&part.data)).transpose()
    }

    /// The document as text.
    fn to_xml(&self) -> String {
        let mut xml = String::with_capacity(1024);
        xml.push_str(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
        let _ = self.write(Element::new(Self::NAMESPACE, Self::ROOT)).write_within("", &mut xml);
        xml
    }

    /// The document as a body part.
    fn to_part(&self) -> Part {
        Part::new(Self::MEDIA_TYPE, self.to_xml())
    }
}

type Name = Cow<'static, str>;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Attribute {
    namespace: String,
    name: Name,
    value: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Node {
    Element(Element),
    Text(String),
}

/// An element with its namespace resolved. It displays as XML that declares what it uses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Element {
    /// Shared, since a document may bind one long name to every element.
    namespace: std::sync::Arc<str>,
    name: Name,
    attributes: Vec<Attribute>,
    nodes: Vec<Node>,
}

impl serde::Serialize for Element {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Element {
    /// Whether this is the element `name` of `namespace`.
    pub fn is(&self, namespace: &str, name: &str) -> bool {
        self.name == name && *self.namespace == *namespace
    }

    /// The local name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The namespace; empty if there is none.
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = &Self> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Element(element) => Some(element),
            Node::Text(_) => None,
        })
    }

    /// The children called `name` in this element's own namespace.
    pub(crate) fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.elements().filter(move |child| child.is(&self.namespace, name))
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.child_in(&self.namespace, name)
    }

    pub(crate) fn child_in(&self, namespace: &str, name: &str) -> Option<&Self> {
        self.elements().find(|child| child.is(namespace, name))
    }

    /// The first element at the end of a path of names, through whichever siblings lead there.
    pub(crate) fn find(&self, path: &[&str]) -> Option<&Self> {
        let Some((name, rest)) = path.split_first() else { return Some(self) };
        self.elements()
            .filter(|child| child.is(&self.namespace, name))
            .find_map(|child| child.find(rest))
    }

    pub(crate) fn require(&self, path: &[&str]) -> Result<&Self, XmlError> {
        self.find(path).ok_or_else(|| XmlError::missing(self, &format!("<{}>", path.join("><"))))
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|a| a.name == name && a.namespace.is_empty())
            .map(|a| a.value.as_str())
    }

    pub(crate) fn typed_attribute<T: FromStr<Err: fmt::Display>>(
        &self,
        name: &str,
    ) -> Result<T, XmlError> {
        let text = self
            .attribute(name)
            .ok_or_else(|| XmlError::missing(self, &format!("{name} attribute")))?;
        text.trim()
            .parse()
            .map_err(|cause| XmlError(format!("the {name} of <{}>: {cause}", self.name)))
    }

    /// The element's own text, trimmed.
    pub(crate) fn text(&self) -> &str {
        let mut texts = self.nodes.iter().filter_map(|node| match node {
            Node::Text(text) => Some(text.trim()),
            Node::Element(_) => None,
        });
        texts.find(|text| !text.is_empty()).unwrap_or_default()
    }

    pub(crate) fn invalid(&self, expected: &str) -> XmlError {
        let shown: String = self.text().chars().take(40).collect();
        XmlError(format!(
            "<{}> holds `{}`, which is not {expected}",
            self.name,
            shown.escape_debug()
        ))
    }

    pub(crate) fn boolean(&self) -> Result<bool, XmlError> {
        match self.text().to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(self.invalid("true or false")),
        }
    }

    pub(crate) fn number<T: FromStr>(&self) -> Result<T, XmlError> {
        self.text().parse().map_err(|_| self.invalid("a whole number in range"))
    }

    pub(crate) fn new(namespace: &str, name: &'static str) -> Self {
        Self {
            namespace: namespace.into(),
            name: name.into(),
            attributes: Vec::new(),
            nodes: Vec::new(),
        }
    }

    /// A new element in this one's namespace.
    pub(crate) fn make(&self, name: &'static str) -> Self {
        Self {
            namespace: self.namespace.clone(),
            name: name.into(),
            attributes: Vec::new(),
            nodes: Vec::new(),
        }
    }

    pub(crate) fn with_attribute(mut self, name: &'static str, value: impl fmt::Display) -> Self {
        self.attributes.push(Attribute {
            namespace: String::new(),
            name: name.into(),
            value: value.to_string(),
        });
        self
    }

    pub(crate) fn with_text(mut self, text: impl fmt::Display) -> Self {
        self.nodes.push(Node::Text(text.to_string()));
        self
    }

    pub(crate) fn with_all(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.nodes.extend(children.into_iter().map(Node::Element));
        self
    }

    /// Adds a child in this element's namespace, which `fill` completes.
    pub(crate) fn with(self, name: &'static str, fill: impl FnOnce(Self) -> Self) -> Self {
        let child = fill(self.make(name));
        self.with_all([child])
    }

    /// Adds a child that holds only text, if there is a value.
    pub(crate) fn with_leaf(self, name: &'static str, value: Option<impl fmt::Display>) -> Self {
        let child = value.map(|value| self.make(name).with_text(value));
        self.with_all(child)
    }
}

/// Defines an enumeration of strings that keeps a value it does not know.
macro_rules! open_enum {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
            /// A value that this version does not know, as it was received.
            Other(String),
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                match text {
                    $($text => Self::$variant,)*
                    _ => Self::Other(text.to_owned()),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $text,)*
                    Self::Other(text) => text,
                })
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer).map(|text| Self::from(&*text))
            }
        }
    };
}

pub(crate) use open_enum;
