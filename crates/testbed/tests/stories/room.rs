//! The room: what every desk is told of alerts, call-backs and units, and what it may ask.

use std::time::Duration;

use muster_client::{Change, Command, Commencement, Event as ClientEvent, Mpea, OwnAlert, Target};
use muster_core::Urgency;
use muster_core::directory::{Presence, Role};
use muster_core::journal::{Entry, Kind, Open};
use muster_core::location::Position;
use muster_core::profile::Right;
use muster_core::room::{
    Alert, AlertEnd, Audience, CallBackOutcome, Cursor, Event, MAX_REASON_CHARS, Request, UnitState,
};
use muster_server::{Note, RoomRefusal};
use muster_testbed::{Device, Setup, World, id};

use crate::{act, alert, call_to, private, profile_without, with_talkgroups};

fn events(world: &mut World, device: Device, cursor: Option<Cursor>) -> Vec<Event> {
    world.room(device, cursor).unwrap().events
}

fn cursor(world: &mut World, device: Device) -> Option<Cursor> {
    Some(world.room(device, None).unwrap().cursor)
}

fn alerts(world: &mut World, device: Device) -> Vec<Alert> {
    let pick = |event| if let Event::Alert(alert) = event { Some(alert) } else { None };
    events(world, device, None).into_iter().filter_map(pick).collect()
}

fn ends(world: &mut World, device: Device) -> Vec<AlertEnd> {
    let pick = |event| if let Event::AlertEnd(end) = event { Some(end) } else { None };
    events(world, device, None).into_iter().filter_map(pick).collect()
}

fn units(world: &mut World, device: Device, cursor: Option<Cursor>) -> Vec<UnitState> {
    let pick = |event| if let Event::Unit(unit) = event { Some(unit) } else { None };
    events(world, device, cursor).into_iter().filter_map(pick).collect()
}

fn acknowledge(alert: &Alert) -> Request {
    Request::Acknowledge { alert: alert.id.clone(), last_raised: alert.last_raised }
}

fn clear(alert: &Alert, reason: &str) -> Request {
    Request::Clear {
        alert: alert.id.clone(),
        last_raised: alert.last_raised,
        reason: reason.into(),
    }
}

fn ask(world: &mut World, device: Device, request: Request) -> Result<(), RoomRefusal> {
    let answer = world.ask_room(device, request).unwrap();
    world.wait(1);
    answer
}

fn entries(world: &World, kind: Kind) -> Vec<&Entry> {
    let entries = world.notes.iter().filter_map(|note| match note {
        Note::Entry(entry) if entry.kind == kind => Some(entry),
        _ => None,
    });
    entries.collect()
}

fn restart(world: &mut World) {
    world.restart_from_journal(Duration::from_secs(600));
    world.wait(10);
}

fn private_alert(name: &str) -> Command {
    call_to(Target::User(id(name)), |call| {
        call.urgency = Urgency::Emergency;
        call.alert = true;
    })
}

/// Engine 1 may make emergency private calls.
fn private_stage() -> World {
    Setup::default().profile("engine1", |_| {}).start()
}

fn call_back(name: &str) -> Command {
    Command::RequestCallBack { user: id(name), urgency: "high".into(), unix_time: 0 }
}

fn claims_to_wait(world: &World, asker: Device) -> bool {
    let state = world[asker].last(|event| match event {
        ClientEvent::OwnCallBack(_, state) => Some(*state),
        _ => None,
    });
    state.flatten().is_some()
}

