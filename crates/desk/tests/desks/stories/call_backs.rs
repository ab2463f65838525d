//! The queue of call-backs, which all dispatchers share.

use muster_client::Command;
use muster_testbed::id;

use super::{NOBODY, call_back, ring};
use crate::rig::{Page, Rig};

pub(super) fn rows(page: &Page) -> Vec<String> {
    let rows = page.view().call_backs().into_iter().flatten();
    rows.map(|row| format!("{} for {}", row.from.user(), row.asked_for)).collect()
}

#[test]
fn every_desk_sees_whom_a_request_asked_for_and_any_may_return_it() {
    let mut rig = Rig::default();
    let [asked, other] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, call_back("desk1"));
    assert_eq!(rows(&rig[asked]), ["engine1 for you"]);
    assert_eq!(rows(&rig[other]), ["engine1 for desk1"]);

    rig.press(other, "Return");
    assert_eq!(rows(&rig[asked]).len(), 1, "it waits until the call is answered");
    rig.in_call(engine, Command::Answer);
    assert_eq!(rows(&rig[asked]), NOBODY);
    rig[asked].assert_logged("desk2 returned the call-back to engine1");
    assert_eq!(rig.talk(other), ["engine1"]);
}

#[test]
fn the_urgent_come_first_and_a_dismissal_outlasts_a_reload() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    let low = Command::RequestCallBack { user: id("desk1"), urgency: "low".into(), unix_time: 0 };
    rig.command(engine, low);
    rig.command(medic, call_back("desk1"));
    assert_eq!(rows(&rig[desk]), ["medic1 for you", "engine1 for you"]);
    rig.press(desk, "Dismiss");
    rig.reload(desk);
    rig.recover();
    assert_eq!(rows(&rig[desk]), ["engine1 for you"]);
}

#[test]
fn shortcuts_answer_a_call_and_return_a_call_back() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    rig.command(engine, ring("desk1"));
    rig.command(medic, call_back("desk1"));
    rig.press(desk, "Alt+Answer");
    assert_eq!(rig.talk(desk), ["engine1"]);
    rig.press(desk, "Alt+ReturnCallBack");
    rig.in_call(medic, Command::Answer);
    assert_eq!(rig.talk(desk), ["medic1"]);
    assert_eq!(rows(&rig[desk]), NOBODY);
}
