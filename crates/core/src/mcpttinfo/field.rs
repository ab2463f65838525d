//! How each type of value is read from and written to its element.

use serde::Serialize;

use crate::McpttId;
use crate::xml::{Element, XmlError};

/// The content of one element.
pub(super) trait Value: Sized {
    fn read(element: &Element) -> Result<Self, XmlError>;
    fn write(&self, element: Element) -> Element;
}

/// An element that may be absent, or repeated.
pub(super) trait Field {
    fn is_absent(&self) -> bool;
    fn absorb(&mut self, element: &Element) -> Result<(), XmlError>;
    fn put(&self, name: &'static str, parent: Element) -> Element;
}

impl<T: Value> Field for Option<T> {
    fn is_absent(&self) -> bool {
        self.is_none()
    }

    fn absorb(&mut self, element: &Element) -> Result<(), XmlError> {
        // Two readers could each believe a different copy.
        match self.replace(T::read(element)?) {
            None => Ok(()),
            Some(_) => Err(XmlError::new(format_args!("<{}> appears twice", element.name()))),
        }
    }

    fn put(&self, name: &'static str, parent: Element) -> Element {
        self.iter().fold(parent, |parent, value| parent.with(name, |element| value.write(element)))
    }
}

impl<T: Value> Field for Vec<T> {
    fn is_absent(&self) -> bool {
        self.is_empty()
    }

    fn absorb(&mut self, element: &Element) -> Result<(), XmlError> {
        T::read(element).map(|value| self.push(value))
    }

    fn put(&self, name: &'static str, parent: Element) -> Element {
        self.iter().fold(parent, |parent, value| parent.with(name, |element| value.write(element)))
    }
}

/// The element that holds the text: the wrapper inside `element`, or `element` itself.
pub(super) fn unwrapped(element: &Element) -> &Element {
    ["mcpttURI", "mcpttString", "mcpttBoolean"]
        .iter()
        .find_map(|name| element.child(name))
        .unwrap_or(element)
}

/// Implements [`Value`] for a type that is written as its own text.
macro_rules! text_value {
    ($($kind:ty: $read:expr;)*) => {$(
        impl Value for $kind {
            fn read(element: &Element) -> Result<Self, XmlError> {
                let read: fn(&Element) -> Result<Self, XmlError> = $read;
                read(unwrapped(element)).map_err(|cause| match element.elements().next() {
                    Some(_) => XmlError::new(format_args!("in <{}>, {cause}", element.name())),
                    None => cause,
                })
            }

            fn write(&self, element: Element) -> Element {
                element.with_text(self)
            }
        }
    )*};
}

pub(super) use text_value;

text_value! {
    bool: Element::boolean;
    u32: Element::number;
    String: |element| Ok(element.text().to_owned());
    McpttId: |element| element.text().parse().map_err(|_| element.invalid("a URI"));
}

/// A value that has a wrapper element in `contentType`.
pub(super) trait Wrapped: Value {
    const WRAPPER: &'static str;
}

impl Wrapped for bool {
    const WRAPPER: &'static str = "mcpttBoolean";
}

impl Wrapped for String {
    const WRAPPER: &'static str = "mcpttString";
}

impl Wrapped for McpttId {
    const WRAPPER: &'static str = "mcpttURI";
}

/// XML that is carried without being understood.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Opaque(Vec<Element>);

impl Opaque {
    /// The elements, with their namespaces, attributes and text as received.
    pub fn elements(&self) -> &[Element] {
        &self.0
    }
}

impl Value for Opaque {
    fn read(element: &Element) -> Result<Self, XmlError> {
        Ok(Self(element.elements().cloned().collect()))
    }

    fn write(&self, element: Element) -> Element {
        element.with_all(self.0.iter().cloned())
    }
}

/// The schema's `contentType`: a value in clear, or XML encryption's elements (F.1.3).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub enum Protected<T> {
    /// `type="Encrypted"`.
    #[serde(rename = "encrypted")]
    Encrypted(Opaque),
    /// `type="Normal"`.
    #[serde(untagged)]
    Normal(T),
}

impl<T> From<T> for Protected<T> {
    fn from(value: T) -> Self {
        Self::Normal(value)
    }
}

impl<T: Wrapped> Value for Protected<T> {
    fn read(element: &Element) -> Result<Self, XmlError> {
        let encrypted = element.attribute("type") == Some("Encrypted")
            || element.child_in("http://www.w3.org/2001/04/xmlenc#", "EncryptedData").is_some();
        if encrypted {
            Opaque::read(element).map(Self::Encrypted)
        } else {
            T::read(element).map(Self::Normal)
        }
    }

    fn write(&self, element: Element) -> Element {
        match self {
            Self::Normal(value) => element
                .with_attribute("type", "Normal")
                .with(T::WRAPPER, |inner| value.write(inner)),
            Self::Encrypted(content) => content.write(element.with_attribute("type", "Encrypted")),
        }
    }
}

/// The schema's `EntryType`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Entry {
    /// `<uri-entry>`
    pub uri_entry: McpttId,
    /// `<display-name>`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
}

impl Value for Entry {
    fn read(element: &Element) -> Result<Self, XmlError> {
        Ok(Self {
            uri_entry: McpttId::read(element.require(&["uri-entry"])?)?,
            display_name: element.child("display-name").map(|name| name.text().to_owned()),
        })
    }

    fn write(&self, element: Element) -> Element {
        element
            .with_leaf("uri-entry", Some(&self.uri_entry))
            .with_leaf("display-name", self.display_name.as_ref())
    }
}

impl Value for Vec<Entry> {
    fn read(element: &Element) -> Result<Self, XmlError> {
        element.children("entry").map(Entry::read).collect()
    }

    fn write(&self, element: Element) -> Element {
        self.put("entry", element)
    }
}
