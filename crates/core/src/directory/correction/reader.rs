//! Reads loose text as the directory's terms, with as few changes as it can.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::directory::criteria::{Area, fold};
use crate::directory::spelling::{Dictionary, numbers};
use crate::directory::{Directory, Term};

/// A longer text is not corrected.
const MAX_BYTES: usize = 4096;
/// The most words in a key, a value or an area.
const MAX_WORDS: usize = 8;
/// These part words, as spaces do. A value that holds one is still found.
const PUNCTUATION: &str = ",;|/&+=:\"'“”‘’()[]";
/// No slip is looked for across one of these.
const DIVIDERS: [char; 5] = [',', ';', '|', '=', ':'];
const WITHIN: &str = "within";
/// The roster's own keys, in the order in which a bare word is tried as each.
const OWN_KEYS: [&str; 5] = ["role", "group", "alias", "name", "id"];

/// The cost of a change that respells nothing, such as another key for a value.
const REARRANGEMENT: usize = 1;
/// The cost of one typing slip.
const SLIP: usize = 2;

/// The directory's keys and values, indexed by spelling.
#[derive(Debug)]
pub(in crate::directory) struct Vocabulary {
    keys: Dictionary,
    /// By folded key.
    values: BTreeMap<String, Dictionary>,
}

impl Vocabulary {
    pub fn new(directory: &Directory) -> Self {
        let values = directory.terms.iter().map(|(key, terms)| {
            let values = terms.values().map(|term| halves(term).1);
            // A whole URI is not guessed at, which halves the IDs to be searched.
            (key.clone(), Dictionary::new(values.filter(|value| !value.starts_with("sip:"))))
        });
        let keys = directory.terms.keys().map(String::as_str).chain([WITHIN]);
        Self { keys: Dictionary::new(keys), values: values.collect() }
    }
}

/// A term's key and value, as the roster spells them.
fn halves(term: &Term) -> (&str, &str) {
    term.shown.split_once('=').unwrap_or_default()
}

/// What stands between a term and the one before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Joint {
    /// A comma, a semicolon or a space.
    Plain,
    And,
    Or,
}

impl Joint {
    fn of(between: &str) -> Self {
        let between = fold(between);
        if between.contains(['|', '/']) || between.contains("or") {
            Self::Or
        } else if between.contains(['&', '+']) || between.contains("and") {
            Self::And
        } else {
            Self::Plain
        }
    }
}

/// One term, as it was probably meant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading<'a> {
    /// Folded.
    pub key: &'a str,
    pub shown_key: &'a str,
    pub value: &'a str,
    pub is_attribute: bool,
    /// Whether it was typed with a key.
    pub has_key: bool,
    /// Whether it is a bare word that more than one attribute has.
    pub fits_several_keys: bool,
    pub joint: Joint,
    /// The units that have it.
    units: &'a [usize],
}

impl<'a> Reading<'a> {
    fn new(key: &'a str, term: &'a Term) -> Self {
        let (shown_key, value) = halves(term);
        Self {
            key,
            shown_key,
            is_attribute: term.is_attribute,
            units: &term.units,
            ..Self::area(value)
        }
    }

    fn area(value: &'a str) -> Self {
        Self {
            key: WITHIN,
            shown_key: WITHIN,
            value,
            is_attribute: false,
            has_key: false,
            fits_several_keys: false,
            joint: Joint::Plain,
            units: &[],
        }
    }
}

/// One way to read some words.
struct Guess<'a> {
    reading: Reading<'a>,
    cost: usize,
    /// The index of the word after it.
    end: usize,
}

/// The cheapest way to read the text up to some word.
#[derive(Clone, Copy, Default)]
struct Path<'a> {
    /// The cost, and then the number of terms.
    score: (usize, usize),
    /// The last term, and the index of its first word.
    last: Option<(Reading<'a>, usize)>,
    /// The byte after the last term.
    read_to: usize,
}

/// The text, and where its words are.
pub(super) struct Reader<'a> {
    directory: &'a Directory,
    vocabulary: &'a Vocabulary,
    text: &'a str,
    words: Vec<Range<usize>>,
}

impl<'a> Reader<'a> {
    pub fn new(directory: &'a Directory, vocabulary: &'a Vocabulary, text: &'a str) -> Self {
        let text = if text.len() > MAX_BYTES { "" } else { text };
        let mut words: Vec<Range<usize>> = Vec::new();
        for (at, c) in text.char_indices() {
            match words.last_mut() {
                _ if c.is_whitespace() || PUNCTUATION.contains(c) => {}
                Some(word) if word.end == at => word.end += c.len_utf8(),
                _ => words.push(at..at + c.len_utf8()),
            }
        }
        Self { directory, vocabulary, text, words }
    }

