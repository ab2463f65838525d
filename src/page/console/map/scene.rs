//! Keeps the map told of what there is to draw.

use std::collections::BTreeSet;

use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::directory::{Criteria, Presence, Unit};
use muster_desk::{Roster, Time, View};
use serde_json::json;

use super::element::MapElement;
use crate::messages::encode;
use crate::page::clock;
use crate::page::state::Desk;

/// Five numbers for each unit, as `assets/map-painter.js` lists them.
fn unit_numbers(roster: &Roster, picked: impl Iterator<Item = usize>) -> Vec<f64> {
    let mut is_picked = vec![false; roster.presence().len()];
    for index in picked {
        is_picked[index] = true;
    }
    let origin = clock::on_the_wall(Time(0));
    let numbers = |(index, unit): (usize, &Unit)| {
        let (lat, lon) =
            unit.position.map_or((f64::NAN, f64::NAN), |position| (position.lat, position.lon));
        let state = match roster.presence()[index] {
            Presence::Available => 1.0,
            Presence::InCall => 2.0,
            _ => 0.0,
        };
        let reported = roster.reported(index).map_or(f64::NAN, |time| origin + time.0 as f64);
        [lat, lon, reported, state, is_picked[index].into()]
    };
    roster.directory().units().iter().enumerate().flat_map(numbers).collect()
}

/// The ticked units; None if Call goes by the criteria.
fn ticked(view: View) -> Option<BTreeSet<McpttId>> {
    let picked = view.picked();
    (!picked.uses_criteria).then(|| picked.ticked.clone())
}

pub fn follow(desk: Desk, map: &MapElement) {
    let model = desk.model;
    let draw = |act: Box<dyn Fn(&MapElement)>| {
        let map = map.clone();
        Effect::new(move || act(&map));
    };
    let ticked = model.watch(ticked);
    let alerts = model.watch(|view| {
        let cards = view.alert_places().iter().flatten().filter_map(|id| view.alert(id));
        cards
            .filter_map(|card| Some((card.name, card.position?.0, card.raised)))
            .collect::<Vec<_>>()
    });
    draw(Box::new(move |map| {
        model.roster(|roster| {
            let names: Vec<_> = roster.directory().units().iter().map(|unit| &unit.name).collect();
            map.set_names(&encode(&names));
        });
    }));
    draw(Box::new(move |map| {
        let describe = |(name, position, raised)| json!({ "name": name, "position": position, "since": clock::on_the_wall(raised) });
        map.set_alerts(&encode(&alerts.get().into_iter().map(describe).collect::<Vec<_>>()));
    }));
    draw(Box::new(move |map| {
        map.set_units(model.presence(|roster| match &*ticked.read() {
            Some(ids) => {
                unit_numbers(roster, ids.iter().filter_map(|id| roster.directory().index_of(id)))
            }
            None => unit_numbers(roster, model.matches.read().iter().flatten().copied()),
        }));
    }));
    draw(Box::new(move |map| {
        let criteria = model.criteria.read().parse::<Criteria>().ok();
        let criteria = criteria.filter(|_| ticked.read().is_none()).unwrap_or_default();
        map.set_circles(&encode(&criteria.circles().collect::<Vec<_>>()));
    }));
    draw(Box::new(move |map| {
        if let Some(position) = desk.map_focus.get() {
            map.look_at(position.lat, position.lon);
            desk.map_focus.set(None);
        }
    }));
}
