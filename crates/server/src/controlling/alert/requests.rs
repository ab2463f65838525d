//! The MESSAGE requests that raise and cancel an alert.

use muster_core::headers::ALERT_RAISING;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::profile::Right;
use muster_core::{CallKind, Document, McpttId, Urgency, WarningCode};
use muster_sip::{Request, Status};

use crate::accounts::UserKey;
use crate::controlling::admission::nobody_to_call;
use crate::controlling::audience::Audience;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::Purpose;
use crate::{ConnectionId, Note, Server, Ticket};

const MAX_RAISING_BYTES: usize = 64;

/// The token by which our own client's repeats are known.
fn raising_in(request: &Request) -> Option<String> {
    let token = request.headers.get(ALERT_RAISING);
    token.filter(|token| (1..=MAX_RAISING_BYTES).contains(&token.len())).map(str::to_owned)
}

impl Server {
    /// Local policy: only a dispatcher clears someone else's alert. A refusal restates the state
    /// that still holds.
    fn authorise_alert(&self, user: UserKey, sender: UserKey, right: Right) -> Outcome {
        ensure(
            self.accounts.allows(user, right)
                && (sender == user || self.accounts.is_dispatcher(user)),
            || {
                let mut info = McpttInfo::default();
                match right {
                    Right::RaiseAdhocAlert | Right::CancelAdhocAlert => {
                        info.adhoc_alert_ind = Some(right == Right::CancelAdhocAlert)
                    }
                    _ => info.alert_ind = Some((right == Right::CancelAlert).into()),
                }
                Rejection::unauthorised().with_body(info.to_part())
            },
        )
    }

    fn take_location(&mut self, user: UserKey, location: Option<LocationReport>) {
        if let Some(position) = location.and_then(|report| report.position) {
            self.accounts.move_to(user, position, Some(self.now));
        }
    }

