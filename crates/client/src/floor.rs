//! The floor participant of each call (TS 24.380 6.2.4).

mod speech;

use std::time::Duration;

use muster_core::floor::{FROM_PARTICIPANT, Floor, FloorPacket, NOT_QUEUED, indicator};
use muster_media::FRAME_TIME;

use self::speech::{Sender, Sources};
use crate::call::{Ask, CallRecord, Phase};
use crate::client::Timer;
use crate::{CallId, Client, Event, FloorState, Output, Turn};

/// T100, T101 and T104, and how often each message is tried.
const TIME_TO_ANSWER: Duration = Duration::from_secs(1);
const TRIES: u8 = 3;
const NO_ANSWER: &str = "The server did not answer";

/// ```text
/// Listening ─Talk─► Requesting ─Granted─► Talking ─stop─► Finishing ─► Releasing ─Ack─► Listening
///     ▲                 │ └─► Queued ─Granted─┘ └─────────Revoke──────────┘
///     └──────Deny───────┘
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Listening,
    Requesting,
    Queued(u8),
    Talking {
        seconds: Option<u16>,
    },
    /// The key is up, and the last of the speech goes out ahead of the Release.
    Finishing {
        seconds: Option<u16>,
    },
    Releasing,
}

#[derive(Debug, Default)]
pub(crate) struct FloorRecord {
    state: State,
    /// How often the message that awaits an answer has been sent.
    tries: u8,
    /// What the user is told; its `turn` is filled in then.
    view: FloorState,
    reported: FloorState,
    /// Of the last Idle or Taken.
    sequence: Option<u16>,
    sources: Sources,
    sender: Sender,
}

impl FloorRecord {
    fn is_wanted(&self) -> bool {
        !matches!(self.state, State::Listening | State::Finishing { .. } | State::Releasing)
    }

    fn takes_speech(&self) -> bool {
        matches!(self.state, State::Talking { .. }) || self.is_wanted() && self.sender.is_keeping()
    }

    /// Whether an Idle or a Taken is news, and not a repeat or one that has been overtaken.
    fn is_news(&mut self, sequence: Option<u16>) -> bool {
        let is_news = self
            .sequence
            .zip(sequence)
            .is_none_or(|(last, this)| this.wrapping_sub(last).cast_signed() > 0);
        if is_news {
            self.sequence = sequence;
        }
        is_news
    }

    /// The event for what has changed since this was last asked. A user who has the floor is not
    /// said to be talking until the call `may_carry_speech`.
    pub fn news(&mut self, call: CallId, may_carry_speech: bool) -> Option<Event> {
        self.view.turn = match self.state {
            State::Listening | State::Finishing { .. } | State::Releasing => Turn::Listening,
            State::Requesting if !self.sender.is_keeping() => Turn::Queued(None),
            State::Requesting => Turn::Requesting,
            State::Queued(position) => Turn::Queued((position < NOT_QUEUED).then_some(position)),
            State::Talking { .. } if !may_carry_speech => Turn::Requesting,
            State::Talking { seconds } => Turn::Talking(seconds),
        };
        (self.view != self.reported).then(|| {
            self.reported = self.view.clone();
            Event::Floor(call, self.view.clone())
        })
    }
}

impl Client {
    fn floor(&mut self, id: CallId) -> Option<&mut FloorRecord> {
        Some(&mut self.calls.get_mut(&id)?.floor)
    }

    pub(crate) fn talk(&mut self, id: CallId) {
        let Some(call) = self.calls.get(&id) else {
            return self.refuse_floor(id, "The call is over");
        };
        let is_starting = matches!(call.ask(), Some(Ask::Start(_)));
        match call.phase {
            _ if call.floor.is_wanted() => {}
            _ if call.exit.is_some() || !is_starting && !matches!(call.phase, Phase::Joined(_)) => {
                self.refuse_floor(id, "You are not in the call");
            }
            _ => {
                let state = match call.floor.state {
                    State::Finishing { seconds } => State::Talking { seconds },
                    _ => State::Requesting,
                };
                self.keep_early_speech(id);
                self.enter_floor_state(id, state);
            }
        }
    }

