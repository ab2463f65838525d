//! Every kind of MESSAGE: its procedure, its recipients, its test and its name.
//!
//! The first row that applies counts. Location reporting is last, since other kinds carry a
//! report too. The two migration rows read mcptt where the clause has mcvideo by mistake.

use super::{Evidence, Procedure, Recipient};
use crate::mcpttinfo::{RequestType as Q, ResponseType as A, clear};

pub(super) struct Row {
    pub procedure: Procedure,
    pub recipients: &'static [Recipient],
    pub applies: fn(&Evidence) -> bool,
    pub name: &'static str,
}

macro_rules! asks {
    ($kind:pat) => {
        |e| matches!(e.info.request_type, Some($kind))
    };
}

macro_rules! answers {
    ($kind:pat) => {
        |e| matches!(e.info.response_type, Some($kind))
    };
}

macro_rules! typed {
    ($request:pat, $response:pat) => {
        |e| {
            matches!(e.info.request_type, Some($request))
                || matches!(e.info.response_type, Some($response))
        }
    };
}

macro_rules! table {
    ($($procedure:ident [$($recipient:ident),*] ($applies:expr) $name:literal)*) => {
        pub(super) static TABLE: &[Row] = &[$(Row {
            procedure: Procedure::$procedure,
            recipients: &[$(Recipient::$recipient),*],
            applies: $applies,
            name: $name,
        }),*];
    };
}

fn is_emergency(evidence: &Evidence) -> bool {
    evidence.info.emergency_ind.is_some() || evidence.info.alert_ind.is_some()
}

fn is_migration(evidence: &Evidence) -> bool {
    evidence.info.request_uri.is_some() && evidence.info.partner_mcptt_id.is_some()
}

fn creates_group_regroup(evidence: &Evidence) -> bool {
    evidence.regroups("create", Some("groups-for-regroup"))
}

fn creates_user_regroup(evidence: &Evidence) -> bool {
    evidence.regroups("create", Some("users-for-regroup"))
}

fn removes_regroup(evidence: &Evidence) -> bool {
    evidence.regroups("remove", None)
}

