//! Another maker's server has no room, so the desk goes by SIP alone.

use muster_client::{Alert, Command, Event};
use muster_desk::{Desk, Input, Output, Status, Time};

use super::call_backs::rows;
use super::{NOBODY, alert, call_back};
use crate::rig::Rig;

fn without_room() -> Rig {
    let mut rig = Rig::default();
    rig.has_room = false;
    rig
}

#[test]
fn an_alert_is_acknowledged_at_one_desk_only_and_cleared_by_sip() {
    let mut rig = without_room();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    let raised = rig.now;
    rig.command(engine, alert());
    rig.press(first, "Acknowledge");
    rig.wait(10);
    assert_eq!(rig[first].view().status(), Status::Online);
    assert_eq!(rig[first].alerts(), ["engine1: Acknowledged at this desk only"]);
    assert_eq!(rig[second].alerts(), ["engine1: New"]);
    assert!(!rig[first].cards()[0].is_off_air, "nothing is known of presence");

    rig.command(engine, alert());
    assert_eq!(rig[first].alerts(), ["engine1: New"]);
    assert!(rig[first].since_start(rig[first].cards()[0].raised) - raised < 200);
    rig.clear(first, "Safe");
    assert_eq!([first, second].map(|desk| rig[desk].cards().len()), [0, 0]);
    assert!(!rig[first].outputs.iter().any(|output| matches!(output, Output::Room(_))));
}

#[test]
fn an_alert_that_is_repeated_after_a_lost_link_stays_silenced() {
    let mut rig = without_room();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.press(desk, "Silence");
    rig.wait(10);
    rig.unplug(desk, false);
    rig.mend(desk);
    rig.recover();
    assert_eq!(rig[desk].alerts(), ["engine1: Silenced"]);
}

#[test]
fn a_call_back_waits_at_the_desk_that_was_asked() {
    let mut rig = without_room();
    let [asked, other] = rig.desks(["desk1", "desk2"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    for radio in [engine, medic] {
        rig.command(radio, call_back("desk1"));
    }
    assert_eq!(rows(&rig[asked]), ["engine1 for you", "medic1 for you"]);
    assert_eq!(rows(&rig[other]), NOBODY);
    rig.press(asked, "Return");
    rig.in_call(engine, Command::Answer);
    rig.press(asked, "Dismiss");
    assert_eq!(rows(&rig[asked]), NOBODY);
}

#[test]
fn an_alarm_is_named_even_if_the_server_does_not_say_whose_it_is() {
    let (mut desk, alert) = (Desk::default(), Alert::new(muster_testbed::id("alert-1")));
    desk.handle(Input::Client(Event::Alert(alert)), Time(0));
    assert_eq!(desk.view().alert_count().sounding, "An unknown user");
}
