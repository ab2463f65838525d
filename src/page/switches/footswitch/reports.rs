//! Tells from a WebHID device's input reports whether its pedal is down. No browser is needed here.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

/// How often a lesson asks for a press and a release. A byte that jitters seldom agrees so often.
pub const ROUNDS: usize = 3;
/// A step of a lesson counts the reports of this long before its end.
const SAMPLE_MILLISECONDS: f64 = 200.0;

/// One kind of report. A device may send several, such as one for buttons and one for its battery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Channel {
    /// The usage page and usage of the interface's first collection.
    pub usage: u32,
    /// The report ID.
    pub id: u8,
}

/// An input report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub channel: Channel,
    pub bytes: Vec<u8>,
}

impl Report {
    fn byte(&self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or_default()
    }
}

/// What a pedal sends at rest and when it is pressed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Learnt {
    idle: Report,
    pressed: Report,
    /// The bits that must be as in `pressed`.
    mask: Vec<u8>,
}

impl Learnt {
    /// None if the report is about something else. Whatever is not a known press is a release.
    pub fn is_down(&self, report: &Report) -> Option<bool> {
        let is_relevant = [self.pressed.channel, self.idle.channel].contains(&report.channel);
        is_relevant.then(|| self.is_press(report) && !self.is_press(&self.idle))
    }

    fn is_press(&self, report: &Report) -> bool {
        let agrees = |(at, mask): (usize, &u8)| {
            *mask == 0
                || at < report.bytes.len() && (report.byte(at) ^ self.pressed.byte(at)) & mask == 0
        };
        report.channel == self.pressed.channel && self.mask.iter().enumerate().all(agrees)
    }
}

/// Learns a pedal from a user who holds it down and lets go in turn, and confirms each step.
#[derive(Default)]
pub struct Lesson {
    /// The reports of the last moments, with their times in milliseconds.
    recent: VecDeque<(f64, Report)>,
    /// A device that reports only changes is still as it last said.
    latest: BTreeMap<Channel, Report>,
    last_channel: Option<Channel>,
    /// Pressed and idle in turn.
    steps: Vec<Step>,
}

struct Step {
    reports: Vec<Report>,
    last_channel: Option<Channel>,
}

impl Lesson {
    pub fn hear(&mut self, report: Report, now: f64) {
        self.forget_old(now);
        self.last_channel = Some(report.channel);
        self.latest.insert(report.channel, report.clone());
        self.recent.push_back((now, report));
    }

    fn forget_old(&mut self, now: f64) {
        self.recent.retain(|(time, _)| now - time < SAMPLE_MILLISECONDS);
    }

    /// The number of steps that have been confirmed. After an even number the pedal should be down.
    pub fn progress(&self) -> usize {
        self.steps.len()
    }

    /// The user says that the pedal is as this step asks.
    pub fn confirm(&mut self, now: f64) {
        self.forget_old(now);
        let recent = self.recent.drain(..).map(|(_, report)| report);
        let reports = recent.chain(self.latest.values().cloned()).collect();
        self.steps.push(Step { reports, last_channel: self.last_channel });
    }

    pub fn is_complete(&self) -> bool {
        self.steps.len() >= ROUNDS * 2
    }

    /// None if nothing told every press from every release.
    pub fn result(&self) -> Option<Learnt> {
        self.latest.keys().find_map(|channel| self.by_bits(*channel)).or_else(|| self.by_channel())
    }

    fn steps(&self, is_pressed: bool) -> impl Iterator<Item = &Step> {
        self.steps.iter().skip(usize::from(!is_pressed)).step_by(2)
    }

    fn reports(&self, is_pressed: bool, channel: Channel) -> Vec<&Report> {
        let all = self.steps(is_pressed).flat_map(|step| &step.reports);
        all.filter(|report| report.channel == channel).collect()
    }

