//! The kinds of call, and the rights that differ between them.

use serde::{Deserialize, Serialize};

use crate::Urgency;
use crate::mcpttinfo::SessionType;
use crate::profile::Right;

/// A `<session-type>` that Muster makes and takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CallKind {
    /// A group that is made for the call (clause 17).
    #[default]
    Adhoc,
    /// One user (11.1.1).
    Private,
    /// Whichever of several users answers first (11.1.1).
    FirstToAnswer,
    /// A talkgroup whose affiliated members are invited (10.1.1).
    Prearranged,
    /// A talkgroup whose members join by themselves (10.1.2).
    Chat,
}

impl CallKind {
    /// The kind of this session type, if it is served.
    pub fn of(session_type: &SessionType) -> Option<Self> {
        [Self::Adhoc, Self::Private, Self::FirstToAnswer, Self::Prearranged, Self::Chat]
            .into_iter()
            .find(|kind| kind.session_type() == *session_type)
    }

    /// Its `<session-type>`.
    pub fn session_type(self) -> SessionType {
        match self {
            Self::Adhoc => SessionType::Adhoc,
            Self::Private => SessionType::Private,
            Self::FirstToAnswer => SessionType::FirstToAnswer,
            Self::Prearranged => SessionType::Prearranged,
            Self::Chat => SessionType::Chat,
        }
    }

    /// Whether it joins two users, and ends when either leaves.
    pub fn is_private(self) -> bool {
        matches!(self, Self::Private | Self::FirstToAnswer)
    }

    /// Whether its group outlasts it.
    pub fn is_talkgroup(self) -> bool {
        matches!(self, Self::Prearranged | Self::Chat)
    }

    /// The rights to declare `urgency` in such a call and to cancel it; None if it has no such state.
    pub fn rights_for(self, urgency: Urgency) -> Option<[Right; 2]> {
        Some(match urgency {
            Urgency::Emergency if self.is_private() => {
                [Right::EmergencyPrivateCall, Right::CancelPrivateEmergency]
            }
            Urgency::Emergency if self.is_talkgroup() => {
                [Right::EmergencyGroupCall, Right::CancelGroupEmergency]
            }
            Urgency::Emergency => [Right::AdhocEmergencyCall, Right::CancelGroupEmergency],
            Urgency::ImminentPeril if self.is_talkgroup() => {
                [Right::ImminentPerilCall, Right::CancelImminentPeril]
            }
            Urgency::ImminentPeril if self == Self::Adhoc => {
                [Right::AdhocImminentPerilCall, Right::CancelImminentPeril]
            }
            Urgency::ImminentPeril | Urgency::Normal => return None,
        })
    }

    /// Whether someone whose rights `allows` tells may take such a call from one urgency to another.
    pub fn permits_change(
        self,
        from: Urgency,
        to: Urgency,
        allows: impl Fn(Right) -> bool,
    ) -> bool {
        let may = |urgency, which: usize| {
            self.rights_for(urgency).is_some_and(|rights| allows(rights[which]))
        };
        (to == Urgency::Normal || may(to, 0)) && (from <= to || may(from, 1))
    }
}
