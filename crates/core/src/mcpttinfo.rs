//! The `application/vnd.3gpp.mcptt-info+xml` body (annex F.1).
//!
//! Reading is lenient where releases of the schema differ: an element is found in
//! `<mcptt-Params>` or in either `<anyExt>`, wrapped or plain. Writing follows V18.13.0.

mod field;
mod values;

use serde::Serialize;

use self::field::Field;
pub use self::field::{Entry, Opaque, Protected};
pub use self::values::*;
use crate::xml::{Element, XmlError};
use crate::{CallKind, Document, McpttId, Urgency};

/// One line for each element, in schema order: its name, its field, and its type.
macro_rules! elements {
    (
        params { $($param:literal $param_field:ident: $param_type:ty,)* }
        any_ext { $($ext:literal $(| $also:literal)? $ext_field:ident: $ext_type:ty,)* }
    ) => {
        /// An `<mcpttinfo>` document. It serialises under the elements' own names.
        #[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
        #[non_exhaustive]
        pub struct McpttInfo {
            $(
                #[doc = concat!("`<", $param, ">`")]
                #[serde(rename = $param, skip_serializing_if = "Field::is_absent")]
                pub $param_field: $param_type,
            )*
            $(
                #[doc = concat!("`<anyExt><", $ext, ">`")]
                #[serde(rename = $ext, skip_serializing_if = "Field::is_absent")]
                pub $ext_field: $ext_type,
            )*
        }

        impl McpttInfo {
            fn take(&mut self, element: &Element) -> Result<(), XmlError> {
                match element.name() {
                    $($param => self.$param_field.absorb(element),)*
                    $($ext $(| $also)? => self.$ext_field.absorb(element),)*
                    _ => Ok(()),
                }
            }

            fn fill(&self, mut params: Element) -> Element {
                $(params = self.$param_field.put($param, params);)*
                let mut ext = params.make("anyExt");
                $(ext = self.$ext_field.put($ext, ext);)*
                let used = ext.elements().next().is_some();
                params.with_all(used.then_some(ext))
            }
        }
    };
}

