//! Reads files in whichever encoding an editor or a spreadsheet saved them.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use muster_core::Document;

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    // Mostly Latin text in UTF-16 has a zero in every other byte.
    let start = &bytes[..bytes.len().min(512)];
    let is_mostly_zero = |from: usize| {
        start.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count() * 4 > start.len()
    };
    match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if is_mostly_zero(1) => UTF_16LE,
        None if is_mostly_zero(0) => UTF_16BE,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    }
}

/// The text, without a byte order mark or the end-of-file mark of DOS.
pub fn decode(bytes: &[u8]) -> String {
    let (text, _) = encoding_of(bytes).decode_with_bom_removal(bytes);
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned()
}

pub fn read_document<D: Document>(path: &Path) -> Result<D> {
    let text = decode(&read_bytes(path)?);
    D::parse(text.trim_start().as_bytes()).with_context(|| path.display().to_string())
}
