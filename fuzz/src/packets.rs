//! The checks of formats that are bytes.

use std::sync::LazyLock;

use muster_core::floor::FloorPacket;
use muster_core::mcpc::CallControl;
use muster_core::relay;
use muster_keys::mikey::Message;
use muster_keys::srtp::{Control, Speech};
use muster_keys::{Job, Key, KeyService, Keyring, Outcome, Purpose};
use muster_media::{FRAME_TIME, Form, Mixer, Outlet, Packet};
use muster_sip::{Entropy, Instant};

const USER: &str = "sip:desk1@muster.example";

/// A floor control or call control packet, or a frame of the relay.
pub fn floor(data: &[u8]) -> Option<()> {
    if let Ok(frame) = relay::Frame::decode(data) {
        assert_eq!(relay::Frame::decode(&frame.encode()), Ok(frame));
    }
    if let Ok(message) = CallControl::decode(data) {
        CallControl::decode(&message.encode(1)).expect("what is written can be read");
    }
    let packet = FloorPacket::decode(data).ok()?;
    FloorPacket::decode(&packet.encode(1)).expect("what is written can be read");
    Some(())
}

/// RTP in either form, which is also played, and SRTP, which cannot be authentic.
pub fn rtp(data: &[u8]) -> Option<()> {
    static KEY: LazyLock<Key> =
        LazyLock::new(|| Key::random(Purpose::PrivateCall, &mut Entropy::new([1; 32])));
    assert!(Speech::private(&KEY, true).unprotect(data).is_err());
    assert!(Control::new(&KEY, true).unprotect(data).is_err());
    let forms = [false, true].map(|octet_aligned| Form { payload_type: 96, octet_aligned });
    let packet = forms.iter().find_map(|form| Packet::decode(data, *form).ok())?;
    for form in forms {
        let repacked = packet.encode(form).expect("what is read can be written");
        assert_eq!(Packet::decode(&repacked, form).as_ref(), Ok(&packet));
    }
    let mut mixer = Mixer::default();
    mixer.receive((), &packet, Instant::ZERO);
    for block in 0..12 {
        let samples = mixer.render(Outlet::Headset, Instant::ZERO + FRAME_TIME / 2 * block);
        assert!(samples.iter().all(|sample| sample.abs() <= 1.0));
    }
    Some(())
}

fn work(job: &Job) -> Option<Outcome> {
    const UNIX_SECONDS: u64 = 1_800_000_000;
    static KEYRING: LazyLock<Keyring> = LazyLock::new(|| {
        KeyService::new([2; 32], "muster.example", "sip:group@muster.example")
            .provide(USER, UNIX_SECONDS, &mut Entropy::new([3; 32]))
            .and_then(Keyring::new)
            .expect("the service's own keys")
    });
    KEYRING.work(job, UNIX_SECONDS, &mut Entropy::new([4; 32])).ok()
}

/// The one I_MESSAGE that is authentic.
pub(crate) static SEALED: LazyLock<Message> = LazyLock::new(|| {
    let sealed = work(&Job::Seal(Purpose::PrivateCall, USER.into()));
    sealed.and_then(|outcome| outcome.message).expect("a message to oneself")
});

/// An I_MESSAGE. No other than the one that was signed may open.
pub fn mikey(data: &[u8]) -> Option<()> {
    work(&Job::Open(Purpose::PrivateCall, USER.into(), Message(data.to_vec())))?;
    assert_eq!(data, SEALED.0);
    Some(())
}