elements! {
    params {
        "mcptt-access-token" access_token: Option<Protected<String>>,
        "session-type" session_type: Option<SessionType>,
        "mcptt-request-uri" request_uri: Option<Protected<McpttId>>,
        "mcptt-calling-user-id" calling_user_id: Option<Protected<McpttId>>,
        "mcptt-called-party-id" called_party_id: Option<Protected<McpttId>>,
        "mcptt-calling-group-id" calling_group_id: Option<Protected<McpttId>>,
        "required" required: Option<Protected<bool>>,
        "emergency-ind" emergency_ind: Option<Protected<bool>>,
        "alert-ind" alert_ind: Option<Protected<bool>>,
        "imminentperil-ind" imminent_peril_ind: Option<Protected<bool>>,
        "broadcast-ind" broadcast_ind: Option<bool>,
        "mc-org" mc_org: Option<String>,
        "floor-state" floor_state: Option<FloorState>,
        "associated-group-id" associated_group_id: Option<Protected<McpttId>>,
        "originated-by" originated_by: Option<Protected<McpttId>>,
        "MKFC-GKTPs" mkfc_gktps: Option<Opaque>,
        "mcptt-client-id" client_id: Option<Protected<String>>,
        "alert-ind-rcvd" alert_ind_rcvd: Option<Protected<bool>>,
        "gw-mcptt-usage" gw_mcptt_usage: Option<bool>,
    }
    any_ext {
        "ambient-listening-type" ambient_listening_type: Option<AmbientListeningType>,
        "release-reason" release_reason: Option<ReleaseReason>,
        "request-type" request_type: Option<RequestType>,
        "req-type" req_type: Option<Protected<String>>,
        "resp-type" resp_type: Option<Protected<String>>,
        "response-type" response_type: Option<ResponseType>,
        "urgency-ind" | "urgency-indication" urgency_ind: Option<CallBackUrgency>,
        "time-of-request" time_of_request: Option<DateTime>,
        "selected-group-change-outcome" selected_group_change_outcome: Option<Outcome>,
        "affiliation-required" affiliation_required: Option<bool>,
        "remotely-initiated-call-outcome" remotely_initiated_call_outcome: Option<Outcome>,
        "notify-remote-user" notify_remote_user: Option<bool>,
        "functional-alias-URI" functional_alias: Option<Protected<McpttId>>,
        "user-requested-priority" user_requested_priority: Option<u32>,
        "emergency-alert-area-ind" emergency_alert_area_ind: Option<bool>,
        "group-geo-area-ind" group_geo_area_ind: Option<PlainUnlessEncrypted>,
        "non-acknowledged-user" non_acknowledged_users: Vec<Protected<McpttId>>,
        "call-to-functional-alias-ind" call_to_functional_alias_ind: Option<bool>,
        "emergency-ind-rcvd" emergency_ind_rcvd: Option<Protected<bool>>,
        "call-transfer-ind" call_transfer_ind: Option<bool>,
        "multiple-devices-ind" multiple_devices_ind: Option<Protected<bool>>,
        "transfer-call-outcome" transfer_call_outcome: Option<Outcome>,
        "called-functional-alias-URI" called_functional_alias: Option<Protected<McpttId>>,
        "call-forwarding-ind" call_forwarding_ind: Option<bool>,
        "forwarding-call-outcome" forwarding_call_outcome: Option<Outcome>,
        "forwarding-immediate-list" forwarding_immediate_list: Option<Vec<Entry>>,
        "forwarding-other-list" forwarding_other_list: Option<Vec<Entry>>,
        "forwarding-reason" forwarding_reason: Option<ForwardingReason>,
        "PrivateCallKMSURI" private_call_kms_uri: Option<KmsUri>,
        "binding-ind" binding_ind: Option<bool>,
        "binding-fa-uri" binding_fa_uri: Option<McpttId>,
        "unbinding-fa-uri" unbinding_fa_uri: Option<McpttId>,
        "replaces-header-value" replaces_header_value: Option<String>,
        "transfer-announced-ind" transfer_announced_ind: Option<bool>,
        "forwarding-sequence-number" forwarding_sequence_number: Option<u32>,
        "forwarded-by-mcptt-id" forwarded_by_mcptt_id: Option<McpttId>,
        "forwarded-by-functional-alias" forwarded_by_functional_alias: Option<McpttId>,
        "forwarding-target-id" forwarding_target_id: Option<McpttId>,
        "forwarding-target-is-functional-alias" forwarding_target_is_functional_alias: Option<bool>,
        "ric-app-level-priority" ric_app_level_priority: Option<String>,
        "ric-commencement-mode" ric_commencement_mode: Option<String>,
        "remotely-initiated-call-request-ind" remotely_initiated_call_request_ind: Option<Protected<bool>>,
        "forwarding-target-orig-id" forwarding_target_orig_id: Option<McpttId>,
        "end-to-end-security" end_to_end_security: Option<bool>,
        "call-participants-criterias" criteria: Option<String>,
        "preconfigured-group-id" preconfigured_group_id: Option<McpttId>,
        "adhoc-grp-emg-alert-grp-ind" adhoc_alert_group_ind: Option<bool>,
        "migration-auth-result" migration_auth_result: Option<Protected<bool>>,
        "partner-mcptt-id" partner_mcptt_id: Option<Protected<McpttId>>,
        "selected-user-profile-index" selected_user_profile_index: Option<ProfileIndex>,
        "primary-mcptt-id" primary_mcptt_id: Option<Protected<McpttId>>,
        "adhoc-emergency-ind" adhoc_emergency_ind: Option<bool>,
        "adhoc-alert-ind" adhoc_alert_ind: Option<bool>,
        "adhoc-additional-information" adhoc_additional_information: Option<String>,
        "adhoc-emergency-ind-rcvd" adhoc_emergency_ind_rcvd: Option<bool>,
        "adhoc-alert-ind-rcvd" adhoc_alert_ind_rcvd: Option<bool>,
        "adhoc-alert-participant-list" adhoc_alert_participants: Option<Vec<Entry>>,
        "adhoc-alert-participant-not-ack-list" adhoc_alert_participants_not_acknowledged: Option<Vec<Entry>>,
        "location-of-functional-alias-URI" location_of_functional_alias: Option<Protected<McpttId>>,
        "mc-service-auth-result" mc_service_auth_result: Option<bool>,
        "acceptance-conf" acceptance_conf: Option<bool>,
    }
}

