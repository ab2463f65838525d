//! Rule 4. The screen claims nothing that did not happen.

use std::collections::BTreeMap;

use muster_core::McpttId;
use muster_desk::{Mood, Status};

use super::shift::{ALERTS, Move, Shift};
use super::{Tally, check};
use crate::rig::{LAG, Page, Rig, STEP, Seat};

/// What a desk that says Online shows is at most this many milliseconds old.
const OLDEST: i64 = 4000;
/// The page learns that speech has stopped a little after it has, and the worker later still that
/// Talk is down again.
const PATIENCE: i64 = 2 * LAG + 2 * STEP;

/// For the sender and the group of each open alert, who has acknowledged it.
type Alerts = BTreeMap<(McpttId, McpttId), Option<McpttId>>;

/// What the journal has held, each from a time on.
#[derive(Default)]
struct Truth {
    history: Vec<(i64, Alerts)>,
    notes: usize,
}

impl Truth {
    fn follow(&mut self, rig: &Rig) {
        let is_new = std::mem::replace(&mut self.notes, rig.world.notes.len()) != self.notes;
        if is_new || self.history.is_empty() {
            let open = rig.open_alerts().into_iter();
            let open = open.map(|alert| ((alert.sender, alert.group), alert.acknowledged_by));
            self.history.push((rig.now, open.collect()));
        }
    }

    fn since(&self, time: i64) -> impl Iterator<Item = &Alerts> + Clone {
        let first = self.history.partition_point(|(at, _)| *at < time).saturating_sub(1);
        self.history[first..].iter().map(|(_, alerts)| alerts)
    }

    fn check(&self, page: &Page, now: i64, tally: &Tally) {
        let (user, mut shown) = (&page.user, Alerts::new());
        for card in page.cards() {
            let key = (card.alert.sender.expect("our server names it"), card.alert.group);
            if let Some(by) = card.status.strip_prefix("Acknowledged by ") {
                let by = Some(muster_testbed::id(by));
                let has_happened = self.since(0).any(|alerts| alerts.get(&key) == Some(&by));
                assert!(has_happened, "{user} says that {by:?} acknowledged {key:?}");
                tally.count("acknowledged");
            }
            shown.insert(key, card.acknowledged_by);
        }
        let age = now - page.feed.last_sent;
        if page.view().status() != Status::Online {
            if age > OLDEST && matches!(page.view().status(), Status::Stale(_)) {
                tally.count("stale");
            }
            return;
        }
        assert!(age <= OLDEST, "{user} says Online, and its news of the room is {age} ms old");
        let lately = self.since(now - OLDEST);
        for key in lately.clone().flat_map(Alerts::keys).chain(shown.keys()) {
            let is_true = lately.clone().any(|alerts| alerts.get(key) == shown.get(key));
            assert!(is_true, "{user} says Online, and has {key:?} as {:?}", shown.get(key));
        }
    }
}

#[derive(Default)]
struct Mouth {
    edition: u64,
    is_said_to_talk: bool,
    packets: usize,
    /// When the desk last sent speech, or did not claim to.
    was_true: i64,
}

impl Mouth {
    fn check(&mut self, rig: &Rig, seat: Seat, tally: &Tally) {
        let page = &rig[seat];
        if std::mem::replace(&mut self.edition, page.edition) != page.edition {
            let transmit = page.view().transmit();
            self.is_said_to_talk = transmit.mood == Mood::Talking;
            if transmit.line.contains("It is unplugged") {
                tally.count("refused, with no microphone");
            }
        }
        let packets = rig.world[page.device].spoken_in.len();
        if std::mem::replace(&mut self.packets, packets) != packets || !self.is_said_to_talk {
            self.was_true = rig.now;
        }
        if self.is_said_to_talk {
            assert!(rig.now - self.was_true <= PATIENCE, "{} talks, and sends nothing", page.user);
            tally.count("talking");
        }
    }
}

#[test]
fn talking_acknowledged_and_online_are_said_only_when_they_are_so() {
    let cases = ["talking", "refused, with no microphone", "acknowledged", "stale"];
    check(7, &cases, |seed, tally| {
        let (mut truth, mut mouths) = (Truth::default(), <[Mouth; 3]>::default());
        let watch = |rig: &Rig| {
            truth.follow(rig);
            for seat in rig.seats() {
                if mouths[seat.0].edition != rig[seat].edition {
                    truth.check(&rig[seat], rig.now, tally);
                }
                mouths[seat.0].check(rig, seat, tally);
            }
        };
        let favoured = [
            (8, Move::Talk),
            (2, Move::Microphone),
            (8, Move::Delay),
            (8, ALERTS),
            (8, Move::RadioAlerts),
        ];
        Shift::new(seed, &favoured, watch).work(100);
    });
}
