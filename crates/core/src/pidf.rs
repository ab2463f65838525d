//! The PIDF bodies of affiliation (9.3.1) and of functional aliases (9A.3.1), which differ only in names.

use serde::{Deserialize, Serialize};

use crate::xml::{Element, XmlError, open_enum};
use crate::{Document, McpttId};

/// What a document lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    /// The talkgroups that a user is affiliated to.
    Affiliation,
    /// The functional aliases that a user has activated.
    Alias,
}

impl Topic {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Affiliation, Self::Alias];

    /// The namespace, an entry's element and attribute, and the element that names a PUBLISH.
    fn names(self) -> [&'static str; 4] {
        match self {
            Self::Affiliation => ["urn:3gpp:ns:mcpttPresInfo:1.0", "affiliation", "group", "p-id"],
            Self::Alias => [
                "urn:3gpp:ns:mcpttPresInfoFA:1.0",
                "functionalAlias",
                "functionalAliasID",
                "p-id-fa",
            ],
        }
    }
}

open_enum! {
    /// How an entry stands. One that was refused is left out.
    Holding {
        Affiliating = "affiliating",
        Affiliated = "affiliated",
        Activating = "activating",
        Activated = "activated",
        TakeOverPossible = "take-over-possible",
    }
}

/// What a client wants in a PUBLISH, or has according to a NOTIFY.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Pidf {
    /// None if nothing in it tells.
    pub topic: Option<Topic>,
    /// The user.
    pub entity: McpttId,
    /// The MCPTT client ID.
    pub client_id: String,
    /// Names the PUBLISH, and is echoed by the NOTIFY that gives its result.
    pub publication: Option<String>,
    /// The groups or aliases. They have a status only in a NOTIFY.
    pub entries: Vec<(McpttId, Option<Holding>)>,
    /// Whether aliases that others hold are to be taken from them.
    pub take_over: bool,
}

impl Pidf {
    /// A document that lists nothing.
    pub fn new(topic: Topic, entity: McpttId, client_id: String) -> Self {
        Self {
            topic: Some(topic),
            entity,
            client_id,
            publication: None,
            entries: Vec::new(),
            take_over: false,
        }
    }
}

impl Document for Pidf {
    const MEDIA_TYPE: &'static str = "application/pidf+xml";
    const NAMESPACE: &'static str = "urn:ietf:params:xml:ns:pidf";
    const ROOT: &'static str = "presence";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let statuses = root.children("tuple").flat_map(|tuple| tuple.children("status"));
        let extensions: Vec<_> = statuses.chain([root]).flat_map(Element::elements).collect();
        let is_used = |topic: &Topic| {
            extensions.iter().any(|element| element.namespace() == topic.names()[0])
        };
        let topic = Topic::ALL.into_iter().find(is_used);
        let [namespace, entry, identity, publication] = topic.unwrap_or(Topic::Affiliation).names();
        let all =
            |name| extensions.iter().copied().filter(move |element| element.is(namespace, name));
        let read_entry = |entry: &Element| {
            Ok((entry.typed_attribute(identity)?, entry.attribute("status").map(Holding::from)))
        };
        Ok(Self {
            topic,
            entity: root.typed_attribute("entity")?,
            client_id: root
                .child("tuple")
                .and_then(|tuple| tuple.attribute("id"))
                .unwrap_or_default()
                .to_owned(),
            publication: all(publication).next().map(|element| element.text().to_owned()),
            entries: all(entry).map(read_entry).collect::<Result<_, _>>()?,
            take_over: all("take-over").next().map_or(Ok(false), Element::boolean)?,
        })
    }

    fn write(&self, root: Element) -> Element {
        let [namespace, entry, identity, publication] =
            self.topic.unwrap_or(Topic::Affiliation).names();
        let entries = self.entries.iter().map(|(id, holding)| {
            let element = Element::new(namespace, entry).with_attribute(identity, id);
            holding
                .iter()
                .fold(element, |element, holding| element.with_attribute("status", holding))
        });
        let take_over =
            self.take_over.then(|| Element::new(namespace, "take-over").with_text(true));
        root.with_attribute("entity", &self.entity)
            .with("tuple", |tuple| {
                tuple
                    .with_attribute("id", &self.client_id)
                    .with("status", |status| status.with_all(entries).with_all(take_over))
            })
            .with_all(
                self.publication
                    .as_ref()
                    .map(|id| Element::new(namespace, publication).with_text(id)),
            )
    }
}