    /// The terms, if every word but "and" and "or" is part of one.
    pub fn read(&self) -> Option<Vec<Reading<'a>>> {
        // `agency=fire, skill=` is unfinished, and `skill` is not a value.
        if self.text.trim_end().ends_with(['=', ':']) {
            return None;
        }
        let mut paths: Vec<Option<Path>> = vec![None; self.words.len() + 1];
        paths[0] = Some(Path::default());
        for start in 0..self.words.len() {
            let Some(path) = paths[start] else { continue };
            for (end, longer) in self.extensions(path, start) {
                if paths[end].is_none_or(|best| longer.score < best.score) {
                    paths[end] = Some(longer);
                }
            }
        }
        let mut readings = Vec::new();
        let mut path = paths[self.words.len()]?;
        while let Some((reading, start)) = path.last {
            readings.push(reading);
            path = paths[start]?;
        }
        readings.reverse();
        Some(readings)
    }

    /// The paths that go on from `path` at the word `start`, each with the word that it reaches.
    fn extensions(&self, path: Path<'a>, start: usize) -> Vec<(usize, Path<'a>)> {
        let word = self.span(start, start + 1);
        if word.eq_ignore_ascii_case("and") || word.eq_ignore_ascii_case("or") {
            return vec![(start + 1, path)];
        }
        let previous = path.last.map(|(reading, _)| reading);
        let between = &self.text[path.read_to..self.words[start].start];
        let joint = if previous.is_some() { Joint::of(between) } else { Joint::Plain };
        let guesses =
            self.keyed_terms(start).into_iter().chain(self.bare_terms(start, previous, joint));
        let extend = |guess: Guess<'a>| {
            let longer = Path {
                score: (path.score.0 + guess.cost, path.score.1 + 1),
                last: Some((Reading { joint, ..guess.reading }, start)),
                read_to: self.words[guess.end - 1].end,
            };
            (guess.end, longer)
        };
        guesses.map(extend).collect()
    }

    /// The text from the word `start` to the word before `end`.
    fn span(&self, start: usize, end: usize) -> &'a str {
        &self.text[self.words[start].start..self.words[end - 1].end]
    }

    /// Each run of words that begins at `start`, with the index of the word after it.
    fn spans(&self, start: usize) -> impl Iterator<Item = (&'a str, usize)> {
        let last = self.words.len().min(start + MAX_WORDS);
        (start + 1..=last).map(move |end| (self.span(start, end), end))
    }

    /// The ways to read a key and a value at `start`.
    fn keyed_terms(&self, start: usize) -> Vec<Guess<'a>> {
        let mut guesses = Vec::new();
        for (typed, next) in self.spans(start).take_while(|(typed, _)| !typed.contains(DIVIDERS)) {
            let Some(value) = self.words.get(next) else { break };
            let between = &self.text[self.words[next - 1].end..value.start];
            let has_sign = between.contains(['=', ':']);
            if between.contains([',', ';', '|']) {
                break;
            }
            // Without a sign, as in `agency fire`, only a well-spelt key is taken for one.
            let Some((key, slips)) = self.key(typed).filter(|(_, slips)| has_sign || *slips == 0)
            else {
                continue;
            };
            let key_cost = slips * SLIP + if has_sign { 0 } else { REARRANGEMENT };
            for mut guess in self.values_of(key, next) {
                guess.cost += key_cost;
                guess.reading.has_key = true;
                guesses.push(guess);
            }
        }
        guesses
    }

    /// The folded key that was meant, and the number of slips.
    fn key(&self, typed: &str) -> Option<(&'a str, usize)> {
        let folded = fold(typed);
        if let Some((key, _)) = self.directory.terms.get_key_value(&folded) {
            return Some((key, 0));
        }
        match &*folded {
            WITHIN => return Some((WITHIN, 0)),
            "groups" | "talkgroup" | "talkgroups" => return Some(("group", 0)),
            "aliases" => return Some(("alias", 0)),
            _ => {}
        }
        match nearest(self.vocabulary.keys.near(typed))[..] {
            [(slips, key)] => Some((key, slips)),
            _ => None,
        }
    }

    /// The ways to read the value that follows `key`.
    fn values_of(&self, key: &'a str, start: usize) -> Vec<Guess<'a>> {
        if key == WITHIN {
            let mut spans = self.spans(start).take_while(|(typed, _)| !typed.contains(','));
            let area = spans.find(|(typed, _)| Area::parse(&fold(typed)).is_some());
            let guess =
                area.map(|(typed, end)| Guess { reading: Reading::area(typed), cost: 0, end });
            return guess.into_iter().collect();
        }
        let guess = |(typed, end): (&str, usize)| {
            // `skill=fire` has the wrong key. A mere number says too little to be given another.
            let under_another_key = || {
                let reading = self.bare_value(typed, None, Joint::Plain)?;
                typed.contains(char::is_alphabetic).then_some((reading, REARRANGEMENT))
            };
            let (reading, cost) = self
                .value(key, typed)
                .map(|reading| (reading, 0))
                .or_else(under_another_key)
                .or_else(|| self.respelt(typed, Some(key), |value| self.term(key, value)))?;
            Some(Guess { reading, cost: cost + comma_cost(typed), end })
        };
        self.spans(start).filter_map(guess).collect()
    }

    /// The ways to read a value without a key at `start`.
    fn bare_terms(
        &self,
        start: usize,
        previous: Option<Reading<'a>>,
        joint: Joint,
    ) -> Vec<Guess<'a>> {
        let previous_key = previous.map(|reading| reading.key);
        let guess = |(typed, end): (&str, usize)| {
            let choose = |value: &str| {
                let readings = self.directory.terms.keys().filter_map(|key| self.term(key, value));
                likeliest(readings.collect(), typed, previous_key, joint)
            };
            let (reading, cost) = self
                .next_in_series(typed, previous)
                .or_else(|| self.bare_value(typed, previous_key, joint))
                .map(|reading| (reading, 0))
                .or_else(|| self.respelt(typed, None, choose))?;
            Some(Guess { reading, cost: cost + comma_cost(typed), end })
        };
        self.spans(start).filter_map(guess).collect()
    }

    /// Reads the `2` of `Engine 1 and 2`.
    fn next_in_series(&self, typed: &str, previous: Option<Reading<'a>>) -> Option<Reading<'a>> {
        let previous = previous.filter(|_| typed.chars().all(char::is_numeric))?;
        let series = previous.value.trim_end_matches(char::is_numeric);
        self.value(previous.key, &format!("{series}{typed}")).filter(|_| series != previous.value)
    }

    fn term(&self, key: &'a str, folded: &str) -> Option<Reading<'a>> {
        Some(Reading::new(key, self.directory.terms.get(key)?.get(folded)?))
    }

    /// A well-spelt value of `key`. `Engine 1, 2` folds to `Engine 12`, and is not that.
    fn value(&self, key: &'a str, typed: &str) -> Option<Reading<'a>> {
        self.term(key, &fold(typed)).filter(|reading| numbers(reading.value) == numbers(typed))
    }

    /// A well-spelt value of any key.
    fn bare_value(
        &self,
        typed: &str,
        previous_key: Option<&str>,
        joint: Joint,
    ) -> Option<Reading<'a>> {
        let folded = fold(typed);
        let readings = self.directory.terms.keys().filter_map(|key| self.term(key, &folded));
        let same_numbers = readings.filter(|reading| numbers(reading.value) == numbers(typed));
        likeliest(same_numbers.collect(), typed, previous_key, joint)
    }

    /// The value nearest to `typed`, of `key` or of any, with its cost. Gives none if two that are
    /// equally near stand for different units.
    fn respelt(
        &self,
        typed: &str,
        key: Option<&str>,
        read: impl Fn(&str) -> Option<Reading<'a>>,
    ) -> Option<(Reading<'a>, usize)> {
        if typed.contains(DIVIDERS) {
            return None;
        }
        let searched =
            self.vocabulary.values.iter().filter(|(own, _)| key.is_none_or(|key| key == *own));
        let near = nearest(searched.flat_map(|(_, values)| values.near(typed)).collect());
        let (&(slips, value), others) = near.split_first()?;
        let reading = read(value)?;
        let agrees = |value| read(value).is_some_and(|other| other.units == reading.units);
        (slips > 0 && others.iter().all(|(_, value)| agrees(value)))
            .then_some((reading, slips * SLIP))
    }
}

/// A value is read across a comma, as in `name=Smith, Jo`, only if its parts are not terms.
fn comma_cost(typed: &str) -> usize {
    if typed.contains(',') { REARRANGEMENT } else { 0 }
}

/// Keeps the words with the fewest slips, each once.
fn nearest(mut words: Vec<(usize, &str)>) -> Vec<(usize, &str)> {
    words.sort_unstable();
    words.dedup();
    let fewest = words.first().map(|(slips, _)| *slips);
    words.retain(|(slips, _)| Some(*slips) == fewest);
    words
}

/// Chooses among the keys that have a bare word as a value. In the grammar it is an attribute, so
/// those come first, unless it is offered as an alternative to the term before it.
fn likeliest<'a>(
    readings: Vec<Reading<'a>>,
    typed: &str,
    previous_key: Option<&str>,
    joint: Joint,
) -> Option<Reading<'a>> {
    let fits_several_keys = readings.iter().filter(|reading| reading.is_attribute).count() > 1;
    let best = readings.into_iter().min_by_key(|reading| {
        let continues = previous_key == Some(reading.key);
        (
            !(continues && joint == Joint::Or),
            !reading.is_attribute,
            !continues,
            !reading.value.eq_ignore_ascii_case(typed),
            OWN_KEYS.iter().position(|key| *key == reading.key),
        )
    })?;
    Some(Reading { fits_several_keys, ..best })
}
