//! Reads 32-bit little-endian float samples at 16 kHz, and writes an AMR-WB file.

use std::error::Error;
use std::io::{self, Read, Write};

use muster_media::{Encoder, FRAME_SAMPLES, Frame};

fn main() -> Result<(), Box<dyn Error>> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let samples: Vec<_> =
        bytes.as_chunks().0.iter().map(|sample| f32::from_le_bytes(*sample)).collect();
    let mut encoder = Encoder::default();
    let frames: Vec<_> =
        samples.as_chunks::<FRAME_SAMPLES>().0.iter().map(|frame| encoder.encode(frame)).collect();
    Ok(io::stdout().write_all(&Frame::write_file(&frames)?)?)
}
