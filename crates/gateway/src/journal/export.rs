//! The journal in forms that other programs read: JSON Lines, CSV and WAV.

use std::io::{Cursor, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use muster_core::McpttId;
use muster_media::{Decoder, Frame, RATE};
use rusqlite::Connection;

use super::search::{self, Query};

/// It is made in memory, and a spreadsheet holds only a million rows.
const MAX_CSV_ROWS: usize = 250_000;

/// The search finds more than one file may hold.
#[derive(Debug, thiserror::Error)]
#[error("More than {MAX_CSV_ROWS} entries match. Narrow the search, or use `muster history`.")]
pub struct TooMany;

/// `muster history`
pub fn json_lines(folder: &Path, out: impl Write) -> Result<()> {
    let mut out = std::io::BufWriter::new(out);
    search::each(&super::open_to_read(folder)?, &Query::default(), |record| {
        Ok(writeln!(out, "{}", serde_json::to_string(&record)?)?)
    })?;
    Ok(out.flush()?)
}

/// Keeps a spreadsheet from taking text for a formula, even one that splits cells at semicolons or tabs.
fn as_text(cell: &str) -> String {
    let mut text = String::new();
    for piece in cell.split_inclusive([';', '\t', '\r', '\n']) {
        let is_formula = piece
            .trim_start_matches(|c: char| c.is_whitespace() || c == '"')
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        text.extend([if is_formula { "'" } else { "" }, piece]);
    }
    text
}

/// UTF-8 with a byte order mark, without which Excel takes it for a code page.
pub fn csv(database: &Connection, query: &Query) -> Result<Vec<u8>> {
    let mut table = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::from("\u{feff}"));
    table.write_record([
        "number", "time", "kind", "incident", "unit", "other", "code", "text", "recorded",
    ])?;
    let mut rows = 0;
    search::each(database, query, |record| {
        rows += 1;
        ensure!(rows <= MAX_CSV_ROWS, TooMany);
        let entry = record.entry;
        let [unit, other] = [entry.unit, entry.other]
            .map(|id| id.as_ref().map(McpttId::to_string).unwrap_or_default());
        let code = entry.code.map(|code| code.0.to_string()).unwrap_or_default();
        let cells = [
            record.id.to_string(),
            record.time,
            entry.kind.name().into(),
            entry.incident.unwrap_or_default(),
            unit,
            other,
            code,
            entry.text,
            record.recorded.to_string(),
        ];
        Ok(table.write_record(cells.map(|cell| as_text(&cell)))?)
    })?;
    Ok(table.into_inner()?)
}

/// Decodes stored speech to 16-bit PCM.
pub fn wav(speech: &[u8]) -> Result<Vec<u8>> {
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let (mut file, mut decoder) = (Cursor::new(Vec::new()), Decoder::default());
    let mut writer = hound::WavWriter::new(&mut file, format)?;
    for sample in Frame::read_file(speech)?.iter().flat_map(|frame| decoder.decode(frame)) {
        writer.write_sample((sample * 32_768.0) as i16)?;
    }
    writer.finalize()?;
    Ok(file.into_inner())
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn no_cell_can_start_a_formula_however_the_row_is_split() {
        for (cell, safe) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("a;-2\n+3", "a;'-2\n'+3"),
            ("\t=x", "\t'=x"),
            ("to agency=fire", "to agency=fire"),
        ] {
            assert_eq!(as_text(cell), safe);
        }
    }
}
