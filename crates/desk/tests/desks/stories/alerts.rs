//! Alerts, from their raising to their end.

use muster_client::{Command, Target};
use muster_core::Urgency;
use muster_core::directory::Role;
use muster_core::journal::Kind;
use muster_core::location::Position;
use muster_core::profile::Right;
use muster_desk::{Act, Output};
use muster_media::Tone;
use muster_testbed::id;

use super::{NOBODY, alert, private_alert};
use crate::rig::{Rig, county};

#[test]
fn an_alert_sounds_at_every_desk_until_someone_acts_and_one_press_calls_its_group() {
    let mut rig = Rig::default();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.press(second, "Silence");
    let sounds = |rig: &Rig| [first, second].map(|desk| rig[desk].view().sounding());
    assert_eq!(sounds(&rig), [Some(Tone::Alarm), None]);
    assert_eq!(rig[second].alerts(), ["engine1: Silenced"]);
    assert_eq!(rig[second].view().alert_count().unanswered, 1);

    rig.press(first, "Call group");
    assert_eq!(sounds(&rig), [None, None]);
    assert_eq!(rig[second].alerts(), ["engine1: Acknowledged by desk1"]);
    rig[second].assert_logged("desk1 acknowledged the alert from engine1");
    assert_eq!(rig[second].tile("Alert from engine1").1.urgency, Urgency::Emergency);
    let [late] = rig.desks(["desk3"]);
    assert_eq!(rig[late].alerts(), ["engine1: Acknowledged by desk1"]);

    rig.clear(first, "Crew is safe");
    rig[second].assert_logged("The alert from engine1 was cleared by desk1. Crew is safe");
    assert_eq!(rig[second].alerts(), NOBODY);
    assert_eq!(rig[second].tile("Alert from engine1").1.state, "Connected");
    assert_eq!(rig.journal(Kind::AlertAcknowledged)[0].unit, Some(id("desk1")));
    assert!(rig.journal(Kind::AlertCleared)[0].text.contains("Crew is safe"));
}

#[test]
fn the_sender_reads_sent_then_received_then_who_acknowledged() {
    let mut rig = Rig::default();
    let [sender, other] = rig.desks(["desk1", "desk2"]);
    rig.delay_sip(sender, 500);
    rig.act(sender, Act::Command(alert()));
    let status = |rig: &Rig| rig[sender].view().own_alert();
    assert_eq!(status(&rig).as_deref(), Some("Sent"));
    rig.wait(5);
    assert_eq!(status(&rig).as_deref(), Some("Received"));
    assert_eq!([sender, other].map(|desk| rig[desk].view().sounding()), [None, Some(Tone::Alarm)]);

    rig.press(other, "Acknowledge");
    assert_eq!(status(&rig).as_deref(), Some("Acknowledged by desk2"));
    rig.act(sender, Act::Command(Command::WithdrawAlert));
    rig.wait(2);
    assert_eq!((status(&rig), rig[other].cards().len()), (None, 0));
}

#[test]
fn a_new_alert_sounds_and_comes_first_although_an_earlier_one_was_acknowledged() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    rig.command(engine, alert());
    rig.press(desk, "Acknowledge");
    rig.command(medic, alert());
    assert_eq!(rig[desk].alerts(), ["medic1: New", "engine1: Acknowledged by desk1"]);
    assert_eq!(rig[desk].view().alert_count().sounding, "medic1");
}

#[test]
fn desks_agree_on_the_age_and_the_order_of_an_alert_that_is_raised_again() {
    let mut rig = Rig::default();
    let [early] = rig.desks(["desk1"]);
    let [engine, medic] = rig.radios(["engine1", "medic1"]);
    let raised = rig.now;
    rig.command(engine, alert());
    rig.press(early, "Acknowledge");
    rig.command(medic, alert());
    rig.wait(10);
    rig.command(engine, alert());
    let [late] = rig.desks(["desk2"]);
    for desk in [early, late] {
        assert_eq!(rig[desk].alerts(), ["engine1: New", "medic1: New"]);
        assert!((rig[desk].since_start(rig[desk].cards()[0].raised) - raised).abs() < 50);
    }
    assert_eq!(rig[early].logged("Emergency alert from engine1, again"), 1);
}

#[test]
fn a_private_calls_alert_outlasts_a_reload_and_is_journalled() {
    let mut rig = Rig::default();
    let [desk, other] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, private_alert("desk1"));
    rig.reload(desk);
    rig.recover();
    assert_eq!(rig[desk].alerts(), ["engine1: New"]);
    let audiences = [desk, other].map(|desk| rig[desk].cards().remove(0).audience);
    assert_eq!(audiences, ["sent to you alone", "sent to desk1 alone"]);

    rig.press(desk, "Call sender");
    assert_eq!(rig.talk(desk), ["engine1"]);
    rig.clear(desk, "Safe");
    assert_eq!(rig[other].alerts(), NOBODY);
    for kind in [Kind::AlertAcknowledged, Kind::AlertCleared] {
        assert_eq!(rig.journal(kind)[0].unit, Some(id("desk1")));
    }
}