#[test]
fn a_desk_resumes_after_its_cursor_and_a_late_desk_is_given_the_same_alert() {
    let mut world = World::default();
    let [early, late, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    let start = cursor(&mut world, early);
    world.command(engine, alert("fire"));
    let raised = alerts(&mut world, early).remove(0);
    world.wait(5);
    ask(&mut world, early, acknowledge(&raised)).unwrap();

    let mut acknowledged = raised.clone();
    acknowledged.acknowledged_by = Some(id("desk1"));
    let mut update = world.room(late, start).unwrap();
    update.events.retain(|event| !matches!(event, Event::Unit(_)));
    assert_eq!(update.events, [Event::Alert(raised), Event::Alert(acknowledged.clone())]);
    assert_eq!((update.complete, update.now), (false, world.wall_clock()));
    assert_eq!(events(&mut world, late, Some(update.cursor)), []);
    assert_eq!(alerts(&mut world, late), [acknowledged]);
}

#[test]
fn a_restart_keeps_identifiers_and_times_and_tells_a_desk_that_was_away_of_a_clear() {
    let mut world = World::default();
    let [away, desk, engine, medic] = world.sign_in(["desk1", "desk2", "engine1", "medic1"]);
    for radio in [engine, medic, medic] {
        world.command(radio, alert("fire"));
    }
    world.command(medic, call_back("desk1"));
    let (stopped_at, open) = (cursor(&mut world, away), alerts(&mut world, away));
    assert!(open[1].raised < open[1].last_raised);
    ask(&mut world, desk, clear(&open[0], "False alarm")).unwrap();
    ask(&mut world, desk, acknowledge(&open[1])).unwrap();
    let shared = |mut events: Vec<Event>| {
        events.retain(|event| !matches!(event, Event::Unit(_)));
        events
    };
    let before = shared(events(&mut world, desk, None));
    assert!(matches!(before[..], [Event::AlertEnd(_), Event::Alert(_), Event::CallBack(_)]));

    restart(&mut world);
    restart(&mut world);
    let update = world.room(away, stopped_at).unwrap();
    assert_eq!((update.complete, shared(update.events)), (true, before));
    assert_eq!(ask(&mut world, desk, clear(&open[0], "False alarm")), Ok(()));
}

#[test]
fn what_was_stored_without_times_is_given_them_once() {
    let mut world = World::default();
    let stored = Open::Alert {
        incident: "old".into(),
        sender: id("engine1"),
        group: id("alert-old"),
        criteria: Some("fire".into()),
        note: Some("Trapped".into()),
        position: None,
        acknowledged_by: Some(id("desk2")),
    };
    let began = world.wall_clock().0 - 60_000;
    assert!(world.server.restore(stored, Duration::from_secs(60), world.now()));
    let [desk] = world.sign_in(["desk1"]);
    restart(&mut world);
    let kept = alerts(&mut world, desk).remove(0);
    assert_eq!(
        (&*kept.id, kept.raised.0, kept.note.as_deref(), kept.acknowledged_by),
        ("old", began, Some("Trapped"), Some(id("desk2")))
    );
}

#[test]
fn a_request_names_the_raising_that_was_seen_and_takes_effect_once() {
    let mut world = World::default();
    let [desk, other, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    world.command(engine, alert("fire"));
    let first = alerts(&mut world, desk).remove(0);
    world.command(engine, alert("fire"));
    for request in [acknowledge(&first), clear(&first, "")] {
        assert_eq!(ask(&mut world, desk, request), Err(RoomRefusal::RaisedAgain));
    }

    let second = alerts(&mut world, desk).remove(0);
    for by in [desk, desk, other, other] {
        ask(&mut world, by, acknowledge(&second)).unwrap();
    }
    assert_eq!(alerts(&mut world, engine)[0].acknowledged_by, Some(id("desk1")));
    assert_eq!(entries(&world, Kind::AlertAcknowledged).len(), 2);

    let too_long = clear(&second, &"é".repeat(MAX_REASON_CHARS + 1));
    assert_eq!(ask(&mut world, desk, too_long), Err(RoomRefusal::ReasonTooLong));
    for _ in 0..2 {
        ask(&mut world, desk, clear(&second, " <b>Safe</b>\n& well ")).unwrap();
    }
    let texts: Vec<_> = entries(&world, Kind::AlertCleared).iter().map(|e| &*e.text).collect();
    assert_eq!(texts, ["<b>Safe</b> & well"]);
    assert_eq!(ends(&mut world, other)[0].reason.as_deref(), Some("<b>Safe</b> & well"));
    assert_eq!(world[engine].own_alert().pop(), Some(OwnAlert::None));
    assert!(world[other].alerts().is_empty());
    assert_eq!(ask(&mut world, desk, acknowledge(&second)), Err(RoomRefusal::AlertOver));
}

#[test]
fn clearing_an_alert_that_its_sender_has_replaced_leaves_the_new_one() {
    let mut world = with_talkgroups().start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, alert("fire"));
    let first = alerts(&mut world, desk).remove(0);
    world.command(engine, Command::RaiseGroupAlert(id("fire-ops")));
    assert_eq!(ask(&mut world, desk, clear(&first, "")), Err(RoomRefusal::RaisedAgain));
    assert_eq!(alerts(&mut world, desk)[0].audience, Audience::Talkgroup);
    assert_eq!(ends(&mut world, desk)[0].by, None);
}

#[test]
fn a_radio_is_told_only_of_its_own_alert_and_requests_need_the_rights_of_sip() {
    let mut world = Setup::default().without("desk2", Right::CancelAdhocAlert).start();
    let [desk, barred, engine, other] = world.sign_in(["desk1", "desk2", "engine1", "engine2"]);
    let start = cursor(&mut world, other);
    world.command(engine, alert("fire"));
    world.command(engine, call_back("desk1"));
    world.server.set_journal_fault(Some("full".into()));
    for cursor in [None, start] {
        let told = events(&mut world, other, cursor);
        assert!(told.iter().all(|event| matches!(event, Event::Unit(_))), "{told:?}");
    }
    assert!(events(&mut world, desk, None).contains(&Event::JournalFault(Some("full".into()))));

    let own = alerts(&mut world, engine).remove(0);
    for (by, request, refusal) in [
        (engine, acknowledge(&own), RoomRefusal::NotADispatcher),
        (other, clear(&own, ""), RoomRefusal::NoSuchAlert),
        (barred, clear(&own, ""), RoomRefusal::MayNotClear),
        (other, Request::DismissCallBack("any".into()), RoomRefusal::NotADispatcher),
    ] {
        assert_eq!(ask(&mut world, by, request), Err(refusal));
    }
    ask(&mut world, engine, clear(&own, "My mistake")).unwrap();
    assert_eq!(entries(&world, Kind::AlertCleared)[0].text, "withdrawn: My mistake");
    assert_eq!((ends(&mut world, engine).len(), ends(&mut world, other).len()), (1, 0));
}

#[test]
fn a_clients_own_repeat_leaves_the_acknowledgement_and_a_new_press_does_not() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.is_storage_stuck = true;
    world.command(engine, alert("fire"));
    let raised = alerts(&mut world, desk).remove(0);
    ask(&mut world, desk, acknowledge(&raised)).unwrap();
    world.is_storage_stuck = false;
    world.wait(6);
    assert_eq!(world[engine].own_alert(), [OwnAlert::ConfirmPending, OwnAlert::Initiated]);
    assert_eq!(alerts(&mut world, desk)[0].acknowledged_by, Some(id("desk1")));
    assert_eq!(entries(&world, Kind::AlertRaised).len(), 1);

    world.command(engine, alert("fire"));
    assert_eq!(alerts(&mut world, desk)[0].acknowledged_by, None);
}

