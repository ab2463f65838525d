//! The shared codec, compiled to WebAssembly and run in a browser.

use muster_core::location::{LocationReport, Position};
use muster_core::mcpttinfo::{McpttInfo, SessionType};
use muster_core::{Document, McpttId};
use muster_sip::{Body, Uri};
use wasm_bindgen_test::{wasm_bindgen_test, wasm_bindgen_test_configure};

wasm_bindgen_test_configure!(run_in_browser);

#[wasm_bindgen_test]
fn every_element_survives_writing_and_reading() {
    let info =
        McpttInfo::parse(include_bytes!("../crates/core/tests/data/every-element.xml")).unwrap();

    assert!(info.criteria.is_some() && info.access_token.is_some());
    assert_eq!(McpttInfo::parse(info.to_xml().as_bytes()).unwrap(), info);
}

#[wasm_bindgen_test]
fn any_prefix_is_read_and_what_is_unknown_is_kept_or_passed_over() {
    let xml = r#"<m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcptt-Params>
        <m:session-type>telepathy</m:session-type><m:novelty/></m:mcptt-Params></m:mcpttinfo>"#;

    assert_eq!(
        McpttInfo::parse(xml.as_bytes()).unwrap().session_type,
        Some(SessionType::Other("telepathy".into()))
    );
}

#[wasm_bindgen_test]
fn deep_nesting_is_an_error_and_not_a_stack_overflow() {
    let error = McpttInfo::parse("<a>".repeat(100_000).as_bytes()).unwrap_err();

    assert!(error.to_string().contains("64"), "{error}");
}

#[wasm_bindgen_test]
fn text_and_a_position_come_back_whole_from_inside_a_uri() {
    let mut info = McpttInfo::of(muster_core::CallKind::Adhoc);
    info.criteria = Some("équipe=<消防> & \"co\", 100%".into());
    let here = Position::new(-33.8688, -151.2093).unwrap();
    let body = Body::from(info.to_part()).and(LocationReport::new(here, true).to_part());
    let written =
        body.into_uri(McpttId::resolve("zoë", "muster.example").unwrap().uri()).to_string();

    let body = Body::in_uri(&written.parse::<Uri>().unwrap()).unwrap();
    assert_eq!(McpttInfo::find_in(&body).unwrap(), Some(info));
    assert!(
        LocationReport::find_in(&body).unwrap().unwrap().position.unwrap().metres_to(here) < 3.0
    );
}
