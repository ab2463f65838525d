//! Who is in a call: the conference event package (RFC 4575).

use serde::{Deserialize, Serialize};

use crate::xml::{Element, XmlError};
use crate::{Document, McpttId};

/// Where a user stands with a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Standing {
    /// In the call.
    Joined,
    /// Being called.
    Invited,
    /// Declined, or was busy.
    Refused,
    /// Could not be called, or dropped out.
    Unreachable,
    /// Left by choice.
    Left,
    /// Was taken out.
    Removed,
}

/// Each standing's `<status>` and `<disconnection-method>`.
const STANDINGS: [(Standing, &str, Option<&str>); 6] = [
    (Standing::Joined, "connected", None),
    (Standing::Invited, "dialing-out", None),
    (Standing::Refused, "disconnected", Some("busy")),
    (Standing::Unreachable, "disconnected", Some("failed")),
    (Standing::Left, "disconnected", Some("departed")),
    (Standing::Removed, "disconnected", Some("booted")),
];

/// One `<user>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Participant {
    /// The MCPTT ID.
    pub id: McpttId,
    /// Where the user stands.
    pub standing: Standing,
    /// Why the user is not in the call.
    pub reason: Option<String>,
}

impl Participant {
    /// A user with a standing.
    pub fn new(id: McpttId, standing: Standing, reason: Option<String>) -> Self {
        Self { id, standing, reason }
    }

    fn read(user: &Element) -> Result<Self, XmlError> {
        let text = |path: &[&str]| user.find(path).map(Element::text);
        let of_endpoint = |endpoint: &Element| match endpoint.child("status").map(Element::text) {
            None | Some("connected" | "on-hold" | "muted-via-focus") => Standing::Joined,
            Some("disconnected" | "disconnecting") => {
                let method = endpoint.child("disconnection-method").map(Element::text);
                STANDINGS
                    .iter()
                    .find(|row| method.is_some() && row.2 == method)
                    .map_or(Standing::Left, |row| row.0)
            }
            Some(_) => Standing::Invited,
        };
        let standing = match user.attribute("state") {
            Some("deleted") => Standing::Left,
            _ => user.children("endpoint").map(of_endpoint).min().unwrap_or(Standing::Joined),
        };
        let reason = text(&["endpoint", "disconnection-info", "reason"]).map(str::to_owned);
        Ok(Self { id: user.typed_attribute("entity")?, standing, reason })
    }

    fn write(&self, user: Element) -> Element {
        let row = STANDINGS.iter().find(|row| row.0 == self.standing);
        let info = self
            .reason
            .as_ref()
            .map(|why| user.make("disconnection-info").with_leaf("reason", Some(why)));
        user.with_attribute("entity", &self.id).with("endpoint", |endpoint| {
            endpoint
                .with_attribute("entity", &self.id)
                .with_leaf("status", row.map(|row| row.1))
                .with_leaf("disconnection-method", row.and_then(|row| row.2))
                .with_all(info)
        })
    }
}

/// A `<conference-info>` document.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ConferenceInfo {
    /// The call's group.
    pub entity: McpttId,
    /// Rises by one with each notification of a subscription.
    pub version: u32,
    /// Whether `users` holds only those who changed.
    pub partial: bool,
    /// What the call is about. Muster puts its criteria here.
    pub subject: Option<String>,
    /// The users.
    pub users: Vec<Participant>,
}

impl ConferenceInfo {
    /// A full document with no subject.
    pub fn new(entity: McpttId, users: Vec<Participant>) -> Self {
        Self { entity, version: 0, partial: false, subject: None, users }
    }
}

impl Document for ConferenceInfo {
    const MEDIA_TYPE: &'static str = "application/conference-info+xml";
    const NAMESPACE: &'static str = "urn:ietf:params:xml:ns:conference-info";
    const ROOT: &'static str = "conference-info";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let users = root.children("users").flat_map(|users| users.children("user"));
        Ok(Self {
            entity: root.typed_attribute("entity")?,
            version: root
                .attribute("version")
                .map_or(Ok(0), |_| root.typed_attribute("version"))?,
            partial: root.attribute("state") == Some("partial"),
            subject: root.find(&["conference-description", "subject"]).map(|s| s.text().to_owned()),
            users: users.map(Participant::read).collect::<Result<_, _>>()?,
        })
    }

    fn write(&self, root: Element) -> Element {
        let state = if self.partial { "partial" } else { "full" };
        root.with_attribute("entity", &self.entity)
            .with_attribute("state", state)
            .with_attribute("version", self.version)
            .with("conference-description", |about| {
                about.with_leaf("subject", self.subject.as_ref())
            })
            .with("users", |users| {
                let users = users.with_attribute("state", state);
                self.users
                    .iter()
                    .fold(users, |users, one| users.with("user", |user| one.write(user)))
            })
    }
}
