//! What the console's demo panel can ask for: an alert, and calls that the server will refuse.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use muster_client::Command;
use muster_core::McpttId;
use muster_core::api::Scenario;
use muster_core::directory::Unit;
use muster_core::profile::Right;
use muster_core::service_config::ServiceConfig;
use tokio::sync::mpsc;

use super::DOMAIN;
use super::behaviour::Temper;
use crate::http::{Bearer, Refused, Shared};
use crate::roster::Row;

const NOTES: [&str; 3] = [
    "Simulated: crew member down",
    "Simulated: urgent assistance needed",
    "Simulated: vehicle collision",
];
/// Beyond this, a call over the limit would not fit in a SIP message.
const MAX_OVERSIZED_CALL: u32 = 2000;

pub struct Panel {
    scenarios: Vec<Scenario>,
    /// The radios that take turns to raise an alert, each with the criteria of its own.
    radios: Vec<(mpsc::Sender<Command>, String)>,
    turn: AtomicUsize,
}

/// Each is an ordinary call. Only those that this roster makes fail are offered.
fn scenarios(rows: &[Row], tempers: &[(usize, Temper)], service: &ServiceConfig) -> Vec<Scenario> {
    let with = |wanted| {
        tempers
            .iter()
            .filter(move |(_, temper)| *temper == wanted)
            .map(|(index, _)| &rows[*index].unit)
    };
    let call = |label: String, id: McpttId| Scenario::new(label, vec![id], "");
    let is_barred = |row: &&Row| {
        row.profile.as_ref().is_some_and(|profile| !profile.allows(Right::AdhocParticipation))
    };
    let is_sole_holder =
        |alias: &&String| rows.iter().filter(|row| row.unit.aliases.contains(alias)).count() == 1;
    let vacant_alias = with(Temper::OffAir).flat_map(|unit| &unit.aliases).find(is_sole_holder);
    let too_many = service.adhoc_max_participants.saturating_add(1);
    let crowd = || {
        (1..=too_many)
            .filter_map(|number| McpttId::resolve(&format!("reserve{number}"), DOMAIN).ok())
    };
    [
        Some(Scenario::new(
            "Criteria that match nobody".into(),
            Vec::new(),
            "role=dispatcher, id=nobody",
        )),
        rows.iter().find(is_barred).map(|row| {
            call(format!("{}, who may not take part", row.unit.name), row.unit.id.clone())
        }),
        (too_many <= MAX_OVERSIZED_CALL)
            .then(|| Scenario::new(format!("{too_many} units at once"), crowd().collect(), "")),
        vacant_alias.and_then(|alias| {
            Some(call(
                format!("The alias {alias}, whose holder is off air"),
                McpttId::resolve(alias, DOMAIN).ok()?,
            ))
        }),
        with(Temper::Busy)
            .next()
            .map(|unit| call(format!("{}, who declines", unit.name), unit.id.clone())),
    ]
    .into_iter()
    .flatten()
    .collect()
}

impl Panel {
    pub fn new(rows: &[Row], tempers: &[(usize, Temper)], service: &ServiceConfig) -> Self {
        Self {
            scenarios: scenarios(rows, tempers, service),
            radios: Vec::new(),
            turn: AtomicUsize::new(0),
        }
    }

    pub fn enlist(&mut self, unit: &Unit, temper: Temper, radio: mpsc::Sender<Command>) {
        let own = ["agency", "district"]
            .iter()
            .filter_map(|key| Some(format!("{key}={}", unit.attributes.get(*key)?.first()?)));
        let criteria = own.reduce(|first, second| format!("{first}, {second}"));
        if !matches!(temper, Temper::Busy | Temper::Parrot) {
            self.radios.push((radio, criteria.unwrap_or_else(|| "role=dispatcher".into())));
        }
    }

    fn raise_alert(&self) -> Result<StatusCode, Refused> {
        let turn = self.turn.fetch_add(1, Ordering::Relaxed);
        // A stride through the roster visits the agencies in turn.
        let chosen = (turn * 23).checked_rem(self.radios.len()).map(|index| &self.radios[index]);
        let sent = chosen.and_then(|(radio, criteria)| {
            let note = Some(NOTES[turn % NOTES.len()].to_owned());
            radio.try_send(Command::RaiseAlert { criteria: criteria.clone(), note }).ok()
        });
        sent.map(|()| StatusCode::ACCEPTED).ok_or_else(|| {
            Refused(StatusCode::CONFLICT, "no_radio", "No simulated radio is on air.".into())
        })
    }

    pub fn into_router(self) -> Router<Shared> {
        let (scenarios, panel) = (Json(self.scenarios.clone()), Arc::new(self));
        Router::new()
            .route("/", get(async move |_: Bearer| scenarios))
            .route("/alert", post(async move |_: Bearer| panel.raise_alert()))
    }
}
