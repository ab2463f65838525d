//! The rights of a user profile's `<ruleset>`.

use serde::{Deserialize, Serialize};

macro_rules! rights {
    (plain { $($plain:ident $plain_name:literal)* } any_ext { $($later:ident $later_name:literal)* }) => {
        /// A right in the profile's `<ruleset>`. One that is absent is false.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Right {
            $(#[doc = concat!("`<", $plain_name, ">`")] #[serde(rename = $plain_name)] $plain,)*
            $(#[doc = concat!("`<", $later_name, ">`")] #[serde(rename = $later_name)] $later,)*
        }

        impl Right {
            /// Every right that Muster acts on.
            pub const ALL: &'static [Self] = &[$(Self::$plain,)* $(Self::$later,)*];

            pub(super) fn name(self) -> &'static str {
                match self {
                    $(Self::$plain => $plain_name,)*
                    $(Self::$later => $later_name,)*
                }
            }

            /// Whether it came after Release 13, and so is written in `<anyExt>`.
            pub(super) fn is_extension(self) -> bool {
                matches!(self, $(Self::$later)|*)
            }
        }
    };
}

rights! {
    plain {
        PrivateCall "allow-private-call"
        ManualCommencement "allow-manual-commencement"
        AutomaticCommencement "allow-automatic-commencement"
        ForceAutoAnswer "allow-force-auto-answer"
        EmergencyGroupCall "allow-emergency-group-call"
        EmergencyPrivateCall "allow-emergency-private-call"
        CancelGroupEmergency "allow-cancel-group-emergency"
        CancelPrivateEmergency "allow-cancel-private-emergency-call"
        ImminentPerilCall "allow-imminent-peril-call"
        CancelImminentPeril "allow-cancel-imminent-peril"
        RaiseAlert "allow-activate-emergency-alert"
        CancelAlert "allow-cancel-emergency-alert"
        PrivateCallToAnyone "allow-private-call-to-any-user"
        PrivateParticipation "allow-private-call-participation"
    }
    any_ext {
        RequestCallBack "allow-request-private-call-call-back"
        CancelCallBack "allow-cancel-private-call-call-back"
        FirstToAnswer "allow-request-first-to-answer-call"
        TakeOverAlias "allow-takeover-functional-alias-other-user"
        LocationWhenTalking "allow-location-info-when-talking"
        PrivateCallFromAnyone "allow-to-receive-private-call-from-any-user"
        Transfer "allow-call-transfer"
        TransferToAnyone "allow-call-transfer-to-any-user"
        AdhocCall "allow-adhoc-group-call"
        AdhocParticipation "allow-adhoc-group-call-participation"
        AdhocEmergencyCall "allow-emergency-adhoc-group-call"
        AdhocImminentPerilCall "allow-imminent-peril-adhoc-group-call"
        AdhocCallOnAlert "allow-to-setup-adhoc-group-call-using-emergency-alert-adhoc-group"
        SeeAdhocParticipants "allow-to-recv-adhoc-group-call-participants-info"
        ModifyAdhocParticipants "allow-to-modify-adhoc-group-call-participants-info"
        RaiseAdhocAlert "allow-activate-adhoc-group-emergency-alert"
        CancelAdhocAlert "allow-cancel-adhoc-group-emergency-alert"
    }
}