/// The value of an element that may be absent or encrypted, if it is neither.
pub fn clear<T>(element: &Option<Protected<T>>) -> Option<&T> {
    match element.as_ref()? {
        Protected::Normal(value) => Some(value),
        Protected::Encrypted(_) => None,
    }
}

impl McpttInfo {
    /// A document with the `<session-type>` of this kind of call.
    pub fn of(kind: CallKind) -> Self {
        Self { session_type: Some(kind.session_type()), ..Self::default() }
    }

    /// The kind of call that it is about, if that is one that is served.
    pub fn kind(&self) -> Option<CallKind> {
        CallKind::of(self.session_type.as_ref()?)
    }

    /// What the indicator of `urgency` says, if it is there.
    pub fn indicator(&self, urgency: Urgency) -> Option<bool> {
        match urgency {
            Urgency::Emergency => self.adhoc_emergency_ind.or(clear(&self.emergency_ind).copied()),
            Urgency::ImminentPeril => clear(&self.imminent_peril_ind).copied(),
            Urgency::Normal => None,
        }
    }

    /// The urgency that the indicators state; the higher, if both are set.
    pub fn urgency(&self) -> Urgency {
        let is_set = |urgency: &Urgency| self.indicator(*urgency) == Some(true);
        [Urgency::Emergency, Urgency::ImminentPeril].into_iter().find(is_set).unwrap_or_default()
    }

    /// The urgency that a re-INVITE's indicators leave a call at. A lower one displaces a higher
    /// only if it cancels that too.
    pub fn urgency_after(&self, current: Urgency) -> Urgency {
        let kept = if self.indicator(current) == Some(false) { Urgency::Normal } else { current };
        kept.max(self.urgency())
    }

    /// Sets the indicator that this session type has for `urgency`, if it has one, to `value`.
    pub fn indicate(&mut self, urgency: Urgency, value: bool) {
        match urgency {
            Urgency::Emergency if self.kind() == Some(CallKind::Adhoc) => {
                self.adhoc_emergency_ind = Some(value)
            }
            Urgency::Emergency => self.emergency_ind = Some(value.into()),
            Urgency::ImminentPeril => self.imminent_peril_ind = Some(value.into()),
            Urgency::Normal => {}
        }
    }

    /// Whether an element that says who is calling, whom or how urgently is encrypted.
    pub fn hides_essentials(&self) -> bool {
        fn hidden<T>(element: &Option<Protected<T>>) -> bool {
            matches!(element, Some(Protected::Encrypted(_)))
        }
        hidden(&self.access_token)
            || hidden(&self.client_id)
            || hidden(&self.request_uri)
            || hidden(&self.originated_by)
            || hidden(&self.called_party_id)
            || hidden(&self.emergency_ind)
            || hidden(&self.alert_ind)
            || hidden(&self.imminent_peril_ind)
    }
}

impl Document for McpttInfo {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-info+xml";
    const NAMESPACE: &'static str = "urn:3gpp:ns:mcpttInfo:1.0";
    const ROOT: &'static str = "mcpttinfo";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let params = root.child("mcptt-Params");
        let extensions =
            params.into_iter().chain([root]).flat_map(|holder| holder.children("anyExt"));
        let mut info = Self::default();
        for element in params.into_iter().chain(extensions).flat_map(Element::elements) {
            if element.namespace() == Self::NAMESPACE {
                info.take(element)?;
            }
        }
        Ok(info)
    }

    fn write(&self, root: Element) -> Element {
        root.with("mcptt-Params", |params| self.fill(params))
    }
}
