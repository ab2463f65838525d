//! `muster roster` and `muster decode`, on files as people save them.

use std::process::Command;

use serde_json::{Value, json};

const ROSTER: &str = "id,name,role,groups,lat,lon,agency,skill\n\
    desk,Desk,dispatcher,,,,,\n\
    zoe,\"Zoë, Brontë\",radio,north|south,51.5,-0.12,fire,hazmat|rope rescue\n\
    sip:bo@other.example,Bo,radio,,52,1,ems,hazmat\n";
const PROFILE: &str = r#"<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" XUI-URI="sip:any@x">
    <ruleset xmlns="urn:ietf:params:xml:ns:common-policy"><rule id="1"><actions><anyExt xmlns="urn:3gpp:mcptt:user-profile:1.0">
    <allow-adhoc-group-call>true</allow-adhoc-group-call></anyExt></actions></rule></ruleset></mcptt-user-profile>"#;
const INFO: &str = "<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\">\r\n<mcptt-Params><mc-org>Défense</mc-org></mcptt-Params></mcpttinfo>";

/// What the command prints for a file with this content, or the error of one that exits with 1.
fn muster(command: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), content).unwrap();
    std::fs::write(folder.path().join("profile.xml"), utf16(PROFILE, u16::to_le_bytes)).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_muster"))
        .arg(command)
        .arg(folder.path().join("file"))
        .args(flags)
        .output()
        .unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) if output.stdout.is_empty() => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

