//! A dispatcher monitors a whole county.

use std::collections::BTreeSet;

use muster_client::Commencement::Automatic;
use muster_client::{CallState, Command};
use muster_testbed::{Device, Setup, World, id};

use crate::{frame, marks, on_talkgroup, private};

const TALKGROUPS: usize = 60;

fn joined(world: &World, device: Device) -> usize {
    world[device].calls().iter().filter(|call| call.state == CallState::Joined).count()
}

#[test]
fn a_dispatcher_hears_60_talkgroups_at_once_and_has_them_again_after_a_lost_link_or_a_reload() {
    let names: Vec<_> = (0..TALKGROUPS).map(|number| format!("unit{number}")).collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    let group = |name: &str| format!("{name}-ops");
    let setup = Setup::default()
        .and_radios(&names)
        .rows(&names, |unit| unit.groups.push(group(&unit.name)));
    let mut world = setup.start();
    world.keeps_messages = false;
    let radios: Vec<_> = names.iter().map(|name| world.add(name, |_| {})).collect();
    let [desk, _] = world.sign_in(["desk1", "medic1"]);
    let groups = names.iter().map(|name| id(&group(name))).collect();
    world.command(desk, Command::SetAffiliations(groups));
    for (radio, name) in radios.iter().zip(&names) {
        world.press(*radio, on_talkgroup(&group(name)));
    }
    world.wait(1);
    for radio in &radios {
        world.press(*radio, Command::Talk(world[*radio].call().id));
    }
    world.wait(1);
    let frames: Vec<_> =
        radios.iter().zip(0..).map(|(radio, mark)| (*radio, frame(mark, 0), false)).collect();
    world.speak(&frames);
    let heard: BTreeSet<_> = world[desk].heard.iter().map(|(_, packet)| marks(packet).0).collect();
    assert_eq!(heard.len(), TALKGROUPS);

    world.cut(desk);
    world.wait(5);
    assert_eq!(joined(&world, desk), TALKGROUPS);
    assert_eq!(world[desk].failures().len(), 0, "{:?}", world[desk].failures());

    world[desk].sip.dead = true;
    world.cut(desk);
    let [desk] = world.sign_in(["desk1"]);
    world.wait(4);
    world.command(desk, private("medic1", Automatic));
    assert_eq!(joined(&world, desk), TALKGROUPS + 1, "there is still room for a private call");
    assert_eq!(world[desk].failures().len(), 0, "{:?}", world[desk].failures());
}
