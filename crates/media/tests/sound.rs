//! Speech through packets, the jitter buffer, the mixer, the resampler and recall.

use std::f64::consts::TAU;
use std::time::Duration;

use muster_media::{
    Encoder, Form, Frame, Mixer, Outlet, Packet, Recall, Resampler, Route, Tone, peak,
};
use muster_sip::Instant;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const EFFICIENT: Form = Form { payload_type: 96, octet_aligned: false };
const ALIGNED: Form = Form { payload_type: 99, octet_aligned: true };

fn at(milliseconds: u64) -> Instant {
    Instant::ZERO + Duration::from_millis(milliseconds)
}

fn packet(number: usize, frame: Frame) -> Packet {
    // The timestamp wraps early in the burst.
    let timestamp = (u32::MAX - 3200).wrapping_add(number as u32 * 320);
    Packet { marker: number == 0, sequence: number as u16, timestamp, ssrc: 7, frames: vec![frame] }
}

/// A tone that sounds in the frames for which `is_loud` holds.
fn burst(frames: usize, is_loud: impl Fn(usize) -> bool) -> Vec<Packet> {
    let (mut encoder, tone) = (Encoder::default(), Tone::Steady.samples());
    let samples =
        |number| if is_loud(number) { tone[..320].try_into().unwrap() } else { [0.0; 320] };
    (0..frames).map(|number| packet(number, encoder.encode(&samples(number)))).collect()
}

/// Plays packets that arrive at the given milliseconds, and gives the peak of each 10 ms.
fn play(
    mixer: &mut Mixer<u8>,
    arrivals: &[(u64, &Packet)],
    span: std::ops::Range<u64>,
) -> Vec<f32> {
    let block = |now: u64| {
        for (time, packet) in arrivals.iter().filter(|(time, _)| time.next_multiple_of(10) == now) {
            mixer.receive(1, packet, at(*time));
        }
        peak(&mixer.render(Outlet::Headset, at(now)))
    };
    span.step_by(10).map(block).collect()
}

fn timed(packets: &[Packet], time: impl Fn(u64) -> u64) -> Vec<(u64, &Packet)> {
    (0..).zip(packets).map(|(number, packet)| (time(number), packet)).collect()
}

#[test]
fn both_forms_have_the_bits_that_rfc_4867_lays_out() {
    let frame = Frame::read_file(&[&b"#!AMR-WB\n\x14"[..], &[0xff; 31], &[0xf8]].concat())
        .unwrap()
        .remove(0);
    let sent = Packet { marker: true, sequence: 1, timestamp: 2, ssrc: 3, frames: vec![frame] };
    let header = |second: u8| vec![0x80, second, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3];

    // No mode request, the last frame, mode 2, good quality, and then 253 bits.
    let efficient = [header(0xe0), vec![0xf1, 0x7f], vec![0xff; 30], vec![0xfe]].concat();
    let aligned = [header(0xe3), vec![0xf0, 0x14], vec![0xff; 31], vec![0xf8]].concat();
    assert_eq!(Packet::decode(&efficient, EFFICIENT).unwrap(), sent);
    assert_eq!(
        [sent.encode(EFFICIENT).unwrap(), sent.encode(ALIGNED).unwrap()],
        [efficient, aligned.clone()]
    );

    let extras = [0, 0, 0, 9, 0xbe, 0xde, 0, 1, 1, 2, 3, 4];
    let decorated = [&[0xb1][..], &aligned[1..12], &extras, &aligned[12..], &[0, 0, 3]].concat();
    assert_eq!(Packet::decode(&decorated, ALIGNED).unwrap(), sent);
}

#[test]
fn a_clean_stream_plays_whole_after_twenty_milliseconds() {
    let (mut mixer, packets) = (Mixer::default(), burst(50, |_| true));
    let peaks = play(&mut mixer, &timed(&packets, |number| number * 20), 0..1020);

    assert_eq!(peaks[..2], [0.0; 2]);
    assert!(peaks[2] > 0.0 && peaks[5..].iter().all(|peak| *peak > 0.2), "{peaks:?}");
    assert_eq!((mixer.quality().played, mixer.quality().concealed), (50, 0));
}

#[test]
fn lost_late_duplicate_and_reordered_packets_are_bridged_and_counted() {
    let (mut mixer, packets) = (Mixer::default(), burst(60, |_| true));
    let mut arrivals = timed(&packets, |number| match number {
        10 => 9999,
        20 => 800,
        31 => 585,
        _ => number * 20,
    });
    arrivals.extend([(100, &packets[5]), (900, &packets[30])]);
    let peaks = play(&mut mixer, &arrivals, 0..1210);

    assert!(peaks[5..].iter().all(|peak| *peak > 0.02), "{peaks:?}");
    let quality = mixer.quality();
    assert_eq!(
        [quality.played, quality.concealed, quality.late, quality.duplicate, quality.reordered],
        [58, 2, 1, 2, 1]
    );
}

#[test]
fn the_delay_grows_to_cover_jitter_and_shrinks_in_pauses_once_it_has_gone() {
    let (mut mixer, packets) = (Mixer::default(), burst(600, |number| number % 50 < 25));
    let arrivals =
        timed(&packets, |number| number * 20 + if number < 300 { number * 37 % 90 } else { 0 });
    // How long after it was sent the word that starts at this second is heard.
    let delay = |peaks: &[f32]| peaks.iter().position(|peak| *peak > 0.1).unwrap() * 10;

    play(&mut mixer, &arrivals, 0..2000);
    let concealed = mixer.quality().concealed;
    let in_jitter = play(&mut mixer, &arrivals, 2000..6000);
    assert!(mixer.quality().concealed - concealed <= 2, "{:?}", mixer.quality());
    assert!(delay(&in_jitter[300..]) >= 80);

    play(&mut mixer, &arrivals, 6000..11_000);
    assert!(delay(&play(&mut mixer, &arrivals, 11_000..12_000)) <= 20);
}

