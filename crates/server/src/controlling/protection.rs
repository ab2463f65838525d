//! Calls that are protected end to end. The server passes on their keys and speech, and can read neither.

use muster_core::{CallKind, McpttId, Warning, WarningCode};
use muster_keys::mikey::Message;
use muster_media::Form;
use muster_sip::Status;

use super::admission::Found;
use super::call::{Call, CallKey};
use crate::Server;
use crate::accounts::UserKey;
use crate::participating::CallRequest;
use crate::rejection::{Outcome, Rejection, ensure};

#[derive(Debug)]
pub(crate) struct Protection {
    /// Everyone's, since the speech cannot be repacked.
    pub form: Form,
    /// A private call's I_MESSAGE, and who has made it.
    pub key_message: Option<(UserKey, Message)>,
}

impl Call {
    pub fn takes(&self, form: Form) -> bool {
        self.protection.as_ref().is_none_or(|protection| protection.form == form)
    }

    pub fn key_message_for(&self, user: UserKey) -> Option<Message> {
        self.protection
            .as_ref()?
            .key_message
            .clone()
            .filter(|(maker, _)| *maker != user)
            .map(|(_, message)| message)
    }
}

fn cannot_protect(why: &str) -> Rejection {
    Rejection::new(Status::FORBIDDEN, Warning::not_allowed(why))
}

fn key_message_in(request: &CallRequest) -> Option<Message> {
    request.offer.iter().flatten().next()?.key_message.clone().filter(|_| request.kind.is_private())
}

fn asks_for_protection(request: &CallRequest) -> bool {
    request.info.end_to_end_security == Some(true) || key_message_in(request).is_some()
}

impl Server {
    /// A call that is asked to be protected is refused sooner than run in clear.
    pub(super) fn ensure_protectable(&self, request: &CallRequest) -> Outcome {
        let is_possible = request.kind.is_private()
            || request.kind == CallKind::Adhoc && self.config.preconfigured_group.is_some();
        ensure(is_possible || !asks_for_protection(request), || {
            cannot_protect("end-to-end security not being supported")
        })
    }

    /// How a new call is to be protected. One that is under way must suit the request.
    pub(super) fn protection_for(
        &self,
        caller: UserKey,
        request: &CallRequest,
        found: &Found,
        form: Form,
    ) -> Outcome<Option<Protection>> {
        let is_asked = asks_for_protection(request);
        if let Found::Ongoing(key) = found {
            let is_protected = self.calls.get(*key).is_some_and(|call| call.protection.is_some());
            ensure(is_protected || !is_asked, || {
                cannot_protect("the ongoing call not being protected")
            })?;
            self.ensure_form_suits(*key, form)?;
        }
        Ok(is_asked.then(|| Protection {
            form,
            key_message: key_message_in(request).map(|message| (caller, message)),
        }))
    }

    pub(crate) fn ensure_form_suits(&self, key: CallKey, form: Form) -> Outcome {
        ensure(self.calls.get(key).is_none_or(|call| call.takes(form)), || {
            Rejection::because(
                Status::NOT_ACCEPTABLE_HERE,
                "a protected call has one payload format, and this is another",
            )
        })
    }

    /// The preconfigured group only lends its key.
    pub(super) fn ensure_not_preconfigured(
        &self,
        group: Option<&McpttId>,
        code: WarningCode,
    ) -> Outcome {
        ensure(group.is_none() || group != self.config.preconfigured_group.as_ref(), || {
            Rejection::forbidden(code)
        })
    }
}
