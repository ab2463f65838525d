//! Lists of recipients (RFC 4826, RFC 5366).

use muster_sip::{Part, Uri};

use crate::Document;
use crate::xml::{Element, XmlError};

/// The entries of every list in the document, nested ones included, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ResourceLists(pub Vec<Uri>);

impl serde::Serialize for ResourceLists {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(Uri::to_string))
    }
}

impl ResourceLists {
    fn gather(&mut self, list: &Element) -> Result<(), XmlError> {
        for child in list.elements() {
            if child.is(Self::NAMESPACE, "entry") {
                self.0.push(child.typed_attribute("uri")?);
            } else if child.is(Self::NAMESPACE, "list") {
                self.gather(child)?;
            }
        }
        Ok(())
    }
}

impl Document for ResourceLists {
    const MEDIA_TYPE: &'static str = "application/resource-lists+xml";
    const NAMESPACE: &'static str = "urn:ietf:params:xml:ns:resource-lists";
    const ROOT: &'static str = "resource-lists";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let mut lists = Self::default();
        lists.gather(root)?;
        Ok(lists)
    }

    fn write(&self, root: Element) -> Element {
        root.with("list", |list| {
            self.0.iter().fold(list, |list, uri| {
                list.with("entry", |entry| entry.with_attribute("uri", uri))
            })
        })
    }

    fn to_part(&self) -> Part {
        Part::new(Self::MEDIA_TYPE, self.to_xml()).with_disposition("recipient-list")
    }
}
