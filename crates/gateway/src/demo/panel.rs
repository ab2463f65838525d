//! What the console's demo panel can ask for: an alert, an errand, and calls that the server will
//! refuse.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::UNIX_EPOCH;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use muster_client::Command;
use muster_core::McpttId;
use muster_core::api::Scenario;
use muster_core::directory::{Role, Unit};
use muster_core::profile::Right;
use muster_core::service_config::ServiceConfig;
use tokio::sync::mpsc;

use super::DOMAIN;
use super::behaviour::Temper;
use super::errands::{Errand, errands};
use super::radio::Order;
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
    dispatchers: Vec<McpttId>,
    /// The radios that can be given orders.
    radios: Vec<(Row, mpsc::Sender<Order>)>,
    /// Whose turn it is to raise an alert.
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
        vacant_alias.map(|alias| {
            call(
                format!("The alias {alias}, whose holder is off air"),
                McpttId::named(alias, DOMAIN),
            )
        }),
        with(Temper::Busy)
            .next()
            .map(|unit| call(format!("{}, who declines", unit.name), unit.id.clone())),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// A unit's alert goes to its own agency and district.
fn alert_criteria(unit: &Unit) -> String {
    let own = ["agency", "district"]
        .iter()
        .filter_map(|key| Some(format!("{key}={}", unit.attributes.get(*key)?.first()?)));
    own.reduce(|first, second| format!("{first}, {second}"))
        .unwrap_or_else(|| "role=dispatcher".into())
}

impl Panel {
    pub fn new(rows: &[Row], tempers: &[(usize, Temper)], service: &ServiceConfig) -> Self {
        let dispatchers = rows
            .iter()
            .filter(|row| row.unit.role == Role::Dispatcher)
            .map(|row| row.unit.id.clone())
            .collect();
        Self {
            scenarios: scenarios(rows, tempers, service),
            dispatchers,
            radios: Vec::new(),
            turn: AtomicUsize::new(0),
        }
    }

    pub fn enlist(&mut self, row: &Row, temper: Temper, radio: mpsc::Sender<Order>) {
        if temper.is_obliging() {
            self.radios.push((row.clone(), radio));
        }
    }

    fn order(
        &self,
        radio: usize,
        order: impl FnOnce(&Unit) -> Order,
    ) -> Result<StatusCode, Refused> {
        let sent =
            self.radios.get(radio).and_then(|(row, radio)| radio.try_send(order(&row.unit)).ok());
        sent.map(|()| StatusCode::ACCEPTED).ok_or_else(|| {
            Refused(StatusCode::CONFLICT, "no_radio", "No simulated radio is on air.".into())
        })
    }

    fn raise_alert(&self) -> Result<StatusCode, Refused> {
        let turn = self.turn.fetch_add(1, Ordering::Relaxed);
        let note = Some(NOTES[turn % NOTES.len()].to_owned());
        // A stride through the roster visits the agencies in turn.
        let radio = (turn * 23).checked_rem(self.radios.len()).unwrap_or_default();
        self.order(radio, |unit| {
            Order::Do(Command::RaiseAlert { criteria: alert_criteria(unit), note })
        })
    }

    fn run(&self, errand: Option<&Errand>, desk: McpttId) -> Result<StatusCode, Refused> {
        let errand = errand.ok_or_else(|| {
            Refused(StatusCode::NOT_FOUND, "no_errand", "There is no such errand.".into())
        })?;
        let unix_time = UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as u32);
        self.order(errand.radio, |_| (errand.order)(desk, unix_time))
    }

    pub fn into_router(self) -> Router<Shared> {
        let errands = Arc::new(errands(
            &self.radios.iter().map(|(row, _)| row).collect::<Vec<_>>(),
            &self.dispatchers,
        ));
        let labels = Json(errands.iter().map(|errand| errand.label.clone()).collect::<Vec<_>>());
        let (scenarios, panel) = (Json(self.scenarios.clone()), Arc::new(self));
        let alerts = panel.clone();
        let run = async move |State(gateway): State<Shared>,
                              Bearer(holder): Bearer,
                              Path(number): Path<usize>| {
            panel.run(
                errands.get(number),
                gateway.hub.with(|server, _| server.profile(holder).id.clone()),
            )
        };
        Router::new()
            .route("/", get(async move |_: Bearer| scenarios))
            .route("/alert", post(async move |_: Bearer| alerts.raise_alert()))
            .route("/errands", get(async move |_: Bearer| labels))
            .route("/errands/{number}", post(run))
    }
}
