//! Speech, free of I/O: AMR-WB over RTP, and what a desk needs to capture and play it.
//!
//! Sound is mono at [`RATE`], as `f32` within ±1.

mod codec;
mod jitter;
mod mixer;
mod recall;
mod recording;
mod resample;
mod rtp;
mod tone;

pub use codec::{Decoder, Encoder, Frame};
pub use jitter::Quality;
pub use mixer::{BLOCK_SAMPLES, Mixer, Outlet, Route};
pub use recall::{Recall, Transmission};
pub use recording::Recording;
pub use resample::Resampler;
pub use rtp::{Form, Packet};
pub use tone::Tone;

/// Samples a second, which is also the RTP clock.
pub const RATE: u32 = 16_000;
/// Samples in a frame.
pub const FRAME_SAMPLES: usize = 320;
/// The length of a frame.
pub const FRAME_TIME: std::time::Duration = std::time::Duration::from_millis(20);

/// Why speech could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct MediaError(String);

impl MediaError {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

/// The largest magnitude among the samples.
pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// Whether the samples are a pause, which can be cut short without losing a word.
pub fn is_quiet(samples: &[f32]) -> bool {
    peak(samples) < 0.01
}
