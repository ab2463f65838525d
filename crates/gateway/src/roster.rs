//! The roster: a CSV as a spreadsheet saves it.

mod table;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use muster_core::McpttId;
use muster_core::directory::{Role, Unit};
use muster_core::location::Position;
use muster_core::profile::UserProfile;
use muster_server::Account;
use muster_sip::digest::Secret;
use serde::Serialize;

use self::table::Table;
use crate::text;

const MAX_FAULTS_SHOWN: usize = 20;
/// Follows the name of a chat group.
const CHAT_MARK: &str = "(chat)";

/// One user.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    #[serde(flatten)]
    pub unit: Unit,
    /// The profile that replaces the role's rights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<UserProfile>,
    /// Those that a client may select in its place.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    other_profiles: Vec<UserProfile>,
    /// A visitor's MCPTT ID in their own system.
    #[serde(skip_serializing_if = "Option::is_none")]
    primary_id: Option<McpttId>,
}

impl Row {
    pub fn account(&self, secret: Option<Secret>) -> Account {
        let profiles = self.profile.iter().chain(&self.other_profiles).cloned();
        Account::new(self.unit.clone(), profiles, secret).visiting_from(self.primary_id.clone())
    }
}

struct Reader<'a> {
    domain: &'a str,
    read_profile: &'a dyn Fn(&str) -> Result<UserProfile>,
    profiles: HashMap<String, UserProfile>,
}

/// Reads a roster whole, or names every row that is wrong.
pub fn load(path: &Path, domain: &str) -> Result<Vec<Row>> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let read_profile = |name: &str| text::read_document(&folder.join(name.replace('\\', "/")));
    text::decode(&text::read_bytes(path)?)
        .and_then(|text| parse(&text, domain, &read_profile))
        .with_context(|| path.display().to_string())
}

/// `read_profile` is given each name in the profile column, once.
pub fn parse(
    text: &str,
    domain: &str,
    read_profile: &dyn Fn(&str) -> Result<UserProfile>,
) -> Result<Vec<Row>> {
    let table = Table::read(text)?;
    let mut reader = Reader { domain, read_profile, profiles: HashMap::new() };
    let (mut rows, mut faults) = (Vec::new(), Vec::new());
    // People sign in under the user part in any letter case, so that is what must be unique.
    let mut numbers_by_name = BTreeMap::<_, Vec<_>>::new();
    for record in &table.records {
        match table.cells(record).and_then(|cells| reader.row(cells)) {
            Ok(row) => {
                numbers_by_name
                    .entry(row.unit.id.user().to_lowercase())
                    .or_default()
                    .push(record.number.to_string());
                rows.push(row);
            }
            Err(fault) => faults.push(format!("row {}: {fault:#}", record.number)),
        }
    }
    for (name, numbers) in numbers_by_name {
        if let [first @ .., last] = &numbers[..]
            && !first.is_empty()
        {
            faults.push(format!("rows {} and {last} have the same ID, `{name}`", first.join(", ")));
        }
    }
    if faults.len() > MAX_FAULTS_SHOWN {
        let more = faults.split_off(MAX_FAULTS_SHOWN).len();
        faults.push(format!("and {more} more"));
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n  "));
    ensure!(!rows.is_empty(), "there is nobody below the header row");
    Ok(rows)
}

fn values(cell: &str) -> Vec<String> {
    cell.split('|').map(str::trim).filter(|value| !value.is_empty()).map(str::to_owned).collect()
}

fn without_chat_mark(group: &str) -> Option<&str> {
    let (name, mark) = group.split_at_checked(group.len().checked_sub(CHAT_MARK.len())?)?;
    mark.eq_ignore_ascii_case(CHAT_MARK).then(|| name.trim_end())
}

fn degrees(cell: &str, column: &str) -> Result<f64> {
    let plain = cell
        .trim_start_matches('\'')
        .trim_end_matches('°')
        .replace(',', ".")
        .replace(['−', '–'], "-");
    plain.trim().parse().map_err(|_| anyhow!("the {column}, `{cell}`, is not a number of degrees"))
}

fn position(lat: &str, lon: &str) -> Result<Option<Position>> {
    match (lat, lon) {
        ("", "") => Ok(None),
        ("", _) | (_, "") => bail!("a position needs both lat and lon"),
        _ => match Position::new(degrees(lat, "lat")?, degrees(lon, "lon")?) {
            None => {
                bail!("`{lat}`, `{lon}` is not on Earth: lat is within ±90, and lon within ±180")
            }
            position => Ok(position),
        },
    }
}

impl Reader<'_> {
    fn row(&mut self, mut cells: BTreeMap<&str, &str>) -> Result<Row> {
        let mut take = |column| cells.remove(column).unwrap_or_default();
        let id = match take("id") {
            "" => bail!("the id is empty"),
            id => McpttId::resolve(id, self.domain).context("the id")?,
        };
        ensure!(
            id.uri().is_sip() && id.uri().user.is_some(),
            "the id, `{id}`, is not a user's SIP URI"
        );
        let role = match take("role") {
            role if role.eq_ignore_ascii_case("dispatcher") => Role::Dispatcher,
            role if role.eq_ignore_ascii_case("radio") => Role::Radio,
            other => bail!("the role is `{other}`, and must be dispatcher or radio"),
        };
        let name = Some(take("name"))
            .filter(|name| !name.is_empty())
            .map_or_else(|| id.user(), str::to_owned);
        let mut unit = Unit::new(id, name, role);
        for group in values(take("groups")) {
            let chat = without_chat_mark(&group).map(str::to_owned);
            ensure!(chat.as_deref() != Some(""), "a group is marked {CHAT_MARK} but has no name");
            unit.chat_groups.extend(chat.clone());
            unit.groups.push(chat.unwrap_or(group));
        }
        unit.aliases = values(take("aliases"));
        for alias in &unit.aliases {
            McpttId::resolve(alias, self.domain).context("an alias")?;
        }
        unit.position = position(take("lat"), take("lon"))?;
        let mut profiles = self.profiles(take("profile"))?.into_iter();
        let primary_id = match take("primary_id") {
            "" => None,
            text => Some(McpttId::resolve(text, self.domain).context("the primary_id")?),
        };
        ensure!(
            primary_id.as_ref().is_none_or(|id| id.uri().host != self.domain),
            "the primary_id must be a SIP URI in the domain of the user's own system"
        );
        let attributes = cells.into_iter().map(|(column, cell)| (column.to_owned(), values(cell)));
        unit.attributes = attributes.filter(|(_, values)| !values.is_empty()).collect();
        Ok(Row { unit, profile: profiles.next(), other_profiles: profiles.collect(), primary_id })
    }

    fn profiles(&mut self, cell: &str) -> Result<Vec<UserProfile>> {
        let mut profiles: Vec<UserProfile> = Vec::new();
        for name in values(cell) {
            let profile = self.profile(&name)?;
            let index = profile.index;
            ensure!(
                profiles.iter().all(|other| other.index != index),
                "two profiles have the user-profile-index {index}"
            );
            profiles.push(profile);
        }
        Ok(profiles)
    }

    fn profile(&mut self, name: &str) -> Result<UserProfile> {
        if !self.profiles.contains_key(name) {
            let profile = (self.read_profile)(name).context("the profile")?;
            self.profiles.insert(name.to_owned(), profile);
        }
        Ok(self.profiles[name].clone())
    }
}
