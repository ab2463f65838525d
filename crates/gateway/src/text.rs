//! Reads files in whichever encoding an editor or a spreadsheet saved them.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use muster_core::Document;

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// The encoding that an XML declaration names, if the declaration can be read as ASCII.
fn declared(start: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(start);
    let declaration = start.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // Editors leave a declaration of Unicode in place when they save in something else.
    Encoding::for_label(label.as_bytes()).filter(|named| named.output_encoding() != UTF_8)
}

/// Text in a code page seldom holds a valid UTF-8 sequence, so a few of them outweigh a stray byte.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        (
            valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(),
            invalid + chunk.invalid().len(),
        )
    });
    valid >= invalid
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    // Mostly Latin text in UTF-16 has a zero in every other byte.
    let start = &bytes[..bytes.len().min(512)];
    let is_mostly_zero = |from: usize| {
        start.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count() * 4 > start.len()
    };
    match Encoding::for_bom(bytes).map(|(marked, _)| marked).or_else(|| declared(start)) {
        Some(stated) => stated,
        None if is_mostly_zero(1) => UTF_16LE,
        None if is_mostly_zero(0) => UTF_16BE,
        None if is_mostly_utf8(bytes) => UTF_8,
        None => WINDOWS_1252,
    }
}

/// The text, without a byte order mark or the end-of-file mark of DOS.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = encoding_of(bytes);
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    if let Some(index) =
        text.lines().position(|line| is_damaged && line.contains(char::REPLACEMENT_CHARACTER))
    {
        bail!(
            "line {} is not {} as the rest is; retype it, and save the file as UTF-8",
            index + 1,
            encoding.name()
        );
    }
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}

pub fn read_document<D: Document>(path: &Path) -> Result<D> {
    let document =
        decode(&read_bytes(path)?).and_then(|text| Ok(D::parse(text.trim_start().as_bytes())?));
    document.with_context(|| path.display().to_string())
}