fn json_of(command: &str, content: impl AsRef<[u8]>) -> Value {
    serde_json::from_str(&muster(command, content, &[]).unwrap()).unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn encodings(text: &str) -> [Vec<u8>; 7] {
    let marked = format!("\u{feff}{text}");
    [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        text.replace("\r\n", "\n").into(),
        text.replace("\r\n", "\n").replace('\n', "\r\n").into(),
        marked.into(),
    ]
}

#[test]
fn a_roster_is_printed_as_json_and_matched() {
    let expected = json!({
        "id": "sip:zoe@muster.example", "name": "Zoë, Brontë", "role": "radio", "groups": ["north", "south"], "aliases": [],
        "position": { "lat": 51.5, "lon": -0.12 }, "attributes": { "agency": ["fire"], "skill": ["hazmat", "rope rescue"] },
    });
    assert_eq!(json_of("roster", ROSTER)[1], expected);

    let matching = |criteria| muster("roster", ROSTER, &["--match", criteria]).unwrap();
    assert_eq!(
        matching("agency=fire, agency=EMS, hazmat"),
        "sip:zoe@muster.example\nsip:bo@other.example\n"
    );
    assert_eq!(matching("within=2km@51.507/-0.128"), "sip:zoe@muster.example\n");
    assert_eq!(matching("agency=navy"), "");
}

#[test]
fn a_roster_reads_the_same_however_it_was_saved() {
    let continental = ROSTER
        .replace(',', ";")
        .replace("Zoë;", "Zoë,")
        .replace("51.5", "51,5")
        .replace("-0.12", "-0,12");
    let others = [
        format!("sep=;\n{continental}"),
        continental.replace(';', "\t"),
        format!("Duty roster; December\n\n,,,\n{}\n\n,,,,\n", ROSTER.replace("\nzoe", "\n\nzoe")),
        ROSTER
            .replace(
                "id,name,role,groups,lat,lon,agency",
                " ID ,Name,ROLE,Group,Latitude,Lon,Agency",
            )
            .replace("radio", "Radio"),
        ROSTER.replace(',', ", ").replace('\n', ",\r"),
        continental,
    ];
    for variant in encodings(ROSTER).into_iter().chain(others.map(Vec::from)) {
        assert_eq!(
            json_of("roster", &variant),
            json_of("roster", ROSTER),
            "{}",
            String::from_utf8_lossy(&variant)
        );
    }
}

#[test]
fn a_profile_is_found_beside_the_roster() {
    let roster = json_of("roster", "id,name,role,profile\nzoe,Zoë,radio,profile.xml\n");
    assert_eq!(roster[0]["profile"]["rights"], json!(["allow-adhoc-group-call"]));
}

#[test]
fn a_bad_roster_is_refused_with_its_rows_and_causes() {
    for (roster, cause) in [
        (format!("Title\n\n{ROSTER}\nZOE,Again,radio"), "rows 5 and 8 have the same ID, `zoe`"),
        (ROSTER.replace("Bo,radio", "Bo,pilot"), "row 4: the role is `pilot`"),
        (ROSTER.replace("51.5", "north"), "row 3: the lat, `north`, is not a number"),
        (ROSTER.replace("51.5", "151.5"), "row 3: `151.5`, `-0.12` is not on Earth"),
        (ROSTER.replace("51.5", "51,5"), "row 3: cell 9"),
        (ROSTER.replace("Brontë\"", "Brontë"), "row 3: a quote is opened and never closed"),
        (ROSTER.replace("desk,", ","), "row 2: the id is empty"),
        (ROSTER.replace("role", "rank"), "there is no `role` column"),
        (ROSTER.replace("skill", "Agency"), "there are two `agency` columns"),
        ("id,name,role,profile\nzoe,Zoë,radio,gone.xml".into(), "row 2: the profile: cannot read"),
        ("id,name,role\n".into(), "there is nobody"),
        (String::new(), "no header row"),
    ] {
        let error = muster("roster", &roster, &[]).unwrap_err();
        assert!(error.contains(cause), "{error} lacks {cause}");
    }
}

#[test]
fn a_body_and_a_message_decode_the_same_however_they_were_saved() {
    let message = format!(
        "SIP/2.0 403 Forbidden\r\nv: SIP/2.0/WS a;branch=z9hG4bK1\r\nf: <sip:a@b>;tag=1\r\nt: <sip:c@b>\r\ni: 1\r\nCSeq: 1 REFER\r\n\
         Warning: 399 b \"189 too many\"\r\nc: application/vnd.3gpp.mcptt-info+xml\r\nl: {}\r\n\r\n{INFO}",
        INFO.len()
    );
    let decoded = json_of("decode", &message);
    assert_eq!((&decoded["status"], &decoded["warnings"][0]["code"]), (&json!(403), &json!(189)));
    assert_eq!(decoded["bodies"][0]["mcpttinfo"], json!({ "mc-org": "Défense" }));

    for (text, expected) in [(&message[..], &decoded), (INFO, &decoded["bodies"][0])] {
        encodings(text)
            .iter()
            .for_each(|variant| assert_eq!(json_of("decode", variant), *expected));
    }
}

#[test]
fn what_cannot_be_decoded_is_refused_with_its_cause() {
    for (content, cause) in [
        (INFO.replace("</mc-org>", "</mc-orc>"), "mc-orc"),
        (INFO.replace("mc-org", "broadcast-ind"), "<broadcast-ind> holds `Défense`"),
        (format!("<!DOCTYPE a>{INFO}"), "DTD"),
        ("<html/>".into(), "not a body that Muster reads"),
        ("INVITE sip:a@b SIP/2.0\r\n\r\n".into(), "is missing"),
        (String::new(), "there is no message"),
    ] {
        let error = muster("decode", &content, &[]).unwrap_err();
        assert!(error.contains(cause), "{error} lacks {cause}");
    }
}

#[test]
fn a_declared_encoding_is_followed_and_a_stray_byte_is_not_guessed_at() {
    let xml = format!(
        "<?xml version='1.0' encoding='windows-1251'?>{}",
        INFO.replace("Défense", "Пожар")
    );
    assert_eq!(
        json_of("decode", encoding_rs::WINDOWS_1251.encode(&xml).0)["mcpttinfo"]["mc-org"],
        "Пожар"
    );

    let error =
        muster("roster", [ROSTER.as_bytes(), b"rene,Ren\xe9,radio"].concat(), &[]).unwrap_err();
    assert!(error.contains("line 5 is not UTF-8"), "{error}");
}

#[test]
fn a_message_is_named_by_its_kind() {
    let body = INFO.replace(
        "<mc-org>Défense</mc-org>",
        "<anyExt><request-type>fa-group-binding-req</request-type></anyExt>",
    );
    let head = "MESSAGE sip:a@b SIP/2.0\r\nv: SIP/2.0/WS a;branch=z9hG4bK1\r\nf: <sip:a@b>;tag=1\r\nt: <sip:c@b>\r\ni: 1\r\nCSeq: 1 MESSAGE";
    let decoded = json_of(
        "decode",
        format!("{head}\r\nc: application/vnd.3gpp.mcptt-info+xml\r\n\r\n{body}"),
    );

    let kinds: Vec<_> =
        decoded["kinds"].as_array().unwrap().iter().map(|kind| kind.as_str().unwrap()).collect();
    assert!(
        matches!(kinds[..], [first, second] if first.contains("binding") && second.contains("controlling")),
        "{kinds:?}"
    );
}
