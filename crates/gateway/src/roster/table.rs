//! Finds the table in a CSV file: its separator, its header row and its records.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

const MAX_ROWS: usize = 100_000;
/// How many rows of titles and notes may stand above the header.
const MAX_TITLE_ROWS: usize = 20;
const REQUIRED: [&str; 3] = ["id", "name", "role"];

/// A row that is not blank.
pub struct Record {
    /// As a spreadsheet numbers it.
    pub number: usize,
    cells: Vec<String>,
    has_unclosed_quote: bool,
}

pub struct Table {
    columns: Vec<String>,
    pub records: Vec<Record>,
}

/// Drops what cannot be seen, and makes every run of spaces one plain space.
fn tidy(cell: &str) -> String {
    let visible = cell.replace(['\u{feff}', '\u{200b}'], "");
    visible.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn column_name(header: &str) -> String {
    let name = header.to_lowercase();
    let usual = match name.as_str() {
        "group" => "groups",
        "alias" => "aliases",
        "profiles" => "profile",
        "primary id" | "primary-id" => "primary_id",
        "latitude" => "lat",
        "longitude" | "lng" | "long" => "lon",
        _ => return name,
    };
    usual.to_owned()
}

/// Drops the spaces between a separator and an opening quote, which would make the quote literal.
fn close_up_quotes(text: &str, separator: char) -> String {
    let (mut closed, mut quoted) = (String::with_capacity(text.len()), false);
    for c in text.chars() {
        if c == '"' {
            let before = closed.trim_end_matches(' ');
            let opens = !quoted && (before.is_empty() || before.ends_with([separator, '\n']));
            if opens {
                closed.truncate(before.len());
            }
            quoted = opens || !quoted && closed.ends_with('"');
        }
        closed.push(c);
    }
    closed
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = Record> {
    let builder = &mut csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut record, mut number) = (csv::StringRecord::new(), 0);
    std::iter::from_fn(move || {
        let start = reader.position().byte() as usize;
        // The text is valid UTF-8 and rows may differ in length, which leaves no error to meet.
        reader.read_record(&mut record).ok()?.then_some(())?;
        let raw = &text[start..reader.position().byte() as usize];
        number += 1 + raw.len() - raw.trim_start_matches('\n').len();
        let has_unclosed_quote =
            record.iter().any(|cell| cell.contains('\n')) && raw.matches('"').count() % 2 == 1;
        Some(Record { number, cells: record.iter().map(tidy).collect(), has_unclosed_quote })
    })
    .filter(|record| record.cells.iter().any(|cell| !cell.is_empty()))
}

impl Table {
    pub fn read(text: &str) -> Result<Self> {
        ensure!(!text.starts_with("PK\u{3}\u{4}"), "this is a workbook; save it as CSV");
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let known = |record: &Record| {
            REQUIRED
                .iter()
                .filter(|name| record.cells.iter().any(|cell| cell.eq_ignore_ascii_case(name)))
                .count()
        };
        let candidates = [b',', b';', b'\t', b'|'].into_iter().flat_map(|separator| {
            let text = close_up_quotes(&text, separator.into());
            let scores = records(&text, separator).take(MAX_TITLE_ROWS).enumerate();
            scores.map(|(titles, record)| (known(&record), titles, separator)).collect::<Vec<_>>()
        });
        let Some((1.., titles, separator)) = candidates.rev().max_by_key(|candidate| candidate.0)
        else {
            bail!("no header row was found; it needs the columns id, name and role");
        };
        let text = close_up_quotes(&text, separator.into());
        let mut records = records(&text, separator).skip(titles);
        let header = records.next().map(|header| header.cells).unwrap_or_default();
        let columns: Vec<_> = header.iter().map(|header| column_name(header)).collect();
        for name in REQUIRED {
            ensure!(columns.iter().any(|column| column == name), "there is no `{name}` column");
        }
        for (index, name) in columns.iter().enumerate() {
            ensure!(
                name.is_empty() || !columns[..index].contains(name),
                "there are two `{name}` columns"
            );
        }
        let records: Vec<_> = records.take(MAX_ROWS + 1).collect();
        ensure!(
            records.len() <= MAX_ROWS,
            "there are more than {MAX_ROWS} rows, which is the limit"
        );
        Ok(Self { columns, records })
    }

    /// A record's cells by column, leaving out the empty ones.
    pub fn cells<'a>(&'a self, record: &'a Record) -> Result<BTreeMap<&'a str, &'a str>> {
        ensure!(!record.has_unclosed_quote, "a quote is opened and never closed");
        let filled = record.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
        let named = filled.map(|(index, cell)| match self.columns.get(index) {
            Some(column) if !column.is_empty() => Ok((column.as_str(), cell.as_str())),
            _ => bail!(
                "cell {}, `{cell}`, is under no header; does a cell before it need quotes?",
                index + 1
            ),
        });
        named.collect()
    }
}
