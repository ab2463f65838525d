//! Messages that others wrote: RFC 4475's torture tests and RFC 7118's examples.

use std::path::PathBuf;

use muster_sip::header::{NameAddr, Via};
use muster_sip::{Frame, Malformed, Message, Request};

fn folder(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("MUSTER_VECTORS").expect("MUSTER_VECTORS"))
        .join("vectors")
        .join(name)
}

fn parse(bytes: &[u8]) -> Result<Message, Malformed> {
    Frame::parse(bytes, 65536).map(|frame| match frame {
        Frame::Message(message) => message,
        other => panic!("{other:?}"),
    })
}

fn read_all(name: &str) -> Vec<(String, Result<Message, Malformed>)> {
    let paths = std::fs::read_dir(folder(name)).unwrap().map(|entry| entry.unwrap().path());
    let mut all: Vec<_> = paths
        .filter(|path| path.extension().unwrap() != "http")
        .map(|path| {
            (
                path.file_stem().unwrap().to_str().unwrap().to_owned(),
                parse(&std::fs::read(path).unwrap()),
            )
        })
        .collect();
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}

fn request(name: &str) -> Request {
    match parse(&std::fs::read(folder(name)).unwrap()).unwrap() {
        Message::Request(request) => request,
        other => panic!("{other:?}"),
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn valid_messages_read_and_survive_rewriting() {
    let all: Vec<_> = read_all("rfc4475/valid").into_iter().chain(read_all("rfc7118")).collect();
    assert_eq!(all.len(), 22);
    for (name, message) in all {
        let message = message.unwrap_or_else(|error| panic!("{name}: {error}"));
        let bytes = match &message {
            Message::Request(request) => request.to_bytes(),
            Message::Response(response) => response.to_bytes(),
        };
        let again = parse(&bytes).unwrap();
        assert_eq!(again.body().unwrap(), message.body().unwrap(), "{name}");
        assert_eq!(again.headers().tag("From"), message.headers().tag("From"), "{name}");
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn valid_messages_mean_what_rfc_4475_says() {
    let folded = request("rfc4475/valid/wsinv.dat");
    assert_eq!((folded.sequence(), folded.payload.len()), (9, 150));
    assert_eq!(folded.headers.tag("To").unwrap(), "1918181833n");
    assert_eq!(
        folded.headers.typed::<NameAddr>("From").unwrap().name.unwrap(),
        r#"J Rosenberg \""#
    );
    let hops: Vec<_> =
        folded.headers.list("Via").map(|via| via.parse::<Via>().unwrap().sent_by).collect();
    assert_eq!(hops, ["192.0.2.2", "spindle.example.com", "192.168.255.111"]);

    let escaped = request("rfc4475/valid/esc01.dat");
    assert_eq!(escaped.uri.user.unwrap(), "sips:user@example.com");
    assert_eq!(
        escaped.headers.typed::<NameAddr>("Contact").unwrap().uri.params.get("name"),
        Some("value%41")
    );

    assert_eq!(request("rfc4475/valid/semiuri.dat").uri.user.unwrap(), "user;par=u@example.net");
    assert_eq!(request("rfc4475/valid/intmeth.dat").uri.host, "example.com");
    assert!(request("rfc4475/valid/dblreq.dat").payload.is_empty());
    let nulls = request("rfc4475/valid/escnull.dat");
    assert_eq!(nulls.headers.typed::<NameAddr>("To").unwrap().uri.user.unwrap(), "null-\0-null");

    let parts = request("rfc4475/valid/mpart01.dat").body().unwrap();
    assert_eq!(parts.find("text/plain").unwrap().data, b"Hello");
    assert_eq!(parts.find("application/octet-stream").unwrap().data.len(), 342);
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn each_invalid_message_is_refused_or_tolerated_on_purpose() {
    // None: tolerated, since its meaning is plain or the fault is in a header read on demand.
    let expected = [
        ("badaspec", None),
        ("baddate", None),
        ("badinv01", None),
        ("badvers", Some((505, "not SIP/2.0"))),
        ("clerr", Some((400, "Content-Length is 9999"))),
        ("escruri", Some((400, "headers portion"))),
        ("lwsruri", Some((400, "a method, a URI and a SIP version"))),
        ("lwsstart", None),
        ("mismatch02", Some((400, "in CSeq"))),
        ("ncl", Some((400, "valid Content-Length"))),
        ("regbadct", None),
        ("scalar02", Some((400, "32-bit"))),
        ("trws", None),
    ];
    let all = read_all("rfc4475/invalid");
    assert_eq!(all.len(), expected.len());
    for ((name, outcome), (expected_name, refusal)) in all.into_iter().zip(expected) {
        assert_eq!(name, expected_name);
        match (outcome, refusal) {
            (Ok(_), None) => {}
            (Err(error), Some((status, cause))) => {
                assert_eq!(error.response("h").unwrap().status.0, status, "{name}");
                assert!(error.to_string().contains(cause), "{name}: {error}");
            }
            (outcome, _) => panic!("{name}: {outcome:?}"),
        }
    }
    assert!(request("rfc4475/invalid/regbadct.dat").headers.typed::<NameAddr>("Contact").is_err());
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn of_the_semantic_cases_only_repeated_single_headers_fail_to_parse() {
    let refused: Vec<_> = read_all("rfc4475/semantic")
        .into_iter()
        .filter(|(_, m)| m.is_err())
        .map(|(n, _)| n)
        .collect();
    assert_eq!(refused, ["multi01"]);
}
