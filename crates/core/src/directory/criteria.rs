//! The grammar of `<call-participants-criterias>`, of which TS 24.379 fixes only the comma.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use crate::location::Position;

const MAX_TERMS: usize = 256;

/// Why criteria could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CriteriaError {
    /// There is no term.
    #[error("the criteria are empty")]
    Empty,
    /// A key or a value is missing.
    #[error("“{0}” needs a name and a value, as in agency=fire")]
    Incomplete(String),
    /// `within=` is not followed by a distance and a position.
    #[error("“{0}” is not an area; write it as within=2km@51.507/-0.128")]
    BadArea(String),
    /// There are too many terms.
    #[error("the criteria have more than {MAX_TERMS} terms")]
    TooLong,
}

/// A circle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Area {
    centre: Position,
    metres: f64,
}

impl Area {
    pub fn parse(text: &str) -> Option<Self> {
        let (distance, centre) = text.split_once('@')?;
        let (number, unit) = [("km", 1000.0), ("mi", 1609.344), ("m", 1.0)]
            .into_iter()
            .find_map(|(suffix, unit)| Some((distance.strip_suffix(suffix)?, unit)))?;
        let metres = number.parse::<f64>().ok().filter(|number| *number > 0.0)? * unit;
        let (lat, lon) = centre.split_once('/')?;
        Some(Self { centre: Position::new(lat.parse().ok()?, lon.parse().ok()?)?, metres })
    }

    pub fn contains(&self, position: Position) -> bool {
        self.centre.metres_to(position) <= self.metres
    }
}

/// Terms with one key are alternatives; every key, and every bare word, must be met.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Criteria {
    pub(super) keyed: BTreeMap<String, BTreeSet<String>>,
    pub(super) words: BTreeSet<String>,
    pub(super) areas: Vec<Area>,
}

impl Criteria {
    /// The centre and the radius in metres of each `within=`.
    pub fn circles(&self) -> impl Iterator<Item = (Position, f64)> {
        self.areas.iter().map(|area| (area.centre, area.metres))
    }

    /// `text` with this circle in place of any that it has.
    pub fn with_circle(text: &str, centre: Position, metres: f64) -> String {
        let radius = if metres < 1000.0 {
            format!("{:.0}m", metres.max(1.0))
        } else {
            format!("{}km", (metres / 10.0).round() / 100.0)
        };
        let circle = format!("within={radius}@{:.5}/{:.5}", centre.lat, centre.lon);
        let others = text
            .split(',')
            .map(str::trim)
            .filter(|term| !term.is_empty() && !fold(term).starts_with("within="));
        others.chain([&*circle]).collect::<Vec<_>>().join(", ")
    }
}

/// Drops what does not matter in a comparison: case, spaces, and commas, which no term can hold.
pub(super) fn fold(text: &str) -> String {
    text.chars().filter(|c| !c.is_whitespace() && *c != ',').flat_map(char::to_lowercase).collect()
}

impl FromStr for Criteria {
    type Err = CriteriaError;

    fn from_str(text: &str) -> Result<Self, CriteriaError> {
        let mut criteria = Self::default();
        for (index, term) in
            text.split(',').map(str::trim).filter(|term| !term.is_empty()).enumerate()
        {
            if index == MAX_TERMS {
                return Err(CriteriaError::TooLong);
            }
            let shown = || term.chars().take(60).collect();
            let folded = fold(term);
            match folded.split_once('=') {
                None => drop(criteria.words.insert(folded)),
                Some(("within", area)) => criteria
                    .areas
                    .push(Area::parse(area).ok_or_else(|| CriteriaError::BadArea(shown()))?),
                Some(("", _) | (_, "")) => return Err(CriteriaError::Incomplete(shown())),
                Some((key, value)) => {
                    // The roster's columns are plural, so people type them so.
                    let key = match key {
                        "groups" => "group",
                        "aliases" => "alias",
                        other => other,
                    };
                    criteria.keyed.entry(key.to_owned()).or_default().insert(value.to_owned());
                }
            }
        }
        if criteria == Self::default() { Err(CriteriaError::Empty) } else { Ok(criteria) }
    }
}