table! {
    Mbms [Mbms] (|_| true)
        "for an MBMS listening status update"
    AdhocAlert [Originating] (|e| e.info.adhoc_alert_ind.is_some())
        "for an adhoc group emergency alert"
    Emergency [Originating] (is_emergency)
        "for emergency notification for originating participating MCPTT function"
    Emergency [Terminating] (is_emergency)
        "for emergency notification for terminating participating MCPTT function"
    Emergency [Controlling] (is_emergency)
        "for emergency notification for controlling MCPTT function"
    CallBack [Originating] (typed!(Q::CallBack | Q::CallBackCancel, A::CallBack | A::CallBackCancel))
        "for private call call-back for originating participating MCPTT function"
    CallBack [Terminating] (typed!(Q::CallBack | Q::CallBackCancel, A::CallBack | A::CallBackCancel))
        "for private call call-back for terminating participating MCPTT function"
    CallBack [Controlling] (asks!(Q::CallBack))
        "for private call call-back request for controlling MCPTT function"
    CallBack [Controlling] (asks!(Q::CallBackCancel))
        "for private call call-back cancel request for controlling MCPTT function"
    CallBack [Controlling] (answers!(A::CallBack | A::CallBackCancel))
        "for private call call-back responses for controlling MCPTT function"
    GroupSelection [Originating] (typed!(Q::GroupSelectionChange, A::GroupSelectionChange))
        "for group-selection-change for originating participating MCPTT function"
    GroupSelection [Terminating] (typed!(Q::GroupSelectionChange, A::GroupSelectionChange))
        "for group-selection-change for terminating participating MCPTT function"
    GroupSelection [Controlling] (asks!(Q::GroupSelectionChange))
        "for group selection change request for controlling MCPTT function"
    GroupSelection [Controlling] (answers!(A::GroupSelectionChange))
        "for group selection change response for controlling MCPTT function"
    RemoteCall [Originating] (typed!(Q::RemoteGroupCall, A::RemoteGroupCall))
        "for remotely initiated group call for originating participating MCPTT function"
    RemoteCall [Terminating] (typed!(Q::RemoteGroupCall, A::RemoteGroupCall))
        "for remotely initiated group call for terminating participating MCPTT function"
    RemoteCall [Controlling] (asks!(Q::RemoteGroupCall))
        "for remotely initiated group call request for controlling MCPTT function"
    RemoteCall [Controlling] (answers!(A::RemoteGroupCall))
        "for remotely initiated group call response for controlling MCPTT function"
    RemoteCall [Originating] (typed!(Q::RemotePrivateCall, A::RemotePrivateCall))
        "for remotely initiated private call for originating participating MCPTT function"
    RemoteCall [Terminating] (typed!(Q::RemotePrivateCall, A::RemotePrivateCall))
        "for remotely initiated private call for terminating participating MCPTT function"
    RemoteCall [Controlling] (asks!(Q::RemotePrivateCall))
        "for remotely initiated private call request for controlling MCPTT function"
    RemoteCall [Controlling] (answers!(A::RemotePrivateCall))
        "for remotely initiated private call response for controlling MCPTT function"
    Regroup [Originating] (creates_group_regroup)
        "to the originating participating MCPTT function to request creation of a group regroup using preconfigured group"
    Regroup [Originating] (creates_user_regroup)
        "to the originating participating MCPTT function to request creation of a user regroup using preconfigured group"
    Regroup [Originating] (removes_regroup)
        "to the originating participating MCPTT function to remove a regroup using preconfigured group"
    Regroup [Terminating] (creates_group_regroup)
        "to the terminating participating MCPTT function to create a group regroup using preconfigured group"
    Regroup [Terminating] (creates_user_regroup)
        "to the terminating participating MCPTT function to create a user regroup using preconfigured group"
    Regroup [Terminating] (removes_regroup)
        "to the terminating participating MCPTT function to remove a regroup using preconfigured group"
    Regroup [Controlling] (creates_group_regroup)
        "to the controlling MCPTT function to request creation of a group regroup using preconfigured group"
    Regroup [Controlling] (creates_user_regroup)
        "to the controlling MCPTT function to request creation of a user regroup using preconfigured group"
    Regroup [Controlling] (removes_regroup)
        "to the controlling MCPTT function to remove a regroup using preconfigured group"
    Regroup [NonControlling] (creates_group_regroup)
        "to a non-controlling MCPTT function to request creation of a group regroup using preconfigured group"
    Regroup [NonControlling] (removes_regroup)
        "to the non-controlling MCPTT function to remove a group regroup using preconfigured group"
    Transfer [Originating] (typed!(Q::Transfer, A::Transfer))
        "for transfer private call for originating participating MCPTT function"
    Transfer [Terminating] (typed!(Q::Transfer, A::Transfer))
        "for transfer private call for terminating participating MCPTT function"
    Transfer [Controlling] (asks!(Q::Transfer))
        "for transfer private call request for controlling MCPTT function"
    Transfer [Controlling] (answers!(A::Transfer))
        "for transfer private call response for controlling MCPTT function"
    Forwarding [Originating] (typed!(Q::Forward, A::Forward))
        "for forwarding private call for originating participating MCPTT function"
    Forwarding [Terminating] (typed!(Q::Forward, A::Forward))
        "for forwarding private call for terminating participating MCPTT function"
    Forwarding [Controlling] (asks!(Q::Forward))
        "for forwarding private call request for controlling MCPTT function"
    Forwarding [Controlling] (answers!(A::Forward))
        "for forwarding private call response for controlling MCPTT function"
    AliasBinding [Originating] (asks!(Q::AliasGroupBinding))
        "for binding of a functional alias with the MCPTT group(s) for the MCPTT user for originating participating MCPTT function"
    AliasBinding [Controlling] (asks!(Q::AliasGroupBinding))
        "for binding of a functional alias with the MCPTT group(s) for the MCPTT user for controlling MCPTT function"
    Migration [Originating, Terminating] (|e| is_migration(e) && e.info.migration_auth_result.is_some())
        "for migration service authorization response"
    Migration [Originating, Terminating] (|e| is_migration(e) && e.info.selected_user_profile_index.is_some())
        "for migration service authorization request"
    Migration [Terminating] (|e| clear(&e.info.req_type).is_some_and(|kind| kind == "mc-service-authorisation-notify-request"))
        "to notify about MCPTT service authorisation result for terminating participating MCPTT function in primary MCPTT system"
    Location [Originating, Terminating] (|e| e.has_location_report)
        "for location reporting"
}