    /// 12.1A
    pub(crate) fn handle_adhoc_alert(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        request: &Request,
        info: McpttInfo,
        location: Option<LocationReport>,
    ) -> Outcome {
        if info.adhoc_alert_ind != Some(true) {
            self.authorise_alert(user, user, Right::CancelAdhocAlert)?;
            let alert = clear(&info.request_uri).and_then(|group| self.alerts.of_group(group));
            let (sender, group) = alert
                .ok_or_else(|| {
                    Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_TEMPORARY_GROUP)
                })?
                .key();
            self.authorise_alert(user, sender, Right::CancelAdhocAlert)?;
            self.respond(id, request.reply(Status::OK));
            self.close_alert(user, sender, &group, Some(id), None);
            return Ok(());
        }
        self.authorise_alert(user, user, Right::RaiseAdhocAlert)?;
        let audience = Audience::new(info.criteria.as_deref().unwrap_or_default(), Some(user))?;
        self.take_location(user, location);
        ensure(!audience.users(&self.accounts, user).is_empty(), nobody_to_call)?;
        // Raising it again keeps its group, so a client may safely repeat itself.
        let held = self
            .alerts
            .open
            .get(&user)
            .filter(|held| held.is_adhoc())
            .map(|held| held.group.clone());
        let group = held.unwrap_or_else(|| self.mint("alert"));
        let mut named = McpttInfo::default();
        (named.calling_group_id, named.adhoc_alert_ind) = (Some(group.clone().into()), Some(true));
        self.respond(id, request.reply(Status::OK).with_body(named.to_part()));
        self.open_alert(
            user,
            group,
            audience,
            info.adhoc_additional_information,
            raising_in(request),
        );
        self.show_own_alert(user, Some(id));
        self.note(Note::Confirm(Ticket(id, user)));
        Ok(())
    }

    /// 12.1.3
    pub(crate) fn handle_group_alert(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        request: &Request,
        info: &McpttInfo,
        location: Option<LocationReport>,
    ) -> Outcome {
        let named_user = clear(&info.request_uri)
            .filter(|named| self.accounts.talkgroup(named).is_none())
            .and_then(|named| self.accounts.with_id(named));
        if let (Some(sender), Some(false)) = (named_user, clear(&info.alert_ind)) {
            return self.cancel_private_alert(id, user, sender, request);
        }
        self.ensure_not_preconfigured(clear(&info.request_uri), WarningCode::PRECONFIGURED_ALERT)?;
        let group = self.talkgroup_of(user, clear(&info.request_uri))?.id.clone();
        let ends_emergency = clear(&info.emergency_ind) == Some(&false);
        match clear(&info.alert_ind) {
            Some(true) => {
                self.authorise_alert(user, user, Right::RaiseAlert)?;
                self.take_location(user, location);
                self.respond(id, request.reply(Status::OK));
                self.open_group_alert(user, group, raising_in(request));
                self.show_own_alert(user, Some(id));
                self.note(Note::Confirm(Ticket(id, user)));
            }
            Some(false) => {
                let sender = clear(&info.originated_by)
                    .map_or(Some(user), |sender| self.accounts.with_id(sender));
                self.authorise_alert(user, sender.unwrap_or(user), Right::CancelAlert)?;
                let is_open = |sender: &UserKey| {
                    self.alerts.open.get(sender).is_some_and(|alert| alert.group == group)
                };
                let sender = sender.filter(is_open).ok_or_else(|| {
                    Rejection::because(Status::NOT_FOUND, "there is no such alert")
                })?;
                if ends_emergency {
                    self.end_group_emergency(id, user, &group, info)?;
                }
                self.respond(id, request.reply(Status::OK));
                self.close_alert(user, sender, &group, Some(id), None);
            }
            None => {
                ensure(ends_emergency, || Rejection::forbidden(WarningCode::INVALID_COMBINATION))?;
                self.end_group_emergency(id, user, &group, info)?;
                self.respond(id, request.reply(Status::OK));
            }
        }
        Ok(())
    }

    /// Muster's own procedure: a cancellation that names a private alert's sender in place of a
    /// group. A called user who may not clear the alert has only put it away.
    fn cancel_private_alert(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        sender: UserKey,
        request: &Request,
    ) -> Outcome {
        let alert = self.alerts.private.get(&sender);
        let is_called = alert.is_some_and(|alert| alert.called.contains_key(&user));
        let may_clear = self.authorise_alert(user, sender, Right::CancelAlert);
        if is_called && may_clear.is_err() {
            self.respond(id, request.reply(Status::OK));
            return Ok(());
        }
        may_clear?;
        ensure(alert.is_some(), || {
            Rejection::because(Status::NOT_FOUND, "there is no such alert")
        })?;
        self.respond(id, request.reply(Status::OK));
        self.close_private_alert(user, sender, None);
        Ok(())
    }

    /// A talkgroup's emergency is that of its call, which a MESSAGE can end from outside.
    fn end_group_emergency(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        group: &McpttId,
        info: &McpttInfo,
    ) -> Outcome {
        self.authorise_urgency(
            user,
            CallKind::Prearranged,
            Urgency::Emergency,
            info,
            Urgency::Normal,
        )?;
        let is_emergency =
            |key: &_| self.calls.get(*key).is_some_and(|call| call.urgency == Urgency::Emergency);
        if let Some(call) = self.calls.of_group(group).filter(is_emergency) {
            self.set_urgency(call, Urgency::Normal, None);
        }
        let mut receipt = McpttInfo::default();
        receipt.request_uri = Some(self.accounts.id(user).into());
        receipt.calling_group_id = Some(group.clone().into());
        (receipt.emergency_ind, receipt.emergency_ind_rcvd) =
            (Some(false.into()), Some(true.into()));
        self.send_message(id, receipt.to_part().into(), None, Purpose::Courtesy);
        Ok(())
    }
}
