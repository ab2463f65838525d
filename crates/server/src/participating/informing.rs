//! Tells a participant what its call is: in an invitation, a 200, a re-INVITE or an INFO.

use std::time::Duration;

use muster_core::headers::INFO_PACKAGE;
use muster_core::mcpttinfo::{ForwardingReason, McpttInfo};
use muster_core::{Document, Warning, WarningCode};
use muster_sip::{Body, Method, Response};

use super::SessionKey;
use crate::accounts::UserKey;
use crate::controlling::CallKey;
use crate::server::{Purpose, Timer};
use crate::{ConnectionId, Server};

impl Server {
    pub(super) fn call_info(&self, key: CallKey, user: UserKey) -> Option<McpttInfo> {
        let call = self.calls.get(key)?;
        let member = call.member(user)?;
        let mut info = call.info.clone();
        info.request_uri = Some(self.accounts.id(user).into());
        info.calling_user_id =
            Some(self.accounts.id(call.declared_by.unwrap_or(call.initiator)).into());
        info.called_party_id = call.callee().map(|callee| self.accounts.id(callee).into());
        info.calling_group_id = call.group.clone().map(Into::into);
        info.called_functional_alias = member.alias.clone().map(Into::into);
        info.alert_ind = member.alert_news.map(Into::into);
        if user == call.initiator {
            info.acceptance_conf = call.answer.acceptance_conf;
            info.replaces_header_value = call.answer.replaces_header_value.clone();
        }
        if let Some(partner_id) =
            self.partner_id(user).filter(|_| call.kind.is_private() && user != call.initiator)
        {
            (info.request_uri, info.forwarding_reason) =
                (Some(partner_id.clone().into()), Some(ForwardingReason::Migrated));
        }
        info.indicate(call.urgency, true);
        Some(info)
    }

    /// The mcpttinfo, and any location.
    pub(super) fn describe_call(&self, key: CallKey, user: UserKey) -> Option<Body> {
        let location = self.calls.get(key)?.location.map(|report| report.to_part());
        Some(Body::from(self.call_info(key, user)?.to_part()).and(location))
    }

    /// 6.3.3.1.18: a 200 with warning 149 is followed, after its ACK, by the refusal of the alert.
    pub(crate) fn send_promised_info(&mut self, id: ConnectionId, response: &Response) {
        let is_promised = Warning::all_in(&response.headers)
            .iter()
            .any(|warning| warning.code == Some(WarningCode::INFO_PENDING));
        let key = is_promised.then(|| self.sessions.in_dialog(id, &response.headers)).flatten();
        let Some(session) = key.and_then(|key| self.sessions.get_mut(key)) else { return };
        let mut info = McpttInfo::default();
        (info.emergency_ind, info.alert_ind) = (Some(true.into()), Some(false.into()));
        let request = session
            .dialog
            .request(Method::Info)
            .with("Info-Package", INFO_PACKAGE)
            .with_body(info.to_part().with_disposition("Info-Package"));
        self.sip.send(id, request, Purpose::Courtesy, self.now);
    }

    pub(crate) fn inform_later(&mut self, key: SessionKey) {
        // RFC 3261 14.1 has the side that did not choose the Call-ID retry within two seconds.
        let wait = Duration::from_secs(2).mul_f64(self.entropy.fraction());
        self.timers.set(Timer::Inform(key), self.now + wait);
    }

    /// Tells a participant, by re-INVITE, what its call is now.
    pub(crate) fn inform(&mut self, key: SessionKey) {
        let Some(session) = self.sessions.get(key) else { return };
        let (Some(call), user) = (session.call(), session.user) else { return };
        if session.offering {
            return self.inform_later(key);
        }
        if let Some(identity) = self.calls.get(call).map(|call| call.identity.clone())
            && let Some(about_call) = self.describe_call(call, user)
            && let Some((id, invite)) = self.reinvite(key, &identity, about_call)
        {
            self.sip.send(id, invite, Purpose::Renewal(key), self.now);
        }
    }
}
