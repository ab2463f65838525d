//! The desk's clock, which never jumps, and the wall clock, which people read.

use leptos::prelude::*;
use muster_desk::Time;
use wasm_bindgen::JsCast;

pub fn now() -> Time {
    Time(window().performance().map_or(0.0, |clock| clock.now()) as i64)
}

/// When the event being handled happened. A busy page may get to it much later.
pub fn event_time() -> Time {
    let event = window().event().dyn_into::<web_sys::Event>();
    event.map_or_else(|_| now(), |event| Time(event.time_stamp() as i64))
}

/// Milliseconds since 1970.
pub fn on_the_wall(time: Time) -> f64 {
    js_sys::Date::now() - (now() - time) as f64
}
