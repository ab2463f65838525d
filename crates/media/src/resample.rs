//! Converts between a device's sample rate and ours.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler as _, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

use crate::MediaError;

/// The filter's length in seconds. Half of it is the delay that it adds.
const FILTER_SECONDS: f64 = 0.003;
/// As a share of the lower Nyquist frequency: 7 kHz, where AMR-WB ends.
const CUTOFF: f32 = 0.88;
/// Small, and a divisor of both a block of ours and a browser's quantum, so that nothing waits.
const CHUNK: usize = 32;

/// A windowed-sinc resampler for one stream.
pub struct Resampler {
    filter: Async<f32>,
    waiting: Vec<f32>,
}

impl Resampler {
    /// A resampler between these rates, in hertz.
    pub fn new(from: f64, to: f64) -> Result<Self, MediaError> {
        if ![from, to].iter().all(|rate| (3000.0..=768_000.0).contains(rate)) {
            return Err(MediaError::new(format!("cannot convert sound from {from} Hz to {to} Hz")));
        }
        let taps = ((from * FILTER_SECONDS) as usize).next_multiple_of(8);
        let parameters = SincInterpolationParameters::new(taps, WindowFunction::Blackman)
            .f_cutoff(CUTOFF)
            .oversampling_factor(128)
            .interpolation(SincInterpolationType::Linear);
        let filter = Async::new_sinc(to / from, 1.0, &parameters, CHUNK, 1, FixedAsync::Input);
        Ok(Self { filter: filter.map_err(MediaError::new)?, waiting: Vec::new() })
    }

    /// Takes in any number of samples, and gives those that are now ready.
    pub fn process(&mut self, samples: &[f32]) -> Vec<f32> {
        self.waiting.extend(samples);
        let (mut ready, room) = (Vec::new(), self.filter.output_frames_max());
        for chunk in self.waiting.chunks_exact(CHUNK) {
            let start = ready.len();
            ready.resize(start + room, 0.0);
            let written = match (
                InterleavedSlice::new(chunk, 1, CHUNK),
                InterleavedSlice::new_mut(&mut ready[start..], 1, room),
            ) {
                (Ok(input), Ok(mut output)) => self
                    .filter
                    .process_into_buffer(&input, &mut output, None)
                    .map_or(0, |counts| counts.1),
                _ => 0,
            };
            ready.truncate(start + written);
        }
        self.waiting.drain(..self.waiting.len() / CHUNK * CHUNK);
        ready
    }
}
