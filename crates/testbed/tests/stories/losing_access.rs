//! An administrator takes something from a user who is signed in.

use std::net::Ipv4Addr;

use muster_client::{Access, Command, Event, Link};
use muster_core::directory::Role;
use muster_core::profile::Right;
use muster_server::{Password, PositionCredential, SignInError};
use muster_sip::digest::Secret;
use muster_testbed::{DOMAIN, PASSWORD, Setup, World};

use crate::{act, by_list};

fn secret(password: &str) -> Secret {
    Secret::new("desk1", DOMAIN, password)
}

fn set_password(world: &mut World, password: &str, is_disabled: bool) {
    let set = ("desk1".to_owned(), Password::new(Some(secret(password)), is_disabled));
    world.server.set_passwords([set].into(), world.now());
}

fn reload(world: &mut World, accounts: Vec<muster_server::Account>) {
    world.server.reload(accounts, world.server.config().service.clone(), world.now());
}

fn sign_in(world: &mut World, password: &str) -> Result<String, SignInError> {
    let grant =
        world.server.issue_token("Desk1", password, Ipv4Addr::LOCALHOST.into(), world.now());
    grant.map(|grant| grant.access_token)
}

#[test]
fn the_desk_is_signed_out_with_the_true_cause_which_a_stranger_is_not_told() {
    let disable: fn(&mut World) = |world| set_password(world, PASSWORD, true);
    for (take_away, cause) in [
        (disable, SignInError::Disabled),
        (|world| set_password(world, "another", false), SignInError::PasswordChanged),
        (|world| reload(world, Setup::default().accounts().split_off(1)), SignInError::Removed),
    ] {
        let mut world = World::default();
        set_password(&mut world, PASSWORD, false);
        let [desk, _] = world.sign_in(["desk1", "engine1"]);
        world.command(desk, by_list(&["engine1"]));
        take_away(&mut world);
        world.wait(3);
        assert_eq!(world[desk].link(), &Link::SignedOut(Some(cause.to_string())));
        assert_eq!(world[desk].ending(), Some("You were signed out"));
        assert_eq!(sign_in(&mut world, "a guess"), Err(SignInError::WrongCredentials));

        reload(&mut world, Setup::default().accounts());
        set_password(&mut world, PASSWORD, false);
        assert!(sign_in(&mut world, PASSWORD).is_ok(), "{cause} can be undone");
    }
}

#[test]
fn a_revoked_credential_is_told_so_and_the_others_still_work() {
    let mut world = World::default();
    let position = |id, password| PositionCredential::new(id, "desk1".into(), secret(password));
    world.server.set_positions(vec![position(1, "wall"), position(2, "hall")], world.now());
    world.server.set_positions(vec![position(2, "hall")], world.now());
    assert_eq!(sign_in(&mut world, "wall"), Err(SignInError::CredentialEnded));
    assert!(sign_in(&mut world, "hall").is_ok() && sign_in(&mut world, PASSWORD).is_ok());
    set_password(&mut world, PASSWORD, true);
    assert_eq!(sign_in(&mut world, "hall"), Err(SignInError::Disabled));
}

#[test]
fn guesses_at_a_disabled_users_password_are_throttled() {
    let mut world = World::default();
    set_password(&mut world, PASSWORD, true);
    for _ in 0..10 {
        assert_eq!(sign_in(&mut world, "a guess"), Err(SignInError::WrongCredentials));
    }
    assert!(matches!(sign_in(&mut world, PASSWORD), Err(SignInError::Throttled(_))));
}

#[test]
fn a_demoted_desk_is_told_its_new_rights_even_if_it_was_still_signing_in() {
    for milliseconds in [1, 300] {
        let mut world = World::default();
        let desk = world.add("desk1", |_| {});
        world.run(std::time::Duration::from_millis(milliseconds));
        reload(
            &mut world,
            Setup::default().rows(&["desk1"], |unit| unit.role = Role::Radio).accounts(),
        );
        let (token, now) = (sign_in(&mut world, PASSWORD).unwrap(), world.now());
        let profile = world.server.profile(world.server.token_holder(&token, now).unwrap()).clone();
        let access = Access::new(token, profile, world.server.config().service.clone());
        world[desk].client.handle_access(access, now);
        world.wait(1);
        let rights = world[desk]
            .last(|event| if let Event::Profile(_, rights) = event { Some(rights) } else { None })
            .unwrap();
        assert!(rights.contains(&Right::AdhocCall));
        assert!(!rights.contains(&Right::ModifyAdhocParticipants), "after {milliseconds} ms");
        assert_eq!(world[desk].link(), &Link::Online);
    }
}

#[test]
fn a_desk_that_may_no_longer_see_who_is_in_a_call_is_told_no_more() {
    let mut world = World::default();
    let [desk, engine, _] = world.sign_in(["desk1", "engine1", "engine2"]);
    world.command(desk, by_list(&["engine1", "engine2"]));
    reload(&mut world, Setup::default().without("desk1", Right::SeeAdhocParticipants).accounts());
    let seen = world[desk].events.len();
    act(&mut world, engine, Command::Leave);
    assert_eq!(world[desk].events[seen..], []);
    assert!(world[desk].is_in_call());
}