    pub(crate) fn stop_talking(&mut self, id: CallId) {
        let Some(floor) = self.floor(id).filter(|floor| floor.is_wanted()) else { return };
        match floor.state {
            State::Talking { seconds } => self.enter_floor_state(id, State::Finishing { seconds }),
            State::Requesting if floor.sender.holds_words() => {
                self.lose_floor(id, "You let go before the permit tone, so nothing was sent")
            }
            _ => self.enter_floor_state(id, State::Releasing),
        }
    }

    fn refuse_floor(&mut self, id: CallId, reason: &str) {
        self.emit(Event::FloorRefused(id, reason.to_owned()));
    }

    fn enter_floor_state(&mut self, id: CallId, state: State) {
        let Some(floor) = self.floor(id) else { return };
        (floor.state, floor.tries) = (state, 0);
        if matches!(state, State::Listening | State::Releasing) {
            floor.sender.discard_backlog();
        }
        self.timers.stop(&Timer::Floor(id));
        match state {
            State::Requesting | State::Releasing => self.floor_timer_due(id),
            State::Queued(_) => self.timers.set(Timer::Floor(id), self.now + 3 * TIME_TO_ANSWER),
            // Speech and control take different ports, so a Release sent at once could overtake.
            State::Finishing { .. } => self.timers.set(Timer::Floor(id), self.now + FRAME_TIME),
            State::Listening | State::Talking { .. } => {}
        }
    }

