//! The first seeds of the simulation.

use muster_testbed::{Tally, simulate};

#[test]
fn three_hundred_shifts_lose_no_alert_and_leave_nothing_behind() {
    let mut total = Tally::default();
    // The later ones have crossings of messages that the first three hundred lack.
    for seed in (0..300).chain([
        492, 564, 706, 903, 950, 1055, 1426, 6355, 12771, 17221, 57323, 79143, 81777, 89298,
    ]) {
        total += simulate(seed, false).1.unwrap_or_else(|story| panic!("{story}"));
    }
    // A shift in which nothing happens would pass too.
    let Tally { restarts, alerts, calls, packets, .. } = total;
    assert!([restarts, alerts, calls, packets].iter().all(|count| *count > 100), "{total:?}");
}

#[test]
fn a_seed_always_gives_the_same_shift() {
    let [first, second] = [7, 7].map(|seed| simulate(seed, false).0.datagrams);
    assert!(!first.is_empty() && first == second);
}
