//! Talk by a footswitch: as a gamepad, or by WebHID so that it works without the window's focus.

mod buttons;
mod gamepad;
mod hid;
mod pedals;
mod reports;

use leptos::prelude::*;

pub use self::hid::{can_pair, pair};
pub use self::pedals::{Pairing, Pedals};
pub use self::reports::{Learnt, ROUNDS};
use crate::page::state::Desk;
use crate::page::state::voice::Switch;

fn milliseconds() -> f64 {
    window().performance().map_or(0.0, |clock| clock.now())
}

/// A switch has gone down or come up.
fn pass_on(desk: Desk, switch: Switch, is_down: bool) {
    if is_down {
        desk.sound.unblock();
        desk.press(switch, None, None);
    } else {
        desk.release(&switch);
    }
}

/// Follows the footswitches for as long as the calling component lives.
pub fn follow(desk: Desk) {
    gamepad::follow(desk);
    hid::follow(desk);
}
