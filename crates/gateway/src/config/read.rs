//! Reads the TOML, and keeps the line of each key for errors.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use toml::de::{DeTable, DeValue, Deserializer};

use super::Config;
use crate::text;

const VERSION: &str = "1";
/// Keys whose values mean the same in any letter case.
const CASELESS: [&str; 3] = ["domain", "role", "transport"];

pub fn place(file: &Path, line: Option<usize>, key: &str) -> String {
    let line = line.map(|line| format!(", line {line}")).unwrap_or_default();
    let key = if key.is_empty() { String::new() } else { format!(", `{key}`") };
    format!("{}{line}{key}", file.display())
}

fn joined(section: &str, key: &str) -> String {
    if section.is_empty() { key.to_owned() } else { format!("{section}.{key}") }
}

struct Reader<'a> {
    file: &'a Path,
    text: &'a str,
    lines: BTreeMap<String, usize>,
}

impl Reader<'_> {
    fn line_of(&self, span: Range<usize>) -> usize {
        self.text.bytes().take(span.start).filter(|byte| *byte == b'\n').count() + 1
    }

    /// Spells every key in lower case and with underscores, and notes its line.
    fn tidy(&mut self, table: &mut DeTable<'_>, section: &str) -> Result<()> {
        for (mut key, mut value) in std::mem::take(table) {
            *key.get_mut() = key.get_ref().to_lowercase().replace('-', "_").into();
            let (path, line) = (joined(section, key.get_ref()), self.line_of(key.span()));
            if let Some(other) = self.lines.insert(path.clone(), line) {
                bail!("{}: it is also set on line {other}", place(self.file, Some(line), &path));
            }
            match value.get_mut() {
                DeValue::Table(table) => self.tidy(table, &path)?,
                DeValue::Array(items) => {
                    for (index, item) in items.iter_mut().enumerate() {
                        let (path, line) = (format!("{path}[{index}]"), self.line_of(item.span()));
                        if let DeValue::Table(table) = item.get_mut() {
                            self.tidy(table, &path)?;
                        }
                        self.lines.insert(path, line);
                    }
                }
                DeValue::String(text) if CASELESS.contains(&&**key.get_ref()) => {
                    *text = text.trim().to_lowercase().into();
                }
                _ => {}
            }
            table.insert(key, value);
        }
        Ok(())
    }

    fn syntax_error(&self, error: &toml::de::Error) -> anyhow::Error {
        let line = error.span().map(|span| self.line_of(span));
        let text = line.and_then(|line| self.text.lines().nth(line - 1)).unwrap_or_default();
        let key = text.split_once('=').map_or("", |(key, _)| key.trim());
        anyhow!("{}: {}", place(self.file, line, key), error.message())
    }

    /// A later release's file would otherwise be refused for its first new key.
    fn ensure_version(&self, table: &DeTable<'_>) -> Result<()> {
        let at = place(self.file, self.lines.get("version").copied(), "version");
        let version = table.get("version").with_context(|| {
            format!("{at}: it is missing; start the file with version = {VERSION}")
        })?;
        let version = self.text[version.span()].trim_matches(['"', '\'']);
        ensure!(
            version == VERSION,
            "{at}: it is {version}, and this release of Muster knows only {VERSION}"
        );
        Ok(())
    }
}

pub fn file(file: &Path) -> Result<Config> {
    let text =
        text::decode(&text::read_bytes(file)?).with_context(|| file.display().to_string())?;
    // A line that is pasted from a web page may have spaces that do not break.
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    let mut reader = Reader { file, text: &text, lines: BTreeMap::new() };
    let mut table = DeTable::parse(&text).map_err(|error| reader.syntax_error(&error))?;
    reader.tidy(table.get_mut(), "")?;
    reader.ensure_version(table.get_ref())?;
    let config: Config =
        serde_path_to_error::deserialize(Deserializer::from(table)).map_err(|error| {
            let (key, cause) =
                (error.path().to_string(), error.inner().message().replace("field", "key"));
            anyhow!(
                "{}: {cause}",
                place(file, reader.lines.get(&key).copied(), key.trim_matches('.'))
            )
        })?;
    Ok(Config { file: file.to_owned(), lines: reader.lines, ..config })
}
