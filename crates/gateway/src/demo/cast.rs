//! The demo's own roster: two desks, a parrot, and sixty units of three agencies in London, on
//! 24 prearranged talkgroups and a chat group.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::Result;
use muster_core::profile::{Right, UserProfile};

use super::DOMAIN;
use crate::roster::{self, Row};

/// The call sign, the agency, how many there are, and the skills that they have in turn.
const KINDS: [(&str, &str, usize, &[&str]); 8] = [
    ("Engine", "fire", 12, &["hazmat|pump", "pump", "pump|water rescue"]),
    ("Ladder", "fire", 5, &["rope rescue", "rope rescue|hazmat"]),
    ("Rescue", "fire", 4, &["hazmat|extrication", "extrication|water rescue"]),
    ("Medic", "ems", 13, &["paramedic", "paramedic|hazmat", "paramedic|trauma", "paramedic"]),
    ("Doctor", "ems", 3, &["trauma|anaesthesia"]),
    ("Patrol", "police", 15, &["response", "response|public order", "response|search"]),
    ("Traffic", "police", 5, &["pursuit", "pursuit|hazmat"]),
    ("Dog", "police", 2, &["search"]),
];
/// By call sign, the talkgroups that its units have in turn, besides that of their district. Each
/// is small, since a call on it makes all its radios busy.
const WORKING_GROUPS: [(&str, &[&str]); 8] = [
    ("Engine", &["Fire Ops 1", "Fire Ops 2"]),
    ("Ladder", &["Fire Ops 10"]),
    ("Rescue", &["Fire Rescue"]),
    ("Medic", &["EMS Ops 1", "EMS Ops 2", "EMS Transport"]),
    ("Doctor", &["EMS Hospital"]),
    ("Patrol", &["Police Tac 1", "Police Tac 2", "Police Tac 10"]),
    ("Traffic", &["Police Traffic"]),
    ("Dog", &["Police Tac 10"]),
];
const DISTRICTS: [(&str, f64, f64); 4] = [
    ("north", 51.535, -0.12),
    ("east", 51.515, -0.06),
    ("south", 51.48, -0.11),
    ("west", 51.505, -0.18),
];
const ALIASES: [(&str, &str); 4] = [
    ("engine1", "fire-commander"),
    ("engine8", "hazmat-adviser"),
    ("doctor1", "duty-doctor"),
    ("patrol1", "duty-sergeant"),
];
/// May raise an alert but take part in no call, so that the demo has a real warning 188.
const TRAINEE: &str = "trainee1";

/// Has every right, so that the demo can show emergency calls and transfers from a radio.
const COMMANDER: &str = "engine1";

fn working_groups(sign: &str) -> &'static [&'static str] {
    WORKING_GROUPS.iter().find(|groups| groups.0 == sign).map_or(&[], |groups| groups.1)
}

fn prearranged_groups() -> Vec<String> {
    let mut groups = BTreeSet::new();
    for (sign, agency, ..) in KINDS {
        groups.extend(DISTRICTS.map(|(district, ..)| format!("{agency}-{district}")));
        groups.extend(working_groups(sign).iter().map(|name| name.to_string()));
    }
    groups.into_iter().collect()
}

pub fn rows() -> Result<Vec<Row>> {
    let mut csv = String::from("id,name,role,agency,skill,district,groups,aliases,lat,lon\n");
    writeln!(csv, "dispatch1,Dispatch 1,dispatcher,control,,,{}", prearranged_groups().join("|"))?;
    csv += "dispatch2,Dispatch 2,dispatcher,control\n";
    let units = KINDS.iter().flat_map(|kind| (1..=kind.2).map(move |number| (kind, number)));
    for (nth, ((sign, agency, _, skills), number)) in units.enumerate() {
        let (id, skill) =
            (format!("{}{number}", sign.to_lowercase()), skills[(number - 1) % skills.len()]);
        let alias = ALIASES.iter().find(|alias| alias.0 == id).map_or("", |alias| alias.1);
        let working = working_groups(sign).iter().cycle().nth(number - 1).unwrap_or(&"");
        let chat = if alias.is_empty() { "" } else { "|command (chat)" };
        let (district, lat, lon) = DISTRICTS[nth % DISTRICTS.len()];
        let (north, east) = (nth as f64 * 2.4).sin_cos();
        let (lat, lon) = (lat + north * 0.008, lon + east * 0.013);
        writeln!(
            csv,
            "{id},{sign} {number},radio,{agency},{skill},{district},{agency}-{district}|{working}{chat},{alias},{lat:.4},{lon:.4}"
        )?;
    }
    writeln!(csv, "{TRAINEE},Trainee 1,radio,ems,,south,,,51.48,-0.11")?;

    csv += "parrot,Parrot,radio,,headset test\n";

    let mut rows =
        roster::parse(&csv, DOMAIN, &|name| anyhow::bail!("the demo has no profile {name}"))?;
    for row in &mut rows {
        let rights = match &*row.unit.id.user() {
            TRAINEE => &[Right::RaiseAdhocAlert, Right::CancelAdhocAlert],
            COMMANDER => Right::ALL,
            _ => continue,
        };
        row.profile = Some(UserProfile::new(row.unit.id.clone(), rights));
    }
    Ok(rows)
}
