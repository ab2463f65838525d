//! An alert's timeline has the whole response to it, and nothing else.

use muster_client::{Command, Commencement, Target};
use muster_core::Urgency;
use muster_core::journal::{Entry, Kind};
use muster_server::Note;
use muster_testbed::{Device, Setup, World, frame, id};

use crate::{act, alert, call_to, on_talkgroup, private, with_talkgroups};

/// What a search of the journal finds for `sender`'s first alert, less who came and went.
fn timeline(world: &World, sender: &str) -> Vec<String> {
    let mut entries: Vec<Entry> = Vec::new();
    for note in &world.notes {
        match note {
            Note::Entry(entry) | Note::Transmission { entry, .. } => entries.push(entry.clone()),
            Note::AnsweredByCall { alert, call } => {
                let is_start = |entry: &&mut Entry| {
                    entry.kind == Kind::CallStarted && entry.incident.as_ref() == Some(call)
                };
                entries.iter_mut().rfind(is_start).unwrap().answers.push(alert.clone());
            }
            _ => {}
        }
    }
    let raised = entries.iter().find(|e| e.kind == Kind::AlertRaised && e.unit == Some(id(sender)));
    let incident = raised.unwrap().incident.clone().unwrap();
    entries.retain(|e| e.incident.as_ref() == Some(&incident) || e.answers.contains(&incident));
    entries.retain(|e| !matches!(e.kind, Kind::Joined | Kind::Missed | Kind::Left | Kind::Urgency));
    let line = |entry: &Entry| match (&entry.unit, entry.kind) {
        (Some(unit), Kind::Transmission) => format!("{} talks", unit.user()),
        (_, kind) => kind.name().to_owned(),
    };
    entries.iter().map(line).collect()
}

fn start_talking(world: &mut World, device: Device) {
    act(world, device, Command::Talk);
    world.speak(&[(device, frame(1, 1), false)]);
}

fn talk(world: &mut World, device: Device) {
    start_talking(world, device);
    act(world, device, Command::StopTalking);
}

fn clear(world: &mut World, desk: Device, sender: &str) {
    let shown = world[desk].alerts().into_iter().find(|alert| alert.sender == Some(id(sender)));
    world.command(desk, Command::ClearAlert(shown.unwrap().id()));
}

fn stage() -> (World, [Device; 3]) {
    let mut world = with_talkgroups().start();
    let devices = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(devices[0], Command::Affiliate(id("fire-ops")));
    (world, devices)
}

fn group_alert() -> Command {
    Command::RaiseGroupAlert(id("fire-ops"))
}

#[test]
fn a_call_that_was_already_running_is_in_it_from_the_alert_until_the_clear() {
    let (mut world, [desk, engine, other]) = stage();
    world.command(other, on_talkgroup("fire-ops"));
    talk(&mut world, other);
    world.command(engine, group_alert());
    talk(&mut world, engine);
    start_talking(&mut world, desk);
    clear(&mut world, desk, "engine1");
    act(&mut world, desk, Command::StopTalking);
    talk(&mut world, other);
    act(&mut world, desk, Command::Release);
    assert_eq!(
        timeline(&world, "engine1"),
        [
            "call-started",
            "alert-raised",
            "engine1 talks",
            "alert-cleared",
            "desk1 talks",
            "call-ended"
        ]
    );
}

#[test]
fn two_alerts_on_a_talkgroup_each_have_every_call_made_while_they_were_open() {
    let (mut world, [desk, first, second]) = stage();
    world.command(first, group_alert());
    world.command(second, group_alert());
    world.command(desk, on_talkgroup("fire-ops"));
    talk(&mut world, desk);
    clear(&mut world, desk, "engine1");
    talk(&mut world, second);
    act(&mut world, desk, Command::Release);
    world.command(desk, on_talkgroup("fire-ops"));
    talk(&mut world, desk);
    act(&mut world, desk, Command::Release);
    clear(&mut world, desk, "engine2");
    assert_eq!(
        timeline(&world, "engine1"),
        ["alert-raised", "call-started", "desk1 talks", "alert-cleared", "call-ended"]
    );
    assert_eq!(
        timeline(&world, "engine2").join(", "),
        "alert-raised, call-started, desk1 talks, engine2 talks, call-ended, \
         call-started, desk1 talks, call-ended, alert-cleared"
    );
}

#[test]
fn an_adhoc_alert_has_its_groups_call_and_a_dispatchers_private_call_to_its_sender() {
    let (mut world, [desk, engine, other]) = stage();
    world.command(engine, alert("id=engine1"));
    let about_it = call_to(Target::Alert(world[desk].alerts()[0].group.clone()), |_| {});
    for (caller, call) in [
        (desk, about_it),
        (desk, private("engine1", Commencement::Automatic)),
        (desk, private("engine2", Commencement::Automatic)),
        (other, private("engine1", Commencement::Automatic)),
    ] {
        world.command(caller, call);
        talk(&mut world, caller);
        act(&mut world, caller, Command::Release);
    }
    assert_eq!(
        timeline(&world, "engine1").join(", "),
        "alert-raised, call-started, desk1 talks, call-ended, call-started, desk1 talks, call-ended"
    );
}

#[test]
fn a_private_alert_has_the_call_that_it_came_with_and_the_call_that_returns_it() {
    let mut world = Setup::default().profile("engine1", |_| {}).start();
    let [engine, medic] = world.sign_in(["engine1", "medic1"]);
    let emergency = call_to(Target::User(id("medic1")), |call| {
        call.urgency = Urgency::Emergency;
        call.alert = true;
    });
    for (caller, call) in
        [(engine, emergency), (medic, private("engine1", Commencement::Automatic))]
    {
        world.command(caller, call);
        talk(&mut world, caller);
        act(&mut world, caller, Command::Leave);
    }
    assert_eq!(
        timeline(&world, "engine1").join(", "),
        "call-started, alert-raised, engine1 talks, call-ended, call-started, medic1 talks, call-ended"
    );
}
