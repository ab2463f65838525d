//! Mixes every call, the desk's tones and a replay into the desk's two outputs.

use std::collections::{BTreeMap, VecDeque};

use muster_sip::Instant;
use serde::{Deserialize, Serialize};

use crate::jitter::JitterBuffer;
use crate::{Decoder, FRAME_SAMPLES, FRAME_TIME, Frame, Packet, Quality, is_quiet, peak};

/// Samples in a block of output: 10 ms.
pub const BLOCK_SAMPLES: usize = FRAME_SAMPLES / 2;
/// Above this the sum is compressed, so that many loud calls do not clip.
const KNEE: f32 = 0.7;

/// One of the desk's outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outlet {
    /// The one that the dispatcher wears.
    #[default]
    Headset,
    /// The second output.
    Speaker,
}

/// Where a call is heard, and how loud.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Route {
    /// The output.
    pub outlet: Outlet,
    /// 1 leaves it as it is, and 0 mutes it.
    pub gain: f32,
}

impl Default for Route {
    fn default() -> Self {
        Self { outlet: Outlet::Headset, gain: 1.0 }
    }
}

#[derive(Default)]
struct Voice {
    buffer: JitterBuffer,
    decoder: Decoder,
    samples: VecDeque<f32>,
    route: Route,
    peak: f32,
}

impl Voice {
    fn refill(&mut self, now: Instant, quality: &mut Quality) {
        let Some(frame) = self.buffer.pull(now, quality) else { return };
        let samples = self.decoder.decode(&frame);
        let is_cut_short = is_quiet(&samples) && self.buffer.can_shed(FRAME_TIME / 2);
        self.peak = self.peak.max(peak(&samples));
        self.samples.extend(&samples[if is_cut_short { BLOCK_SAMPLES } else { 0 }..]);
    }
}

/// The sound of a desk whose calls are named by `K`.
pub struct Mixer<K> {
    voices: BTreeMap<K, Voice>,
    tone: VecDeque<f32>,
    replay: VecDeque<Frame>,
    replayed: (Decoder, VecDeque<f32>),
    quality: Quality,
}

impl<K> Default for Mixer<K> {
    fn default() -> Self {
        Self {
            voices: BTreeMap::new(),
            tone: VecDeque::new(),
            replay: VecDeque::new(),
            replayed: Default::default(),
            quality: Quality::default(),
        }
    }
}

fn add(block: &mut [f32], source: &mut VecDeque<f32>, gain: f32) {
    let available = source.len().min(block.len());
    block.iter_mut().zip(source.drain(..available)).for_each(|(sum, sample)| *sum += sample * gain);
}

fn limit(sample: f32) -> f32 {
    let excess = sample.abs() - KNEE;
    if excess <= 0.0 {
        sample
    } else {
        (KNEE + (1.0 - KNEE) * (excess / (1.0 - KNEE)).tanh()).copysign(sample)
    }
}

impl<K: Ord + Copy> Mixer<K> {
    /// What has happened to frames so far, in all calls.
    pub fn quality(&self) -> Quality {
        self.quality
    }

    /// How many calls are being heard.
    pub fn active_calls(&self) -> usize {
        self.voices.values().filter(|voice| !voice.buffer.is_idle()).count()
    }

    /// Whether a replay is being heard.
    pub fn is_replaying(&self) -> bool {
        !self.replay.is_empty()
    }

    /// The peak of each call that has made a sound since this was last asked, before its gain.
    pub fn take_peaks(&mut self) -> Vec<(K, f32)> {
        let peaks =
            self.voices.iter_mut().map(|(call, voice)| (*call, std::mem::take(&mut voice.peak)));
        peaks.filter(|(_, peak)| *peak > 0.0).collect()
    }

    /// Sets where a call is heard.
    pub fn set_route(&mut self, call: K, route: Route) {
        self.voices.entry(call).or_default().route = route;
    }

    /// Takes in a call's speech.
    pub fn receive(&mut self, call: K, packet: &Packet, now: Instant) {
        self.voices.entry(call).or_default().buffer.push(packet, now, &mut self.quality);
    }

    /// The call's talker has let go of the floor.
    pub fn finish(&mut self, call: K) {
        self.voices.entry(call).and_modify(|voice| voice.buffer.finish());
    }

    /// Forgets a call.
    pub fn remove(&mut self, call: K) {
        self.voices.remove(&call);
    }

    /// Plays samples in the headset, in place of any that are playing.
    pub fn play(&mut self, samples: impl IntoIterator<Item = f32>) {
        self.tone = samples.into_iter().collect();
    }

    /// Plays a recording in the headset, in place of any that is playing.
    pub fn replay(&mut self, frames: impl IntoIterator<Item = Frame>) {
        (self.replay, self.replayed) = (frames.into_iter().collect(), Default::default());
    }

    /// The next block of one output.
    pub fn render(&mut self, outlet: Outlet, now: Instant) -> [f32; BLOCK_SAMPLES] {
        let mut block = [0.0; BLOCK_SAMPLES];
        for voice in self.voices.values_mut().filter(|voice| voice.route.outlet == outlet) {
            if voice.samples.is_empty() {
                voice.refill(now, &mut self.quality);
            }
            add(&mut block, &mut voice.samples, voice.route.gain);
        }
        if outlet == Outlet::Headset {
            let (decoder, samples) = &mut self.replayed;
            if samples.is_empty() {
                samples
                    .extend(self.replay.pop_front().iter().flat_map(|frame| decoder.decode(frame)));
            }
            add(&mut block, samples, 1.0);
            add(&mut block, &mut self.tone, 1.0);
        }
        block.map(limit)
    }
}
