//! Who waits to be called back, and whom this desk has asked to call.

use std::collections::BTreeMap;

use muster_client::{CallBack, Command, OwnCallBack};
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::{McpttId, room};
use muster_media::Tone;

use crate::context::Context;
use crate::log::{CallBackNote, Note};
use crate::room::Room;
use crate::{Output, Time};

/// A request for a call-back.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Waiting {
    pub id: String,
    pub from: McpttId,
    /// Whom they asked for.
    pub to: Option<McpttId>,
    pub urgency: CallBackUrgency,
    pub asked: Time,
    pub is_shared: bool,
}

#[derive(Debug, Default)]
pub(crate) struct CallBacks {
    /// The room's queue, which all dispatchers share.
    shared: Vec<room::CallBack>,
    /// The client's own queue, with when each came. It counts only where there is no shared one.
    direct: Vec<(CallBack, Time)>,
    /// The urgency with which each request has been announced.
    announced: BTreeMap<String, CallBackUrgency>,
    own: BTreeMap<McpttId, OwnCallBack>,
}

impl CallBacks {
    pub fn own(&self, user: &McpttId) -> Option<OwnCallBack> {
        self.own.get(user).copied()
    }

    /// The most urgent first, and then the oldest.
    pub fn queue(&self, room: &Room, context: &Context) -> Vec<Waiting> {
        let shared = |request: &room::CallBack| Waiting {
            id: request.id.clone(),
            from: request.from.clone(),
            to: Some(request.to.clone()),
            urgency: request.urgency.clone(),
            asked: room.local(request.asked),
            is_shared: true,
        };
        let direct = |(request, asked): &(CallBack, Time)| Waiting {
            id: request.user.to_string(),
            from: request.user.clone(),
            to: context.me.clone(),
            urgency: request.urgency.clone(),
            asked: *asked,
            is_shared: false,
        };
        let mut queue: Vec<_> = if room.exists() && context.is_dispatcher() != Some(false) {
            self.shared.iter().map(shared).collect()
        } else {
            self.direct.iter().map(direct).collect()
        };
        queue.sort_by_key(|request| {
            let urgency = &request.urgency;
            let rank = (*urgency != CallBackUrgency::High, *urgency == CallBackUrgency::Low);
            (rank, request.asked, request.id.clone())
        });
        queue
    }

    /// Tells the dispatcher of each request in `queue` that is new, or whose urgency is.
    pub fn announce(&mut self, queue: &[Waiting], context: &mut Context) {
        let is_new = |request: &&Waiting| self.announced.get(&request.id) != Some(&request.urgency);
        let new: Vec<_> = queue.iter().filter(is_new).collect();
        for request in &new {
            let to = request.to.clone().filter(|to| !context.is_me(Some(to)));
            let asked = CallBackNote::Asked { to, urgency: request.urgency.clone() };
            context.note(Note::CallBack(request.from.clone(), asked));
        }
        if !new.is_empty() {
            context.play(Tone::Chime);
        }
        self.announced = queue.iter().map(|one| (one.id.clone(), one.urgency.clone())).collect();
    }

    pub fn set_direct(&mut self, queue: Vec<CallBack>, now: Time) {
        let stamp = |request: CallBack| {
            let known = self.direct.iter().find(|(held, _)| held.user == request.user);
            let asked = known.map_or(now.seconds_before(request.age_seconds), |(_, asked)| *asked);
            (request, asked)
        };
        self.direct = queue.into_iter().map(stamp).collect();
    }

    pub fn forget_shared(&mut self) {
        self.shared.clear();
    }

    pub fn share(&mut self, request: room::CallBack) {
        self.shared.retain(|held| held.id != request.id);
        self.shared.push(request);
    }

    pub fn end(&mut self, end: room::CallBackEnd, context: &mut Context) {
        let Some(place) = self.shared.iter().position(|held| held.id == end.id) else { return };
        let request = self.shared.remove(place);
        context.note(Note::CallBack(request.from, CallBackNote::Ended(end.by, end.outcome)));
    }

    pub fn find(&self, id: &str, room: &Room, context: &Context) -> Option<Waiting> {
        self.queue(room, context).into_iter().find(|request| request.id == id)
    }

    pub fn dismiss(&self, id: &str, room: &Room, context: &mut Context) {
        let Some(request) = self.find(id, room, context) else { return };
        if request.is_shared {
            context.output(Output::Room(room::Request::DismissCallBack(request.id)));
        } else {
            context.command(Command::DismissCallBack(request.from));
        }
    }

    pub fn not_dismissed(&self, id: &str, cause: String, context: &mut Context) {
        if let Some(request) = self.shared.iter().find(|request| request.id == id) {
            context.note(Note::CallBack(request.from.clone(), CallBackNote::NotDismissed(cause)));
        }
    }

    pub fn set_own(&mut self, user: McpttId, state: Option<OwnCallBack>, context: &mut Context) {
        if state == Some(OwnCallBack::Confirmed) {
            context.note(Note::CallBack(user.clone(), CallBackNote::OwnConfirmed));
        }
        self.own.remove(&user);
        self.own.extend(state.map(|state| (user, state)));
    }
}
