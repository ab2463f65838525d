//! The MCPTT user profile (TS 24.484 8.3): what one user may do.

mod rights;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub use self::rights::Right;
use crate::xml::{Element, XmlError};
use crate::{Document, McpttId};

const COMMON_POLICY: &str = "urn:ietf:params:xml:ns:common-policy";
/// Marks a chat group, which spares the client a group document (TS 24.481).
const MUSTER: &str = "urn:muster:profile:1";

/// An entry of `<MCPTTGroupInfo>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Talkgroup {
    /// The MCPTT group ID.
    pub id: McpttId,
    /// The name to show.
    pub name: String,
    /// Whether its members join by themselves, and are not invited.
    pub chat: bool,
}

impl Talkgroup {
    /// A prearranged group.
    pub fn new(id: McpttId, name: String) -> Self {
        Self { id, name, chat: false }
    }
}

/// An entry of `<FunctionalAliasList>`: an alias that the user may activate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct AliasRule {
    /// The alias.
    pub id: McpttId,
    /// `<ListOfAllowedFAsToCall>`; any, if it is empty.
    pub may_call: Vec<McpttId>,
    /// `<ListOfAllowedFAsToBeCalledFrom>`; any, if it is empty.
    pub callable_from: Vec<McpttId>,
}

impl AliasRule {
    /// An alias that may call, and be called from, any other.
    pub fn new(id: McpttId) -> Self {
        Self { id, may_call: Vec::new(), callable_from: Vec::new() }
    }
}

/// The parts of a user profile that Muster acts on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct UserProfile {
    /// `<MCPTTUserID>`, or else the `XUI-URI`.
    pub id: McpttId,
    /// `user-profile-index`, which tells one user's profiles apart.
    pub index: u32,
    /// `<Pre-selected-indication>`
    pub preselected: bool,
    /// `<MissionCriticalOrganization>`
    pub organisation: Option<String>,
    /// `<MaxSimultaneousCallsN6>`; no limit if absent.
    pub max_group_calls: Option<u32>,
    /// `<MaxAffiliationsN2>`; no limit if absent.
    pub max_affiliations: Option<u32>,
    /// `<user-max-simultaneous-authorizations>`
    pub max_authorisations: Option<u32>,
    /// The rights that are true.
    pub rights: BTreeSet<Right>,
    /// `<PrivateCallList>`
    pub private_callees: Vec<McpttId>,
    /// `<IncomingPrivateCallList>`
    pub private_callers: Vec<McpttId>,
    /// `<AllowedMCPTTIdsForCallTransfer>`
    pub transfer_targets: Vec<McpttId>,
    /// `<MCPTTGroupInfo>`
    pub talkgroups: Vec<Talkgroup>,
    /// `<ImplicitAffiliations>`
    pub implicit_affiliations: Vec<McpttId>,
    /// `<FunctionalAliasList>`
    pub aliases: Vec<AliasRule>,
}

impl UserProfile {
    /// A profile with these rights, and no limits or lists.
    pub fn new(id: McpttId, rights: &[Right]) -> Self {
        Self {
            id,
            index: 0,
            preselected: false,
            organisation: None,
            max_group_calls: None,
            max_affiliations: None,
            max_authorisations: None,
            rights: rights.iter().copied().collect(),
            private_callees: Vec::new(),
            private_callers: Vec::new(),
            transfer_targets: Vec::new(),
            talkgroups: Vec::new(),
            implicit_affiliations: Vec::new(),
            aliases: Vec::new(),
        }
    }

    /// Whether the right is true.
    pub fn allows(&self, right: Right) -> bool {
        self.rights.contains(&right)
    }

    /// The entry for this alias.
    pub fn alias(&self, id: &McpttId) -> Option<&AliasRule> {
        self.aliases.iter().find(|alias| alias.id == *id)
    }

    /// The entry for this talkgroup.
    pub fn talkgroup(&self, id: &McpttId) -> Option<&Talkgroup> {
        self.talkgroups.iter().find(|group| group.id == *id)
    }

    fn write_ruleset(&self, root: &Element) -> Element {
        let rights = |is_extension| {
            let chosen =
                self.rights.iter().filter(move |right| right.is_extension() == is_extension);
            chosen.map(|right| root.make(right.name()).with_text(true))
        };
        let extension = root.make("anyExt").with_all(rights(true));
        Element::new(COMMON_POLICY, "ruleset").with("rule", |rule| {
            rule.with_attribute("id", "rights")
                .with_some("actions", rights(false).chain([extension]))
        })
    }

    fn write_network(&self, network: Element) -> Element {
        let groups = self.talkgroups.iter().map(|group| {
            let chat = group.chat.then(|| Element::new(MUSTER, "chat"));
            network
                .entry("entry", &group.id)
                .with_leaf("display-name", Some(&group.name))
                .with_some("anyExt", chat)
        });
        let aliases = self.aliases.iter().map(|alias| {
            network.entry("entry", &alias.id).with("anyExt", |ext| {
                ext.with_list("ListOfAllowedFAsToCall", "entry", &alias.may_call).with_list(
                    "ListOfAllowedFAsToBeCalledFrom",
                    "entry",
                    &alias.callable_from,
                )
            })
        });
        let (groups, aliases): (Vec<_>, Vec<_>) = (groups.collect(), aliases.collect());
        network
            .with_some("MCPTTGroupInfo", groups)
            .with_leaf("MaxAffiliationsN2", self.max_affiliations)
            .with_list("ImplicitAffiliations", "entry", &self.implicit_affiliations)
            .with("anyExt", |ext| {
                ext.with_leaf("user-max-simultaneous-authorizations", self.max_authorisations)
                    .with_some("FunctionalAliasList", aliases)
                    .with_list("IncomingPrivateCallList", "PrivateCallURI", &self.private_callers)
                    .with_list("AllowedMCPTTIdsForCallTransfer", "entry", &self.transfer_targets)
            })
    }
}

