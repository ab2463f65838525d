//! Words and names for what only the page shows. The desk's own reasons are in `muster_desk::words`.

use muster_core::Urgency;
use muster_core::conference::Standing;
use muster_core::directory::Presence;
use muster_core::journal::Kind;
use muster_desk::Mood;
pub use muster_desk::words::{count, elapsed, sentence};

/// The local time of day, such as `14:03:09`.
pub fn time_of_day(milliseconds: f64) -> String {
    let date = js_sys::Date::new(&milliseconds.into());
    format!("{:02}:{:02}:{:02}", date.get_hours(), date.get_minutes(), date.get_seconds())
}

/// The local date, such as `2026-03-09`.
pub fn date(milliseconds: f64) -> String {
    let date = js_sys::Date::new(&milliseconds.into());
    format!("{}-{:02}-{:02}", date.get_full_year(), date.get_month() + 1, date.get_date())
}

pub fn presence(presence: Presence) -> &'static str {
    match presence {
        Presence::Available => "Available",
        Presence::InCall => "Busy",
        Presence::Migrated => "Migrated",
        Presence::Unknown => "",
        _ => "Off air",
    }
}

pub fn entry_kind(kind: Kind) -> String {
    sentence(&kind.name().replace('-', " ").replace("call back", "call-back"))
}

pub fn urgency(urgency: Urgency) -> &'static str {
    match urgency {
        Urgency::Normal => "Normal",
        Urgency::ImminentPeril => "Imminent peril",
        Urgency::Emergency => "Emergency",
    }
}

/// The style sheets' class for a line about speech.
pub fn mood_class(mood: Mood) -> &'static str {
    match mood {
        Mood::Hearing => "hearing",
        Mood::Talking => "talking",
        Mood::Waiting => "waiting",
        Mood::Emergency => "urgent-sound",
        _ => "idle",
    }
}

/// The style sheets' name for an agency's colour, which is the same at every desk.
pub fn agency_colour(agency: &str) -> &'static str {
    const OTHERS: [&str; 4] = ["violet", "teal", "pink", "sand"];
    match agency {
        "fire" => "orange",
        "ems" | "ambulance" | "medical" => "green",
        "police" | "sheriff" => "blue",
        other => OTHERS[other.bytes().map(usize::from).sum::<usize>() % OTHERS.len()],
    }
}

/// A sign and a word, so that no standing is told by colour alone.
pub fn standing(standing: Standing) -> (&'static str, &'static str) {
    match standing {
        Standing::Joined => ("✓", "joined"),
        Standing::Invited => ("…", "invited"),
        Standing::Refused => ("✕", "refused"),
        Standing::Left => ("←", "left"),
        Standing::Removed => ("−", "removed"),
        _ => ("∅", "unreachable"),
    }
}