#[test]
fn units_are_told_once_as_they_now_are_and_only_dispatchers_get_positions() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    let indexes = |units: Vec<UnitState>| units.iter().map(|unit| unit.index).collect::<Vec<_>>();
    assert_eq!(indexes(units(&mut world, desk, None)), [0, 2, 5]);
    let start = cursor(&mut world, desk);
    for latitude in [51.6, 51.7] {
        world.command(engine, Command::Move(Position::new(latitude, 0.0).unwrap()));
        cursor(&mut world, desk);
    }
    world.cut(engine);
    world[engine].sip.dead = true;

    let [moved] = units(&mut world, desk, start)[..] else { panic!("one unit has changed") };
    assert_eq!((moved.index, moved.presence), (2, Presence::OffAir));
    assert!(moved.position.unwrap().metres_to(Position::new(51.7, 0.0).unwrap()) < 10.0);
    assert!(moved.reported.unwrap() < world.wall_clock());
    assert_eq!(units(&mut world, medic, start), [UnitState::new(2, Presence::OffAir)]);
    assert_eq!(indexes(units(&mut world, desk, None)), [0, 2, 5]);
    assert_eq!(indexes(units(&mut world, medic, None)), [0, 5]);
}

#[test]
fn a_new_roster_starts_an_epoch_with_its_own_indexes_and_roles() {
    let mut world = World::default();
    let [desk, demoted, medic] = world.sign_in(["desk1", "desk2", "medic1"]);
    world.command(medic, alert("fire"));
    let start = cursor(&mut world, desk);
    let mut accounts = Setup::default().rows(&["desk2"], |unit| unit.role = Role::Radio).accounts();
    accounts.remove(2);
    let service = world.server.config().service.clone();
    world.server.reload(accounts, service, world.now());

    let (update, listing) = (world.room(desk, start).unwrap(), world.listing(desk).unwrap());
    assert_eq!((update.complete, update.edition), (true, listing.edition));
    let last = units(&mut world, desk, start).pop().unwrap();
    assert_eq!(listing.units[last.index].id, id("medic1"));
    assert_eq!((alerts(&mut world, desk).len(), alerts(&mut world, demoted).len()), (1, 0));
}

