//! The codecs against schemas, texts and captures that others wrote.

use std::path::PathBuf;

use muster_core::floor::{DenyCause, Floor, FloorPacket, RevokeCause};
use muster_core::mcpttinfo::{McpttInfo, SessionType, clear};
use muster_core::pidf::{Holding, Pidf};
use muster_core::poc_settings::{AnswerMode, PocSettings};
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::xml::Element;
use muster_core::{Document, WarningCode};

fn outside(path: &str) -> String {
    std::fs::read_to_string(
        PathBuf::from(std::env::var_os("MUSTER_VECTORS").expect("MUSTER_VECTORS")).join(path),
    )
    .unwrap()
}

fn capture<D: Document>(name: &str) -> D {
    D::parse(outside(&format!("vectors/openmcx/{name}")).as_bytes()).unwrap()
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn every_element_that_a_schema_declares_is_read_and_written() {
    let written = McpttInfo::parse(include_bytes!("data/every-element.xml")).unwrap().to_xml();
    let schemas = outside("xsd/3gpp/mcpttinfo.xsd") + &outside("spec/adhoc-calls.txt");
    let names: Vec<_> = schemas
        .split("<xs:element name=\"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
        .collect();
    assert!(names.len() > 150);
    for name in names {
        assert!(
            [">", " ", "/"].iter().any(|end| written.contains(&format!("<{name}{end}"))),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn the_warning_table_has_the_specifications_codes_and_texts() {
    let text = outside("spec/warnings-and-private-call-server.txt");
    let lines: Vec<_> = text.lines().map(str::trim).collect();
    let rows: Vec<_> =
        lines.windows(2).filter_map(|pair| Some((pair[0].parse::<u16>().ok()?, pair[1]))).collect();
    assert!(rows.len() >= 63);
    for (code, text) in rows {
        assert_eq!(
            WarningCode(code).text(),
            Some(text.trim_end_matches(" due to <detailed reason>")),
            "{code}"
        );
    }
    for code in (170..=190).chain([192, 193, 194, 201]) {
        assert!(WarningCode(code).next_step().is_some(), "{code}");
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn bodies_captured_from_openmcx_read_correctly() {
    assert_eq!(
        capture::<McpttInfo>("adhoc-invite.mcpttinfo.xml").session_type,
        Some(SessionType::Adhoc)
    );
    assert_eq!(
        capture::<McpttInfo>("private-invite.mcpttinfo.xml").session_type,
        Some(SessionType::Private)
    );
    let answer: McpttInfo = capture("private-200.mcpttinfo.xml");
    assert_eq!(clear(&answer.calling_user_id).unwrap().as_str(), "sip:alice.mcptt@mcx.test");
    let affiliation: McpttInfo = capture("affiliation-publish.mcpttinfo.xml");
    assert_eq!(clear(&affiliation.request_uri).unwrap().user(), "alice.mcptt");

    let authorisation: McpttInfo = capture("auth-publish.mcpttinfo.xml");
    let settings: PocSettings = capture("auth-publish.poc-settings.xml");
    assert_eq!(
        authorisation.to_xml(),
        outside("vectors/openmcx/auth-publish.mcpttinfo.xml").trim()
    );
    assert_eq!(clear(&authorisation.client_id), Some(&settings.client_id));
    assert_eq!(
        (settings.answer_mode, settings.profile_index),
        (Some(AnswerMode::Automatic), Some(0))
    );
    assert_eq!(PocSettings::parse(settings.to_xml().as_bytes()).unwrap(), settings);

    assert_eq!(
        capture::<ResourceLists>("adhoc-invite.resource-lists.xml").0[1].to_string(),
        "sip:client-c.mcptt@mcx.test"
    );
    assert_eq!(capture::<ResourceLists>("private-invite.resource-lists.xml").0.len(), 1);
    for name in ["affiliation-notify", "affiliation-publish"] {
        let root = Element::parse(outside(&format!("vectors/openmcx/{name}.pidf.xml")).as_bytes())
            .unwrap();
        assert!(root.is("urn:ietf:params:xml:ns:pidf", "presence"));
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn sdp_captured_from_openmcx_reads_correctly() {
    let read =
        |name| Description::parse(outside(&format!("vectors/openmcx/{name}")).as_bytes()).unwrap();
    let offer = read("private-invite.offer.sdp");
    assert_eq!(
        (offer.audio.to_string(), offer.control.unwrap().port()),
        ("172.21.0.15:20124".into(), 20126)
    );
    assert_eq!(
        (offer.payload_type, offer.octet_aligned, offer.floor.ssrc),
        (96, false, Some(0xbcb7_d9c1))
    );
    assert_eq!(read("private-200.answer.sdp").floor.ssrc, Some(0xd741_f472));
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn openmcx_floor_packets_read_to_their_values_and_the_plain_ones_are_written_alike() {
    let text = outside("vectors/openmcx/floor-packets.hex.txt");
    let ssrc = Some(0x93a1_937f);
    let talker = "sip:alice.mcptt@mcx.test".parse().ok();
    // The message, whether it asks for an Ack, and whether its fields are in our order.
    let expected = [
        (Floor::Idle { sequence: Some(1) }, true, false),
        (Floor::Ack { source: 0, subtype: 5 }, false, true),
        (Floor::Request { priority: None }, false, true),
        (Floor::Request { priority: Some(0) }, false, true),
        (Floor::Granted { seconds: Some(30), priority: Some(0), ssrc }, true, false),
        (Floor::Ack { source: 0, subtype: 1 }, false, true),
        (Floor::Taken { talker, may_request: true, sequence: Some(2), ssrc }, true, false),
        (Floor::Release, false, true),
        (Floor::Release, true, true),
        (Floor::Ack { source: 2, subtype: 4 }, false, true),
        (Floor::Deny(DenyCause::TAKEN), true, false),
        (Floor::Revoke(RevokeCause::TOO_LONG), false, false),
    ];
    let lines: Vec<_> = text.lines().filter(|line| !line.starts_with('#')).collect();
    assert_eq!(lines.len(), expected.len());
    for (line, (message, ack_required, same_order)) in lines.into_iter().zip(expected) {
        let bytes: Vec<_> =
            line.split(' ').skip(1).map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
        let packet = FloorPacket { ack_required, ..FloorPacket::new(message, 0x8000) };
        assert_eq!(FloorPacket::decode(&bytes).as_ref(), Ok(&packet), "{line}");

        let written = packet.encode(u32::from_be_bytes(bytes[4..8].try_into().unwrap()));
        assert_eq!(
            (FloorPacket::decode(&written), written == bytes),
            (Ok(packet), same_order),
            "{line}"
        );
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn affiliation_is_read_from_openmcx_and_written_as_it_writes_it() {
    let notified: Pidf = capture("affiliation-notify.pidf.xml");
    assert_eq!(
        notified.entries,
        [("sip:operations-chat@mcx.test".parse().unwrap(), Some(Holding::Affiliated))]
    );
    for name in ["affiliation-notify.pidf.xml", "affiliation-publish.pidf.xml"] {
        let (theirs, read) = (outside(&format!("vectors/openmcx/{name}")), capture::<Pidf>(name));
        assert_eq!(Element::parse(read.to_xml().as_bytes()), Element::parse(theirs.as_bytes()));
    }
}
