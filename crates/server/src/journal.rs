//! What the server wants stored. It never waits for that, except to confirm an alert.

use std::time::Duration;

use muster_core::journal::{EndedAlert, Entry, KeptAlert, Kind, Open};
use muster_core::{CallKind, Urgency, room};
use muster_media::Frame;
use muster_sip::{Instant, Method, Request, Status};

use crate::accounts::UserKey;
use crate::controlling::{Absence, CallKey, Involvement};
use crate::rejection::Rejection;
use crate::{ConnectionId, Output, Server};

/// Stands for an alert's receipt, which is held until the alert is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(pub(crate) ConnectionId, pub(crate) UserKey);

/// Something for the journal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Note {
    /// Something has just happened.
    Entry(Entry),
    /// A transmission has ended.
    Transmission {
        /// Who spoke, and where.
        entry: Entry,
        /// How long ago it began.
        age: Duration,
        /// Its frames, if speech is recorded.
        speech: Option<Vec<Frame>>,
    },
    /// This is open, and has been for so long. It replaces any of the same incident, and is to be
    /// given to [`Server::restore`] after a restart.
    Keep(Open, Duration),
    /// What was open of this incident is closed.
    Forget(String),
    /// Call [`Server::handle_stored`] once the notes before this one are on disk, or have failed.
    Confirm(Ticket),
    /// An alert is over. The latest [`EndedAlert::KEPT`] are to be given to
    /// [`Server::restore_ended`] after a restart.
    AlertEnded(EndedAlert),
    /// A call that was already running answers a new alert, whose timeline is to show its start.
    AnsweredByCall {
        /// The alert's incident.
        alert: String,
        /// The call's incident.
        call: String,
    },
}

/// When something began, which may be before the server did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Since {
    pub at: Instant,
    pub already: Duration,
}

impl Since {
    pub fn now(at: Instant) -> Self {
        Self { at, already: Duration::ZERO }
    }

    pub fn age(self, now: Instant) -> Duration {
        self.already + (now - self.at)
    }
}

pub(crate) fn urgency_name(urgency: Urgency) -> &'static str {
    match urgency {
        Urgency::Normal => "normal",
        Urgency::ImminentPeril => "imminent peril",
        Urgency::Emergency => "emergency",
    }
}

impl Server {
    /// Takes back what was open when the server last ran, `age` ago. False if the roster no
    /// longer has its users.
    pub fn restore(&mut self, open: Open, age: Duration, now: Instant) -> bool {
        self.now = now;
        let since = Since { at: now, already: age };
        let time = self.room.time_of(since);
        match open {
            Open::RoomAlert(kept) => self.restore_alert(kept, since),
            Open::RoomCallBack(request) => self.queue_call_back(request, since),
            Open::Migration { incident, user, partner_id } => {
                self.restore_migration(incident, &user, partner_id)
            }
            Open::Alert { incident, sender, group, criteria, note, position, acknowledged_by } => {
                let audience = criteria.map_or(room::Audience::Talkgroup, room::Audience::Criteria);
                let mut alert = room::Alert::new(incident, sender, group, audience, time);
                alert.note = note;
                alert.position = position;
                alert.acknowledged_by = acknowledged_by;
                self.restore_alert(KeptAlert::new(alert), since)
            }
            Open::CallBack { incident, from, to, urgency } => {
                let urgency = urgency.as_str().into();
                self.queue_call_back(room::CallBack::new(incident, from, to, urgency, time), since)
            }
            _ => None,
        }
        .is_some()
    }

    /// Takes back the end of an alert from when the server last ran. Give the oldest first.
    pub fn restore_ended(&mut self, ended: EndedAlert) {
        self.room.add_end(ended);
    }

    pub(crate) fn note(&mut self, note: Note) {
        self.outputs.push_back(Output::Journal(Box::new(note)));
    }

    pub(crate) fn entry(
        &self,
        kind: Kind,
        incident: Option<&str>,
        unit: Option<UserKey>,
        text: impl ToString,
    ) -> Entry {
        let mut entry = Entry::new(kind, text);
        (entry.incident, entry.unit) =
            (incident.map(str::to_owned), unit.map(|user| self.accounts.id(user)));
        entry
    }

