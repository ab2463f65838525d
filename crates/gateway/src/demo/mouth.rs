//! What a simulated radio says, and when.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use muster_client::{Call, CallId, CallState, Command, Event, FloorState, OwnAlert, Turn};
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::{FRAME_TIME, Frame, Packet};
use muster_sip::{Entropy, Instant, Timers};

macro_rules! clips {
    ($($name:literal),*) => { &[$(include_bytes!(concat!("../../clips/", $name, ".awb"))),*] };
}

type Clips = &'static [&'static [u8]];
const CHECK_INS: Clips = clips!["check-in-1", "check-in-2"];
const REPLIES: Clips = clips!["reply-1", "reply-2", "reply-3"];
const DISTRESS: Clips = clips!["distress"];
/// The parrot remembers half a minute.
const MAX_HEARD: usize = 1500;

/// Something for the radio to do.
pub enum Act {
    Command(Command),
    Speak(Frame),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Plan {
    Press(CallId),
    NextFrame,
}

#[derive(Default)]
struct Conversation {
    /// What the radio means to say.
    line: VecDeque<Frame>,
    /// Whether it says that even if another speaks first.
    insists: bool,
    dispatcher_is_talking: bool,
}

/// Every radio in a call means to answer a dispatcher, and gives that up when another is quicker.
pub struct Mouth {
    dispatchers: Arc<HashSet<McpttId>>,
    /// Whether it says back what it heard, and nothing else.
    is_parrot: bool,
    me: McpttId,
    own_alert: Option<McpttId>,
    conversations: HashMap<CallId, Conversation>,
    /// The call whose floor it has asked for.
    keyed: Option<CallId>,
    plans: Timers<Plan>,
    /// Kept apart from the clock, so that a late wake-up does not slow the speech.
    next_frame: Instant,
    entropy: Entropy,
}

impl Mouth {
    pub fn new(
        me: McpttId,
        is_parrot: bool,
        dispatchers: Arc<HashSet<McpttId>>,
        entropy: Entropy,
    ) -> Self {
        let (conversations, plans) = Default::default();
        Self {
            dispatchers,
            is_parrot,
            me,
            own_alert: None,
            conversations,
            keyed: None,
            plans,
            next_frame: Instant::ZERO,
            entropy,
        }
    }

    fn plan_press(&mut self, call: CallId, now: Instant, seconds: Range<f64>) {
        let wait = seconds.start + (seconds.end - seconds.start) * self.entropy.fraction();
        self.plans.set(Plan::Press(call), now + Duration::from_secs_f64(wait));
    }

    fn plan_line(&mut self, call: CallId, clips: Clips, now: Instant, seconds: Range<f64>) {
        let clip = clips[self.entropy.number() as usize % clips.len()];
        self.conversations.entry(call).or_default().line =
            Frame::read_file(clip).unwrap_or_default().into();
        self.plan_press(call, now, seconds);
    }

    pub fn handle_event(&mut self, event: &Event, now: Instant) {
        match event {
            Event::Alert(alert) if alert.sender.as_ref() == Some(&self.me) => {
                self.own_alert = Some(alert.group.clone())
            }
            Event::OwnAlert(OwnAlert::None) => self.own_alert = None,
            Event::Call(call) => self.follow_call(call, now),
            Event::Floor(call, floor) => self.follow_floor(*call, floor, now),
            Event::FloorRefused(call, _) if self.keyed == Some(*call) => {
                self.keyed = None;
                self.conversations
                    .entry(*call)
                    .and_modify(|conversation| *conversation = Conversation::default());
            }
            _ => {}
        }
    }

    fn follow_call(&mut self, call: &Call, now: Instant) {
        if call.state != CallState::Joined || call.broadcast {
            self.conversations.remove(&call.id);
            self.keyed.take_if(|keyed| *keyed == call.id);
        } else if !self.conversations.contains_key(&call.id) {
            let is_own = call.caller.as_ref() == Some(&self.me) && call.kind != CallKind::Chat;
            let insists = call.group.is_some() && call.group == self.own_alert
                || is_own && call.urgency == Urgency::Emergency;
            self.conversations.insert(call.id, Conversation { insists, ..Conversation::default() });
            if insists {
                self.plan_line(call.id, DISTRESS, now, 0.5..0.6);
            } else if !self.is_parrot && call.kind != CallKind::Chat {
                self.plan_line(call.id, CHECK_INS, now, if is_own { 0.5..0.6 } else { 4.0..7.0 });
            }
        }
    }

    fn follow_floor(&mut self, call: CallId, floor: &FloorState, now: Instant) {
        let Some(conversation) = self.conversations.get_mut(&call) else { return };
        let is_dispatcher =
            floor.talker.as_ref().is_some_and(|talker| self.dispatchers.contains(talker));
        let dispatcher_has_finished =
            std::mem::replace(&mut conversation.dispatcher_is_talking, is_dispatcher)
                && !floor.taken;
        match floor.turn {
            Turn::Talking(_) => {
                self.next_frame = now;
                self.plans.set(Plan::NextFrame, now);
            }
            // Another was quicker, so the key comes up again with nothing said.
            Turn::Queued(_) if !conversation.insists && !self.is_parrot => {
                conversation.line.clear();
                self.plans.set(Plan::NextFrame, now);
            }
            Turn::Listening if conversation.insists => {}
            Turn::Listening if floor.taken && (is_dispatcher || !self.is_parrot) => {
                conversation.line.clear();
                self.plans.stop(&Plan::Press(call));
            }
            Turn::Listening if dispatcher_has_finished && self.is_parrot => {
                self.plan_press(call, now, 0.4..0.4)
            }
            Turn::Listening if dispatcher_has_finished => {
                self.plan_line(call, REPLIES, now, 0.8..2.5)
            }
            _ => {}
        }
    }

    pub fn hear(&mut self, call: CallId, packet: Packet) {
        let listens = |conversation: &&mut Conversation| {
            conversation.dispatcher_is_talking && conversation.line.len() < MAX_HEARD
        };
        if let Some(conversation) =
            self.conversations.get_mut(&call).filter(listens).filter(|_| self.is_parrot)
        {
            conversation.line.extend(packet.frames);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.plans.next()
    }

    /// The next thing that is due.
    pub fn poll_act(&mut self, now: Instant) -> Option<Act> {
        loop {
            match (self.plans.pop_due(now)?, self.keyed) {
                (Plan::Press(call), _)
                    if self.conversations.get(&call).is_none_or(|held| held.line.is_empty()) => {}
                (Plan::Press(call), Some(_)) => self.plan_press(call, now, 1.0..2.0),
                (Plan::Press(call), None) => {
                    self.keyed = Some(call);
                    return Some(Act::Command(Command::Talk(call)));
                }
                (Plan::NextFrame, Some(call)) => return Some(self.next_of_line(call)),
                (Plan::NextFrame, None) => {}
            }
        }
    }

    fn next_of_line(&mut self, call: CallId) -> Act {
        let conversation = self.conversations.entry(call).or_default();
        let Some(frame) = conversation.line.pop_front() else {
            (self.keyed, conversation.insists) = (None, false);
            return Act::Command(Command::StopTalking(call));
        };
        self.next_frame = self.next_frame + FRAME_TIME;
        self.plans.set(Plan::NextFrame, self.next_frame);
        Act::Speak(frame)
    }
}
