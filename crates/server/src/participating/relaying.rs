//! Passes a MESSAGE about a call-back (11.1.5) or a transfer (11.1.8) from one user to another.

use std::time::Duration;

use muster_core::mcpttinfo::{CallBackUrgency, McpttInfo, RequestType, clear};
use muster_core::profile::Right;
use muster_core::resource_lists::ResourceLists;
use muster_core::{Document, McpttId, Unreached, WarningCode};
use muster_sip::{Body, Request, Status};

use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::Purpose;
use crate::{ConnectionId, Server};

/// How long a transferred user has to make the call.
const TIME_TO_TRANSFER: Duration = Duration::from_secs(60);

fn addressee(body: &Body) -> Outcome<McpttId> {
    match &ResourceLists::find_in(body)?.unwrap_or_default().0[..] {
        [entry] => Ok(entry.into()),
        _ => Err(Rejection::forbidden(WarningCode::NO_CALLED_PARTY)),
    }
}

/// Only what these procedures define is passed on, so that no other kind of MESSAGE can ride along.
fn relayed(asked: McpttInfo, sender: McpttId, addressee: McpttId) -> McpttInfo {
    let mut info = McpttInfo::default();
    (info.calling_user_id, info.request_uri) = (Some(sender.into()), Some(addressee.into()));
    info.called_party_id = asked.called_party_id;
    (info.request_type, info.response_type) = (asked.request_type, asked.response_type);
    (info.urgency_ind, info.time_of_request) = (asked.urgency_ind, asked.time_of_request);
    info.replaces_header_value = asked.replaces_header_value;
    info.transfer_call_outcome = asked.transfer_call_outcome;
    info
}

impl Server {
    pub(crate) fn relay_message(
        &mut self,
        id: ConnectionId,
        sender: UserKey,
        request: &Request,
        body: &Body,
        info: McpttInfo,
    ) -> Outcome {
        ensure(
            request.headers.all("Accept-Contact").any(|value| value.contains("g.3gpp.icsi-ref")),
            || {
                Rejection::because(
                    Status::FORBIDDEN,
                    "Accept-Contact does not ask for the MCPTT service",
                )
            },
        )?;
        let addressee = addressee(body)?;
        let user = self.accounts.with_id(&addressee).filter(|user| self.accounts.is_on_air(*user));
        let mut devices = user.map(|user| self.accounts[user].devices.clone()).unwrap_or_default();
        match (&info.request_type, &info.response_type) {
            (Some(RequestType::CallBack), None) => {
                self.require(sender, Right::RequestCallBack, WarningCode::CALL_BACK_BARRED)?
            }
            (Some(RequestType::CallBackCancel), None) => {
                self.require(sender, Right::CancelCallBack, WarningCode::CALL_BACK_CANCEL_BARRED)?
            }
            (Some(RequestType::Transfer), None) => {
                devices = vec![self.admit_transfer(sender, user, &info)?]
            }
            (None, _) => {}
            _ => return Err(Rejection::forbidden(WarningCode::INVALID_COMBINATION)),
        }
        // A desk that is away must not be given a request that has been taken back.
        if let (Some(RequestType::CallBackCancel), Some(to)) =
            (&info.request_type, self.accounts.with_id(&addressee))
        {
            self.cancel_call_back(sender, to);
        }
        if let (Some(RequestType::CallBack), Some(to)) = (&info.request_type, user) {
            let is_known =
                |urgency: &CallBackUrgency| !matches!(urgency, CallBackUrgency::Other(_));
            self.open_call_back(
                sender,
                to,
                info.urgency_ind.clone().filter(is_known).unwrap_or(CallBackUrgency::Normal),
            );
        }
        ensure(user.is_some(), || {
            let why = match self.accounts.with_id(&addressee) {
                Some(_) => Unreached::OffAir(addressee.to_string()),
                None => Unreached::Unknown,
            };
            Rejection::new(Status::NOT_FOUND, why)
        })?;
        self.respond(id, request.reply(Status::OK));
        let part = relayed(info, self.accounts.id(sender), addressee).to_part();
        for device in devices {
            self.send_message(device, part.clone().into(), None, Purpose::Courtesy);
        }
        Ok(())
    }

    /// Notes whom the other party of the sender's private call may now call, and gives the device
    /// on which they have that call.
    fn admit_transfer(
        &mut self,
        sender: UserKey,
        other: Option<UserKey>,
        info: &McpttInfo,
    ) -> Outcome<ConnectionId> {
        self.require(sender, Right::Transfer, WarningCode::TRANSFER_BARRED)?;
        let target = clear(&info.called_party_id).and_then(|id| self.accounts.with_id(id));
        let target = target
            .filter(|target| Some(*target) != other)
            .ok_or_else(|| Rejection::forbidden(WarningCode::NO_CALLED_PARTY))?;
        if !self.accounts[sender].profile.transfer_targets.contains(&self.accounts.id(target)) {
            self.require(sender, Right::TransferToAnyone, WarningCode::TRANSFER_BARRED)?;
        }
        let device_in_call = |other: UserKey| {
            let calls = self.accounts[sender].calls.iter().filter(|(call, kind)| {
                kind.is_private() && self.session_in(**call, sender).is_some()
            });
            calls
                .filter_map(|(call, _)| self.session_in(*call, other))
                .map(|session| (other, session.connection))
                .next()
        };
        let (other, device) =
            other.filter(|other| *other != sender).and_then(device_in_call).ok_or_else(|| {
                Rejection::because(Status::FORBIDDEN, "you are in no private call with that user")
            })?;
        self.accounts[other].transfer = Some((target, self.now + TIME_TO_TRANSFER));
        Ok(device)
    }
}
