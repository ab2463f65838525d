//! Rule 5. All desks agree about the room, with the server's identifiers and times.

use std::cmp::Reverse;

use muster_desk::Area;

use super::shift::{ALERTS, Move, Shift};
use super::{Tally, check};
use crate::rig::screen::Region;
use crate::rig::{Page, Rig, STEP};

fn check_alerts(rig: &Rig, page: &Page, tally: &Tally) {
    let mut open = rig.open_alerts();
    open.sort_by_key(|alert| (alert.acknowledged_by.is_some(), Reverse(alert.last_raised)));
    let (cards, user) = (page.cards(), &page.user);
    assert_eq!(cards.len(), open.len(), "{user} has {:?} for {open:?}", page.alerts());
    let order =
        |alert: &muster_core::room::Alert| (alert.acknowledged_by.is_some(), alert.last_raised);
    for (card, in_its_place) in cards.iter().zip(&open) {
        let alert = open.iter().find(|alert| {
            alert.group == card.alert.group && Some(&alert.sender) == card.alert.sender.as_ref()
        });
        let alert = alert.unwrap_or_else(|| panic!("{user} alone has {:?}", card.alert));
        assert_eq!(card.acknowledged_by, alert.acknowledged_by, "{user}: {alert:?}");
        assert_eq!(card.is_unanswered, alert.acknowledged_by.is_none(), "{user}: {alert:?}");
        assert_eq!(order(alert), order(in_its_place), "{user} has another order");
        let error = page.since_start(card.raised) - rig.since_start(alert.raised);
        assert!(error.abs() <= STEP, "{user} is {error} ms out on {alert:?}");
        tally.count(if card.is_unanswered { "unanswered" } else { "acknowledged" });
        if alert.raised != alert.last_raised {
            tally.count("raised again");
        }
    }
}

fn check_call_backs(rig: &Rig, page: &Page, tally: &Tally) {
    let mut open = rig.open_call_backs();
    open.sort_by_key(|one| (one.urgency != "high".into(), one.asked, one.id.clone()));
    let expected = open.into_iter().map(|one| (one.id, one.from, rig.since_start(one.asked)));
    let rows = page.view().call_backs().into_iter().flatten();
    let shown: Vec<_> = rows.map(|row| (row.id, row.from, page.since_start(row.asked))).collect();
    assert_eq!(shown, expected.collect::<Vec<_>>(), "{}", page.user);
    if shown.len() > 1 {
        tally.count("several call-backs");
    }
}

#[test]
fn once_the_faults_end_every_desk_shows_the_room_as_the_journal_has_it() {
    let cases = ["unanswered", "acknowledged", "raised again", "several call-backs"];
    check(6, &cases, |seed, tally| {
        let favoured = [
            (20, Move::RadioAlerts),
            (20, ALERTS),
            (6, Move::RadioAsksForCallBack),
            (4, Move::PressIn(Region::List(Area::CallBacks))),
            (6, Move::Delay),
            (3, Move::LoseLink),
        ];
        let mut shift = Shift::new(seed, &favoured, |_| {});
        for _ in 0..3 {
            shift.work(30);
            shift.lull();
            // What a delay has held back, or a radio repeats after a restart, may come late.
            shift.run(5000);
            for seat in shift.rig.seats() {
                check_alerts(&shift.rig, &shift.rig[seat], tally);
                check_call_backs(&shift.rig, &shift.rig[seat], tally);
            }
        }
    });
}
