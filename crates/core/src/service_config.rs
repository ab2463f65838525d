//! The MCPTT service configuration (TS 24.484 8.4): what holds for the whole system.

mod duration;
mod media_plane;

use std::time::Duration;

use serde::Serialize;

use self::duration::{as_xml_duration, duration, xml_duration};
pub use self::media_plane::{MediaPlane, Repetition};
use crate::xml::{Element, XmlError};
use crate::{Document, McpttId, Urgency};

/// The elements that give each urgency its Resource-Priority, in schema order, with our defaults.
const PRIORITIES: [(Urgency, &str, &str); 3] = [
    (Urgency::Emergency, "emergency-resource-priority", "mcpttp.15"),
    (Urgency::ImminentPeril, "imminent-peril-resource-priority", "mcpttp.8"),
    (Urgency::Normal, "normal-resource-priority", "mcpttp.1"),
];

/// The parts of a service configuration that Muster acts on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ServiceConfig {
    /// The system's domain.
    pub domain: String,
    /// `<allow-adhoc-group-call-support>`; false if absent.
    pub adhoc_supported: bool,
    /// `<max-no-participants>` of an adhoc call, not counting the caller.
    pub adhoc_max_participants: u32,
    /// `<hang-time>`: T4, which ends a silent adhoc call.
    #[serde(serialize_with = "as_xml_duration")]
    pub adhoc_hang_time: Option<Duration>,
    /// `<max-duration-of-call>`: TNG3.
    #[serde(serialize_with = "as_xml_duration")]
    pub adhoc_max_duration: Option<Duration>,
    /// The `<hang-time>` of a private call with floor control.
    #[serde(serialize_with = "as_xml_duration")]
    pub private_hang_time: Option<Duration>,
    /// `<max-duration-with-floor-control>` of a private call.
    #[serde(serialize_with = "as_xml_duration")]
    pub private_max_duration: Option<Duration>,
    /// `<max-duration-without-floor-control>` of a private call.
    #[serde(serialize_with = "as_xml_duration")]
    pub duplex_max_duration: Option<Duration>,
    /// `<functional-alias-list>`
    pub aliases: Vec<AliasPolicy>,
    /// `<group-time-limit>`: TNG2, after which a call is no longer an emergency.
    #[serde(serialize_with = "as_xml_duration")]
    pub emergency_time_limit: Option<Duration>,
    /// `<max-simultaneous-authorizations>` of any one user.
    pub max_authorisations: Option<u32>,
    /// Timers and counters of the media plane.
    pub media_plane: MediaPlane,
    resource_priorities: [String; 3],
}

/// A `<functional-alias-entry>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct AliasPolicy {
    /// The alias.
    pub id: McpttId,
    /// How many users may have it active at once.
    pub max_activations: u32,
    /// Whether it may be taken from a user who has it active.
    pub allow_takeover: bool,
    /// Who may activate it.
    pub users: Vec<McpttId>,
}

impl AliasPolicy {
    fn read(entry: &Element) -> Result<Self, XmlError> {
        Ok(Self {
            id: entry.require(&["functional-alias"])?.identity()?,
            max_activations: entry.require(&["max-simultaneous-activations"])?.number()?,
            allow_takeover: entry.require(&["allow-takeover"])?.boolean()?,
            users: entry.identities(&["mcptt-user-list"])?,
        })
    }

    fn write(&self, root: &Element) -> Element {
        root.make("functional-alias-entry")
            .with_leaf("functional-alias", Some(&self.id))
            .with_leaf("max-simultaneous-activations", Some(self.max_activations))
            .with_leaf("allow-takeover", Some(self.allow_takeover))
            .with("mcptt-user-list", |list| {
                list.with_all(self.users.iter().map(|user| root.entry("entry", user)))
            })
    }
}

impl ServiceConfig {
    /// Muster's defaults.
    pub fn new(domain: &str) -> Self {
        Self {
            domain: domain.to_owned(),
            adhoc_supported: true,
            adhoc_max_participants: 1000,
            adhoc_hang_time: Some(Duration::from_secs(30 * 60)),
            adhoc_max_duration: Some(Duration::from_secs(12 * 3600)),
            private_hang_time: Some(Duration::from_secs(5 * 60)),
            private_max_duration: Some(Duration::from_secs(3600)),
            duplex_max_duration: Some(Duration::from_secs(3600)),
            aliases: Vec::new(),
            emergency_time_limit: None,
            max_authorisations: Some(4),
            media_plane: MediaPlane::DEFAULT,
            resource_priorities: PRIORITIES.map(|(_, _, default)| default.to_owned()),
        }
    }

