//! Talkgroups on the board: how each is heard, sets, and tabs.

use muster_client::{Change, Command};
use muster_core::Urgency;
use muster_desk::{Act, BoardAct, Listening};
use muster_testbed::id;

use crate::rig::Rig;

#[test]
fn mute_volume_and_together_are_set_on_a_quiet_talkgroup_and_hold_for_its_calls() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    rig.monitor(desk, &["north", "ems"]);
    rig.listen(desk, "north", |listening| listening.muted = true);
    rig.listen(desk, "ems", |listening| listening.volume_percent = 40);
    rig.start_traffic(engine, "north");
    rig.start_traffic(medic, "ems");
    assert_eq!(["north", "ems"].map(|name| rig.gain(desk, name)), [0.0, 0.4]);
    assert_eq!(rig[desk].view().heard().len(), 1);

    for radio in [engine, medic] {
        rig.in_call(radio, Command::StopTalking);
    }
    for name in ["north", "ems"] {
        rig.press(desk, name);
        rig.press(desk, "End");
        rig.press(desk, "Together");
    }
    assert_eq!(rig[desk].view().transmit().name, "ems + north");
    assert_eq!(rig.talk(desk), ["engine1", "medic1"]);
}

#[test]
fn an_emergency_breaks_a_mute_or_a_volume_of_nothing_for_as_long_as_it_lasts() {
    let ways: [fn(&mut Listening); 2] = [|how| how.muted = true, |how| how.volume_percent = 0];
    for silence in ways {
        let mut rig = Rig::default();
        let [desk] = rig.desks(["desk1"]);
        let [engine] = rig.radios(["engine1"]);
        rig.monitor(desk, &["north"]);
        rig.listen(desk, "north", silence);
        rig.start_traffic(engine, "north");
        let gain_at = |rig: &mut Rig, urgency| {
            rig.in_call(engine, |call| Command::Modify(call, Change::Urgency(urgency)));
            rig.gain(desk, "north")
        };
        assert_eq!(gain_at(&mut rig, Urgency::Emergency), 1.0);
        rig.listen(desk, "north", |listening| listening.together = true);
        assert_eq!(gain_at(&mut rig, Urgency::Normal), 0.0);

        assert_eq!(gain_at(&mut rig, Urgency::Emergency), 1.0);
        rig.listen(desk, "north", silence);
        assert_eq!(rig.gain(desk, "north"), 0.0, "the dispatcher knows of this one");
    }
}

#[test]
fn a_set_selects_its_talkgroups_and_monitors_those_that_were_closed() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["engine1", "medic1", "ladder1"]);
    rig.monitor(desk, &["north", "south", "ems"]);
    for name in ["north", "ems"] {
        rig.listen(desk, name, |listening| listening.together = true);
    }
    rig.act(desk, Act::Board(BoardAct::SaveSet("Crash".into())));
    rig.act(desk, Act::Board(BoardAct::Close(id("ems"))));
    rig.listen(desk, "south", |listening| listening.together = true);
    rig.press(desk, "Crash");
    assert_eq!(rig.talk(desk), ["engine1", "medic1"]);
}

#[test]
fn a_tab_shows_its_activity_and_a_pinned_tile_is_on_every_tab() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.monitor(desk, &["north", "south", "ems"]);
    rig.act(desk, Act::Board(BoardAct::Pin(id("south"), true)));
    rig.press(desk, "EMS");
    assert_eq!(rig[desk].tile_names(), ["south", "ems"]);
    rig.start_traffic(engine, "north");
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    let tabs = rig[desk].view().tabs().into_iter();
    let tabs: Vec<_> =
        tabs.map(|tab| format!("{} {} {}", tab.name, tab.talking, tab.has_emergency)).collect();
    assert_eq!(tabs, ["All 1 true", "EMS 0 false", "Fire 1 true"]);
}

#[test]
fn a_chat_group_is_joined_by_monitoring_it_and_again_after_a_reload() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig.radios(["patrol1"]);
    rig.monitor(desk, &["command"]);
    rig.press(desk, "command");
    assert_eq!(rig.talk(desk), ["patrol1"]);
    rig.reload(desk);
    rig.recover();
    assert_eq!(rig[desk].tile("command").1.state, "Connected");
    assert_eq!(rig.talk(desk), ["patrol1"]);
}