#[test]
fn a_private_alert_outlasts_its_call_a_reload_and_a_restart_and_is_journalled() {
    let mut world = private_stage();
    let [desk, engine, medic, bystander] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    world.command(engine, private_alert("medic1"));
    act(&mut world, engine, Command::Leave);
    let raised = alerts(&mut world, desk).remove(0);
    assert_eq!((&raised.audience, &raised.group), (&Audience::User(id("medic1")), &id("engine1")));
    world.switch_off(medic);
    let [medic] = world.sign_in(["medic1"]);
    assert_eq!(world[medic].alerts().len(), 1);

    restart(&mut world);
    for (device, count) in [(desk, 1), (engine, 1), (medic, 1), (bystander, 0)] {
        assert_eq!(alerts(&mut world, device), vec![raised.clone(); count]);
    }
    assert_eq!(ask(&mut world, medic, clear(&raised, "")), Err(RoomRefusal::NotADispatcher));
    ask(&mut world, desk, acknowledge(&raised)).unwrap();
    ask(&mut world, desk, clear(&raised, "Found")).unwrap();
    assert!(world[medic].alerts().is_empty() && world.still_open().is_empty());
    for kind in [Kind::AlertRaised, Kind::AlertAcknowledged, Kind::AlertCleared] {
        let incidents: Vec<_> = entries(&world, kind).iter().map(|e| e.incident.clone()).collect();
        assert_eq!(incidents, [Some(raised.id.clone())]);
    }
    restart(&mut world);
    assert_eq!([medic, bystander].map(|device| ends(&mut world, device).len()), [1, 0]);
}

#[test]
fn a_private_alert_that_is_cleared_in_its_call_is_over_for_both_and_stays_so() {
    let mut world = private_stage();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(engine, private_alert("desk1"));
    let raised = alerts(&mut world, desk).remove(0);
    ask(&mut world, desk, clear(&raised, "")).unwrap();
    assert_eq!(world[engine].call().emergency.alert, Mpea::NoAlert);
    act(&mut world, engine, |call| Command::Modify(call, Change::Urgency(Urgency::Normal)));
    assert!(world[desk].is_in_call() && world[desk].alerts().is_empty());
    assert_eq!(entries(&world, Kind::AlertCleared).len(), 1);
}

