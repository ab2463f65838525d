//! Tells the kinds of SIP MESSAGE apart (6.3.1.3).

mod table;

use muster_sip::Body;

use self::table::{Row, TABLE};
use crate::Document;
use crate::location::LocationReport;
use crate::mcpttinfo::McpttInfo;
use crate::xml::{Element, XmlError};

const REGROUP_MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-regroup+xml";

/// The function that a MESSAGE was routed to. Most kinds differ only in this, and only the
/// recipient can know it from the Request-URI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recipient {
    /// The participating function that serves the sender.
    Originating,
    /// The participating function that serves the addressee.
    Terminating,
    /// The controlling function.
    Controlling,
    /// A non-controlling function.
    NonControlling,
    /// The participating function, at its MBMS identity.
    Mbms,
}

impl Recipient {
    /// Those whose kinds can be told from the body.
    pub const BY_BODY: [Self; 4] =
        [Self::Originating, Self::Terminating, Self::Controlling, Self::NonControlling];
}

/// The procedure that a MESSAGE belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Procedure {
    /// MBMS listening status.
    Mbms,
    /// Location reporting.
    Location,
    /// Emergency alerts and states of a group.
    Emergency,
    /// Adhoc group emergency alerts, which 12.1A added after 6.3.1.3 was written.
    AdhocAlert,
    /// Private call call-back.
    CallBack,
    /// Remote change of the selected group.
    GroupSelection,
    /// Remotely initiated calls.
    RemoteCall,
    /// Regrouping with a preconfigured group.
    Regroup,
    /// Private call transfer.
    Transfer,
    /// Private call forwarding.
    Forwarding,
    /// Binding a functional alias to groups.
    AliasBinding,
    /// Migration to a partner system.
    Migration,
}

/// What the bodies of a MESSAGE hold, as far as its kind depends on it.
struct Evidence<'a> {
    info: &'a McpttInfo,
    has_location_report: bool,
    regroup: Option<Element>,
}

/// The first element with this local name. No schema of the regroup body is at hand, so its
/// namespace and nesting are not relied on.
fn descendant<'a>(element: &'a Element, name: &str) -> Option<&'a Element> {
    element
        .elements()
        .find_map(|child| if child.name() == name { Some(child) } else { descendant(child, name) })
}

impl<'a> Evidence<'a> {
    fn of(body: &Body, info: &'a McpttInfo) -> Result<Self, XmlError> {
        let root =
            |media_type| body.find(media_type).map(|part| Element::parse(&part.data)).transpose();
        // A location that cannot be read must not cost the alert that it came with.
        let location = root(LocationReport::MEDIA_TYPE).ok().flatten();
        Ok(Self {
            info,
            has_location_report: location.is_some_and(|root| root.child("Report").is_some()),
            regroup: root(REGROUP_MEDIA_TYPE)?,
        })
    }

    /// Whether it asks for this regroup action, with something in the `list` if one is named.
    fn regroups(&self, action: &str, list: Option<&str>) -> bool {
        let find = |name| descendant(self.regroup.as_ref()?, name);
        let is_filled =
            |list: &Element| list.elements().next().is_some() || !list.text().is_empty();
        find("preconfigured-group").is_some()
            && find("regroup-action").is_some_and(|asked| asked.text() == action)
            && list.is_none_or(|list| find(list).is_some_and(is_filled))
    }
}

/// One kind of MESSAGE.
#[derive(Clone, Copy)]
pub struct MessageKind(&'static Row);

impl MessageKind {
    /// The kind of a MESSAGE with this body that was routed to `recipient`, if it has one.
    pub fn of(body: &Body, recipient: Recipient) -> Result<Option<Self>, XmlError> {
        Self::given(body, &McpttInfo::find_in(body)?.unwrap_or_default(), recipient)
    }

    /// The same, for a caller who has read the body's mcpttinfo already.
    pub fn given(
        body: &Body,
        info: &McpttInfo,
        recipient: Recipient,
    ) -> Result<Option<Self>, XmlError> {
        let evidence = Evidence::of(body, info)?;
        Ok(TABLE
            .iter()
            .find(|row| row.recipients.contains(&recipient) && (row.applies)(&evidence))
            .map(Self))
    }

    /// The name that 6.3.1.3 gives it.
    pub fn name(self) -> String {
        format!("SIP MESSAGE request {}", self.0.name)
    }

    /// The procedure that it belongs to.
    pub fn procedure(self) -> Procedure {
        self.0.procedure
    }
}
