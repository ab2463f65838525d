//! How a simulated radio answers, returns and transfers calls, and how it moves.

use std::time::Duration;

use muster_client::{CallId, CallRequest, CallState, Command, Event, Target};
use muster_core::location::Position;
use muster_core::{McpttId, Urgency};
use muster_sip::{Entropy, Instant, Timers};

/// How far a unit strays from where the roster puts it, in degrees.
const BEAT: f64 = 0.004;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temper {
    /// The radio takes calls by itself.
    Automatic,
    /// Answers by hand, in a pre-established session.
    Prompt,
    /// Answers by hand, and must be called by a plain INVITE.
    Slow,
    /// Declines all but emergencies.
    Busy,
    OffAir,
    /// Takes calls by itself, and says back what a dispatcher says.
    Parrot,
}

impl Temper {
    /// The temper of the roster's `nth` radio, counted from 0. The first few always answer.
    pub fn of(nth: usize, name: &str) -> Self {
        match (nth % 12, nth % 17, nth % 3) {
            _ if name.eq_ignore_ascii_case("Parrot") => Self::Parrot,
            (7, ..) => Self::OffAir,
            (_, 9, _) => Self::Busy,
            (.., 0) => Self::Automatic,
            (.., 1) => Self::Prompt,
            _ => Self::Slow,
        }
    }

    /// Whether the radio runs errands and takes part in the traffic.
    pub fn is_obliging(self) -> bool {
        matches!(self, Self::Automatic | Self::Prompt | Self::Slow)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Plan {
    Answer(CallId),
    Decline(CallId),
    CallBack(McpttId),
    Transfer(CallId, McpttId),
    Move,
}

pub struct Behaviour {
    temper: Temper,
    home: Option<Position>,
    /// The angle round its home at which the unit now is.
    bearing: f64,
    plans: Timers<Plan>,
    /// Whom it means to transfer once they answer, and to whom.
    transfer: Option<(McpttId, McpttId)>,
    /// Those who wait for a call-back.
    waiting: Vec<McpttId>,
    entropy: Entropy,
}

impl Behaviour {
    pub fn new(temper: Temper, home: Option<Position>, mut entropy: Entropy, now: Instant) -> Self {
        let mut plans = Timers::default();
        plans.set(Plan::Move, now);
        Self {
            temper,
            home,
            bearing: entropy.fraction() * std::f64::consts::TAU,
            plans,
            transfer: None,
            waiting: Vec::new(),
            entropy,
        }
    }

    fn plan(&mut self, plan: Plan, now: Instant, seconds: std::ops::Range<f64>) {
        let wait = seconds.start + (seconds.end - seconds.start) * self.entropy.fraction();
        self.plans.ensure(plan, now + Duration::from_secs_f64(wait));
    }

    /// The command that calls `user`, who is transferred once they answer.
    pub fn call_to_transfer(&mut self, user: McpttId, to: McpttId) -> Command {
        self.transfer = Some((user.clone(), to));
        Command::Call(CallRequest::new(Target::User(user)))
    }

    pub fn handle_event(&mut self, event: &Event, now: Instant) {
        match event {
            Event::Call(call) if call.state == CallState::Ringing => match self.temper {
                Temper::Busy if call.urgency != Urgency::Emergency => {
                    self.plan(Plan::Decline(call.id), now, 0.5..1.5)
                }
                Temper::Slow => self.plan(Plan::Answer(call.id), now, 1.0..3.0),
                _ => self.plan(Plan::Answer(call.id), now, 0.2..1.0),
            },
            Event::Call(call) if call.state == CallState::Joined => {
                if let Some((_, to)) =
                    self.transfer.take_if(|(user, _)| call.peer.as_ref() == Some(user))
                {
                    self.plan(Plan::Transfer(call.id, to), now, 3.0..4.0);
                }
            }
            Event::CallBacks(queue) => {
                self.waiting = queue.iter().map(|request| request.user.clone()).collect();
                self.waiting
                    .clone()
                    .into_iter()
                    .for_each(|user| self.plan(Plan::CallBack(user), now, 3.0..6.0));
            }
            Event::Failure(failure) => {
                tracing::debug!(cause = failure.summary(), "a simulated radio was refused")
            }
            _ => {}
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.plans.next()
    }

    /// The next thing that is due.
    pub fn poll_command(&mut self, now: Instant) -> Option<Command> {
        loop {
            match self.plans.pop_due(now)? {
                Plan::Answer(call) => return Some(Command::Answer(call)),
                Plan::Decline(call) => return Some(Command::Leave(call)),
                Plan::CallBack(user) if self.waiting.contains(&user) => {
                    return Some(Command::ReturnCallBack(user));
                }
                Plan::CallBack(_) => {}
                Plan::Transfer(call, to) => {
                    return Some(Command::Transfer { call, to, announce: false });
                }
                Plan::Move => {
                    self.plan(Plan::Move, now, 5.0..15.0);
                    self.bearing += 0.3 * self.entropy.fraction();
                    let (north, east) = self.bearing.sin_cos();
                    let here = self.home.and_then(|home| {
                        Position::new(home.lat + north * BEAT, home.lon + east * BEAT)
                    });
                    if let Some(here) = here {
                        return Some(Command::Move(here));
                    }
                }
            }
        }
    }
}
