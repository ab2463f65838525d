//! Finds the words that a misspelt word may stand for.

use std::collections::HashMap;

use super::criteria::fold;

/// A text with one of these excludes or compares, so it is not a misspelling of the plain word.
const OPERATORS: [char; 6] = ['!', '≠', '<', '>', '~', '^'];

/// The most slips that are believed, even of a long word.
const MAX_SLIPS: usize = 2;

/// The numbers in a text, without leading zeros, each followed by a space.
pub(super) fn numbers(text: &str) -> String {
    let runs = text.split(|c: char| !c.is_numeric()).filter(|run| !run.is_empty());
    runs.flat_map(|run| [run.trim_start_matches('0'), " "]).collect()
}

/// What tells one of a series from the next, and so is never corrected: the numbers, and a last
/// letter that stands alone, as in `Team B` or `Engine 1A`.
fn designation(text: &str) -> String {
    let mut designation = numbers(text);
    let mut ending = text.chars().rev().take_while(|c| c.is_alphabetic());
    if let (Some(letter), None) = (ending.next(), ending.next()) {
        designation.extend(letter.to_lowercase());
    }
    designation
}

/// A folded word, with what rules most others out before an edit distance is worked out.
#[derive(Debug)]
struct Word {
    text: String,
    length: usize,
    /// How many of its characters are not digits.
    letters: usize,
    /// One bit for each character that occurs. Characters may share a bit.
    characters: u32,
}

impl Word {
    fn new(text: String) -> Self {
        Self {
            length: text.chars().count(),
            letters: text.chars().filter(|c| !c.is_numeric()).count(),
            characters: text.chars().fold(0, |bits, c| bits | 1 << (u32::from(c) % 32)),
            text,
        }
    }

    /// How many typing slips turn `meant` into this word, if they are few enough to be believed.
    fn slips_from(&self, meant: &Self) -> Option<usize> {
        let allowed = match self.letters.min(meant.letters) {
            0..=2 => return None,
            3..=7 => 1,
            _ => MAX_SLIPS,
        };
        let extra = (self.characters & !meant.characters).count_ones() as usize;
        let missing = (meant.characters & !self.characters).count_ones() as usize;
        if self.length.abs_diff(meant.length).max(extra).max(missing) > allowed {
            return None;
        }
        let slips = strsim::osa_distance(&self.text, &meant.text);
        // A prefix or two other letters make another word: `untrained`, `fire-south`.
        let is_another_word = slips == 2
            && (self.text.chars().next() != meant.text.chars().next()
                || strsim::hamming(&self.text, &meant.text) == Ok(2));
        (slips <= allowed && !is_another_word).then_some(slips)
    }
}

/// The words that are spelt rightly.
#[derive(Debug, Default)]
pub(super) struct Dictionary {
    /// Each list is sorted by length.
    by_designation: HashMap<String, Vec<Word>>,
}

impl Dictionary {
    /// Takes the words as they are shown.
    pub fn new<'a>(words: impl Iterator<Item = &'a str>) -> Self {
        let mut dictionary = Self::default();
        for word in words {
            let series = dictionary.by_designation.entry(designation(word)).or_default();
            series.push(Word::new(fold(word)));
        }
        for series in dictionary.by_designation.values_mut() {
            series.sort_by_key(|word| word.length);
        }
        dictionary
    }

    /// The folded words that `typed` may stand for, each with the number of slips. A plural counts
    /// as one slip.
    pub fn near(&self, typed: &str) -> Vec<(usize, &str)> {
        if typed.contains(OPERATORS) || typed.starts_with('-') {
            return Vec::new();
        }
        let Some(series) = self.by_designation.get(&designation(typed)) else { return Vec::new() };
        let typed = Word::new(fold(typed));
        let singulars: Vec<_> = [("s", ""), ("es", ""), ("ies", "y")]
            .iter()
            .filter_map(|(plural, ending)| {
                Some(typed.text.strip_suffix(plural)?.to_owned() + ending)
            })
            .collect();
        let slips = |word: &Word| {
            if singulars.contains(&word.text) { Some(1) } else { typed.slips_from(word) }
        };
        let start = series.partition_point(|word| word.length + MAX_SLIPS < typed.length);
        let end = series.partition_point(|word| word.length <= typed.length + MAX_SLIPS);
        series[start..end].iter().filter_map(|word| Some((slips(word)?, &*word.text))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_found_and_other_words_are_not() {
        let cases = [
            ("frie", "fire", Some(1)),
            ("agencies", "agency", Some(1)),
            ("ids", "id", Some(1)),
            ("extracaton", "extrication", Some(2)),
            ("Engine 09", "Engine 9", Some(1)),
            ("Engine 99", "Engine 9", None),
            ("Engine 1 2", "Engine 12", None),
            ("Engine 1B", "Engine 1A", None),
            ("Team C", "Team A", None),
            ("fire-south", "fire-north", None),
            ("unqualified", "qualified", None),
            ("-fire", "fire", None),
            ("agency!", "agency", None),
            ("k9", "b9", None),
        ];
        for (typed, meant, slips) in cases {
            let dictionary = Dictionary::new([meant].into_iter());
            assert_eq!(dictionary.near(typed).first().map(|near| near.0), slips, "{typed}");
        }
    }
}
