//! The worker's ends of the ports to the audio thread. `assets/worklet.js` holds the other ends.

use js_sys::Float32Array;
use muster_media::{MediaError, Outlet, RATE, Resampler};
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, MessagePort};

use crate::messages::Timing;
use crate::worker::drive;

/// Milliseconds of sound that an output keeps in hand beyond what its device takes at once,
/// at least and at most.
const LEAST_LEAD: f64 = 3.0;
const MOST_LEAD: f64 = 140.0;
/// What running out adds to that, and the share of the excess that each block takes off again.
const LEAD_STEP: f64 = 5.0;
const LEAD_DECAY: f64 = 0.002;
/// Each further call that is heard lengthens the time that a block can take.
const LEAD_PER_CALL: f64 = 5.0;

/// A port with its handler. Dropping it ends the processor at the other end.
struct Port {
    port: MessagePort,
    _handler: Closure<dyn Fn(MessageEvent)>,
}

impl Port {
    fn new(port: MessagePort, handle: impl Fn(JsValue) + 'static) -> Self {
        let handler =
            Closure::<dyn Fn(MessageEvent)>::new(move |event: MessageEvent| handle(event.data()));
        port.set_onmessage(Some(handler.as_ref().unchecked_ref()));
        Self { port, _handler: handler }
    }

    fn post(&self, message: &JsValue) {
        let _ = self.port.post_message(message);
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.post(&JsValue::NULL);
        self.port.set_onmessage(None);
    }
}

pub struct Capture {
    resampler: Resampler,
    _port: Port,
}

impl Capture {
    pub fn new(port: MessagePort, rate: f64) -> Result<Self, MediaError> {
        let port = Port::new(port, |data| {
            let samples = data.unchecked_into::<Float32Array>().to_vec();
            drive(|driver, now| driver.audio.capture(&samples, &mut driver.client, now));
        });
        Ok(Self { resampler: Resampler::new(rate, RATE.into())?, _port: port })
    }

    pub fn resample(&mut self, samples: &[f32]) -> Vec<f32> {
        self.resampler.process(samples)
    }
}

pub struct Playout {
    resampler: Resampler,
    port: Port,
    /// In milliseconds. A wireless headset may take many times what a wired one does.
    burst: f64,
    lead: f64,
    told_lead: f64,
}

impl Playout {
    pub fn new(port: MessagePort, timing: Timing, outlet: Outlet) -> Result<Self, MediaError> {
        let port = Port::new(port, move |ran_out| {
            drive(|driver, now| {
                driver.audio.render(outlet, ran_out.is_truthy(), &mut driver.client, now)
            });
        });
        let mut playout = Self {
            resampler: Resampler::new(RATE.into(), timing.rate)?,
            port,
            burst: (timing.burst * 1000.0).round().max(10.0),
            lead: LEAST_LEAD,
            told_lead: 0.0,
        };
        playout.adapt(false, 0);
        Ok(playout)
    }

    pub fn lead_milliseconds(&self) -> u16 {
        self.told_lead as u16
    }

    pub fn play(&mut self, block: &[f32]) {
        self.port.post(&Float32Array::from(&self.resampler.process(block)[..]));
    }

    /// Keeps as little in hand as this machine allows.
    pub fn adapt(&mut self, ran_out: bool, active_calls: usize) {
        let change = if ran_out { LEAD_STEP } else { (LEAST_LEAD - self.lead) * LEAD_DECAY };
        self.lead = (self.lead + change).min(MOST_LEAD);
        let lead = self.burst
            + (self.lead + LEAD_PER_CALL * active_calls.saturating_sub(1) as f64)
                .round()
                .min(MOST_LEAD);
        if std::mem::replace(&mut self.told_lead, lead) != lead {
            self.port.post(&(lead / 1000.0).into());
        }
    }
}
