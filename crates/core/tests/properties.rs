//! Seeded properties of the codecs.

use muster_core::Document;
use muster_core::location::{LocationReport, Position};
use muster_core::mcpc::{CallControl, Connect};
use muster_core::mcpttinfo::McpttInfo;
use muster_core::relay::{Channel, Datagram, Frame, Stream};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(24379), failure_persistence: None, ..Default::default() })]

    #[test]
    fn text_stays_text(middle in "[<>&\"'\\]\r\n\t a-zé漢]{0,30}") {
        let mut info = McpttInfo::of(muster_core::CallKind::Adhoc);
        info.criteria = Some(format!("a{middle}z"));
        prop_assert_eq!(McpttInfo::parse(info.to_xml().as_bytes()).unwrap(), info);
    }

    #[test]
    fn a_position_comes_back_within_two_metres_and_then_stays(lat in -90.0..=90.0_f64, lon in -180.0..=180.0_f64) {
        let position = Position::new(lat, lon).unwrap();
        let xml = LocationReport::new(position, true).to_xml();
        let read = LocationReport::parse(xml.as_bytes()).unwrap();
        prop_assert!(read.position.unwrap().metres_to(position) < 2.0);
        prop_assert_eq!(read.to_xml(), xml);
    }

    #[test]
    fn a_damaged_connect_is_refused_or_can_be_written_again(at in 0..40_usize, byte: u8, cut in 0..8_usize) {
        let id = |text: &str| text.parse().ok();
        let mut connect = Connect::new(id("sip:s@h").unwrap(), muster_core::CallKind::Chat);
        (connect.group, connect.inviting, connect.invited) = (id("sip:g@h"), id("sip:u@h"), id("sip:v@h"));
        connect.streams = Some([1, 2]);
        let connect = CallControl::Connect(connect);
        let mut bytes = connect.encode(1);
        prop_assert_eq!(CallControl::decode(&bytes), Ok(connect));
        bytes[at] = byte;
        if let Ok(read) = CallControl::decode(&bytes[..bytes.len() - cut]) {
            prop_assert_eq!(CallControl::decode(&read.encode(1)), Ok(read));
        }
    }

    #[test]
    fn a_relayed_datagram_survives(channel: u32, ip: [u8; 4], port: u16, payload: Vec<u8>) {
        let frame = Frame::Datagram(Channel(channel), Datagram { stream: Stream::Control, peer: (ip, port).into(), payload });
        prop_assert_eq!(Frame::decode(&frame.encode()), Ok(frame));
    }
}
