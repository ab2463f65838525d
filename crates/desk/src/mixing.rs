//! Where each call is heard, and how loud.

use std::collections::BTreeMap;

use muster_client::CallId;
use muster_core::Urgency;
use muster_media::{Outlet, Route};

use crate::context::Context;
use crate::{Equipment, Listening, Output};

/// The calls that Transmit names are in the headset, and so are all while it names none. The
/// others are on the speaker or else lower, but an emergency is never lowered.
pub(crate) fn route(
    listening: Listening,
    urgency: Urgency,
    is_in_background: bool,
    equipment: &Equipment,
) -> Route {
    let gain = if listening.muted { 0.0 } else { f32::from(listening.volume_percent) / 100.0 };
    if is_in_background && equipment.has_speaker {
        Route { outlet: Outlet::Speaker, gain }
    } else if is_in_background && urgency != Urgency::Emergency {
        Route { outlet: Outlet::Headset, gain: gain * f32::from(equipment.others_percent) / 100.0 }
    } else {
        Route { outlet: Outlet::Headset, gain }
    }
}

/// The routes that the mixer has been given.
#[derive(Debug, Default)]
pub(crate) struct Routes(BTreeMap<CallId, Route>);

impl Routes {
    pub fn set(&mut self, wanted: BTreeMap<CallId, Route>, context: &mut Context) {
        for (call, route) in wanted.iter().filter(|(call, route)| self.0.get(call) != Some(route)) {
            context.output(Output::Route(*call, *route));
        }
        self.0 = wanted;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_in_the_background_is_lowered_unless_it_is_an_emergency_or_has_a_speaker() {
        let mut equipment = Equipment { others_percent: 40, ..Equipment::default() };
        let heard = |urgency, equipment: &Equipment| {
            let route = route(Listening::default(), urgency, true, equipment);
            (route.outlet, route.gain)
        };
        assert_eq!(heard(Urgency::Normal, &equipment), (Outlet::Headset, 0.4));
        assert_eq!(heard(Urgency::Emergency, &equipment), (Outlet::Headset, 1.0));
        equipment.has_speaker = true;
        assert_eq!(heard(Urgency::Normal, &equipment), (Outlet::Speaker, 1.0));
    }
}