#[test]
fn a_talkgroups_alert_sounds_at_a_desk_that_does_not_monitor_it() {
    let mut rig = Rig::default();
    let [first, second] = rig.desks(["desk1", "desk2"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, Command::RaiseGroupAlert(id("north")));
    assert_eq!(rig[second].cards()[0].audience, "on north");
    rig.press(second, "Call group");
    assert_eq!(rig.talk(second), ["engine1"]);

    rig.monitor(first, &["north"]);
    assert_eq!(rig[first].tile("north").1.urgency, Urgency::Emergency);
    rig.press(second, "Cancel emergency");
    rig[first].assert_logged("Back to normal: north");
}

#[test]
fn an_alert_is_called_as_an_emergency_only_by_those_who_may() {
    let rights = [Right::AdhocCall, Right::AdhocParticipation, Right::AdhocCallOnAlert];
    let setup =
        county().profile("desk1", |profile| profile.rights.retain(|one| rights.contains(one)));
    let mut rig = Rig::new(setup, 0);
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.press(desk, "Call group");
    let asked = rig[desk].outputs.iter().find_map(|output| match output {
        Output::Call(request, _) => Some((&request.target, request.urgency)),
        _ => None,
    });
    assert!(matches!(asked, Some((Target::Alert(_), Urgency::Normal))), "{asked:?}");
    assert!(rig.world[engine].is_in_call());
}

#[test]
fn a_card_follows_its_sender_and_can_ring_them_alone() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, other] = rig.radios(["engine1", "engine2"]);
    rig.command(engine, alert());
    let (there, moved) = (Position::new(51.6, 0.1).unwrap(), rig.now);
    rig.command(engine, Command::Move(there));
    rig.wait(2);
    let (position, reported) = rig[desk].cards()[0].position.unwrap();
    assert_eq!(position.to_string(), there.to_string());
    assert!((rig[desk].since_start(reported.unwrap()) - moved).abs() < 50);
    assert!(rig[desk].view().is_in_emergency(&id("engine1")));

    rig.press(desk, "Ring");
    rig.in_call(engine, Command::Answer);
    assert_eq!(rig.talk(desk), ["engine1"]);
    assert!(rig.world[other].calls().is_empty() && !rig[desk].cards()[0].is_off_air);
    rig.world.cut(engine);
    rig.world.switch_off(engine);
    rig.wait(2);
    assert!(rig[desk].cards()[0].is_off_air);
}

#[test]
fn shortcuts_pass_over_the_desks_own_alert() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, alert());
    rig.act(desk, Act::Command(alert()));
    rig.wait(1);
    rig.press(desk, "Alt+Acknowledge");
    assert_eq!(rig[desk].alerts(), ["desk1: Received", "engine1: Acknowledged by desk1"]);
}

#[test]
fn a_user_who_is_no_dispatcher_acknowledges_without_asking_the_room() {
    let mut rig = Rig::new(county().rows(&["desk1"], |unit| unit.role = Role::Radio), 0);
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    rig.command(engine, private_alert("desk1"));
    rig.press(desk, "Acknowledge");
    rig.wait(5);
    assert_eq!(rig[desk].alerts(), ["engine1: Acknowledged at this desk only"]);
    assert!(!rig[desk].outputs.iter().any(|output| matches!(output, Output::Room(_))));
}

#[test]
fn two_hundred_alerts_are_counted_and_the_unanswered_come_first() {
    let names: Vec<_> = (0..200).map(|number| format!("unit{number}")).collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    let mut rig = Rig::new(county().and_radios(&names), 0);
    // The server takes them from its journal, which is quicker than signing 200 radios in.
    for (number, name) in names.iter().enumerate() {
        let raised = muster_core::room::ServerTime(rig.world.wall_clock().0 - 1000 + number as i64);
        let (group, audience) = (id("north"), muster_core::room::Audience::Talkgroup);
        let alert =
            muster_core::room::Alert::new((*name).into(), id(name), group, audience, raised);
        let open =
            muster_core::journal::Open::RoomAlert(muster_core::journal::KeptAlert::new(alert));
        assert!(rig.world.server.restore(open, std::time::Duration::ZERO, rig.world.now()));
    }
    let [desk] = rig.desks(["desk1"]);
    rig.wait(1);
    rig.press(desk, "Alt+Acknowledge");
    rig.press(desk, "Alt+Acknowledge");
    let count = rig[desk].view().alert_count();
    assert_eq!((count.open, count.unanswered), (200, 198));
    assert_eq!(count.sounding, "unit197, unit196, unit195 and 195 more");
    assert_eq!(rig[desk].alerts()[198], "unit199: Acknowledged by desk1");

    rig.act(desk, Act::SilenceAll);
    assert_eq!(
        (rig[desk].view().sounding(), rig[desk].view().alert_count().unanswered),
        (None, 198)
    );
}
