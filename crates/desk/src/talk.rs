//! Whether Talk is down, what holds it, and which calls the press goes to.

use muster_client::{CallId, CallRequest, Command};
use muster_media::Tone;

use crate::context::Context;
use crate::{Key, Output, Switch, TileId, Time};

/// A press shorter than this many milliseconds latches, if latching is on.
const TAP: i64 = 300;
/// The time-out of a latch that the settings did not ask for.
const USUAL_LATCH_SECONDS: u16 = 25;
/// The same for a full-duplex call, which keeps nobody else from talking.
const DUPLEX_LATCH_SECONDS: u16 = 300;
/// How many milliseconds the cause of a refusal stays on show.
const REFUSAL_TIME: i64 = 5000;

/// Why Talk would send nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    NothingSelected,
    Offline,
    MicrophoneOpening,
    MicrophoneDead(String),
    NotAnswered,
    NotInCall,
    Rejoining,
    OthersBroadcast,
    CallEnded,
    /// The server or the client has refused the floor, in these words.
    FloorRefused(String),
}

/// One of the places that a press goes to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Destination {
    Call(CallId),
    /// The call that this request is about to make.
    Starting(Box<CallRequest>),
}

#[derive(Debug)]
pub(crate) struct Held {
    pub switch: Switch,
    pub tone: Option<Tone>,
    /// When a latch lets go.
    pub latch_ends: Option<Time>,
    destinations: Vec<Destination>,
    is_duplex: bool,
    since: Time,
    /// None until every call has been made and the key has been sent.
    press: Option<u32>,
}

impl Held {
    pub fn calls(&self) -> impl Iterator<Item = CallId> {
        self.destinations.iter().filter_map(|destination| match destination {
            Destination::Call(call) => Some(*call),
            Destination::Starting(_) => None,
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Talk {
    held: Option<Held>,
    presses: u32,
    /// The last refusal, for which tile, and when.
    refusal: Option<(Obstacle, Option<TileId>, Time)>,
}

impl Talk {
    pub fn held(&self) -> Option<&Held> {
        self.held.as_ref()
    }

    pub fn is_held_on(&self, call: CallId) -> bool {
        self.held.as_ref().is_some_and(|held| held.calls().any(|held| held == call))
    }

    /// The refusal that is still on show, and its tile.
    pub fn refusal(&self, now: Time) -> Option<(&Obstacle, Option<&TileId>)> {
        let (obstacle, tile, at) = self.refusal.as_ref()?;
        (now - *at < REFUSAL_TIME).then_some((obstacle, tile.as_ref()))
    }

    pub fn refuse(&mut self, obstacle: Obstacle, tile: Option<TileId>, now: Time) {
        self.refusal = Some((obstacle, tile, now));
    }

    pub fn forget_refusal(&mut self) {
        self.refusal = None;
    }

    pub fn press(
        &mut self,
        switch: Switch,
        tone: Option<Tone>,
        destinations: Vec<Destination>,
        is_duplex: bool,
        context: &mut Context,
    ) {
        let since = context.now;
        self.refusal = None;
        self.held = Some(Held {
            switch,
            tone,
            latch_ends: None,
            destinations,
            is_duplex,
            since,
            press: None,
        });
        self.send(context);
    }

    /// Sends the key, once every call that it goes to has been made.
    fn send(&mut self, context: &mut Context) {
        let Some(held) = &mut self.held else { return };
        if held.calls().count() < held.destinations.len() {
            return;
        }
        let seconds = match context.equipment.latch_seconds {
            0 if held.is_duplex => DUPLEX_LATCH_SECONDS,
            0 => USUAL_LATCH_SECONDS,
            seconds => seconds,
        };
        let latch_seconds = (held.switch == Switch::Latch).then_some(seconds);
        held.latch_ends = latch_seconds.map(|seconds| context.now + i64::from(seconds) * 1000);
        let press = *held.press.get_or_insert_with(|| {
            self.presses += 1;
            self.presses
        });
        let key = Key { press, calls: held.calls().collect(), tone: held.tone, latch_seconds };
        context.output(Output::Key(Some(key)));
    }

    /// A request has made this call, or none.
    pub fn made(&mut self, request: &CallRequest, call: Option<CallId>, context: &mut Context) {
        let Some(held) = &mut self.held else { return };
        let is_its =
            |one: &Destination| matches!(one, Destination::Starting(asked) if **asked == *request);
        let Some(place) = held.destinations.iter().position(is_its) else { return };
        held.destinations.remove(place);
        held.destinations.extend(call.map(Destination::Call));
        if held.destinations.is_empty() { self.unkey(context) } else { self.send(context) }
    }

    /// A switch comes up. If it held Talk, that is released, or latched after a tap.
    pub fn release(&mut self, switch: &Switch, context: &mut Context) {
        let Some(held) = self.held.as_mut().filter(|held| held.switch == *switch) else { return };
        let latches = context.equipment.latch_seconds > 0 || held.is_duplex;
        if latches && held.tone.is_none() && context.now - held.since < TAP {
            held.switch = Switch::Latch;
            self.send(context);
        } else {
            self.unkey(context);
        }
    }

    pub fn unkey(&mut self, context: &mut Context) {
        if self.held.take().is_some_and(|held| held.press.is_some()) {
            context.output(Output::Key(None));
        }
    }

    /// The user can no longer talk to this call.
    pub fn drop_call(&mut self, call: CallId, context: &mut Context) {
        let Some(held) = &mut self.held else { return };
        let was_keyed = held.press.is_some() && held.calls().any(|held| held == call);
        held.destinations.retain(|destination| *destination != Destination::Call(call));
        if held.destinations.is_empty() {
            self.unkey(context);
        } else if was_keyed {
            // The cause may be older than this press, and then the client still talks there.
            context.command(Command::StopTalking(call));
        } else if held.press.is_none() {
            self.send(context);
        }
    }
}

#[cfg(test)]
mod tests {
    use muster_client::Target;
    use muster_core::McpttId;

    use super::*;

    fn keys(context: &mut Context) -> Vec<Option<(Vec<CallId>, Option<u16>)>> {
        let key = |output| match output {
            Output::Key(key) => key.map(|key| (key.calls, key.latch_seconds)),
            other => panic!("{other:?}"),
        };
        context.outputs.drain(..).map(key).collect()
    }

    #[test]
    fn a_press_waits_for_the_calls_that_it_starts() {
        let (mut talk, mut context) = (Talk::default(), Context::default());
        let request = CallRequest::new(Target::Talkgroup(McpttId::named("north", "h")));
        let both =
            vec![Destination::Call(CallId(1)), Destination::Starting(request.clone().into())];
        talk.press(Switch::Hid, None, both, false, &mut context);
        assert_eq!(keys(&mut context), []);
        talk.made(&request, Some(CallId(2)), &mut context);
        assert_eq!(keys(&mut context), [Some((vec![CallId(1), CallId(2)], None))]);
    }

    #[test]
    fn only_a_tap_latches_and_only_if_latching_is_on() {
        for (latch_seconds, held_for, expected) in
            [(0, 50, None), (10, 900, None), (10, 50, Some(10))]
        {
            let (mut talk, mut context) = (Talk::default(), Context::default());
            context.equipment.latch_seconds = latch_seconds;
            talk.press(Switch::Hid, None, vec![Destination::Call(CallId(1))], false, &mut context);
            context.now = Time(held_for);
            talk.release(&Switch::Hid, &mut context);
            let last = keys(&mut context).pop().unwrap();
            assert_eq!(last, expected.map(|seconds| (vec![CallId(1)], Some(seconds))));
        }
    }
}
