//! Routine traffic: now and then a simulated radio calls on a talkgroup, and another replies.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use muster_client::{AlertId, Call, CallId, CallState, Event, FloorState, Link, Turn};
use muster_core::directory::Unit;
use muster_core::{McpttId, Urgency};
use muster_sip::{Entropy, Instant, Timers};
use tokio::sync::mpsc;

use super::DOMAIN;
use super::clips::{self, Clip, Script};
use super::radio::Order;
use crate::hub::Clock;

/// The silence that ends a talkgroup's call while there is traffic. A radio is busy until then.
pub const HANG_TIME: Duration = Duration::from_secs(6);

/// No exchange starts while this many talkgroups have a call, so most radios stay available.
const MAX_CALLS: usize = 4;
const SECONDS_TO_FIRST_CALL: Range<f64> = 1.5..2.0;
const SECONDS_BETWEEN_CALLS: Range<f64> = 2.0..8.5;
const SECONDS_TO_REPLY: Range<f64> = 0.3..1.0;
/// An exchange that is not over by then has failed.
const EXCHANGE_TIME: Duration = Duration::from_secs(15);
/// How long a talkgroup is left alone after an exchange starts, or a dispatcher speaks on it.
const REST: Duration = Duration::from_secs(45);

/// What a radio's client has told it, with the radio's index.
pub type Report = (usize, Event);

/// A simulated radio, as its reports show it.
struct Radio {
    id: McpttId,
    is_online: bool,
    calls: HashMap<CallId, Call>,
}

/// A call that has not had its reply.
struct Exchange {
    caller: usize,
    has_spoken: bool,
    reply: Clip,
}

struct Talkgroup {
    id: McpttId,
    /// Indexes of radios.
    members: Vec<usize>,
    scripts: &'static [Script],
    exchange: Option<Exchange>,
    rests_until: Instant,
}

/// Each number is the index of a talkgroup.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Plan {
    Call,
    Reply(usize),
    GiveUp(usize),
}

/// Chooses who speaks, where and when. It knows only what the radios are told.
pub struct Traffic {
    dispatchers: Arc<HashSet<McpttId>>,
    radios: Vec<Radio>,
    talkgroups: Vec<Talkgroup>,
    /// The group and the sender of each open alert.
    alerts: HashMap<AlertId, (McpttId, Option<McpttId>)>,
    plans: Timers<Plan>,
    entropy: Entropy,
}

impl Traffic {
    pub fn new(dispatchers: Arc<HashSet<McpttId>>, entropy: Entropy) -> Self {
        let mut traffic = Self {
            dispatchers,
            radios: Vec::new(),
            talkgroups: Vec::new(),
            alerts: HashMap::new(),
            plans: Timers::default(),
            entropy,
        };
        traffic.plan(Plan::Call, Instant::ZERO, SECONDS_TO_FIRST_CALL);
        traffic
    }

    /// Lets a radio take part on its prearranged talkgroups. Gives its index.
    pub fn enlist(&mut self, unit: &Unit) -> usize {
        let radio = self.radios.len();
        self.radios.push(Radio { id: unit.id.clone(), is_online: false, calls: HashMap::new() });
        let agency = unit.attributes.get("agency").and_then(|values| values.first());
        let Some(scripts) = agency.and_then(|agency| clips::exchanges(agency)) else {
            return radio;
        };
        for name in unit.groups.iter().filter(|name| !unit.chat_groups.contains(name)) {
            let id = McpttId::named(name, DOMAIN);
            match self.talkgroups.iter_mut().find(|group| group.id == id) {
                Some(group) => group.members.push(radio),
                None => self.talkgroups.push(Talkgroup {
                    id,
                    members: vec![radio],
                    scripts,
                    exchange: None,
                    rests_until: Instant::ZERO,
                }),
            }
        }
        radio
    }

    /// Runs for as long as the radios do. `orders` is by the index of the radio.
    pub async fn run(
        mut self,
        mut reports: mpsc::UnboundedReceiver<Report>,
        orders: Vec<mpsc::Sender<Order>>,
    ) {
        let clock = Clock::start();
        loop {
            tokio::select! {
                // What has happened is taken in before anything new is started.
                biased;
                report = reports.recv() => {
                    let Some((radio, event)) = report else { return };
                    self.handle_event(radio, event, clock.now());
                }
                () = clock.sleep_until(self.plans.next()) => {
                    while let Some((radio, order)) = self.poll_order(clock.now()) {
                        // A radio that is behind with its orders misses its line.
                        let _ = orders[radio].try_send(order);
                    }
                }
            }
        }
    }

    fn plan(&mut self, plan: Plan, now: Instant, seconds: Range<f64>) {
        let wait = seconds.start + (seconds.end - seconds.start) * self.entropy.fraction();
        self.plans.ensure(plan, now + Duration::from_secs_f64(wait));
    }