    /// The Resource-Priority value (RFC 4412) for calls of this urgency.
    pub fn resource_priority(&self, urgency: Urgency) -> &str {
        let row = PRIORITIES.iter().position(|row| row.0 == urgency);
        &self.resource_priorities[row.unwrap_or_default()]
    }
}

impl Document for ServiceConfig {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-service-config+xml";
    const NAMESPACE: &'static str = "urn:3gpp:ns:mcpttServiceConfig:1.0";
    const ROOT: &'static str = "service-configuration-info";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let params = root.require(&["service-configuration-params"])?;
        let defaults = Self::new(params.attribute("domain").unwrap_or_default());
        let absent = params.make("on-network");
        let network = params.child("on-network").unwrap_or(&absent);
        let adhoc = |name| network.find(&["anyExt", "adhoc-group-call", name]);
        let private = |name| network.find(&["private-call", name]).map(duration).transpose();
        let aliases = network
            .find(&["anyExt", "functional-alias-list"])
            .into_iter()
            .flat_map(|list| list.children("functional-alias-entry"));
        let mut config = Self {
            private_hang_time: private("hang-time")?,
            private_max_duration: private("max-duration-with-floor-control")?,
            duplex_max_duration: private("max-duration-without-floor-control")?,
            aliases: aliases.map(AliasPolicy::read).collect::<Result<_, _>>()?,
            adhoc_supported: adhoc("allow-adhoc-group-call-support")
                .map_or(Ok(false), Element::boolean)?,
            adhoc_max_participants: adhoc("max-no-participants")
                .map_or(Ok(defaults.adhoc_max_participants), Element::number)?,
            adhoc_hang_time: adhoc("hang-time").map(duration).transpose()?,
            adhoc_max_duration: adhoc("max-duration-of-call").map(duration).transpose()?,
            emergency_time_limit: network
                .find(&["emergency-call", "group-time-limit"])
                .map(duration)
                .transpose()?,
            max_authorisations: network
                .find(&["anyExt", "max-simultaneous-authorizations"])
                .map(Element::number)
                .transpose()?,
            ..defaults
        };
        config.media_plane.read(network)?;
        for ((_, name, _), value) in PRIORITIES.iter().zip(&mut config.resource_priorities) {
            if let Some(element) = network.child(name) {
                let namespace = element.require(&["resource-priority-namespace"])?.text();
                *value = format!(
                    "{namespace}.{}",
                    element.require(&["resource-priority-priority"])?.text()
                );
            }
        }
        Ok(config)
    }

    fn write(&self, root: Element) -> Element {
        let priorities = PRIORITIES.map(|(urgency, name, _)| {
            let halves = self.resource_priority(urgency).split_once('.');
            root.make(name)
                .with_leaf("resource-priority-namespace", halves.map(|half| half.0))
                .with_leaf("resource-priority-priority", halves.map(|half| half.1))
        });
        let adhoc = root
            .make("adhoc-group-call")
            .with_leaf("allow-adhoc-group-call-support", Some(self.adhoc_supported))
            .with_leaf("max-no-participants", Some(self.adhoc_max_participants))
            .with_leaf("hang-time", self.adhoc_hang_time.map(xml_duration))
            .with_leaf("max-duration-of-call", self.adhoc_max_duration.map(xml_duration));
        let network = root
            .make("on-network")
            .with("emergency-call", |call| {
                call.with_leaf("group-time-limit", self.emergency_time_limit.map(xml_duration))
            })
            .with("private-call", |call| {
                call.with_leaf("hang-time", self.private_hang_time.map(xml_duration))
                    .with_leaf(
                        "max-duration-with-floor-control",
                        self.private_max_duration.map(xml_duration),
                    )
                    .with_leaf(
                        "max-duration-without-floor-control",
                        self.duplex_max_duration.map(xml_duration),
                    )
            })
            .with("transmit-time", |time| {
                time.with_leaf("time-limit", Some(xml_duration(self.media_plane.talk_limit)))
            })
            .with("floor-control-queue", |queue| {
                queue.with_leaf("depth", Some(self.media_plane.queue_depth))
            })
            .with("fc-timers-counters", |timers| self.media_plane.write(timers))
            .with_all(priorities)
            .with("anyExt", |ext| {
                ext.with_leaf("max-simultaneous-authorizations", self.max_authorisations)
                    .with_some(
                        "functional-alias-list",
                        self.aliases.iter().map(|alias| alias.write(&root)),
                    )
                    .with_all([adhoc])
            });
        root.with("service-configuration-params", |params| {
            params.with_attribute("domain", &self.domain).with_all([network])
        })
    }
}
