//! The tones that a desk makes.

use std::f32::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::RATE;

const LOUDNESS: f32 = 0.3;
/// A few milliseconds of fade keep a note's edges from clicking.
const FADE_SAMPLES: f32 = 64.0;

/// A tone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tone {
    /// You may speak.
    Permit,
    /// You may not, or may no longer.
    Deny,
    /// You have let go of the floor.
    Release,
    /// Your time to speak is running out.
    Warning,
    /// An emergency alert is waiting. It repeats.
    Alarm,
    /// A call waits to be answered. It repeats.
    Ring,
    /// A call-back has been asked for.
    Chime,
    /// Alert tone 1, a steady 1000 Hz. It repeats.
    Steady,
    /// Alert tone 2, 1500 Hz and 800 Hz in turn. It repeats.
    Warble,
    /// Alert tone 3, 1000 Hz in pulses. It repeats.
    Pulsed,
}

impl Tone {
    /// Hertz and milliseconds; zero hertz is a rest.
    fn notes(self) -> &'static [(u16, u16)] {
        match self {
            Self::Permit => &[(900, 30), (0, 20), (900, 30), (0, 20), (1200, 50)],
            Self::Deny => &[(330, 400)],
            Self::Release => &[(700, 40), (500, 40)],
            Self::Warning => &[(1400, 100), (0, 100), (1400, 100)],
            Self::Alarm => &[(960, 250), (720, 250), (960, 250), (720, 250), (0, 500)],
            Self::Ring => &[(520, 120), (660, 120), (520, 120), (660, 120), (0, 1500)],
            Self::Chime => &[(660, 120), (880, 240)],
            Self::Steady => &[(1000, 500)],
            Self::Warble => &[(1500, 250), (800, 250)],
            Self::Pulsed => &[(1000, 250), (0, 250)],
        }
    }

    /// The tone, once through.
    pub fn samples(self) -> Vec<f32> {
        let note = |&(hertz, milliseconds): &(u16, u16)| {
            let length = u32::from(milliseconds) * RATE / 1000;
            (0..length).map(move |at| {
                let fade = if self == Self::Steady {
                    1.0
                } else {
                    (at.min(length - at) as f32 / FADE_SAMPLES).min(1.0)
                };
                LOUDNESS * fade * (TAU * (u32::from(hertz) * at % RATE) as f32 / RATE as f32).sin()
            })
        };
        self.notes().iter().flat_map(note).collect()
    }
}