fn read_rights(root: &Element) -> Result<BTreeSet<Right>, XmlError> {
    let rules = root
        .elements()
        .filter(|e| e.is(COMMON_POLICY, "ruleset"))
        .flat_map(|set| set.children("rule"));
    let actions = rules.flat_map(|rule| rule.children("actions")).flat_map(Element::elements);
    let mut rights = BTreeSet::new();
    // Later releases' rights sit one level down, in anyExt.
    for element in actions.flat_map(|action| action.elements().chain([action])) {
        if let Some(right) =
            Right::ALL.iter().find(|right| element.is(UserProfile::NAMESPACE, right.name()))
            && element.boolean()?
        {
            rights.insert(*right);
        }
    }
    Ok(rights)
}

fn read_talkgroup((id, entry): (McpttId, &Element)) -> Talkgroup {
    Talkgroup {
        name: entry.child("display-name").map_or_else(|| id.user(), |name| name.text().to_owned()),
        chat: entry.child("anyExt").is_some_and(|ext| ext.child_in(MUSTER, "chat").is_some()),
        id,
    }
}

fn read_alias((id, entry): (McpttId, &Element)) -> Result<AliasRule, XmlError> {
    Ok(AliasRule {
        id,
        may_call: entry.identities(&["anyExt", "ListOfAllowedFAsToCall"])?,
        callable_from: entry.identities(&["anyExt", "ListOfAllowedFAsToBeCalledFrom"])?,
    })
}

impl Document for UserProfile {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-user-profile+xml";
    const NAMESPACE: &'static str = "urn:3gpp:mcptt:user-profile:1.0";
    const ROOT: &'static str = "mcptt-user-profile";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let number = |path: &[&str]| root.find(path).map(Element::number).transpose();
        // A list that restricts must not be overlooked for being in the other anyExt.
        let extension = |name| {
            let lists = [
                root.identities(&["OnNetwork", "anyExt", name])?,
                root.identities(&["Common", "anyExt", name])?,
            ];
            Ok::<_, XmlError>(lists.concat())
        };
        let aliases = root.entries(&["OnNetwork", "anyExt", "FunctionalAliasList"])?;
        Ok(Self {
            id: root
                .find(&["Common", "MCPTTUserID", "uri-entry"])
                .map_or_else(|| root.typed_attribute("XUI-URI"), Element::identity)?,
            index: root
                .attribute("user-profile-index")
                .map_or(Ok(0), |_| root.typed_attribute("user-profile-index"))?,
            preselected: root.child("Pre-selected-indication").is_some(),
            organisation: root
                .find(&["Common", "MissionCriticalOrganization"])
                .map(|org| org.text().to_owned()),
            max_group_calls: number(&["Common", "MCPTT-group-call", "MaxSimultaneousCallsN6"])?,
            max_affiliations: number(&["OnNetwork", "MaxAffiliationsN2"])?,
            max_authorisations: number(&[
                "OnNetwork",
                "anyExt",
                "user-max-simultaneous-authorizations",
            ])?,
            rights: read_rights(root)?,
            private_callees: root.identities(&["Common", "PrivateCall", "PrivateCallList"])?,
            private_callers: extension("IncomingPrivateCallList")?,
            transfer_targets: extension("AllowedMCPTTIdsForCallTransfer")?,
            talkgroups: root
                .entries(&["OnNetwork", "MCPTTGroupInfo"])?
                .into_iter()
                .map(read_talkgroup)
                .collect(),
            implicit_affiliations: root.identities(&["OnNetwork", "ImplicitAffiliations"])?,
            aliases: aliases.into_iter().map(read_alias).collect::<Result<_, _>>()?,
        })
    }

    fn write(&self, root: Element) -> Element {
        let ruleset = self.write_ruleset(&root);
        let preselected = self.preselected.then(|| root.make("Pre-selected-indication"));
        let callees = root.make("PrivateCall").with_list(
            "PrivateCallList",
            "PrivateCallURI",
            &self.private_callees,
        );
        root.with_attribute("XUI-URI", &self.id)
            .with_attribute("user-profile-index", self.index)
            .with_all(preselected)
            .with("Common", |common| {
                common
                    .with("MCPTTUserID", |id| id.with_leaf("uri-entry", Some(&self.id)))
                    .with_all((!self.private_callees.is_empty()).then_some(callees))
                    .with("MCPTT-group-call", |call| {
                        call.with_leaf("MaxSimultaneousCallsN6", self.max_group_calls)
                    })
                    .with_leaf("MissionCriticalOrganization", self.organisation.as_ref())
            })
            .with("OnNetwork", |network| self.write_network(network))
            .with_all([ruleset])
    }
}
