//! Rule 3. Whatever is sounding, ringing or being heard is named on the screen, without scrolling.

use std::collections::BTreeMap;

use muster_client::{CallId, CallState, Event};
use muster_media::Tone;
use muster_testbed::Device;

use super::shift::{Move, Shift};
use super::{Tally, check};
use crate::rig::{LAG, Page, Rig, STEP, Seat};

/// The page learns of a sound a little after the worker does.
const PATIENCE: i64 = LAG + 2 * STEP;

#[derive(Default)]
struct Ear {
    device: Option<Device>,
    packets: usize,
    events: usize,
    edition: u64,
    /// The calls that ring at the client, and since when.
    ringing: BTreeMap<CallId, i64>,
    /// The calls that the mixer plays: since when without a gap, and when last.
    playing: BTreeMap<CallId, (i64, i64)>,
}

fn is_named(page: &Page, call: CallId) -> bool {
    let view = page.view();
    let name = view.calls().find(|(held, ..)| held.id == call).map(|(_, name, _)| name);
    name.is_some_and(|name| view.heard().iter().any(|(_, line)| line.starts_with(&name)))
}

impl Ear {
    fn listen(&mut self, rig: &Rig, seat: Seat, tally: &Tally) {
        let (page, now) = (&rig[seat], rig.now);
        if self.device != Some(page.device) {
            *self = Self { device: Some(page.device), ..Self::default() };
        }
        let client = &rig.world[page.device];
        for event in &client.events[std::mem::replace(&mut self.events, client.events.len())..] {
            match event {
                Event::Call(call) if call.state == CallState::Ringing => {
                    self.ringing.entry(call.id).or_insert(now);
                }
                Event::Call(call) => {
                    self.ringing.remove(&call.id);
                    if matches!(call.state, CallState::Ended(_)) {
                        self.playing.remove(&call.id);
                    }
                }
                // The last packet may have come in this same step. Any later one counts anew.
                Event::Floor(call, floor) if !floor.taken => drop(self.playing.remove(call)),
                _ => {}
            }
        }
        let is_audible = |call: &CallId| page.routes.get(call).is_none_or(|route| route.gain > 0.0);
        let first_new = std::mem::replace(&mut self.packets, client.heard_in.len());
        for call in &client.heard_in[first_new..] {
            self.playing.entry(*call).or_insert((now, now)).1 = now;
        }
        self.playing.retain(|call, (_, last)| now - *last <= STEP && is_audible(call));
        if std::mem::replace(&mut self.edition, page.edition) != page.edition {
            self.check(page, now, tally);
        }
    }

    fn check(&self, page: &Page, now: i64, tally: &Tally) {
        let (view, user) = (page.view(), &page.user);
        for (call, _) in
            self.playing.iter().filter(|(_, (since, last))| now - since > PATIENCE && *last == now)
        {
            assert!(is_named(page, *call), "{user} hears {call:?}, and reads {:?}", view.heard());
            let is_shown =
                page.tiles().iter().any(|(_, tile)| tile.mood == muster_desk::Mood::Hearing);
            tally.count(if is_shown { "speech" } else { "speech from another tab" });
        }
        for (call, _) in self.ringing.iter().filter(|(_, since)| now - **since > PATIENCE) {
            assert!(
                is_named(page, *call),
                "{call:?} rings at {user}, who reads {:?}",
                view.heard()
            );
            assert!(view.sounding().is_some(), "{call:?} rings at {user} in silence");
        }
        let new: Vec<_> = page.cards().into_iter().filter(|card| card.status == "New").collect();
        let sounding = view.alert_count().sounding;
        match view.sounding() {
            Some(Tone::Alarm) => {
                let is_named = |card: &muster_desk::AlertCard| sounding.contains(&card.name);
                assert!(
                    page.cards().iter().any(is_named),
                    "the alarm at {user} names {sounding:?}"
                );
                assert!(new.iter().all(is_named) || sounding.ends_with(" more"), "{sounding}");
                tally.count("an alarm");
            }
            Some(Tone::Ring) => {
                assert!(view.heard().iter().any(|(_, line)| line.ends_with(" rings")));
                tally.count("a ring");
            }
            Some(_) | None => assert!(new.is_empty() && sounding.is_empty(), "{user} is silent"),
        }
    }
}

#[test]
fn whatever_sounds_rings_or_is_heard_is_named() {
    check(6, &["speech", "speech from another tab", "a ring", "an alarm"], |seed, tally| {
        let mut ears = <[Ear; 3]>::default();
        let watch = |rig: &Rig| {
            for seat in rig.seats() {
                ears[seat.0].listen(rig, seat, tally);
            }
        };
        let favoured = [(12, Move::RadioTalks), (10, Move::RadioCalls), (4, Move::Arrange)];
        Shift::new(seed, &favoured, watch).work(90);
    });
}
