//! The mcpttinfo codec.

use muster_core::Document;
use muster_core::mcpttinfo::{CallBackUrgency, McpttInfo, Protected, SessionType, clear};

const EVERY_ELEMENT: &str = include_str!("data/every-element.xml");

fn read(params: &str) -> Result<McpttInfo, String> {
    let xml = format!(
        r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{params}</mcptt-Params></mcpttinfo>"#
    );
    McpttInfo::parse(xml.as_bytes()).map_err(|error| error.to_string())
}

#[test]
fn every_element_is_written_back_as_it_was_read() {
    let info = McpttInfo::parse(EVERY_ELEMENT.as_bytes()).unwrap();
    assert_eq!(info.to_xml(), EVERY_ELEMENT.lines().map(str::trim).collect::<String>());
    assert_eq!(info.mc_org.unwrap(), "Fire & Rescue");
    assert_eq!((info.user_requested_priority, info.non_acknowledged_users.len()), (Some(7), 2));
}

#[test]
fn elements_are_written_in_schema_order_whatever_order_they_came_in() {
    let info = read(
        "<anyExt><mc-org>x</mc-org></anyExt><adhoc-alert-ind>1</adhoc-alert-ind><session-type>chat</session-type>",
    );
    assert!(info.unwrap().to_xml().contains(
        "<session-type>chat</session-type><mc-org>x</mc-org><anyExt><adhoc-alert-ind>true</adhoc-alert-ind></anyExt>"
    ));
}

#[test]
fn namespaces_count_and_prefixes_do_not() {
    let xml = r#"<m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0" xmlns="urn:other" new="1"><m:mcptt-Params>
        <session-type>private</session-type><m:session-type new="2">adhoc</m:session-type>
        <m:future><m:broadcast-ind>true</m:broadcast-ind></m:future></m:mcptt-Params></m:mcpttinfo>"#;
    assert_eq!(
        McpttInfo::parse(xml.as_bytes()).unwrap(),
        McpttInfo::of(muster_core::CallKind::Adhoc)
    );
    let error = McpttInfo::parse(b"<mcpttinfo/>").unwrap_err().to_string();
    assert!(error.contains("urn:3gpp:ns:mcpttInfo:1.0"), "{error}");
}

#[test]
fn an_unknown_enumeration_value_is_kept() {
    let info = read("<session-type>hologram</session-type>").unwrap();
    assert_eq!(info.session_type, Some(SessionType::Other("hologram".into())));
    assert!(info.to_xml().contains("<session-type>hologram</session-type>"));
}

#[test]
fn forms_of_older_releases_are_read() {
    let info = read(
        "<associated-group-id>sip:g@h</associated-group-id><anyExt><urgency-indication>low</urgency-indication></anyExt>",
    );
    let info = info.unwrap();
    assert_eq!(clear(&info.associated_group_id).unwrap().as_str(), "sip:g@h");
    assert_eq!(info.urgency_ind, Some(CallBackUrgency::Low));
}

#[test]
fn encrypted_content_is_carried_intact() {
    let info = read(concat!(
        r#"<mcptt-request-uri type="Encrypted" xmlns:e="http://www.w3.org/2001/04/xmlenc#" xmlns:x="urn:x">"#,
        r#"<e:EncryptedData Type="t" x:note="a&amp;b"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyName>k</KeyName></KeyInfo>"#,
        "<e:CipherData><e:CipherValue> QUJD\nREVG </e:CipherValue></e:CipherData></e:EncryptedData></mcptt-request-uri>"
    ))
    .unwrap();
    let Some(Protected::Encrypted(content)) = &info.request_uri else { panic!("{info:?}") };
    assert!(content.elements()[0].is("http://www.w3.org/2001/04/xmlenc#", "EncryptedData"));
    assert!(
        content.elements()[0].to_string().contains("<CipherValue> QUJD&#10;REVG </CipherValue>")
    );
    assert_eq!(McpttInfo::parse(info.to_xml().as_bytes()).unwrap(), info);
    assert!(info.hides_essentials());
}

#[test]
fn a_bad_value_is_refused_by_name() {
    let cases = [
        ("<broadcast-ind>maybe</broadcast-ind>", "<broadcast-ind> holds `maybe`"),
        ("<alert-ind><mcpttBoolean/></alert-ind>", "in <alert-ind>"),
        ("<originated-by><mcpttURI>bob</mcpttURI></originated-by>", "not a URI"),
        ("<anyExt><time-of-request>noon</time-of-request></anyExt>", "not a date and time"),
        ("<mc-org>a</mc-org><mc-org>b</mc-org>", "<mc-org> appears twice"),
    ];
    for (params, cause) in cases {
        let error = read(params).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
