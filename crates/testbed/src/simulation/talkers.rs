//! No call has two talkers.

use std::collections::HashMap;

use muster_core::floor::{Floor, FloorPacket};
use muster_core::mcpc::CallControl;
use muster_core::relay::Stream;
use muster_media::{Form, Packet};

use super::{USERS, Verdict, ensure};
use crate::{World, marks};

/// Follows all that the server has sent to each session. Speech must be from the one user whom
/// that session was last told has the floor. Gives the number of packets.
pub fn check(world: &World) -> Verdict<usize> {
    let (mut talkers, mut packets) = (HashMap::new(), 0);
    for (to, datagram) in &world.datagrams {
        let session = (datagram.peer.ip(), datagram.peer.port() / 2);
        if datagram.stream == Stream::Audio {
            let form = Form { payload_type: 96, octet_aligned: false };
            let packet = Packet::decode(&datagram.payload, form).map_err(|e| e.to_string())?;
            let (heard, told) = (USERS[usize::from(marks(&packet).0)], talkers.get(&session));
            let listener = &world[*to].name;
            let is_told = told.is_some_and(|told| told == heard);
            ensure!(is_told, "{listener} hears {heard}, while the floor is with {told:?}");
            packets += 1;
        } else if CallControl::decode(&datagram.payload).is_err() {
            match FloorPacket::decode(&datagram.payload).map_err(|e| e.to_string())?.message {
                Floor::Taken { talker: Some(talker), .. } => talkers.insert(session, talker.user()),
                Floor::Granted { .. } | Floor::Idle { .. } => talkers.remove(&session),
                _ => None,
            };
        }
    }
    Ok(packets)
}
