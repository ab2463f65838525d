//! The page that frames the console: what it may ask, and what it is told.

mod protocol;

use leptos::ev;
use leptos::prelude::*;
use muster_client::{Call, CallId, CallRequest, Failure, Link, Target};
use muster_core::McpttId;
use muster_core::api::Site;
use web_sys::{MessageEvent, Window};

use self::protocol::{Order, Report};
use super::state::Desk;
use super::state::alerts::AlertCard;
use super::state::calls::Tile;
use super::switches::on_window;
use crate::messages::ToWorker;

#[derive(Clone, Copy, Default)]
pub struct Host {
    /// Its origin, once it has spoken from one that is allowed.
    origin: StoredValue<Option<String>>,
}

pub fn parent() -> Option<Window> {
    window().parent().ok()?.filter(|parent| *parent != window())
}

fn post(report: &Report, origin: &str) {
    parent().inspect(|parent| drop(parent.post_message(&report.to_js(), origin)));
}

fn is_from_host(desk: Desk, event: &MessageEvent) -> bool {
    event
        .source()
        .zip(parent())
        .is_some_and(|(source, parent)| js_sys::Object::is(&source, &parent))
        && desk
            .site
            .read()
            .as_ref()
            .is_some_and(|site| site.embed_origins.contains(&event.origin()))
}

fn target(
    desk: Desk,
    units: Option<Vec<String>>,
    criteria: Option<String>,
) -> Result<Target, String> {
    let resolve = |unit: &String| {
        McpttId::resolve(unit, &desk.domain())
            .map_err(|cause| format!("The unit “{unit}” {cause}."))
    };
    match (units, criteria) {
        (Some(units), None) => {
            units.iter().map(resolve).collect::<Result<_, _>>().map(Target::List)
        }
        (None, Some(criteria)) => Ok(Target::Criteria(criteria)),
        _ => Err("A call needs either units or criteria.".into()),
    }
}

fn obey(desk: Desk, order: Order, id: Option<String>) -> Result<(), String> {
    match order {
        Order::Hello => {
            desk.report_status();
            desk.calls.get().iter().for_each(|tile| desk.report_call(tile, &tile.call.get()));
            desk.alerts.get().iter().rev().for_each(|card| desk.report_alert(card, false));
        }
        _ if desk.me.read().is_none() => return Err("Nobody is signed in.".into()),
        Order::Call { units, criteria, urgency, broadcast } => {
            let mut request = CallRequest::new(target(desk, units, criteria)?);
            (request.urgency, request.broadcast, request.alias) =
                (urgency, broadcast, desk.picker.alias.get());
            desk.send(ToWorker::HostCall(request, id));
        }
        Order::End { call } => desk
            .end(&desk.tile(CallId(call)).ok_or(format!("There is no call {call}."))?.call.get()),
    }
    Ok(())
}

pub fn listen(desk: Desk) {
    on_window(ev::message, move |event| {
        untrack(|| {
            let Some((id, order)) =
                is_from_host(desk, &event).then(|| Order::read(&event.data())).flatten()
            else {
                return;
            };
            desk.host.origin.set_value(Some(event.origin()));
            if let Err(reason) = order.and_then(|order| obey(desk, order, id.clone())) {
                desk.report(|| Report::error(id, reason));
            }
        })
    });
}

impl Desk {
    fn report(self, report: impl FnOnce() -> Report) {
        if let Some(origin) = self.host.origin.get_value() {
            post(&untrack(report), &origin);
        }
    }

    pub(super) fn apply_site(self, site: Site) {
        // This alone goes to a parent whose origin is not known yet, and it tells nothing.
        if self.site.write().replace(site).is_none() {
            post(&Report::ready(), "*");
        }
    }

    pub(super) fn report_status(self) {
        self.report(|| {
            Report::status(&self.link.get().unwrap_or(Link::SignedOut(None)), self.me.get())
        });
    }

    pub(super) fn report_call(self, tile: &Tile, call: &Call) {
        self.report(|| Report::call(tile.tag.clone(), call, self.title(tile)));
    }

    pub(super) fn report_alert(self, card: &AlertCard, is_over: bool) {
        self.report(|| Report::alert(card, self.sender_name(&card.alert.read()), is_over));
    }

    pub(super) fn report_failure(self, failure: &Failure) {
        let tag = match failure.call {
            Some(call) => self.tile(call).and_then(|tile| tile.tag),
            None => self.picker.sent.get_value().and_then(|(_, tag)| tag),
        };
        self.report(|| Report::failure(tag, failure));
    }
}
