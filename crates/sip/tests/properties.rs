//! Seeded properties of the parsers.

use muster_sip::header::{NameAddr, WarningValue};
use muster_sip::{Body, Entropy, Frame, Message, Method, Part, Request, Uri};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn sample(parts: &[Vec<u8>]) -> Request {
    let me = Uri::sip("a", "h");
    Request::new(Method::Message, me.clone(), me.clone(), me, &mut Entropy::new([0; 32]))
        .with("Via", "SIP/2.0/WS h;branch=z9hG4bK1")
        .with_body(parts.iter().map(|data| Part::new("text/x", data.clone())).collect::<Body>())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3261), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_survives_in_a_uri(user in "(?s).{1,12}", value in "(?s).{0,40}") {
        let uri = Uri::sip(&user, "h").with_param("p", &value).with_header("body", &value);
        let address = NameAddr::from(uri.clone()).to_string();
        prop_assert_eq!(address.parse::<NameAddr>().unwrap().uri, uri);
    }

    #[test]
    fn any_printable_text_survives_in_a_warning(text in "\\PC{0,40}") {
        let request = sample(&[]).with("Warning", WarningValue::miscellaneous("h", text.clone()));
        prop_assert_eq!(request.headers.warnings().map(|w| w.text).collect::<Vec<_>>(), vec![text]);
    }

    #[test]
    fn any_bytes_survive_as_parts(parts in prop::collection::vec(prop::collection::vec(any::<u8>(), 1..60), 1..4)) {
        let Ok(Frame::Message(Message::Request(read))) = Frame::parse(&sample(&parts).to_bytes(), 4096) else {
            panic!("not read back");
        };
        prop_assert_eq!(read.body().unwrap().parts().iter().map(|p| p.data.clone()).collect::<Vec<_>>(), parts);
    }

    #[test]
    fn a_damaged_message_is_read_or_refused_readably(edits in prop::collection::vec((0..400_usize, any::<u8>()), 1..6)) {
        let mut bytes = sample(&[b"one".to_vec(), b"two".to_vec()]).to_bytes();
        for (at, byte) in edits {
            let at = at % bytes.len();
            bytes[at] = byte;
        }
        match Frame::parse(&bytes, 4096) {
            Ok(Frame::Message(message)) => drop(message.body()),
            Ok(other) => panic!("{other:?}"),
            Err(error) => prop_assert!(!error.to_string().contains(['\r', '\n'])),
        }
    }
}
