//! However datagrams are lost, repeated or reordered, one person at most is heard at a time.

use muster_client::{Command, Turn};
use muster_core::floor::{Floor, FloorPacket};
use muster_core::relay::Stream;
use muster_media::{Form, Packet};
use muster_sip::Entropy;
use muster_testbed::{Device, World};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{by_criteria, frame, marks};

/// Follows the server's output: speech must be from whoever was last granted the floor, and a
/// grant to another must follow the withdrawal of the last, or be told to its holder at once.
fn check_output(world: &World, members: &[Device]) -> Result<usize, TestCaseError> {
    let (mut holder, mut untold, mut forwarded) = (None, None, 0);
    for (to, datagram) in &world.datagrams {
        if datagram.stream == Stream::Audio {
            let packet =
                Packet::decode(&datagram.payload, Form { payload_type: 96, octet_aligned: false })
                    .unwrap();
            prop_assert_eq!(Some(members[usize::from(marks(&packet).0)]), holder);
            prop_assert!(Some(*to) != holder && untold.is_none());
            forwarded += 1;
            continue;
        }
        match FloorPacket::decode(&datagram.payload).map(|packet| packet.message) {
            Ok(Floor::Granted { .. }) => untold = holder.replace(*to).filter(|former| former != to),
            Ok(Floor::Idle { .. }) => holder = None,
            Ok(Floor::Taken { .. }) => {
                prop_assert!(holder.is_some_and(|holder| holder != *to));
                untold.take_if(|former| former == to);
            }
            _ => {}
        }
    }
    Ok(forwarded)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(24380), failure_persistence: None, ..Default::default() })]

    #[test]
    fn at_most_one_talker_is_heard_and_the_floor_is_never_stuck(
        seed: [u8; 32],
        faults in 0..25_u32,
        presses in prop::collection::vec((0..4_usize, 0..25_u8), 10..40),
    ) {
        let mut world = World::default();
        let members = world.sign_in(["desk1", "desk2", "engine1", "engine2"]);
        world.command(members[0], by_criteria("agency=fire, agency=control"));
        world.chance = Entropy::new(seed);
        members.iter().for_each(|member| world[*member].media.faults = faults);
        let microphones: Vec<_> = (0..).zip(members).map(|(nth, member)| (member, frame(nth, 0), false)).collect();

        let mut is_down = [false; 4];
        for (nth, frames) in presses {
            is_down[nth] ^= true;
            let call = world[members[nth]].call().id;
            world.press(members[nth], if is_down[nth] { Command::Talk(call) } else { Command::StopTalking(call) });
            (0..frames).for_each(|_| world.speak(&microphones));
            for (member, is_down) in members.into_iter().zip(is_down) {
                prop_assert!(is_down || world[member].floor().turn == Turn::Listening);
            }
        }

        for member in members {
            world.press(member, Command::StopTalking(world[member].call().id));
            world[member].media.faults = 0;
        }
        world.wait(5);
        prop_assert!(members.iter().all(|member| world[*member].floor() == Default::default()));
        let before = check_output(&world, &members)?;
        world.command(members[3], Command::Talk(world[members[3]].call().id));
        world.speak(&microphones);
        prop_assert_eq!(check_output(&world, &members)?, before + 3);
    }
}
