//! News of the room that is late, lost, or comes by SIP and from the room out of step.

use muster_client::Command;
use muster_desk::Status;
use muster_media::Tone;
use muster_testbed::id;

use super::{NOBODY, alert, private_alert};
use crate::rig::{Rig, STEP, Seat};

/// Lets time pass, in all of which the desk must be silent.
#[track_caller]
fn stays_silent(rig: &mut Rig, desk: Seat, seconds: i64) {
    for _ in 0..seconds * 1000 / STEP {
        rig.step();
        assert_eq!(rig[desk].view().sounding(), None);
    }
}

#[test]
fn an_alert_that_reaches_a_desk_late_is_shown_as_another_desk_acknowledged_it() {
    for (sip, room) in [(4500, 0), (5, 4500), (4500, 4500)] {
        let mut rig = Rig::default();
        let [late, other] = rig.desks(["desk1", "desk2"]);
        let [engine] = rig.radios(["engine1"]);
        rig.delay_sip(late, sip);
        rig[late].feed.delay = room;
        rig.command(engine, alert());
        rig.mend(late);
        rig.press(other, "Acknowledge");
        rig.wait(6);
        assert_eq!(rig[late].alerts(), ["engine1: Acknowledged by desk2"], "{sip} {room}");
        assert_eq!(rig[late].logged("Emergency alert"), 1, "{sip} {room}");
    }
}

#[test]
fn an_alert_that_was_cleared_while_the_desk_was_offline_is_over_after_a_restart() {
    let mut rig = Rig::default();
    let [away, other] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.unplug(away, false);
    rig.clear(other, "False alarm");
    rig.restart_server();
    rig.mend(away);
    rig.recover();
    assert_eq!((rig[away].cards().len(), rig[away].view().sounding()), (0, None));
    rig[away].assert_logged("was cleared by desk2. False alarm");
}

#[test]
fn an_acknowledgement_that_is_given_offline_reaches_the_other_desk_with_the_link() {
    let mut rig = Rig::default();
    let [away, other] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.unplug(away, false);
    rig.wait(1);
    rig.press(away, "Acknowledge");
    assert_eq!(rig[away].alerts(), ["engine1: Acknowledged at this desk only"]);
    assert_eq!(rig[other].view().sounding(), Some(Tone::Alarm));
    rig.mend(away);
    rig.recover();
    assert_eq!(rig[other].alerts(), ["engine1: Acknowledged by desk1"]);
}

#[test]
fn an_acknowledgement_that_the_server_lost_in_a_crash_is_given_again() {
    let mut rig = Rig::default();
    let desks = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.world.is_storage_stuck = true;
    rig.press(desks[0], "Acknowledge");
    rig.restart_server();
    rig.world.is_storage_stuck = false;
    rig.recover();
    assert_eq!(rig.open_alerts()[0].acknowledged_by, Some(id("desk1")));
    assert_eq!(rig[desks[1]].alerts(), ["engine1: Acknowledged by desk1"]);
}

#[test]
fn a_desk_says_that_it_is_stale_and_still_sounds_an_alert_that_comes_by_sip() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig[desk].feed.stalled_until = rig.now + 12_000;
    rig.wait(4);
    assert_eq!(rig[desk].view().status(), Status::CatchingUp);
    rig.wait(4);
    assert!(matches!(rig[desk].view().status(), Status::Stale(_)));
    rig.command(engine, alert());
    assert_eq!(rig[desk].view().sounding(), Some(Tone::Alarm));

    rig.wait(4);
    assert_eq!(rig[desk].view().status(), Status::Online);
    let counts = ["not being kept up to date", "up to date again", "Emergency alert"];
    assert_eq!(counts.map(|text| rig[desk].logged(text)), [1; 3]);
}

#[test]
fn updates_that_keep_coming_late_do_not_make_a_desk_online() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    rig[desk].feed.delay = 8000;
    rig.wait(20);
    assert!(matches!(rig[desk].view().status(), Status::Stale(_)));
    assert_eq!(rig[desk].logged("up to date again"), 0);
}

#[test]
fn a_late_room_does_not_bring_back_an_alert_that_sip_has_ended() {
    for is_known_to_room in [true, false] {
        let mut rig = Rig::default();
        let [desk] = rig.desks(["desk1"]);
        let [engine] = rig.radios(["engine1"]);
        if is_known_to_room {
            rig.command(engine, alert());
        }
        rig[desk].feed.delay = 8000;
        rig.wait(5);
        if !is_known_to_room {
            rig.command(engine, alert());
        }
        rig.command(engine, Command::WithdrawAlert);
        stays_silent(&mut rig, desk, 12);
        assert_eq!(rig[desk].logged("Emergency alert"), 1);
    }
}

#[test]
fn a_late_room_does_not_silence_a_raising_with_the_last_ones_acknowledgement() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.press(desk, "Acknowledge");
    rig[desk].feed.delay = 8000;
    rig.wait(5);
    rig.command(engine, alert());
    for _ in 0..24 {
        assert_eq!(rig[desk].alerts(), ["engine1: New"]);
        rig.run(500);
    }
    assert_eq!(rig[desk].logged("engine1, again"), 1);
}

#[test]
fn late_sip_does_not_bring_back_an_alert_that_the_room_has_ended() {
    for raise in [alert(), Command::RaiseGroupAlert(id("north")), private_alert("desk1")] {
        let mut rig = Rig::default();
        let [desk, other] = rig.desks(["desk1", "desk2"]);
        let [engine] = rig.radios(["engine1"]);
        rig.delay_sip(desk, 2500);
        rig.command(engine, raise.clone());
        rig.clear(other, "False alarm");
        rig.mend(desk);
        rig.wait(8);
        assert_eq!(rig[desk].alerts(), NOBODY, "{raise:?}");
        assert_eq!(rig[desk].logged("Emergency alert"), 1, "{raise:?}");
    }
}

#[test]
fn a_talkgroups_next_alert_is_shown_even_if_the_room_stalls_just_then() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    rig.clear(desk, "False alarm");
    rig[desk].feed.stalled_until = rig.now + 60_000;
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    rig.wait(4);
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
}

#[test]
fn the_end_of_an_earlier_alert_does_not_close_the_next_after_a_reload() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    rig.command(engine, Command::WithdrawAlert);
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    rig.reload(desk);
    rig[desk].feed.stalled_until = rig.now + 2000;
    rig.recover();
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
    assert_eq!((rig[desk].logged("Emergency alert"), rig[desk].logged("cleared")), (1, 0));
}

#[test]
fn an_end_by_sip_does_not_hide_the_senders_next_alert_that_only_the_room_has() {
    let mut rig = Rig::default();
    let [desk, _] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, private_alert("desk1"));
    rig[desk].feed.delay = 8000;
    rig.wait(5);
    rig.command(engine, private_alert("desk2"));
    rig.wait(8);
    assert_eq!(rig[desk].cards()[0].audience, "sent to desk2 alone");
}
