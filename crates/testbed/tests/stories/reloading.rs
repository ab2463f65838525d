//! The roster and the profiles change while the server runs.

use muster_core::Document;
use muster_core::directory::{Role, Unit};
use muster_core::poc_settings::PocSettings;
use muster_core::profile::{Right, Talkgroup, UserProfile};
use muster_server::Account;
use muster_sip::digest::Secret;
use muster_sip::{Body, Message, Method};
use muster_testbed::{DOMAIN, PASSWORD, Setup, World, id};

use crate::{by_criteria, by_list};

fn reload(world: &mut World, accounts: Vec<Account>) {
    let (service, now) = (world.server.config().service.clone(), world.now());
    world.server.reload(accounts, service, now);
    world.wait(1);
}

#[test]
fn a_call_goes_on_and_takes_in_whoever_now_meets_its_criteria() {
    let mut world = World::default();
    let [desk, engine, patrol] = world.sign_in(["desk1", "engine1", "patrol1"]);
    world.command(desk, by_criteria("agency=fire"));
    assert!(!world[patrol].is_in_call());

    let moved = Setup::default().rows(&["patrol1"], |unit| {
        drop(unit.attributes.insert("agency".into(), vec!["fire".into()]))
    });
    reload(&mut world, moved.accounts().into_iter().rev().collect());
    assert!(
        [desk, engine, patrol]
            .iter()
            .all(|device| world[*device].is_in_call() && world[*device].connects == 1)
    );
}

#[test]
fn a_right_that_is_taken_away_holds_for_the_next_call() {
    let mut world = World::default();
    let [desk, _] = world.sign_in(["desk1", "engine1"]);
    reload(&mut world, Setup::default().without("desk1", Right::AdhocCall).accounts());
    world.command(desk, by_list(&["engine1"]));
    assert_eq!(world[desk].refusal(), (403, 185));
}

/// Signs in a user with two profiles, of which only the second may make calls and has a talkgroup.
fn with_profile(index: Option<u32>) -> (World, muster_testbed::Device) {
    let mut profiles =
        [UserProfile::new(id("desk1"), &[]), UserProfile::new(id("desk1"), Right::ALL)];
    (profiles[0].index, profiles[1].index) = (1, 2);
    profiles[1].talkgroups.push(Talkgroup::new(id("night"), "Night".into()));
    profiles[1].implicit_affiliations.push(id("night"));
    let mut accounts = Setup::default().accounts();
    accounts[0] = Account::new(
        Unit::new(id("desk1"), "desk1".into(), Role::Dispatcher),
        profiles,
        Secret::new("desk1", DOMAIN, PASSWORD),
    );
    let mut world = World::default();
    reload(&mut world, accounts);
    let desk = world.add("desk1", |_| {});
    world[desk].tamper(move |message| {
        let Message::Request(request) = message else { return };
        let body = request.body().unwrap();
        if let (Method::Publish, Ok(Some(mut settings))) =
            (&request.method, PocSettings::find_in(&body))
        {
            settings.profile_index = index;
            *request = request
                .clone()
                .with_body(Body::from(crate::info_in(&body).to_part()).and(settings.to_part()));
        }
    });
    world.sign_in(["engine1"]);
    (world, desk)
}

#[test]
fn a_client_selects_a_profile_and_gets_its_rights_and_affiliations() {
    let (mut world, desk) = with_profile(Some(2));
    world.command(desk, by_list(&["engine1"]));
    assert!(world[desk].is_in_call());
    world.command(desk, crate::on_talkgroup("night"));
    assert_ne!(world[desk].refusal().1, 120, "it is affiliated, and alone");

    let (mut world, desk) = with_profile(None);
    world.command(desk, by_list(&["engine1"]));
    assert_eq!(world[desk].refusal(), (403, 185));

    let (world, desk) = with_profile(Some(3));
    assert_eq!(world[desk].failures()[0].status, Some(400));
}
