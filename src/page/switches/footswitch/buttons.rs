//! Tells which of the gamepads' buttons may talk. No browser is needed here.

use std::collections::BTreeMap;

/// A button that is down for this long from the start is a mode switch, stuck, or wired to open
/// when it is pressed. It would hold Talk the next time that it came to rest.
const LONGEST_FIRST_PRESS_MILLISECONDS: f64 = 10_000.0;

/// A gamepad's index, and that of one of its buttons.
pub type Button = (usize, usize);

#[derive(Clone, Copy, PartialEq)]
enum Trust {
    /// It has been down since it was first seen, at this time.
    NotYet(f64),
    Trusted,
    Never,
}

/// The buttons of the gamepads that are plugged in.
#[derive(Default)]
pub struct Buttons(BTreeMap<Button, Trust>);

impl Buttons {
    /// Takes every button, with whether it is down. Says whether one that may talk is down.
    pub fn poll(&mut self, all: impl IntoIterator<Item = (Button, bool)>, now: f64) -> bool {
        let before = std::mem::take(&mut self.0);
        let mut is_pressed = false;
        for (button, is_down) in all {
            let trust = match before.get(&button).copied().unwrap_or(Trust::NotYet(now)) {
                Trust::NotYet(_) if !is_down => Trust::Trusted,
                Trust::NotYet(since) if now - since > LONGEST_FIRST_PRESS_MILLISECONDS => {
                    Trust::Never
                }
                trust => trust,
            };
            is_pressed |= is_down && trust == Trust::Trusted;
            self.0.insert(button, trust);
        }
        is_pressed
    }
}
