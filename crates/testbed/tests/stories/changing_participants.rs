use muster_client::{Change, Command};
use muster_core::conference::Standing;
use muster_core::location::Position;
use muster_testbed::{Device, Setup, World};

use crate::{by_criteria, by_list, ids};

fn modify(world: &mut World, device: Device, change: Change) {
    world.command(device, Command::Modify(world[device].call().id, change));
}

fn joined(world: &World, device: Device) -> Vec<String> {
    world[device].participants(world[device].call().id, Standing::Joined)
}

#[test]
fn changes_made_in_quick_succession_all_take_effect() {
    let mut world = World::default();
    let [desk, engine, ..] = world.sign_in(["desk1", "engine1", "medic1", "patrol1"]);
    world.command(desk, by_list(&["engine1"]));
    let call = world[desk].call().id;
    world.press(desk, Command::Modify(call, Change::Add(ids(&["medic1"]))));
    world.press(desk, Command::Modify(call, Change::Remove(ids(&["engine1"]))));
    modify(&mut world, desk, Change::Add(ids(&["patrol1"])));

    assert_eq!(joined(&world, desk), ["desk1", "medic1", "patrol1"]);
    assert_eq!(world[desk].participants(call, Standing::Removed), ["engine1"]);
    assert!(world[engine].ending().is_some());
}

#[test]
fn a_refused_change_says_why_and_leaves_the_call_as_it_was() {
    let mut world =
        Setup::default().with(|config| config.service.adhoc_max_participants = 2).start();
    let [desk, engine, ..] = world.sign_in(["desk1", "engine1", "engine2", "ladder1"]);
    world.command(desk, by_list(&["engine1"]));

    for (device, change, code) in [
        (engine, Change::Add(ids(&["engine2"])), 190),
        (desk, Change::Add(ids(&["engine2", "ladder1"])), 189),
        (desk, Change::Add(ids(&["duty-doctor"])), 145),
        (desk, Change::Criteria("fire".into()), 187),
    ] {
        modify(&mut world, device, change);
        assert_eq!(world[device].refusal(), (403, code));
        assert_eq!(joined(&world, desk), ["desk1", "engine1"]);
    }
}

#[test]
fn new_criteria_bring_some_in_and_take_others_out() {
    let mut world = World::default();
    let [desk, engine, ..] = world.sign_in(["desk1", "engine1", "ladder1", "medic1"]);
    world.command(desk, by_criteria("fire"));
    modify(&mut world, desk, Change::Criteria("hazmat".into()));

    assert_eq!(joined(&world, desk), ["desk1", "engine1", "medic1"]);
    assert_eq!(world[engine].call().criteria.as_deref(), Some("hazmat"));
}

#[test]
fn criteria_stay_live_as_units_come_on_air_and_move() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire, within=1km@51.5/0"));
    world.sign_in(["ladder1"]);
    assert_eq!(joined(&world, desk), ["desk1", "engine1", "ladder1"]);

    world.command(engine, Command::Move(Position::new(51.52, 0.0).unwrap()));
    assert_eq!(joined(&world, desk), ["desk1", "ladder1"]);
    world.command(engine, Command::Move(Position::new(51.505, 0.0).unwrap()));
    assert_eq!(joined(&world, desk), ["desk1", "engine1", "ladder1"]);
}

#[test]
fn someone_who_left_is_not_called_again_for_still_matching() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    world.command(desk, by_criteria("fire"));
    world.command(engine, Command::Leave(world[engine].call().id));
    world.command(engine, Command::Move(Position::new(51.6, 0.0).unwrap()));

    assert_eq!(joined(&world, desk), ["desk1"]);
}
