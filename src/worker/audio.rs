//! Everything that the desk hears and says.

mod devices;
mod keying;

use std::collections::BTreeMap;
use std::sync::Once;

use muster_client::{CallId, CallState, Client, Event};
use muster_core::McpttId;
use muster_media::{
    Decoder, Encoder, FRAME_SAMPLES, Mixer, Outlet, Packet, Recall, Tone, is_quiet, peak,
};
use muster_sip::Instant;
use web_sys::MessagePort;

use self::devices::{Capture, Playout};
use self::keying::Keying;
use super::tell;
use crate::messages::{AudioOrder, Device, Meters, Replay, Timing, ToPage};

#[derive(Default)]
pub struct Audio {
    mixer: Mixer<CallId>,
    recall: Recall<CallId, McpttId>,
    microphone: Option<Capture>,
    outputs: BTreeMap<Outlet, Playout>,
    /// What the microphone has given since the last whole frame.
    captured: Vec<f32>,
    encoder: Encoder,
    keying: Option<Keying>,
    microphone_peak: f32,
    underruns: u64,
    reported: Meters,
}

impl Audio {
    pub fn obey(
        &mut self,
        order: AudioOrder,
        port: Option<MessagePort>,
        client: &mut Client,
        now: Instant,
    ) {
        match order {
            AudioOrder::Attach(device, timing) => {
                if let Some(Err(cause)) = port.map(|port| self.attach(device, port, timing)) {
                    tell(&ToPage::Problem(format!("An audio device cannot be used: {cause}.")));
                }
            }
            AudioOrder::Route(call, route) => self.mixer.set_route(call, route),
            AudioOrder::Key(key) => self.set_key(key, client, now),
            AudioOrder::StillKeyed => self.keying.iter_mut().for_each(|keying| keying.confirm(now)),
            AudioOrder::Replay(call) => {
                let found = self.recall.step_back(call, now);
                self.mixer.replay(found.map(|found| found.frames()).unwrap_or_default());
                let about = found.map(|found| Replay {
                    talker: found.talker.clone(),
                    seconds_ago: (now - found.began).as_secs(),
                });
                tell(&ToPage::Replay(call, about));
            }
            AudioOrder::Play(tone) => self.mixer.play(tone.samples()),
            AudioOrder::StopReplay => self.mixer.replay([]),
        }
    }

    fn attach(
        &mut self,
        device: Device,
        port: MessagePort,
        timing: Timing,
    ) -> Result<(), muster_media::MediaError> {
        warm_up_codec();
        match device {
            Device::Microphone => self.microphone = Some(Capture::new(port, timing.rate)?),
            Device::Output(outlet) => {
                drop(self.outputs.insert(outlet, Playout::new(port, timing, outlet)?))
            }
        }
        Ok(())
    }

    pub fn record(&mut self, call: CallId, talker: Option<McpttId>, packet: &Packet, now: Instant) {
        self.recall.record(call, talker, packet, now);
    }

    pub fn hear(&mut self, call: CallId, packet: &Packet, now: Instant) {
        self.mixer.receive(call, packet, now);
    }

    pub fn handle_event(&mut self, event: &Event, now: Instant) {
        match event {
            Event::Floor(call, floor) if !floor.taken => {
                self.mixer.finish(*call);
                self.recall.finish(*call);
            }
            Event::Call(call) if matches!(call.state, CallState::Ended(_)) => {
                self.mixer.remove(call.id)
            }
            _ => {}
        }
        self.follow_floor(event, now);
    }

    /// Takes in samples from the microphone, at its own rate. They go nowhere unless a key is down.
    fn capture(&mut self, samples: &[f32], client: &mut Client, now: Instant) {
        let Some(microphone) = &mut self.microphone else { return };
        let samples = microphone.resample(samples);
        self.microphone_peak = self.microphone_peak.max(peak(&samples));
        if self.keying.as_ref().is_some_and(Keying::is_speech) {
            self.send(&samples, client, now);
        }
    }

    fn send(&mut self, samples: &[f32], client: &mut Client, now: Instant) {
        self.captured.extend(samples);
        let (frames, rest) = self.captured.as_chunks::<FRAME_SAMPLES>();
        if client.wants_speech() {
            frames
                .iter()
                .for_each(|frame| client.speak(&self.encoder.encode(frame), is_quiet(frame), now));
        }
        self.captured = rest.to_vec();
    }

    /// Answers an output's request for a block.
    fn render(&mut self, outlet: Outlet, ran_out: bool, client: &mut Client, now: Instant) {
        // An alert tone goes out on the headset's clock, since a desk may have no microphone.
        if let Some(tone) = self
            .keying
            .as_mut()
            .filter(|_| outlet == Outlet::Headset)
            .and_then(Keying::next_tone_block)
        {
            self.mixer.play(tone.iter().map(|sample| sample / 4.0));
            self.send(&tone, client, now);
        }
        let Some(output) = self.outputs.get_mut(&outlet) else { return };
        let active = self.mixer.active_calls();
        self.underruns += u64::from(ran_out && active > 0);
        output.play(&self.mixer.render(outlet, now));
        output.adapt(ran_out, active);
    }

    /// Watches the key and moves the meters. It is called ten times a second.
    pub fn tick(&mut self, client: &mut Client, now: Instant) {
        self.watch_key(client, now);
        let meters = Meters {
            microphone: level(std::mem::take(&mut self.microphone_peak)),
            calls: self
                .mixer
                .take_peaks()
                .into_iter()
                .map(|(call, peak)| (call, level(peak)))
                .collect(),
            replaying: self.mixer.is_replaying(),
            quality: self.mixer.quality(),
            malformed: client.malformed_packets(),
            underruns: self.underruns,
            buffer_milliseconds: self
                .outputs
                .get(&Outlet::Headset)
                .map_or(0, Playout::lead_milliseconds),
        };
        // The page answers each of these while a key is down, which shows that it is alive.
        if meters != self.reported || self.keying.is_some() {
            self.reported = meters.clone();
            tell(&ToPage::Meters(meters));
        }
    }
}

/// A browser optimises code only once it has run for a while, which would be during the first words.
fn warm_up_codec() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let (mut encoder, mut decoder) = (Encoder::default(), Decoder::default());
        for samples in Tone::Warble.samples().as_chunks().0 {
            std::hint::black_box(decoder.decode(&encoder.encode(samples)));
        }
    });
}

/// A peak as a percentage of a meter that spans 50 dB.
fn level(peak: f32) -> u8 {
    (100.0 + 40.0 * peak.log10()).clamp(0.0, 100.0) as u8
}
