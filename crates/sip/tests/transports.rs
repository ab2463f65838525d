//! SIP on a stream, and on a transport that loses things.

use std::time::Duration;

use muster_sip::{Frame, Instant, Message, Repeater};

fn text(start: &str, method: &str, body: &str) -> String {
    format!(
        "{start}\r\nVia: SIP/2.0/UDP a;branch=z9hG4bK1\r\nFrom: <sip:a@a>;tag=1\r\nTo: <sip:b@b>\r\nCall-ID: c\r\nCSeq: 1 {method}\r\nl: {}\r\n\r\n{body}",
        body.len()
    )
}

fn parsed(text: &str) -> Message {
    let Ok(Frame::Message(message)) = Frame::parse(text.as_bytes(), usize::MAX) else {
        panic!("{text}")
    };
    message
}

fn request(method: &str) -> Message {
    parsed(&text(&format!("{method} sip:b@b SIP/2.0"), method, ""))
}

fn response(status: u16, method: &str) -> Message {
    parsed(&text(&format!("SIP/2.0 {status} X"), method, ""))
}

#[derive(Default)]
struct Wire(Repeater<()>, Duration);

impl Wire {
    fn send(&mut self, message: Message) -> &mut Self {
        self.0.send((), &message, Instant::ZERO + self.1);
        self
    }

    fn is_new(&mut self, message: Message) -> bool {
        self.0.handle_message((), &message, Instant::ZERO + self.1)
    }

    /// When something was sent, in milliseconds, from now until `seconds`.
    fn sends_until(&mut self, seconds: u64) -> Vec<u128> {
        let mut times = Vec::new();
        loop {
            times.extend(std::iter::from_fn(|| self.0.poll_transmit()).map(|_| self.1.as_millis()));
            let Some(next) = self
                .0
                .poll_timeout()
                .filter(|next| *next - Instant::ZERO <= Duration::from_secs(seconds))
            else {
                break;
            };
            self.1 = next - Instant::ZERO;
            self.0.handle_timeout(next);
        }
        self.1 = Duration::from_secs(seconds);
        times
    }
}

#[test]
fn what_goes_unanswered_is_repeated_on_timers_a_e_and_g() {
    let capped = [0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500];
    for (message, times) in [
        (request("INVITE"), &[0, 500, 1500, 3500, 7500, 15_500, 31_500][..]),
        (request("MESSAGE"), &capped),
        (response(486, "INVITE"), &capped),
        (response(200, "INVITE"), &[0]),
        (response(403, "MESSAGE"), &[0]),
        (request("ACK"), &[0]),
    ] {
        let mut wire = Wire::default();
        assert_eq!(wire.send(message).sends_until(99), times);
        assert_eq!(wire.0.poll_timeout(), None);
    }
}

#[test]
fn an_answer_stops_the_repeats_or_slows_them() {
    for (sent, answer, times) in [
        (request("INVITE"), response(180, "INVITE"), &[0][..]),
        (request("MESSAGE"), response(200, "MESSAGE"), &[0]),
        (request("MESSAGE"), response(100, "MESSAGE"), &[0, 4000, 8000]),
        (request("CANCEL"), response(180, "INVITE"), &[0, 500, 1500, 3500, 7500]),
        (response(486, "INVITE"), request("ACK"), &[0]),
    ] {
        let mut wire = Wire::default();
        assert!(wire.send(sent).is_new(answer));
        assert_eq!(wire.sends_until(9), times);
    }
}

#[test]
fn a_repeat_gets_the_same_answer_and_is_not_acted_on_again() {
    let mut wire = Wire::default();
    assert!(wire.is_new(request("MESSAGE")) && !wire.is_new(request("MESSAGE")));
    assert_eq!(wire.send(response(200, "MESSAGE")).sends_until(30), [0]);
    assert!(!wire.is_new(request("MESSAGE")));
    assert_eq!(wire.sends_until(33), [30_000]);
    assert!(wire.is_new(request("MESSAGE")));

    assert!(wire.send(request("INVITE")).is_new(response(486, "INVITE")));
    assert!(!wire.send(request("ACK")).is_new(response(486, "INVITE")));
    assert_eq!(wire.sends_until(99).len(), 3);
}

#[test]
fn a_stream_gives_the_same_frames_however_it_is_cut() {
    let message = text("MESSAGE sip:b@b SIP/2.0", "MESSAGE", "é\r\n\r\nx");
    let stream = format!("\r\n\r\n{message}\r\n{message}");
    for size in 1..stream.len() {
        let (mut buffer, mut frames) = (Vec::new(), Vec::new());
        for piece in stream.as_bytes().chunks(size) {
            buffer.extend(piece);
            while let Some(length) = Frame::length_in(&buffer, 1000).unwrap() {
                frames.push(Frame::parse(buffer.drain(..length).as_slice(), 1000).unwrap());
            }
        }
        frames.retain(|frame| *frame != Frame::Pong);
        assert_eq!(
            frames,
            [Frame::Ping, Frame::Message(parsed(&message)), Frame::Message(parsed(&message))],
            "{size}"
        );
    }
}

#[test]
fn a_stream_that_cannot_be_followed_is_refused_before_it_is_read() {
    let head = text("MESSAGE sip:b@b SIP/2.0", "MESSAGE", "");
    let endless = head.replace("\r\n\r\n", "\r\nX: ") + &"x".repeat(70_000);
    for (stream, status) in [
        (head.replace("l: 0", "l: 999999"), 513),
        (head.replace("l: 0", "X: y"), 400),
        (endless, 513),
    ] {
        assert_eq!(
            Frame::length_in(stream.as_bytes(), 1000).unwrap_err().response("h").unwrap().status.0,
            status
        );
    }
}