    /// An entry about a call, which names its talkgroup or the other party.
    pub(crate) fn call_entry(
        &self,
        key: CallKey,
        kind: Kind,
        unit: Option<UserKey>,
        text: impl ToString,
    ) -> Entry {
        let call = self.calls.get(key);
        let mut entry = self.entry(kind, call.map(|call| &*call.incident), unit, text);
        if let Some(call) = call {
            // A call's end belongs to each response that it carried. A chat goes on regardless.
            let ends_response = kind == Kind::CallEnded && call.kind != CallKind::Chat;
            entry.answers =
                call.answers.since(if ends_response { Instant::ZERO } else { self.now });
        }
        entry.other = call.and_then(|call| match call.kind {
            CallKind::Private => call
                .members
                .keys()
                .find(|user| Some(**user) != unit && unit.is_some())
                .map(|user| self.accounts.id(*user)),
            kind => call.group.clone().filter(|_| kind.is_talkgroup()),
        });
        entry
    }

    pub(crate) fn note_call(
        &mut self,
        key: CallKey,
        kind: Kind,
        unit: Option<UserKey>,
        text: impl ToString,
    ) {
        self.note(Note::Entry(self.call_entry(key, kind, unit, text)));
    }

    pub(crate) fn note_call_started(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key) else { return };
        let facts = [
            Some(call.kind.session_type().to_string()),
            (call.urgency != Urgency::Normal).then(|| urgency_name(call.urgency).to_owned()),
            call.is_broadcast().then(|| "broadcast".into()),
            call.info.call_transfer_ind.filter(|is_set| *is_set).map(|_| "transferred".into()),
            call.info.criteria.as_ref().map(|criteria| format!("to {criteria}")),
        ];
        self.note_call(
            key,
            Kind::CallStarted,
            Some(call.initiator),
            facts.into_iter().flatten().collect::<Vec<_>>().join(", "),
        );
    }

    /// Notes how a member now stands, given how they stood.
    pub(crate) fn note_involvement(&mut self, key: CallKey, user: UserKey, before: &Involvement) {
        let Some(call) = self.calls.get(key).filter(|call| !call.is_ending) else { return };
        let Some(now) = call.member(user).map(|member| &member.involvement) else { return };
        let kind = match (before, now) {
            (_, Involvement::Joined(_)) => Kind::Joined,
            (Involvement::Joined(_), Involvement::Absent(_)) => Kind::Left,
            (Involvement::Invited(_), Involvement::Absent(_))
            | (
                Involvement::Absent(_),
                Involvement::Absent(Absence::OffAir | Absence::Refused(_)),
            ) => Kind::Missed,
            _ => return,
        };
        let why = match now {
            Involvement::Absent(Absence::Removed) => Some("removed".into()),
            Involvement::Absent(Absence::NotSelected) => Some("another answered first".into()),
            _ => now.standing().1,
        };
        let mut entry = self.call_entry(key, kind, Some(user), why.unwrap_or_default());
        if let Involvement::Absent(Absence::Refused(rejection)) = now {
            entry.code = rejection.code();
        }
        self.note(Note::Entry(entry));
    }

    /// Notes the refusal of a signed-in user's request, unless their client mends it by itself.
    pub(crate) fn note_refused_request(
        &mut self,
        id: ConnectionId,
        request: &Request,
        rejection: &Rejection,
    ) {
        let is_routine = matches!(request.method, Method::Subscribe | Method::Update | Method::Bye)
            || matches!(
                rejection.status,
                Status::MULTIPLE_CHOICES
                    | Status::REQUEST_PENDING
                    | Status::DOES_NOT_EXIST
                    | Status::SERVICE_UNAVAILABLE
            );
        if let Some(user) =
            self.connections.get(&id).and_then(|connection| connection.user).filter(|_| !is_routine)
        {
            self.note_refusal(None, user, rejection);
        }
    }

    pub(crate) fn note_refusal(
        &mut self,
        call: Option<CallKey>,
        user: UserKey,
        rejection: &Rejection,
    ) {
        let Status(status) = rejection.status;
        let cause =
            rejection.warning.as_ref().map_or(rejection.status.phrase(), |warning| &warning.text);
        let text = format!("SIP {status}: {cause}");
        let mut entry = match call {
            Some(call) => self.call_entry(call, Kind::Refusal, Some(user), text),
            None => self.entry(Kind::Refusal, None, Some(user), text),
        };
        entry.code = rejection.code();
        self.note(Note::Entry(entry));
    }
}
