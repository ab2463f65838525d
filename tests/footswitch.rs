//! How a pedal's reports and a gamepad's buttons are read.

#[path = "../src/page/switches/footswitch/buttons.rs"]
mod buttons;
#[path = "../src/page/switches/footswitch/reports.rs"]
mod reports;

use buttons::Buttons;
use reports::{Channel, Guess, Learnt, Lesson, Report};
use wasm_bindgen_test::{wasm_bindgen_test, wasm_bindgen_test_configure};

wasm_bindgen_test_configure!(run_in_browser);

fn report(id: u8, bytes: &[u8]) -> Report {
    Report { channel: Channel { usage: 1, id }, bytes: bytes.to_vec() }
}

/// Gives a lesson to a device that sends `per_step` reports in each step, over one second.
/// `device` is given whether the pedal is down, and how many reports came before.
fn learn(per_step: u8, device: impl Fn(bool, u8) -> Vec<Report>) -> Option<Learnt> {
    let mut lesson = Lesson::default();
    let mut count = 0u8;
    while !lesson.is_complete() {
        let start = lesson.progress() as f64 * 1000.0;
        let is_down = lesson.progress().is_multiple_of(2);
        for number in 0..per_step {
            // The user takes a while to move a foot, and a device that streams goes on meanwhile.
            let is_late = number < per_step / 2;
            for report in device(is_down != is_late, count) {
                lesson.hear(report, start + f64::from(number) * 1000.0 / f64::from(per_step));
            }
            count = count.wrapping_add(1);
        }
        lesson.confirm(start + 1000.0);
    }
    lesson.result()
}

/// The device is read rightly whatever its count is, as after a reload or a lost report.
fn assert_learns(per_step: u8, device: impl Fn(bool, u8) -> Vec<Report>) {
    let learnt = learn(per_step, &device).expect("the lesson succeeds");
    for count in 0..=u8::MAX {
        for is_down in [true, false] {
            let reports = device(is_down, count);
            let read: Vec<_> = reports.iter().filter_map(|one| learnt.is_down(one)).collect();
            assert_eq!(read, [is_down], "{reports:?} by {learnt:?}");
        }
    }
}

#[wasm_bindgen_test]
fn a_pedal_is_learnt_whether_it_streams_or_reports_only_changes() {
    for per_step in [1, 100] {
        assert_learns(per_step, |down, _| vec![report(0, &[0, 3, down.into()])]);
        assert_learns(per_step, |down, _| vec![report(0, &[(!down).into()])]);
    }
}

#[wasm_bindgen_test]
fn bytes_and_bits_that_count_or_jitter_are_ignored() {
    for per_step in [1, 100] {
        assert_learns(per_step, |down, count| vec![report(0, &[count, down.into()])]);
        assert_learns(per_step, |down, count| vec![report(0, &[126 + count % 3, down.into()])]);
        assert_learns(per_step, |down, count| vec![report(0, &[(count << 4) | u8::from(down)])]);
        assert_learns(per_step, |down, count| {
            vec![report(0, &[if down { 255 - count % 3 } else { count % 3 }])]
        });
    }
}

#[wasm_bindgen_test]
fn report_ids_are_kept_apart() {
    assert_learns(100, |down, count| vec![report(2, &[down.into()]), report(1, &[count])]);
    assert_learns(1, |down, _| vec![report(if down { 1 } else { 2 }, &[7])]);
}

#[wasm_bindgen_test]
fn another_button_and_a_short_report_are_no_press() {
    let learnt = learn(1, |down, _| vec![report(0, &[0, u8::from(!down)])]).unwrap();
    assert_eq!(learnt.is_down(&report(0, &[4, 1])), Some(false));
    assert_eq!(learnt.is_down(&report(0, &[4, 0])), Some(true));
    assert_eq!(learnt.is_down(&report(0, &[0])), Some(false));
}

#[wasm_bindgen_test]
fn a_lesson_fails_if_the_reports_do_not_follow_the_pedal() {
    assert_eq!(learn(1, |_, _| vec![]), None);
    assert_eq!(learn(100, |_, count| vec![report(0, &[3, count])]), None);
    assert_eq!(learn(1, |down, count| vec![report(0, &[(down && count < 2).into()])]), None);
    assert_eq!(learn(1, |down, _| Vec::from_iter(down.then(|| report(0, &[1])))), None);
}

#[wasm_bindgen_test]
fn stored_reports_that_tell_nothing_apart_never_press() {
    let same = r#"{"channel": {"usage": 1, "id": 0}, "bytes": [3]}"#;
    let stored = format!(r#"{{"idle": {same}, "pressed": {same}, "mask": []}}"#);
    let learnt: Learnt = serde_json::from_str(&stored).unwrap();
    assert_eq!(learnt.is_down(&report(0, &[3])), Some(false));
}

/// Whether the pedal is down after each of these reports.
fn guess(guess: &mut Guess, reports: &[(u8, &[u8])]) -> Vec<bool> {
    let hear = |(id, bytes): &(u8, &[u8])| {
        guess.hear(&report(*id, bytes));
        guess.is_down()
    };
    reports.iter().map(hear).collect()
}

#[wasm_bindgen_test]
fn without_a_lesson_a_pedal_that_rests_at_zero_talks_from_its_first_press() {
    let mut pedal = Guess::default();
    let reports: [(u8, &[u8]); 5] =
        [(0, &[0, 2]), (0, &[0, 0]), (9, &[64]), (0, &[0, 6]), (0, &[0, 0])];
    assert_eq!(guess(&mut pedal, &reports), [true, false, false, true, false]);
    assert!(!pedal.needs_lesson());
}

#[wasm_bindgen_test]
fn without_a_lesson_a_pedal_that_rests_elsewhere_does_not_talk() {
    let mut pedal = Guess::default();
    let reports: [(u8, &[u8]); 4] =
        [(0, &[0, 3, 0]), (0, &[0, 3, 1]), (0, &[0, 0, 0]), (0, &[0, 3, 0])];
    assert_eq!(guess(&mut pedal, &reports), [false; 4]);
    assert!(pedal.needs_lesson());
}

#[wasm_bindgen_test]
fn a_guessed_press_that_never_ends_is_not_believed_again() {
    let mut pedal = Guess::default();
    assert_eq!(guess(&mut pedal, &[(0, &[0]), (0, &[1])]), [false, true]);
    pedal.give_up();
    assert!(!pedal.is_down() && pedal.needs_lesson());
    assert_eq!(guess(&mut pedal, &[(0, &[0]), (0, &[1])]), [false, false]);
}

#[wasm_bindgen_test]
fn a_gamepad_button_that_rests_down_neither_talks_nor_hinders_another() {
    let mut buttons = Buttons::default();
    let mut poll = |odd, pedal, now| buttons.poll([((0, 0), odd), ((0, 1), pedal)], now);
    assert!(!poll(true, true, 0.0), "the press that shows the gamepad");
    assert!(!poll(true, false, 100.0));
    assert!(poll(true, true, 200.0));
    assert!(!poll(true, false, 60_000.0));
    assert!(!poll(false, false, 61_000.0));
    assert!(!poll(true, false, 62_000.0), "it has come back to rest");
}

#[wasm_bindgen_test]
fn a_gamepad_that_is_plugged_in_again_must_come_up_first() {
    let mut buttons = Buttons::default();
    assert!(!buttons.poll([((0, 0), false)], 0.0));
    assert!(!buttons.poll([], 1.0));
    assert!(!buttons.poll([((0, 0), true)], 2.0));
}