    fn choose<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        let index = (self.entropy.number() as usize).checked_rem(choices.len())?;
        Some(choices[index])
    }

    fn handle_event(&mut self, radio: usize, event: Event, now: Instant) {
        match event {
            Event::Link(link) => self.radios[radio].is_online = link == Link::Online,
            Event::Call(call) if matches!(call.state, CallState::Ended(_) | CallState::Left) => {
                self.radios[radio].calls.remove(&call.id);
            }
            Event::Call(call) => {
                self.radios[radio].calls.insert(call.id, call);
            }
            Event::Floor(call, floor) => self.follow_floor(radio, call, &floor, now),
            Event::Alert(alert) => {
                self.alerts.insert(alert.id(), (alert.group, alert.sender));
            }
            Event::AlertOver { alert, .. } => {
                self.alerts.remove(&alert);
            }
            _ => {}
        }
    }

    fn follow_floor(&mut self, radio: usize, call: CallId, floor: &FloorState, now: Instant) {
        let id = self.radios[radio].calls.get(&call).and_then(|call| call.group.as_ref());
        let Some(index) = self.talkgroups.iter().position(|group| Some(&group.id) == id) else {
            return;
        };
        let group = &mut self.talkgroups[index];
        if floor.talker.as_ref().is_some_and(|talker| self.dispatchers.contains(talker)) {
            group.exchange = None;
            group.rests_until = now + REST;
        }
        let Some(exchange) = group.exchange.as_mut().filter(|exchange| exchange.caller == radio)
        else {
            return;
        };
        match floor.turn {
            Turn::Talking(_) => exchange.has_spoken = true,
            Turn::Listening if exchange.has_spoken => {
                self.plan(Plan::Reply(index), now, SECONDS_TO_REPLY)
            }
            _ => {}
        }
    }

    /// The calls on a talkgroup, as each of its members has it.
    fn calls_on<'a>(&'a self, group: &'a Talkgroup) -> impl Iterator<Item = (usize, &'a Call)> {
        let calls = group
            .members
            .iter()
            .flat_map(|&radio| self.radios[radio].calls.values().map(move |call| (radio, call)));
        calls.filter(|(_, call)| call.group.as_ref() == Some(&group.id))
    }

    fn is_in_use(&self, group: &Talkgroup) -> bool {
        group.exchange.is_some() || self.calls_on(group).next().is_some()
    }

    fn has_emergency(&self, group: &Talkgroup) -> bool {
        self.alerts.values().any(|(alerted, _)| *alerted == group.id)
            || self.calls_on(group).any(|(_, call)| call.urgency != Urgency::Normal)
    }

    /// Whether a radio is on air, has no alert, and has no more than this many calls.
    fn is_free(&self, radio: usize, calls: usize) -> bool {
        let radio = &self.radios[radio];
        radio.is_online
            && radio.calls.len() <= calls
            && self.alerts.values().all(|(_, sender)| sender.as_ref() != Some(&radio.id))
    }

    fn free_members(&self, group: &Talkgroup) -> Vec<usize> {
        group.members.iter().copied().filter(|&radio| self.is_free(radio, 0)).collect()
    }

    /// The next order that is due, and the radio that it is for.
    fn poll_order(&mut self, now: Instant) -> Option<(usize, Order)> {
        loop {
            let order = match self.plans.pop_due(now)? {
                Plan::Call => {
                    self.plan(Plan::Call, now, SECONDS_BETWEEN_CALLS);
                    self.call(now)
                }
                Plan::Reply(group) => self.reply(group, now),
                Plan::GiveUp(group) => {
                    self.talkgroups[group].exchange = None;
                    None
                }
            };
            if order.is_some() {
                return order;
            }
        }
    }

    fn call(&mut self, now: Instant) -> Option<(usize, Order)> {
        if self.talkgroups.iter().filter(|group| self.is_in_use(group)).count() >= MAX_CALLS {
            return None;
        }
        let is_open = |index: &usize| {
            let group = &self.talkgroups[*index];
            group.rests_until <= now
                && !self.is_in_use(group)
                && !self.has_emergency(group)
                && self.free_members(group).len() >= 2
        };
        let open: Vec<_> = (0..self.talkgroups.len()).filter(is_open).collect();
        let index = self.choose(&open)?;
        let caller = self.choose(&self.free_members(&self.talkgroups[index]))?;
        let [clip, reply] = self.choose(self.talkgroups[index].scripts)?;

        self.plans.set(Plan::GiveUp(index), now + EXCHANGE_TIME);
        let group = &mut self.talkgroups[index];
        group.exchange = Some(Exchange { caller, has_spoken: false, reply });
        group.rests_until = now + REST;
        Some((caller, Order::CallAndSay { group: group.id.clone(), clip }))
    }

    fn reply(&mut self, index: usize, now: Instant) -> Option<(usize, Order)> {
        let exchange = self.talkgroups[index].exchange.take()?;
        let group = &self.talkgroups[index];
        if self.has_emergency(group) {
            return None;
        }
        let can_reply = |(radio, call): &(usize, &Call)| {
            *radio != exchange.caller && call.state == CallState::Joined && self.is_free(*radio, 1)
        };
        let listeners: Vec<_> =
            self.calls_on(group).filter(can_reply).map(|(radio, call)| (radio, call.id)).collect();
        let Some((radio, call)) = self.choose(&listeners) else {
            // The others may still be ringing.
            self.talkgroups[index].exchange = Some(exchange);
            self.plan(Plan::Reply(index), now, SECONDS_TO_REPLY);
            return None;
        };
        let group = self.talkgroups[index].id.clone();
        Some((radio, Order::Say { group, call, clip: exchange.reply }))
    }
}

#[cfg(test)]
mod tests;
