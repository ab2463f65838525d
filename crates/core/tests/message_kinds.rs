//! A case for each kind of MESSAGE in 6.3.1.3, in the clause's order.

use std::collections::BTreeSet;

use muster_core::message_kind::Recipient::{
    Controlling, Mbms, NonControlling, Originating, Terminating,
};
use muster_core::message_kind::{MessageKind, Procedure, Recipient};
use muster_sip::{Body, Part};

fn info(params: &str) -> Body {
    let xml = format!(
        r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{params}</mcptt-Params></mcpttinfo>"#
    );
    Part::new("application/vnd.3gpp.mcptt-info+xml", xml).into()
}

fn extension(name: &str, value: &str) -> Body {
    info(&format!("<anyExt><{name}>{value}</{name}></anyExt>"))
}

fn report() -> Body {
    let xml =
        r#"<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report/></location-info>"#;
    Part::new("application/vnd.3gpp.mcptt-location-info+xml", xml).into()
}

fn regroup(action: &str, list: &str) -> Body {
    let xml = format!(
        "<r><p><preconfigured-group/><regroup-action>{action}</regroup-action><{list}><entry/></{list}></p></r>"
    );
    Part::new("application/vnd.3gpp.mcptt-regroup+xml", xml).into()
}

/// Each case, with words that the name of its kind must have.
fn cases() -> Vec<(Body, Recipient, String)> {
    let mut cases = vec![
        (Body::default(), Mbms, "MBMS".into()),
        (report(), Originating, "location reporting".into()),
    ];
    let mut add = |body: Body, to: Recipient, words: &str| cases.push((body, to, words.to_owned()));
    add(
        info("<alert-ind>true</alert-ind>").and_all(report()),
        Originating,
        "emergency notification for originating",
    );
    add(
        info("<emergency-ind>false</emergency-ind>"),
        Terminating,
        "emergency notification for terminating",
    );
    add(
        info("<alert-ind>false</alert-ind>"),
        Controlling,
        "emergency notification for controlling",
    );
    let exchange = |add: &mut dyn FnMut(Body, Recipient, &str), stem: &str| {
        let (request, response) = (
            extension("request-type", &format!("{stem}-request")),
            extension("response-type", &format!("{stem}-response")),
        );
        add(request.clone(), Originating, "for originating");
        add(response.clone(), Terminating, "for terminating");
        add(request, Controlling, "request for controlling");
        if stem.ends_with("call-back") {
            add(
                extension("request-type", &format!("{stem}-cancel-request")),
                Controlling,
                "cancel request",
            );
        }
        add(response, Controlling, "response");
    };
    for stem in [
        "private-call-call-back",
        "group-selection-change",
        "remotely-initiated-group-call",
        "remotely-initiated-private-call",
    ] {
        exchange(&mut add, stem);
    }
    for to in [Originating, Terminating, Controlling, NonControlling] {
        add(regroup("create", "groups-for-regroup"), to, "a group regroup");
        if to != NonControlling {
            add(regroup("create", "users-for-regroup"), to, "a user regroup");
        }
        add(regroup("remove", "other"), to, "to remove");
    }
    exchange(&mut add, "transfer-private-call");
    exchange(&mut add, "forward-private-call");
    add(extension("request-type", "fa-group-binding-req"), Originating, "binding");
    add(extension("request-type", "fa-group-binding-req"), Controlling, "binding");
    let migration = |last: &str| {
        info(&format!(
            "<mcptt-request-uri>sip:a@b</mcptt-request-uri><anyExt><partner-mcptt-id>sip:a@c</partner-mcptt-id>{last}</anyExt>"
        ))
    };
    add(
        migration("<selected-user-profile-index>1</selected-user-profile-index>"),
        Terminating,
        "authorization request",
    );
    add(
        migration("<migration-auth-result>true</migration-auth-result>"),
        Terminating,
        "authorization response",
    );
    add(extension("req-type", "mc-service-authorisation-notify-request"), Terminating, "to notify");
    cases
}

fn name(body: &Body, recipient: Recipient) -> String {
    MessageKind::of(body, recipient).unwrap().expect("a kind").name()
}

#[test]
fn each_of_the_46_cases_has_a_kind_of_its_own() {
    let names: BTreeSet<_> = cases()
        .iter()
        .map(|(body, to, words)| {
            Some(name(body, *to)).filter(|name| name.contains(words)).expect(words)
        })
        .collect();
    assert_eq!(names.len(), 46);
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn the_names_are_those_of_the_clause_in_its_order() {
    let folder = std::env::var("MUSTER_VECTORS").unwrap();
    let text =
        std::fs::read_to_string(format!("{folder}/spec/authorisation-and-message-routing.txt"))
            .unwrap()
            .replace('\u{a0}', " ");
    let quoted: Vec<_> = text
        .split("Such requests are known as \"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
        .collect();

    assert_eq!(cases().iter().map(|(body, to, _)| name(body, *to)).collect::<Vec<_>>(), quoted);
}

#[test]
fn an_adhoc_alert_is_not_taken_for_its_location_and_the_unknown_has_no_kind() {
    let procedure =
        |body: Body| MessageKind::of(&body, Originating).unwrap().map(MessageKind::procedure);

    assert_eq!(
        procedure(extension("adhoc-alert-ind", "true").and_all(report())),
        Some(Procedure::AdhocAlert)
    );
    for body in [
        Part::new("text/plain", "hello").into(),
        extension("request-type", "tea"),
        regroup("create", "other"),
    ] {
        assert_eq!(procedure(body), None);
    }
}
