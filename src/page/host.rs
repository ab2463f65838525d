//! The page that frames the console: what it may ask, and what it is told.

mod protocol;

use std::collections::BTreeMap;

use leptos::ev;
use leptos::prelude::*;
use muster_client::{AlertId, Call, CallId, CallRequest, Failure, Link, Target};
use muster_core::McpttId;
use muster_desk::{Act, AlertCard};
use web_sys::{MessageEvent, Window};

use self::protocol::{Order, Report};
use super::state::{Desk, Model};
use super::switches::on_window;

#[derive(Clone, Copy, Default)]
pub struct Host {
    /// Its origin, once it has spoken from one that is allowed.
    origin: RwSignal<Option<String>>,
    /// The alerts as it was last told of them.
    alerts: StoredValue<BTreeMap<AlertId, AlertCard>>,
}

pub fn parent() -> Option<Window> {
    window().parent().ok()?.filter(|parent| *parent != window())
}

fn post(report: &Report, origin: &str) {
    parent().inspect(|parent| drop(parent.post_message(&report.to_js(), origin)));
}

impl Host {
    fn report(self, report: impl FnOnce() -> Report) {
        if let Some(origin) = self.origin.get_untracked() {
            post(&report(), &origin);
        }
    }

    /// This alone goes to a parent whose origin is not known yet, and it tells nothing.
    pub fn report_ready(self) {
        post(&Report::ready(), "*");
    }

    pub fn report_status(self, link: &Link, me: Option<McpttId>) {
        self.report(|| Report::status(link, me));
    }

    pub fn report_call(self, call: &Call, name: String, tag: Option<String>) {
        self.report(|| Report::call(tag, call, name));
    }

    pub fn report_failure(self, failure: &Failure, model: Model) {
        let tag = model.peek(|view| match failure.call {
            Some(id) => view.calls().find(|(call, ..)| call.id == id)?.2,
            None => view.making_for_host(),
        });
        self.report(|| Report::failure(tag, failure));
    }

    /// With `signed-out`, the host knows that every alert is gone.
    pub fn forget_alerts(self) {
        self.alerts.write_value().clear();
    }

    /// Tells of each alert that is new, has changed or is over.
    fn report_alerts(self, model: Model) {
        let cards: Vec<_> = model.read(|view| {
            view.alert_places().iter().flatten().rev().filter_map(|id| view.alert(id)).collect()
        });
        let mut told = std::mem::take(&mut *self.alerts.write_value());
        for card in cards {
            let report = Report::alert(&card, false);
            let is_news = told.remove(&card.alert.id()).is_none_or(|before| {
                before.raising != card.raising || Report::alert(&before, false) != report
            });
            if is_news {
                self.report(|| report);
            }
            self.alerts.write_value().insert(card.alert.id(), card);
        }
        for card in told.values() {
            self.report(|| Report::alert(card, true));
        }
    }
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
    let Desk { host, model, .. } = desk;
    match order {
        Order::Hello => {
            host.report_status(&desk.link.get().unwrap_or(Link::SignedOut(None)), desk.me.get());
            model.peek(|view| {
                for (call, name, tag) in view.calls() {
                    host.report_call(call, name, tag);
                }
            });
            host.forget_alerts();
            host.report_alerts(model);
        }
        _ if desk.me.read().is_none() => return Err("Nobody is signed in.".into()),
        Order::Call { units, criteria, urgency, broadcast } => {
            let mut request = CallRequest::new(target(desk, units, criteria)?);
            request.urgency = urgency;
            request.broadcast = broadcast;
            desk.act(Act::HostCall(request, id));
        }
        Order::End { call } => {
            if !model.peek(|view| view.calls().any(|(held, ..)| held.id == CallId(call))) {
                return Err(format!("There is no call {call}."));
            }
            desk.act(Act::HostEnd(CallId(call)));
        }
    }
    Ok(())
}

pub fn listen(desk: Desk) {
    let host = desk.host;
    Effect::new(move || {
        if host.origin.read().is_some() {
            host.report_alerts(desk.model);
        }
    });
    on_window(ev::message, move |event| {
        untrack(|| {
            let Some((id, order)) =
                is_from_host(desk, &event).then(|| Order::read(&event.data())).flatten()
            else {
                return;
            };
            host.origin.set(Some(event.origin()));
            if let Err(reason) = order.and_then(|order| obey(desk, order, id.clone())) {
                host.report(|| Report::error(id, reason));
            }
        })
    });
}