    /// The usual pedal changes some bits of one report.
    fn by_bits(&self, channel: Channel) -> Option<Learnt> {
        let (presses, rests) = (self.reports(true, channel), self.reports(false, channel));
        let (pressed, idle) = (*presses.first()?, *rests.first()?);
        let noise = |at| varying_bits(&presses, at) | varying_bits(&rests, at);
        let telling = |at| (pressed.byte(at) ^ idle.byte(at)) & !noise(at);
        // A count of reports has a lowest bit that follows the pedal, until a report is lost. So
        // steady bytes are trusted first, and then bits that are not just below a varying one.
        let choices: [&dyn Fn(usize) -> u8; 3] = [
            &|at| if noise(at) == 0 { telling(at) } else { 0 },
            &|at| telling(at) & !(noise(at) >> 1),
            &telling,
        ];
        let mask = choices
            .into_iter()
            .map(|choice| (0..pressed.bytes.len()).map(choice).collect::<Vec<_>>())
            .find(|mask| mask.iter().any(|bits| *bits != 0))?;
        Some(Learnt { idle: idle.clone(), pressed: pressed.clone(), mask })
    }

    /// Another sends one report ID for a press and a second for a release.
    fn by_channel(&self) -> Option<Learnt> {
        let only_channel = |is_pressed| {
            let mut channels = self.steps(is_pressed).map(|step| step.last_channel);
            let first = channels.next()?;
            first.filter(|_| channels.all(|channel| channel == first))
        };
        let (down, up) = (only_channel(true)?, only_channel(false)?);
        let presses = self.reports(true, down);
        let (pressed, idle) = (*presses.first()?, *self.reports(false, up).first()?);
        let steady = |at| if varying_bits(&presses, at) == 0 { u8::MAX } else { 0 };
        let mask = (0..pressed.bytes.len()).map(steady).collect();
        (down != up).then(|| Learnt { idle: idle.clone(), pressed: pressed.clone(), mask })
    }
}

/// The bits of one byte in which these reports disagree.
fn varying_bits(reports: &[&Report], at: usize) -> u8 {
    reports.windows(2).fold(0, |bits, pair| bits | (pair[0].byte(at) ^ pair[1].byte(at)))
}

/// Reads a pedal that has had no lesson. It can talk only if its idle report is all zeros.
#[derive(Default)]
pub struct Guess {
    channels: BTreeMap<Channel, Seen>,
}

#[derive(Clone, Copy, PartialEq)]
enum Seen {
    /// One report, which is not zero. It is taken for a press if it has a single bit set.
    First { is_down: bool },
    /// A report of zeros, at some time.
    Zero { is_down: bool },
    /// The idle report is not zero, or a press has never ended.
    Unusable,
}

impl Seen {
    fn is_down(self) -> bool {
        match self {
            Self::First { is_down } | Self::Zero { is_down } => is_down,
            Self::Unusable => false,
        }
    }
}

impl Guess {
    pub fn hear(&mut self, report: &Report) {
        let bits: u32 = report.bytes.iter().map(|byte| byte.count_ones()).sum();
        let seen = match (self.channels.get(&report.channel), bits) {
            (Some(Seen::Unusable), _) | (Some(Seen::First { .. }), 1..) => Seen::Unusable,
            (_, 0) => Seen::Zero { is_down: false },
            (Some(Seen::Zero { .. }), _) => Seen::Zero { is_down: true },
            (None, _) => Seen::First { is_down: bits == 1 && self.channels.is_empty() },
        };
        self.channels.insert(report.channel, seen);
    }

    pub fn is_down(&self) -> bool {
        self.channels.values().any(|seen| seen.is_down())
    }

    /// The press has lasted so long that it must be the pedal's rest. It is not believed again.
    pub fn give_up(&mut self) {
        for seen in self.channels.values_mut().filter(|seen| seen.is_down()) {
            *seen = Seen::Unusable;
        }
    }

    /// Whether the pedal has sent reports, and none of them can make it talk.
    pub fn needs_lesson(&self) -> bool {
        let is_usable = |seen: &Seen| seen.is_down() || matches!(seen, Seen::Zero { .. });
        !self.channels.is_empty() && !self.channels.values().any(is_usable)
    }
}
