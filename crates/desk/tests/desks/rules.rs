//! The six rules of a desk, each as a property of random shifts.
//!
//! `DESK_SEEDS=500` runs more seeds, and `DESK_SEEDS=17..18` runs one again.

mod agreement;
mod claims;
mod naming;
mod presses;
mod returning;
mod shift;
mod transmit;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A property stops once it has shown this many failures.
const MAX_FAILURES: usize = 4;

/// How often each case that a property is about has occurred.
#[derive(Default)]
struct Tally(RefCell<BTreeMap<&'static str, usize>>);

impl Tally {
    fn count(&self, case: &'static str) {
        *self.0.borrow_mut().entry(case).or_default() += 1;
    }
}

fn seeds(usual: u64) -> Range<u64> {
    let Ok(text) = std::env::var("DESK_SEEDS") else { return 0..usual };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| text.parse().expect("DESK_SEEDS is COUNT or FIRST..END");
    number(first)..number(end)
}

/// Runs `property` for each seed. It fails too if one of `cases` never occurs in the usual seeds.
fn check(usual: u64, cases: &[&str], property: impl Fn(u64, &Tally)) {
    let (tally, seeds) = (Tally::default(), seeds(usual));
    let fails = |seed: &u64| {
        let has_failed = catch_unwind(AssertUnwindSafe(|| property(*seed, &tally))).is_err();
        if has_failed {
            println!("Run this again with DESK_SEEDS={seed}..{}\n", seed + 1);
        }
        has_failed
    };
    let failed: Vec<_> = seeds.clone().filter(fails).take(MAX_FAILURES).collect();
    let counts = tally.0.into_inner();
    println!("{counts:?}");
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    if seeds.start == 0 && seeds.end >= usual {
        let missing: Vec<_> = cases.iter().filter(|case| !counts.contains_key(**case)).collect();
        assert!(missing.is_empty(), "these cases never occurred: {missing:?}");
    }
}
