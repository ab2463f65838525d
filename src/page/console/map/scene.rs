//! Keeps the map told of what there is to draw.

use leptos::prelude::*;
use muster_core::directory::{Criteria, Presence};
use serde_json::json;

use super::element::MapElement;
use crate::messages::encode;
use crate::page::state::Desk;

/// Five numbers for each unit, as `assets/map-painter.js` lists them.
fn unit_numbers(desk: Desk) -> Vec<f64> {
    let (units, presence) = (desk.roster.units.read(), desk.roster.presence.read());
    let mut is_picked = vec![false; presence.len()];
    if desk.picker.uses_criteria() {
        desk.picker.matches.read().iter().flatten().for_each(|index| is_picked[*index] = true);
    } else {
        desk.picker
            .ticked
            .read()
            .iter()
            .filter_map(|id| units.directory.index_of(id))
            .for_each(|index| is_picked[index] = true);
    }
    let numbers = |(index, unit): (usize, &muster_core::directory::Unit)| {
        let (lat, lon) =
            unit.position.map_or((f64::NAN, f64::NAN), |position| (position.lat, position.lon));
        let state = match presence[index] {
            Presence::Available => 1.0,
            Presence::InCall => 2.0,
            _ => 0.0,
        };
        [lat, lon, units.fix_times[index].unwrap_or(f64::NAN), state, is_picked[index].into()]
    };
    units.directory.units().iter().enumerate().flat_map(numbers).collect()
}

pub fn follow(desk: Desk, map: &MapElement) {
    let draw = |act: fn(Desk, &MapElement)| {
        let map = map.clone();
        Effect::new(move || act(desk, &map));
    };
    draw(|desk, map| {
        map.set_names(&encode(
            &desk
                .roster
                .units
                .read()
                .directory
                .units()
                .iter()
                .map(|unit| &unit.name)
                .collect::<Vec<_>>(),
        ))
    });
    draw(|desk, map| {
        let alerts = desk.alerts.get().into_iter().filter_map(|card| {
let alert = card.alert.get();
Some(json!({ "name": desk.sender_name(&alert), "position": alert.position?, "since": card.last_raised.get() }))
});
        map.set_alerts(&encode(&alerts.collect::<Vec<_>>()));
    });
    draw(|desk, map| map.set_units(unit_numbers(desk)));
    draw(|desk, map| {
        let criteria: Criteria = desk
            .picker
            .criteria
            .read()
            .parse()
            .ok()
            .filter(|_| desk.picker.uses_criteria())
            .unwrap_or_default();
        map.set_circles(&encode(&criteria.circles().collect::<Vec<_>>()));
    });
    draw(|desk, map| {
        if let Some(position) = desk.map_focus.get() {
            map.look_at(position.lat, position.lon);
            desk.map_focus.set(None);
        }
    });
}
