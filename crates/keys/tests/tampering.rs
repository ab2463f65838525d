//! Whatever is changed, replayed, stale or meant for another is refused.

use muster_keys::mikey::Message;
use muster_keys::srtp::{Control, Speech};
use muster_keys::{Error, Job, Key, KeyService, Keyring, Purpose};
use muster_sip::Entropy;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Mid-period, in 2026; the periods are 30 days from 1900.
const NOW: u64 = 1540 * 2_592_000 + 1_000_000 - 2_208_988_800;

fn entropy() -> Entropy {
    Entropy::new([1; 32])
}

fn keyring(user: &str, time: u64) -> Keyring {
    Keyring::new(
        KeyService::new([2; 32], "a.example", "sip:g@a")
            .provide(user, time, &mut entropy())
            .unwrap(),
    )
    .unwrap()
}

fn rtp(sequence: u16) -> Vec<u8> {
    [&[0x80, 96][..], &sequence.to_be_bytes(), &[7; 8], b"speech"].concat()
}

fn private_call() -> (Speech, Speech) {
    let key = Key::random(Purpose::PrivateCall, &mut entropy());
    (Speech::private(&key, true), Speech::private(&key, false))
}

#[test]
fn a_key_message_opens_only_whole_fresh_and_between_its_two_users() {
    let [ada, bob, eve] = ["sip:ada@a", "sip:bob@a", "sip:eve@a"].map(|user| keyring(user, NOW));
    let sealed = ada
        .work(&Job::Seal(Purpose::PrivateCall, "sip:bob@a".into()), NOW, &mut entropy())
        .unwrap();
    let message = sealed.message.unwrap();
    let open = |by: &Keyring, purpose, from: &str, message: &Message, time| {
        by.work(&Job::Open(purpose, from.into(), message.clone()), time, &mut entropy())
            .map(|opened| opened.key.secret().to_vec())
    };
    assert_eq!(sealed.key.id() >> 28, 1);
    assert_eq!(
        open(&bob, Purpose::PrivateCall, "sip:ada@a", &message, NOW + 60).unwrap(),
        sealed.key.secret()
    );
    assert_eq!(
        open(&bob, Purpose::PrivateCall, "sip:ada@a", &message, NOW + 301),
        Err(Error::Stale)
    );
    assert_eq!(
        open(&bob, Purpose::PrivateCall, "sip:eve@a", &message, NOW),
        Err(Error::WrongParty)
    );
    assert_eq!(
        open(&eve, Purpose::PrivateCall, "sip:ada@a", &message, NOW),
        Err(Error::WrongParty)
    );
    assert!(open(&bob, Purpose::ClientServer, "sip:ada@a", &message, NOW).is_err());
    for index in 0..message.0.len() {
        let (mut changed, cut) = (message.clone(), Message(message.0[..index].to_vec()));
        changed.0[index] ^= 1;
        assert!(
            [changed, cut].iter().all(|bad| open(
                &bob,
                Purpose::PrivateCall,
                "sip:ada@a",
                bad,
                NOW
            )
            .is_err()),
            "byte {index}"
        );
    }
}

#[test]
fn a_group_is_heard_across_the_end_of_a_period_and_not_a_period_later() {
    let end = NOW + 1_592_000;
    let speech = |user, time| {
        let keys =
            keyring(user, time).work(&Job::Group("sip:g@a".into()), time, &mut entropy()).unwrap();
        Speech::group(keys.key, keys.others, user)
    };
    let (mut before, mut after, mut later) = (
        speech("sip:ada@a", end - 60),
        speech("sip:bob@a", end + 60),
        speech("sip:cy@a", end + 86_400),
    );
    let (old, new) = (before.protect(&rtp(1)).unwrap(), after.protect(&rtp(1)).unwrap());
    assert_eq!((after.unprotect(&old), before.unprotect(&new)), (Ok(rtp(1)), Ok(rtp(1))));
    assert!(later.unprotect(&old).is_err());
    assert!(
        keyring("sip:ada@a", NOW)
            .work(&Job::Group("sip:g@a".into()), end + 60, &mut entropy())
            .is_err()
    );
}

#[test]
fn the_server_is_not_given_the_groups_key() {
    let provision = KeyService::new([2; 32], "a.example", "sip:g@a")
        .provide_to_server("sip:psi@a", NOW, &mut entropy())
        .unwrap();
    assert!(
        Keyring::new(provision)
            .unwrap()
            .work(&Job::Group("sip:g@a".into()), NOW, &mut entropy())
            .is_err()
    );
}

#[test]
fn speech_is_taken_once_in_any_order_across_a_rollover_and_not_from_oneself() {
    let (mut ada, mut bob) = private_call();
    let packets = [65_534, 65_535, 0, 1]
        .map(|sequence| (rtp(sequence), ada.protect(&rtp(sequence)).unwrap()));
    for (clear, sealed) in [0, 2, 1, 3].map(|index| &packets[index]) {
        assert_eq!(
            (bob.unprotect(sealed).as_ref(), bob.unprotect(sealed)),
            (Ok(clear), Err(Error::Replayed))
        );
        assert!(ada.unprotect(sealed).is_err());
    }
    assert_eq!(ada.protect(&rtp(1)), Err(Error::Replayed));
    assert!(bob.unprotect(&rtp(2)).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_changed_byte_or_a_cut_spoils_any_packet(at in any::<prop::sample::Index>(), change in 1..=255_u8) {
        let spoilt = |packet: &[u8]| {
            let (mut changed, index) = (packet.to_vec(), at.index(packet.len()));
            changed[index] ^= change;
            [changed, packet[..index].to_vec()]
        };
        let ((mut ada, mut bob), key) = (private_call(), Key::random(Purpose::ClientServer, &mut entropy()));
        let (speech, mut server) = (ada.protect(&rtp(9)).unwrap(), Control::new(&key, false));
        let control = Control::new(&key, true).protect(&rtp(9)).unwrap();
        prop_assert!(spoilt(&speech).iter().all(|packet| bob.unprotect(packet).is_err()));
        prop_assert!(spoilt(&control).iter().all(|packet| server.unprotect(packet).is_err()));
        prop_assert!(bob.unprotect(&speech).is_ok() && server.unprotect(&control).is_ok());
        prop_assert_eq!(server.unprotect(&control), Err(Error::Replayed));
    }
}
