//! Who waits to be called back, and whom this desk has asked to call.

use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_client::{CallBack, OwnCallBack};
use muster_core::McpttId;
use muster_media::Tone;

use super::Desk;
use crate::messages::AudioOrder;

#[derive(Clone, Copy, Default)]
pub struct CallBacks {
    /// In the client's order, each with when it first came, on the wall clock.
    pub waiting: RwSignal<Vec<(CallBack, f64)>>,
    pub own: RwSignal<BTreeMap<McpttId, OwnCallBack>>,
}

impl CallBacks {
    pub fn clear(self) {
        self.waiting.set(Vec::new());
        self.own.set(BTreeMap::new());
    }
}

impl Desk {
    pub(super) fn apply_call_backs(self, queue: Vec<CallBack>) {
        let before = self.call_backs.waiting.get();
        let stamp = |request: CallBack| {
            let known = before.iter().find(|(held, _)| held.user == request.user);
            if known.is_none_or(|(held, _)| held.urgency != request.urgency) {
                self.log.note(format!(
                    "{} asks for a call-back, urgency {}.",
                    self.roster.name(&request.user),
                    request.urgency
                ));
                self.order(AudioOrder::Play(Tone::Chime));
            }
            let asked = js_sys::Date::now() - f64::from(request.age_seconds) * 1000.0;
            (request, known.map_or(asked, |(_, since)| *since))
        };
        self.call_backs.waiting.set(queue.into_iter().map(stamp).collect());
    }

    pub(super) fn apply_own_call_back(self, user: McpttId, state: Option<OwnCallBack>) {
        if state == Some(OwnCallBack::Confirmed) {
            self.log.note(format!("{} has your request for a call-back.", self.roster.name(&user)));
        }
        let mut own = self.call_backs.own.write();
        own.remove(&user);
        own.extend(state.map(|state| (user, state)));
    }
}
