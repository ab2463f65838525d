//! Takes in what the server says of a call: in an INVITE, a 2xx or an INFO.

use muster_core::headers::{CALL_AGE, INFO_PACKAGE};
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{Document, McpttId, Urgency, Warning, WarningCode};
use muster_sip::{Body, Request, Response, Status};

use crate::message::document_in;
use crate::{Action, Call, CallId, Client, Mpea, Transfer};

fn keep(held: &mut Option<McpttId>, told: Option<&McpttId>) {
    *held = told.cloned().or(held.take());
}

fn learn_private(about: &mut Call, info: &McpttInfo, me: &McpttId) {
    keep(
        &mut about.peer,
        about.caller.as_ref().filter(|caller| *caller != me).or(clear(&info.called_party_id)),
    );
    about.accepted_by_hand |= info.acceptance_conf == Some(true);
    if let Some(is_emergency) = info.indicator(Urgency::Emergency) {
        about.urgency = info.urgency();
        about.emergency.hear_of_call(is_emergency);
    }
    let told = [
        (info.call_transfer_ind, Transfer::Transferred),
        (info.transfer_announced_ind, Transfer::Announced),
    ];
    about.transfer = about
        .transfer
        .or(told.into_iter().find(|(is_set, _)| *is_set == Some(true)).map(|(_, part)| part));
}

impl Client {
    /// Gives the mcpttinfo of `body`.
    fn learn(&mut self, id: CallId, body: &Body) -> Option<McpttInfo> {
        let call = self.calls.get_mut(&id)?;
        let about = &mut call.about;
        if let Ok(Some(report)) = LocationReport::find_in(body) {
            about.position = report.position;
        }
        let info = McpttInfo::find_in(body).ok()??;
        // A broadcast's listeners are refused the list, which they may have once it ends.
        let may_watch =
            about.broadcast && info.broadcast_ind == Some(false) && call.subscription.is_none();
        about.kind = info.kind().unwrap_or(about.kind);
        keep(&mut about.caller, clear(&info.calling_user_id));
        keep(&mut about.called_alias, clear(&info.called_functional_alias));
        about.caller_alias = clear(&info.functional_alias).cloned();
        if about.kind.is_private() {
            learn_private(about, &info, &self.access.profile.id);
            call.transfer.replaces =
                info.replaces_header_value.clone().or(call.transfer.replaces.take());
        } else {
            keep(&mut about.group, clear(&info.calling_group_id));
            about.urgency = info.urgency();
            about.broadcast = info.broadcast_ind.unwrap_or(about.broadcast);
            about.criteria = info.criteria.clone().or(about.criteria.take());
        }
        if may_watch {
            self.subscribe(id);
        }
        self.learn_keys(id, &info, body);
        Some(info)
    }

    /// Only the first word of a call's age is kept, so that the user's timer never jumps.
    pub(super) fn learn_age(&mut self, id: CallId, request: &Request) {
        if let Some(Call { age_seconds: age @ None, .. }) =
            self.calls.get_mut(&id).map(|call| &mut call.about)
        {
            *age = request.headers.seconds(CALL_AGE);
        }
    }

    /// An `<alert-ind>` is the result of the user's own alert if that is awaited
    /// (11.1.1.2.2.1), and otherwise tells of the other party's.
    pub(super) fn learn_from_invite(&mut self, id: CallId, body: &Body) {
        let alert = self.learn(id, body).and_then(|info| clear(&info.alert_ind).copied());
        let Some(about) = self.calls.get(&id).map(|call| &call.about) else { return };
        if about.emergency.alert == Mpea::ConfirmPending {
            self.settle_own_private_alert(id, alert != Some(false));
        } else if let (Some(peer), Some(raised)) = (about.peer.clone(), alert) {
            self.take_private_alert(peer, raised, about.position);
        }
    }

    /// 6.2.8.3.4: with warning 149, the result of the alert follows in an INFO.
    pub(super) fn learn_from_acceptance(
        &mut self,
        id: CallId,
        response: &Response,
        urgency: Urgency,
    ) {
        if let Some(about) = self.calls.get_mut(&id).map(|call| &mut call.about) {
            about.urgency = urgency;
            if about.kind.is_private() {
                about.emergency.hear_of_call(urgency == Urgency::Emergency);
            }
        }
        self.learn(id, &response.body().unwrap_or_default());
        if Warning::all_in(&response.headers)
            .iter()
            .all(|warning| warning.code != Some(WarningCode::INFO_PENDING))
        {
            self.settle_own_private_alert(id, true);
        }
    }

    /// 6.2.8.3.7
    pub(crate) fn handle_info(&mut self, call: Option<CallId>, request: &Request) {
        if !request.headers.has("Info-Package", INFO_PACKAGE) {
            return self
                .respond(request.reply(Status::BAD_INFO_PACKAGE).with("Recv-Info", INFO_PACKAGE));
        }
        match document_in::<McpttInfo>(request) {
            Err(cause) => self.refuse(request, Status::BAD_REQUEST, cause),
            Ok((info, _)) => {
                self.respond(request.reply(Status::OK));
                if let (Some(id), Some(raised)) =
                    (call, info.and_then(|info| clear(&info.alert_ind).copied()))
                {
                    self.settle_own_private_alert(id, raised);
                }
            }
        }
    }

    fn settle_own_private_alert(&mut self, id: CallId, is_raised: bool) {
        self.calls.entry(id).and_modify(|call| call.about.emergency.hear_of_alert(is_raised));
        if !is_raised {
            self.fail(
                Action::RaiseAlert,
                "You may not raise an alert. The emergency call goes on.",
            );
        }
    }
}
