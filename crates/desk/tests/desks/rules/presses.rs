//! Rule 2. An act names what the dispatcher saw, nothing changes under the pointer, and a double
//! press does what one press does.

use muster_desk::{Act, AlertAct, Area, Output, View};
use muster_testbed::id;

use super::shift::{ALERTS, Move, Shift};
use super::{Tally, check};
use crate::rig::screen::{self, Region};
use crate::rig::{Page, Rig};

/// A place must have been empty for this many milliseconds before something else takes it.
const TIME_TO_NOTICE: i64 = 1000;

fn items(view: View, area: Area) -> Vec<Option<String>> {
    fn named<T: std::fmt::Debug>(places: &[Option<T>]) -> Vec<Option<String>> {
        places.iter().map(|item| item.as_ref().map(|item| format!("{item:?}"))).collect()
    }
    match area {
        Area::Alerts => named(view.alert_places()),
        Area::Talkgroups => named(view.talkgroup_places()),
        Area::Calls => named(view.call_places()),
        _ => view.call_backs().into_iter().map(|row| Some(row?.id)).collect(),
    }
}

/// What a pointer has rested on since its dispatcher last did anything.
struct Resting {
    pointer: (Area, usize),
    acts: usize,
    edition: u64,
    all: Vec<Option<String>>,
    /// The last item that was under it, and when.
    last: Option<(String, i64)>,
}

fn follow_pointer(resting: &mut Option<Resting>, page: &Page, now: i64, tally: &Tally) {
    // A change to the board is the dispatcher's own wish that the tiles move.
    let is_own_wish =
        |held: &Resting| held.pointer.0 == Area::Talkgroups && held.acts != page.acts.len();
    resting.take_if(|held| Some(held.pointer) != page.pointer || is_own_wish(held));
    let Some(pointer) = page.pointer else { return };
    let acts = page.acts.len();
    let held =
        resting.get_or_insert(Resting { pointer, acts, edition: 0, all: Vec::new(), last: None });
    if std::mem::replace(&mut held.edition, page.edition) != page.edition {
        let all = items(page.view(), pointer.0);
        if held.last.is_some() && all != held.all {
            let is_there = all.get(pointer.1).is_some_and(Option::is_some);
            tally.count(if is_there { "the list changed around it" } else { "its item went" });
        }
        held.all = all;
    }
    let Some(item) = held.all.get(pointer.1).cloned().flatten() else { return };
    if let Some((last, at)) = held.last.replace((item.clone(), now)) {
        let user = &page.user;
        assert!(last == item || now - at >= TIME_TO_NOTICE, "{item} took {last}'s place at {user}");
    }
}

/// Each alert that a dispatcher has cleared for someone else is one whose Clear they answered.
fn check_clears(rig: &Rig, meant: &[(String, muster_desk::AlertCard)], tally: &Tally) {
    for note in &rig.world.notes {
        let muster_server::Note::AlertEnded(ended) = note else { continue };
        let end = &ended.end;
        let Some(by) = end.by.as_ref().filter(|by| **by != end.sender) else { continue };
        let is_it = |(user, card): &(String, muster_desk::AlertCard)| {
            id(user) == *by
                && card.alert.group == end.group
                && card.alert.sender.as_ref() == Some(&end.sender)
        };
        if rig.seats().any(|seat| id(&rig[seat].user) == *by) {
            assert!(meant.iter().any(is_it), "nobody meant {end:?}");
            tally.count("a dispatcher cleared an alert");
        }
    }
}

#[test]
fn nothing_takes_the_place_of_what_is_under_the_pointer() {
    let cases = ["the list changed around it", "its item went", "a dispatcher cleared an alert"];
    check(6, &cases, |seed, tally| {
        let (mut resting, mut asked) = ([None, None, None], Vec::new());
        let meant = std::cell::RefCell::new(Vec::new());
        let watch = |rig: &Rig| {
            for seat in rig.seats() {
                let page = &rig[seat];
                follow_pointer(&mut resting[seat.0], page, rig.now, tally);
                if let Some(Act::Alert(raising, AlertAct::Clear(_))) = page.acts.last()
                    && !asked.contains(&(seat, page.acts.len()))
                {
                    asked.push((seat, page.acts.len()));
                    let card = page.cards().into_iter().find(|card| card.raising == *raising);
                    meant.borrow_mut().extend(card.map(|card| (page.user.clone(), card)));
                }
            }
        };
        let favoured = [(30, ALERTS), (15, Move::RadioAlerts), (4, Move::RadioAsksForCallBack)];
        let mut shift = Shift::new(seed, &favoured, watch);
        shift.work(80);
        check_clears(&shift.rig, &meant.borrow(), tally);
    });
}

/// What a desk has done that lasts. Showing or replaying a thing twice is harmless.
fn effects(page: &Page) -> Vec<&Output> {
    let lasts = |output: &&Output| !matches!(output, Output::Selected | Output::Replay(_));
    page.outputs.iter().filter(lasts).collect()
}

#[test]
fn a_shift_with_every_press_doubled_goes_as_one_with_single_presses() {
    let cases = ["the same act again", "another act in the same place"];
    check(5, &cases, |seed, tally| {
        let favoured = [(30, Move::Press), (25, Move::PressIn(Region::Panel)), (8, Move::Arrange)];
        let mut single = Shift::new(seed, &favoured, |_| {});
        let mut double = Shift::new(seed, &favoured, |_| {});
        double.doubles = true;
        for _ in 0..70 {
            single.work(1);
            double.work(1);
            for seat in single.rig.seats() {
                let (once, twice) = (&single.rig[seat], &double.rig[seat]);
                let is_same = effects(once) == effects(twice)
                    && screen::controls(once.view()) == screen::controls(twice.view())
                    && once.view().transmit() == twice.view().transmit();
                if !is_same {
                    // Only the trace with the double presses is wanted.
                    drop(single);
                    panic!("the second press did something: {:?}", double.doubled.last());
                }
            }
        }
        for (first, second) in &double.doubled {
            tally.count(cases[usize::from(first != second)]);
        }
    });
}