#[test]
fn a_new_talker_follows_the_tail_of_the_last_and_nothing_is_made_up_after_the_end() {
    let (mut mixer, mut packets) = (Mixer::default(), burst(20, |_| true));
    packets[10..].iter_mut().for_each(|packet| {
        (packet.ssrc, packet.timestamp) = (8, packet.timestamp.wrapping_add(999_999))
    });
    play(&mut mixer, &timed(&packets, |number| number * 10), 0..300);
    mixer.finish(1);
    let peaks = play(&mut mixer, &[], 300..500);

    assert_eq!((mixer.quality().played, mixer.quality().concealed), (20, 0));
    assert!(peaks[11] > 0.2 && peaks[12..].iter().all(|peak| *peak == 0.0), "{peaks:?}");
}

#[test]
fn each_call_is_heard_at_its_outlet_and_gain_and_sixteen_do_not_clip() {
    let packets = burst(10, |_| true);
    let loudness = |routes: &[Route], outlet| {
        let mut mixer = Mixer::default();
        for (call, route) in routes.iter().enumerate() {
            mixer.set_route(call, *route);
            packets.iter().for_each(|packet| mixer.receive(call, packet, at(0)));
        }
        (0..16).map(|_| peak(&mixer.render(outlet, at(500)))).fold(0.0, f32::max)
    };
    let (full, aside) = (Route::default(), Route { outlet: Outlet::Speaker, gain: 0.25 });

    assert_eq!(loudness(&[aside], Outlet::Headset), 0.0);
    assert_eq!(
        loudness(&[full, aside], Outlet::Speaker) * 4.0,
        loudness(&[full, aside], Outlet::Headset)
    );
    assert!((0.9..=1.0).contains(&loudness(&[full; 16], Outlet::Headset)));
}

#[test]
fn resampling_keeps_speech_and_lets_nothing_fold_back_into_it() {
    let through = |from: f64, to: f64, hertz: f64| {
        let input: Vec<_> =
            (0..from as usize).map(|at| (TAU * hertz * at as f64 / from).sin() as f32).collect();
        let mut resampler = Resampler::new(from, to).unwrap();
        let output: Vec<_> = input.chunks(100).flat_map(|chunk| resampler.process(chunk)).collect();
        assert!((output.len() as f64 / to - 1.0).abs() < 0.005);
        peak(&output[1000..])
    };
    for device in [44_100.0, 48_000.0, 96_000.0] {
        for hertz in [310.0, 6100.0] {
            assert!(
                (through(device, 16_000.0, hertz) - 1.0).abs() < 0.05
                    && (through(16_000.0, device, hertz) - 1.0).abs() < 0.05
            );
        }
        assert!(through(device, 16_000.0, 9000.0) < 0.001, "below -60 dB");
    }
    assert!(Resampler::new(0.0, 16_000.0).is_err());
}

#[test]
fn recall_steps_back_one_transmission_a_press_and_keeps_ten_minutes() {
    let (mut recall, frame) = (Recall::default(), burst(1, |_| true).remove(0).frames.remove(0));
    for turn in 0..100 {
        for number in (0..500).filter(|number| *number != 7) {
            recall.record(turn % 2, Some(turn), &packet(number, frame.clone()), at(0));
        }
        recall.finish(turn % 2);
    }
    let mut press = |call, time| {
        recall.step_back(call, at(time)).map(|found| (found.talker.unwrap(), found.frames().len()))
    };

    assert_eq!(
        [press(Some(0), 0), press(Some(0), 1000), press(Some(1), 2000)],
        [Some((98, 500)), Some((96, 500)), Some((99, 500))]
    );
    assert_eq!(
        press(Some(1), 60_000),
        Some((99, 500)),
        "after a while it starts again from the latest"
    );
    assert_eq!(std::iter::from_fn(|| press(None, 61_000)).count(), 60);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4867), failure_persistence: None, ..Default::default() })]

    #[test]
    fn whatever_is_read_as_speech_can_be_repacked_and_played(
        packets in prop::collection::vec((0..16_u8, 0..3_u32, prop_oneof![0..9600_u32, any::<u32>()], prop::collection::vec(any::<u8>(), 61)), 1..12),
    ) {
        const BYTES: [usize; 16] = [17, 23, 32, 36, 40, 46, 50, 58, 60, 5, 9, 9, 9, 9, 0, 0];
        let mut mixer = Mixer::default();
        for (now, (kind, ssrc, timestamp, noise)) in (0..).step_by(10).zip(packets) {
            let head = [[0x80, 99, 0, 0], timestamp.to_be_bytes(), ssrc.to_be_bytes()].concat();
            let bytes = [&head[..], &[0xf0, kind << 3 | noise[60] & 4], &noise[..BYTES[usize::from(kind)]]].concat();
            let _ = Packet::decode(&noise, Form { payload_type: noise[1] & 0x7f, octet_aligned: false });
            let Ok(packet) = Packet::decode(&bytes, ALIGNED) else {
                prop_assert!((10..14).contains(&kind));
                continue;
            };
            prop_assert_eq!(&Packet::decode(&packet.encode(EFFICIENT).unwrap(), EFFICIENT).unwrap(), &packet);
            mixer.receive(1, &packet, at(now));
            prop_assert!(peak(&mixer.render(Outlet::Headset, at(now))) <= 1.0);
        }
        play(&mut mixer, &[], 1000..4000);
        prop_assert_eq!(mixer.active_calls(), 0);
    }
}
