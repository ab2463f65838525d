//! A footswitch that the browser takes for a gamepad.

use std::time::Duration;

use leptos::ev::Custom;
use leptos::prelude::*;
use web_sys::{Event, Gamepad, GamepadButton};

use super::buttons::{Button, Buttons};
use super::{milliseconds, pass_on};
use crate::page::sound::notices::Subject;
use crate::page::state::Desk;
use crate::page::state::voice::Switch;
use crate::page::switches::on_window;

const POLL_INTERVAL: Duration = Duration::from_millis(16);

fn all_buttons() -> Vec<(Button, bool)> {
    let pads = window().navigator().get_gamepads().unwrap_or_default();
    let mut all = Vec::new();
    for (index, pad) in pads.iter().enumerate().filter(|(_, pad)| pad.is_object()) {
        for (number, button) in Gamepad::from(pad).buttons().iter().enumerate() {
            all.push(((index, number), GamepadButton::from(button).pressed()));
        }
    }
    all
}

pub fn follow(desk: Desk) {
    let notices = desk.devices.notices;
    let poller = StoredValue::new(None::<IntervalHandle>);
    let (buttons, was_down) = (StoredValue::new(Buttons::default()), StoredValue::new(false));
    let poll = move || {
        let is_down = buttons.write_value().poll(all_buttons(), milliseconds());
        if is_down != was_down.get_value() {
            was_down.set_value(is_down);
            notices.report(Subject::Gamepad, None);
            pass_on(desk, Switch::Gamepad, is_down);
        }
    };
    let start_polling = move || {
        if poller.read_value().is_none() {
            poller.set_value(set_interval_with_handle(poll, POLL_INTERVAL).ok());
        }
    };
    if !all_buttons().is_empty() {
        start_polling();
    }
    on_window(Custom::<Event>::new("gamepadconnected"), move |_| {
        // The browser shows a gamepad only at its first press, which is therefore not taken as one.
        let found = "A footswitch was found. From its next press, it talks.";
        notices.report(Subject::Gamepad, Some(found.into()));
        start_polling();
    });
    on_window(Custom::<Event>::new("gamepaddisconnected"), move |_| {
        desk.unkey_if(|switch| *switch == Switch::Gamepad);
        notices.report(Subject::Gamepad, None);
    });
    on_cleanup(move || {
        if let Some(poller) = poller.try_get_value().flatten() {
            poller.clear();
        }
    });
}
