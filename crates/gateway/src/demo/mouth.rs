//! What a simulated radio says, and when.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use muster_client::{Call, CallId, CallState, Command, Event, FloorState, OwnAlert, Turn};
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::{FRAME_TIME, Frame, Packet};
use muster_sip::{Entropy, Instant, Timers};

use super::clips::{CHECK_INS, Clip, Clips, DISTRESS, REPLIES};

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
    /// The talkgroup, if the line is routine traffic, which gives way to any emergency.
    routine_on: Option<McpttId>,
    floor_is_taken: bool,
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
    /// The talkgroup that it is calling, and the routine line to say there.
    opening: Option<(McpttId, Clip)>,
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
            opening: None,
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
        let conversation = self.conversations.entry(call).or_default();
        conversation.line = Frame::read_file(clip).unwrap_or_default().into();
        conversation.routine_on = None;
        self.plan_press(call, now, seconds);
    }

    /// Keeps a routine line for when the radio's own call on this talkgroup is set up.
    pub fn open_with(&mut self, group: McpttId, clip: Clip) {
        self.opening = Some((group, clip));
    }

    /// Says a routine line, unless someone is talking or the radio has something else to say.
    pub fn say(&mut self, group: McpttId, call: CallId, clip: Clip, now: Instant) {
        let is_quiet = |held: &&mut Conversation| !held.floor_is_taken && held.line.is_empty();
        if let Some(conversation) = self.conversations.get_mut(&call).filter(is_quiet) {
            conversation.line = Frame::read_file(clip).unwrap_or_default().into();
            conversation.routine_on = Some(group);
            self.plan_press(call, now, 0.4..0.5);
        }
    }

    /// Drops the routine lines of these talkgroups, even in the middle of a word.
    fn hush(&mut self, is_hushed: impl Fn(&McpttId) -> bool) {
        if let Some((_, clip)) = self.opening.as_mut().filter(|(group, _)| is_hushed(group)) {
            *clip = &[];
        }
        for conversation in self.conversations.values_mut() {
            if conversation.routine_on.as_ref().is_some_and(&is_hushed) {
                conversation.line.clear();
            }
        }
    }

    pub fn handle_event(&mut self, event: &Event, now: Instant) {
        match event {
            Event::Alert(alert) if alert.sender.as_ref() == Some(&self.me) => {
                self.own_alert = Some(alert.group.clone());
                self.hush(|_| true);
            }
            Event::Alert(alert) => self.hush(|group| *group == alert.group),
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
        if call.urgency != Urgency::Normal {
            self.hush(|group| Some(group) == call.group.as_ref());
        }
        if call.state != CallState::Joined || call.broadcast {
            self.conversations.remove(&call.id);
            self.keyed.take_if(|keyed| *keyed == call.id);
        } else if !self.conversations.contains_key(&call.id) {
            let is_own = call.caller.as_ref() == Some(&self.me) && call.kind != CallKind::Chat;
            let insists = call.group.is_some() && call.group == self.own_alert
                || is_own && call.urgency == Urgency::Emergency;
            self.conversations.insert(call.id, Conversation { insists, ..Conversation::default() });
            let opening = self.opening.take_if(|(group, _)| Some(&*group) == call.group.as_ref());
            let is_from_desk = call.caller.as_ref().is_some_and(|id| self.dispatchers.contains(id));
            let checks_in = match call.kind {
                CallKind::Chat => false,
                CallKind::Prearranged => is_own || is_from_desk,
                _ => true,
            };
            if insists {
                self.plan_line(call.id, DISTRESS, now, 0.5..0.6);
            } else if let Some((group, clip)) = opening.filter(|_| is_own) {
                self.say(group, call.id, clip, now);
            } else if checks_in && !self.is_parrot {
                self.plan_line(call.id, CHECK_INS, now, if is_own { 0.5..0.6 } else { 4.0..7.0 });
            }
        }
    }

    fn follow_floor(&mut self, call: CallId, floor: &FloorState, now: Instant) {
        let Some(conversation) = self.conversations.get_mut(&call) else { return };
        conversation.floor_is_taken = floor.taken;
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

#[cfg(test)]
mod tests {
    use muster_client::Alert;

    use super::*;

    const CALL: CallId = CallId(1);

    fn id(name: &str) -> McpttId {
        McpttId::named(name, "h")
    }

    fn own_call(urgency: Urgency) -> Event {
        let mut call = Call::new(CALL, CallState::Joined);
        call.kind = CallKind::Prearranged;
        call.group = Some(id("ops"));
        call.caller = Some(id("me"));
        call.urgency = urgency;
        Event::Call(call)
    }

    /// Whether a radio that has called with a routine line asks for the floor after these events.
    fn presses_after(events: &[Event]) -> bool {
        let mut mouth =
            Mouth::new(id("me"), false, Arc::new([id("desk")].into()), Entropy::new([1; 32]));
        mouth.open_with(id("ops"), REPLIES[0]);
        for event in events {
            mouth.handle_event(event, Instant::ZERO);
        }
        mouth.poll_act(Instant::ZERO + Duration::from_secs(60)).is_some()
    }

    #[test]
    fn a_routine_line_gives_way_to_a_dispatcher_and_to_an_emergency() {
        let joined = || own_call(Urgency::Normal);
        let alert_on = |group| Event::Alert(Alert::new(id(group)));
        let mut taken = FloorState::default();
        taken.taken = true;
        taken.talker = Some(id("desk"));

        assert!(presses_after(&[joined()]));
        assert!(presses_after(&[joined(), alert_on("another")]));
        assert!(!presses_after(&[joined(), alert_on("ops")]));
        assert!(!presses_after(&[alert_on("ops"), joined()]));
        assert!(!presses_after(&[joined(), own_call(Urgency::Emergency)]));
        assert!(!presses_after(&[joined(), Event::Floor(CALL, taken)]));
    }
}