#[test]
fn a_private_alert_is_ended_by_its_senders_client_or_a_dispatchers_and_a_radio_only_puts_it_away() {
    for (called, way, is_ended) in [
        ("medic1", "in the call", true),
        ("medic1", "after it", true),
        ("desk2", "by the called", true),
        ("medic1", "by the called", false),
    ] {
        let mut world = private_stage();
        let [desk, engine, callee] = world.sign_in(["desk1", "engine1", called]);
        world.command(engine, private_alert(called));
        match way {
            "in the call" => act(&mut world, engine, |call| {
                Command::Modify(call, Change::Urgency(Urgency::Normal))
            }),
            "after it" => {
                act(&mut world, engine, Command::Leave);
                world.command(engine, Command::WithdrawAlert);
            }
            _ => world.command(callee, Command::ClearAlert(world[callee].alerts()[0].id())),
        }
        assert_eq!(alerts(&mut world, desk).is_empty(), is_ended, "{called} {way}");
        assert!(world[callee].alerts().is_empty() && entries(&world, Kind::Refusal).is_empty());
    }
}

#[test]
fn a_private_alert_stands_beside_one_to_a_group_and_replaces_one_to_someone_else() {
    let mut world = private_stage();
    let [desk, engine, medic, patrol] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    world.command(engine, alert("fire"));
    for called in ["medic1", "medic1", "patrol1"] {
        world.command(engine, private_alert(called));
        act(&mut world, engine, Command::Leave);
    }
    let audiences: Vec<_> = alerts(&mut world, desk).into_iter().map(|a| a.audience).collect();
    assert_eq!(audiences, [Audience::Criteria("fire".into()), Audience::User(id("patrol1"))]);
    assert_eq!((world[medic].alerts().len(), world[patrol].alerts().len()), (0, 1));
    assert_eq!(ends(&mut world, medic).len(), 1);
}

#[test]
fn the_alert_of_a_barred_private_call_reaches_the_dispatchers_and_not_the_called_user() {
    let mut world = Setup::default()
        .profile("engine1", |_| {})
        .document("medic1", &profile_without(&["allow-to-receive-private-call-from-any-user"]))
        .start();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    let start = cursor(&mut world, medic);
    world.command(engine, private_alert("medic1"));
    assert_eq!((alerts(&mut world, desk).len(), alerts(&mut world, medic).len()), (1, 0));
    assert!(events(&mut world, medic, start).iter().all(|event| matches!(event, Event::Unit(_))));
}

#[test]
fn any_dispatcher_returns_or_dismisses_a_call_back_and_no_client_claims_that_it_waits() {
    for (outcome, are_away) in [
        (CallBackOutcome::Returned, false),
        (CallBackOutcome::Dismissed, false),
        (CallBackOutcome::Dismissed, true),
    ] {
        let mut world = World::default();
        let [asked, other, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
        let start = cursor(&mut world, other);
        world.command(engine, call_back("desk1"));
        let [Event::CallBack(request)] = &events(&mut world, other, start)[..] else { panic!() };
        assert_eq!((&request.from, &request.to), (&id("engine1"), &id("desk1")));
        assert!(claims_to_wait(&world, engine));
        if are_away {
            world.cut(asked);
            world.cut(engine);
        }
        if outcome == CallBackOutcome::Returned {
            world.command(other, private("engine1", Commencement::Automatic));
            assert_eq!(entries(&world, Kind::CallStarted)[0].incident, Some(request.id.clone()));
        } else {
            for _ in 0..2 {
                ask(&mut world, other, Request::DismissCallBack(request.id.clone())).unwrap();
            }
        }
        world.wait(5);

        let end = events(&mut world, asked, start).into_iter().find_map(|event| match event {
            Event::CallBackEnd(end) => Some((end.id, end.by, end.outcome)),
            _ => None,
        });
        assert_eq!(end, Some((request.id.clone(), id("desk2"), outcome)));
        assert!(!claims_to_wait(&world, engine) && world[asked].call_backs().is_empty());
        assert_eq!((entries(&world, Kind::CallBackClosed).len(), world.still_open()), (1, vec![]));
    }
}

#[test]
fn a_private_call_with_a_radio_returns_no_call_back() {
    let mut world = World::default();
    let [desk, engine, medic] = world.sign_in(["desk1", "engine1", "medic1"]);
    world.command(engine, call_back("desk1"));
    world.command(medic, private("engine1", Commencement::Automatic));
    assert!(world[medic].is_in_call() && claims_to_wait(&world, engine));
    assert_eq!(world[desk].call_backs(), ["engine1"]);
}
