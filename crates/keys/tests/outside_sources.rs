//! TS 33.180's identifiers, messages and derivations, against what others have computed.

use muster_keys::mikey::{Message, Parties};
use muster_keys::{Community, Key, UserKeys};

fn streamwide() -> String {
    let folder =
        std::path::PathBuf::from(std::env::var_os("MUSTER_VECTORS").expect("MUSTER_VECTORS"));
    std::fs::read_to_string(folder.join("vectors/mikey-sakke-streamwide.md")).unwrap()
}

/// The last word of the first line that has this name.
fn field<'a>(section: &'a str, name: &str) -> &'a str {
    section.lines().find(|line| line.contains(name)).unwrap().split_whitespace().last().unwrap()
}

fn bytes(section: &str, name: &str) -> Vec<u8> {
    hex::decode(field(section, name)).unwrap()
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn streamwides_uids() {
    let text = streamwide();
    let cases: Vec<_> =
        text.split("###").filter(|section| section.contains("generated uid")).collect();
    assert_eq!(cases.len(), 5);
    for case in cases {
        let number = |name| field(case, name).parse::<u64>().unwrap();
        let community = Community::new(
            field(case, "kms_uri"),
            number("key_period:").try_into().unwrap(),
            number("key_period_offset"),
            vec![],
            vec![],
        );
        assert_eq!(
            community.uid(field(case, "uri:"), number("current_key_period_no"))[..],
            bytes(case, "generated uid")
        );
    }
}

#[test]
#[ignore = "needs MUSTER_VECTORS"]
fn streamwides_messages_give_their_keys() {
    let text = streamwide();
    let period = field(&text, "UserKeyPeriod").parse().unwrap();
    let community = &Community::new(
        field(&text, "KmsUri"),
        period,
        0,
        bytes(&text, "PubEncKey"),
        bytes(&text, "PubAuthKey"),
    );
    let cases: Vec<_> = text.split("###").filter(|section| section.contains("I-MESSAGE")).collect();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let parties = Parties {
            community,
            from: field(case, "Initiator URI"),
            to: field(case, "Responder URI"),
        };
        let own = text
            .split("KMS KeyProv")
            .skip(1)
            .find(|own| field(own, "UserUri") == parties.to)
            .unwrap();
        let [rsk, ssk] =
            ["UserDecryptKey", "UserSigningKeySSK"].map(|name| bytes(own, name).into());
        let own = UserKeys::new(
            field(own, "KeyPeriodNo").parse().unwrap(),
            rsk,
            ssk,
            bytes(own, "UserPubTokenPVT"),
        );

        let key = Message::from_base64(field(case, "I-MESSAGE")).open(parties, &[own]).unwrap();
        assert_eq!(
            (key.secret(), &key.id().to_be_bytes()[..]),
            (&bytes(case, "K   ")[..], &bytes(case, "K-ID")[..])
        );
    }
}

#[test]
fn srtp_master_keys_are_those_that_openmcx_derives() {
    let key = |id| Key::new(id, &std::array::from_fn(|index| index as u8), &Vec::from_iter(16..32));
    let master = |id, session, bundle| {
        let (key, salt) = key(id).master(session, bundle);
        hex::encode([&key[..], &salt].concat())
    };
    assert_eq!(
        master(0x1000_0001, 0, 0x1000_0001),
        "1304a8afefd01e46077cb28fc5a4990b31890b87e3fc8b3529782403"
    );
    assert_eq!(
        master(0x0011_2233, 5, 0x0123_4567),
        "203fa563df0d041fbe68280782286933a7a0e72a464284bec66e6e74"
    );
}
