//! The MCPTT user profile (TS 24.484 8.3): what one user may do.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::xml::{Element, XmlError};
use crate::{Document, McpttId};

const COMMON_POLICY: &str = "urn:ietf:params:xml:ns:common-policy";

macro_rules! rights {
    ($($variant:ident $name:literal)*) => {
        /// A right in the profile's `<ruleset>`. One that is absent is false.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Right {
            $(#[doc = concat!("`<", $name, ">`")] #[serde(rename = $name)] $variant,)*
        }

        impl Right {
            /// Every right that Muster acts on.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

rights! {
    AdhocCall "allow-adhoc-group-call"
    AdhocParticipation "allow-adhoc-group-call-participation"
    AdhocEmergencyCall "allow-emergency-adhoc-group-call"
    AdhocImminentPerilCall "allow-imminent-peril-adhoc-group-call"
    AdhocCallOnAlert "allow-to-setup-adhoc-group-call-using-emergency-alert-adhoc-group"
    SeeAdhocParticipants "allow-to-recv-adhoc-group-call-participants-info"
    ModifyAdhocParticipants "allow-to-modify-adhoc-group-call-participants-info"
    RaiseAdhocAlert "allow-activate-adhoc-group-emergency-alert"
    CancelAdhocAlert "allow-cancel-adhoc-group-emergency-alert"
    LocationWhenTalking "allow-location-info-when-talking"
}

/// The parts of a user profile that Muster acts on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct UserProfile {
    /// `<MCPTTUserID>`, or else the `XUI-URI`.
    pub id: McpttId,
    /// `<MissionCriticalOrganization>`
    pub organisation: Option<String>,
    /// `<MaxSimultaneousCallsN6>`; no limit if absent.
    pub max_group_calls: Option<u32>,
    /// `<user-max-simultaneous-authorizations>`
    pub max_authorisations: Option<u32>,
    /// The rights that are true.
    pub rights: BTreeSet<Right>,
}

impl UserProfile {
    /// A profile with these rights and no limits.
    pub fn new(id: McpttId, rights: &[Right]) -> Self {
        let rights = rights.iter().copied().collect();
        Self { id, organisation: None, max_group_calls: None, max_authorisations: None, rights }
    }

    /// Whether the right is true.
    pub fn allows(&self, right: Right) -> bool {
        self.rights.contains(&right)
    }
}

impl Document for UserProfile {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-user-profile+xml";
    const NAMESPACE: &'static str = "urn:3gpp:mcptt:user-profile:1.0";
    const ROOT: &'static str = "mcptt-user-profile";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let rules = root
            .elements()
            .filter(|e| e.is(COMMON_POLICY, "ruleset"))
            .flat_map(|set| set.children("rule"));
        let actions = rules.flat_map(|rule| rule.children("actions")).flat_map(Element::elements);
        let mut rights = BTreeSet::new();
        // Later releases' rights sit one level down, in anyExt.
        for element in actions.flat_map(|action| action.elements().chain([action])) {
            if let Some(right) =
                Right::ALL.iter().find(|right| element.is(Self::NAMESPACE, right.name()))
                && element.boolean()?
            {
                rights.insert(*right);
            }
        }
        let number = |path: &[&str]| root.find(path).map(Element::number).transpose();
        Ok(Self {
            id: match root.find(&["Common", "MCPTTUserID", "uri-entry"]) {
                Some(id) => id.text().parse().map_err(|_| id.invalid("a URI"))?,
                None => root.typed_attribute("XUI-URI")?,
            },
            organisation: root
                .find(&["Common", "MissionCriticalOrganization"])
                .map(|org| org.text().to_owned()),
            max_group_calls: number(&["Common", "MCPTT-group-call", "MaxSimultaneousCallsN6"])?,
            max_authorisations: number(&[
                "OnNetwork",
                "anyExt",
                "user-max-simultaneous-authorizations",
            ])?,
            rights,
        })
    }

    fn write(&self, root: Element) -> Element {
        let rights = self
            .rights
            .iter()
            .fold(root.make("anyExt"), |ext, right| ext.with_leaf(right.name(), Some(true)));
        let ruleset = Element::new(COMMON_POLICY, "ruleset").with("rule", |rule| {
            rule.with_attribute("id", "rights")
                .with("actions", |actions| actions.with_all([rights]))
        });
        root.with_attribute("XUI-URI", &self.id)
            .with_attribute("user-profile-index", 0)
            .with("Common", |common| {
                common
                    .with("MCPTTUserID", |id| id.with_leaf("uri-entry", Some(&self.id)))
                    .with("MCPTT-group-call", |call| {
                        call.with_leaf("MaxSimultaneousCallsN6", self.max_group_calls)
                    })
                    .with_leaf("MissionCriticalOrganization", self.organisation.as_ref())
            })
            .with("OnNetwork", |network| {
                network.with("anyExt", |ext| {
                    ext.with_leaf("user-max-simultaneous-authorizations", self.max_authorisations)
                })
            })
            .with_all([ruleset])
    }
}
