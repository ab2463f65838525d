use muster_client::{Alert, AlertKind};
use muster_core::directory::Role;

use super::*;

const CALL: CallId = CallId(1);

fn id(name: &str) -> McpttId {
    McpttId::named(name, DOMAIN)
}

/// Talkgroups `ops0` and up, of two radios each, on virtual time.
struct Bench {
    traffic: Traffic,
    now: Instant,
}

impl Bench {
    fn new(talkgroups: usize) -> Self {
        let mut traffic = Traffic::new(Arc::new([id("desk")].into()), Entropy::new([1; 32]));
        for number in 0..talkgroups * 2 {
            let mut unit = Unit::new(id(&format!("unit{number}")), String::new(), Role::Radio);
            unit.groups = vec![format!("ops{}", number / 2)];
            unit.attributes.insert("agency".into(), vec!["fire".into()]);
            let radio = traffic.enlist(&unit);
            traffic.handle_event(radio, Event::Link(Link::Online), Instant::ZERO);
        }
        Self { traffic, now: Instant::ZERO }
    }

    fn tell(&mut self, radio: usize, event: Event) {
        self.traffic.handle_event(radio, event, self.now);
    }

    /// The first order within this many seconds.
    fn order_within(&mut self, seconds: u64) -> Option<(usize, Order)> {
        let end = self.now + Duration::from_secs(seconds);
        while let Some(due) = self.traffic.plans.next().filter(|due| *due <= end) {
            self.now = due;
            if let Some(order) = self.traffic.poll_order(due) {
                return Some(order);
            }
        }
        self.now = end;
        None
    }

    fn set_call(&mut self, radio: usize, state: CallState, urgency: Urgency) {
        let mut call = Call::new(CALL, state);
        call.group = Some(id(&format!("ops{}", radio / 2)));
        call.urgency = urgency;
        self.tell(radio, Event::Call(call));
    }

    fn set_floor(&mut self, radio: usize, turn: Turn, talker: Option<&str>) {
        let mut floor = FloorState::default();
        floor.turn = turn;
        floor.taken = talker.is_some();
        floor.talker = talker.map(id);
        self.tell(radio, Event::Floor(CALL, floor));
    }

    /// Lets the next caller say its line. Gives the other radio, which has not joined.
    fn hear_call(&mut self) -> usize {
        let Some((caller, Order::CallAndSay { .. })) = self.order_within(10) else {
            panic!("nobody calls");
        };
        self.set_call(caller, CallState::Joined, Urgency::Normal);
        self.set_floor(caller, Turn::Talking(None), None);
        self.set_floor(caller, Turn::Listening, None);
        caller ^ 1
    }
}

fn alert(kind: AlertKind, group: &str, sender: &str) -> Alert {
    let mut alert = Alert::new(id(group));
    alert.kind = kind;
    alert.sender = Some(id(sender));
    alert
}

#[test]
fn another_radio_replies_once_it_has_joined() {
    let mut bench = Bench::new(1);
    let other = bench.hear_call();
    assert!(bench.order_within(3).is_none());
    bench.set_call(other, CallState::Joined, Urgency::Normal);
    assert!(matches!(bench.order_within(2), Some((radio, Order::Say { .. })) if radio == other));
    assert!(bench.order_within(600).is_none(), "the call has not ended");
}

#[test]
fn a_dispatcher_who_speaks_has_the_talkgroup_for_a_while() {
    let mut bench = Bench::new(1);
    let other = bench.hear_call();
    bench.set_call(other, CallState::Joined, Urgency::Normal);
    bench.set_floor(other, Turn::Listening, Some("desk"));
    assert!(bench.order_within(60).is_none());
    bench.set_floor(other, Turn::Listening, Some("desk"));
    for radio in [0, 1] {
        bench.set_call(radio, CallState::Ended(String::new()), Urgency::Normal);
    }
    assert!(bench.order_within(40).is_none());
    assert!(bench.order_within(20).is_some());
}

#[test]
fn nobody_replies_in_an_emergency() {
    let mut bench = Bench::new(1);
    let other = bench.hear_call();
    bench.set_call(other, CallState::Joined, Urgency::Emergency);
    assert!(bench.order_within(600).is_none());
}

#[test]
fn an_alert_quietens_its_talkgroup_and_its_sender_until_it_is_over() {
    for alert in
        [alert(AlertKind::Talkgroup, "ops0", "desk"), alert(AlertKind::Adhoc, "made", "unit0")]
    {
        let mut bench = Bench::new(1);
        bench.tell(0, Event::Alert(alert.clone()));
        assert!(bench.order_within(600).is_none());
        bench.tell(0, Event::AlertOver { alert: alert.id(), by: None, note: None });
        assert!(bench.order_within(10).is_some());
    }
}

#[test]
fn calls_that_do_not_end_stop_more_from_starting() {
    let mut bench = Bench::new(10);
    for _ in 0..MAX_CALLS {
        bench.hear_call();
    }
    assert!(bench.order_within(600).is_none());
}