    /// Sends the message that the state awaits an answer to, or gives up.
    pub(crate) fn floor_timer_due(&mut self, id: CallId) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let (floor, is_joined) = (&mut call.floor, matches!(call.phase, Phase::Joined(_)));
        let message = match (floor.state, is_joined && floor.tries < TRIES) {
            // Without floor control there is nobody to ask, or to tell.
            (State::Requesting, true) if call.about.duplex => {
                self.start_transmission(id, None);
                return self.enter_floor_state(id, State::Talking { seconds: None });
            }
            (State::Releasing, _) if call.about.duplex => {
                return self.enter_floor_state(id, State::Listening);
            }
            (State::Requesting, true) => Floor::Request { priority: None },
            (State::Queued(_), true) => Floor::QueueQuery,
            (State::Finishing { seconds }, _) => {
                let has_more = self.send_backlog(id, 1);
                return self.enter_floor_state(
                    id,
                    if has_more { State::Finishing { seconds } } else { State::Releasing },
                );
            }
            (State::Releasing, true) => Floor::Release,
            (State::Releasing, false) => return self.enter_floor_state(id, State::Listening),
            (State::Requesting | State::Queued(_), false) if is_joined => {
                return self.lose_floor(id, NO_ANSWER);
            }
            // A request made while the call is being set up waits for it.
            _ => return,
        };
        floor.tries += 1;
        self.timers.set(Timer::Floor(id), self.now + TIME_TO_ANSWER);
        self.send_floor(id, message);
    }

    /// The server may still think that we have the floor or want it, so it is released.
    fn lose_floor(&mut self, id: CallId, reason: &str) {
        self.refuse_floor(id, reason);
        self.enter_floor_state(id, State::Releasing);
    }

    fn send_floor(&mut self, id: CallId, mut message: Floor) {
        let Some((call, channel)) =
            self.calls.get(&id).and_then(|call| Some((call, call.channel()?)))
        else {
            return;
        };
        if let (Floor::Request { priority }, Some(session)) =
            (&mut message, self.sessions.ready.get(&channel))
        {
            *priority = session.remote.floor.priority;
        }
        let packet = FloorPacket::new(message, indicator(call.about.urgency, call.about.broadcast));
        self.send_control(channel, |ssrc| packet.encode(ssrc));
    }

    /// `implicit` says that the request for the call was a request for the floor too.
    pub(crate) fn floor_joined(&mut self, id: CallId, implicit: bool) {
        let is_duplex = self.calls.get(&id).is_some_and(|call| call.about.duplex);
        match self.floor(id).map(|floor| floor.state) {
            Some(State::Requesting) if implicit && !is_duplex => {
                self.timers.set(Timer::Floor(id), self.now + TIME_TO_ANSWER)
            }
            Some(State::Requesting) => self.floor_timer_due(id),
            _ => {}
        }
    }

    /// The user is no longer in the call through the session that the floor was in.
    pub(crate) fn floor_left(&mut self, id: CallId) {
        let Some(floor) = self.floor(id) else { return };
        let was_wanted = floor.is_wanted();
        *floor = FloorRecord { reported: floor.reported.clone(), ..FloorRecord::default() };
        self.timers.stop(&Timer::Floor(id));
        self.timers.stop(&Timer::Hearing(id));
        if was_wanted {
            self.refuse_floor(id, "You are no longer in the call");
        }
    }

    pub(crate) fn handle_floor(&mut self, id: CallId, packet: FloorPacket) {
        if let Some(ack) = packet.ack(FROM_PARTICIPANT) {
            self.send_floor(id, ack);
        }
        let Some(CallRecord { floor, about, .. }) = self.calls.get_mut(&id) else { return };
        match (packet.message, floor.state) {
            (Floor::Granted { seconds, ssrc, .. }, State::Requesting | State::Queued(_)) => {
                (floor.view.taken, floor.view.talker) = (false, None);
                self.start_transmission(id, ssrc);
                self.enter_floor_state(id, State::Talking { seconds });
            }
            (Floor::Granted { .. } | Floor::Revoke(_), State::Listening) => {
                self.enter_floor_state(id, State::Releasing)
            }
            (Floor::Revoke(cause), State::Talking { .. } | State::Finishing { .. }) => {
                self.lose_floor(id, cause.text())
            }
            (Floor::Deny(cause), State::Requesting | State::Queued(_)) => {
                self.refuse_floor(id, cause.text());
                self.enter_floor_state(id, State::Listening);
            }
            (Floor::Queued { position: NOT_QUEUED, .. }, State::Queued(_)) => {
                self.enter_floor_state(id, State::Requesting)
            }
            (Floor::Queued { position, .. }, State::Requesting | State::Queued(_))
                if position != NOT_QUEUED =>
            {
                self.enter_floor_state(id, State::Queued(position));
            }
            (Floor::Ack { subtype: 4, .. }, State::Releasing) => {
                self.enter_floor_state(id, State::Listening)
            }
            (Floor::Idle { sequence }, _) if floor.is_news(sequence) => {
                (floor.view.taken, floor.view.talker) = (false, None);
                self.floor_moved_on(id);
            }
            (Floor::Taken { talker, sequence, ssrc, .. }, _) if floor.is_news(sequence) => {
                (floor.view.taken, floor.view.talker) = (true, talker);
                if about.protected {
                    floor.sources.announce_unnamed()
                } else {
                    floor.sources.announce(ssrc)
                }
                self.await_more_speech(id);
                self.floor_moved_on(id);
            }
            _ => {}
        }
    }

    /// The floor is now idle or someone else's.
    fn floor_moved_on(&mut self, id: CallId) {
        match self.floor(id).map(|floor| floor.state) {
            Some(State::Talking { .. }) => self.lose_floor(id, "The server took the floor back"),
            Some(State::Finishing { .. } | State::Releasing) => {
                self.enter_floor_state(id, State::Listening)
            }
            _ => {}
        }
    }

    pub(crate) fn report_floors(&mut self) {
        let news = self.calls.iter_mut().filter_map(|(id, call)| {
            let may_carry_speech = call.may_carry_speech();
            call.floor.news(*id, may_carry_speech)
        });
        self.outputs.extend(news.map(Output::Event));
    }
}
