//! Why a call or a message reached nobody, where the specification has no warning code for that.

use std::fmt;

use super::Warning;

const OFF_AIR: &str = " is off air";
const UNKNOWN: &str = "the called user is unknown";
const NOBODY_AFFILIATED: &str = "nobody else is affiliated";
const NOBODY_JOINED: &str = "nobody joined: ";

/// What became of someone who was called, and did not join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Missed {
    /// They are not in service.
    OffAir,
    /// It rang until the server gave up.
    NoAnswer,
    /// They have no room for another call.
    Busy,
    /// They, their radio or their profile turned it down.
    Refused,
}

impl Missed {
    const ALL: [Self; 4] = [Self::OffAir, Self::NoAnswer, Self::Busy, Self::Refused];

    fn words(self) -> &'static str {
        match self {
            Self::OffAir => "off air",
            Self::NoAnswer => "did not answer",
            Self::Busy => "busy",
            Self::Refused => "refused",
        }
    }
}

/// The warnings in plain words that Muster's server writes, and its client reads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unreached {
    /// The user who is described here is not in service.
    OffAir(String),
    /// The roster has no such user.
    Unknown,
    /// The caller is alone on the talkgroup.
    NobodyAffiliated,
    /// How many missed the call in each way.
    NobodyJoined(Vec<(Missed, usize)>),
}

impl Unreached {
    /// Counts what became of those who were called.
    pub fn counting(fates: &[Missed]) -> Self {
        let count = |way| (way, fates.iter().filter(|fate| **fate == way).count());
        let counts = Missed::ALL.into_iter().map(count).filter(|(_, count)| *count > 0);
        if fates.is_empty() { Self::NobodyAffiliated } else { Self::NobodyJoined(counts.collect()) }
    }

    /// None for any other warning.
    pub fn read(warning: &Warning) -> Option<Self> {
        let read_count = |text: &str| {
            let (count, words) = text.split_once(' ')?;
            Some((Missed::ALL.into_iter().find(|way| way.words() == words)?, count.parse().ok()?))
        };
        match warning.text.as_str() {
            _ if warning.code.is_some() => None,
            UNKNOWN => Some(Self::Unknown),
            NOBODY_AFFILIATED => Some(Self::NobodyAffiliated),
            text => match text.strip_prefix(NOBODY_JOINED) {
                Some(counts) => counts
                    .split(", ")
                    .map(read_count)
                    .collect::<Option<_>>()
                    .map(Self::NobodyJoined),
                None => text.strip_suffix(OFF_AIR).map(|user| Self::OffAir(user.to_owned())),
            },
        }
    }
}

impl fmt::Display for Unreached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OffAir(user) => write!(f, "{user}{OFF_AIR}"),
            Self::Unknown => f.write_str(UNKNOWN),
            Self::NobodyAffiliated => f.write_str(NOBODY_AFFILIATED),
            Self::NobodyJoined(counts) => {
                let counts: Vec<_> =
                    counts.iter().map(|(way, count)| format!("{count} {}", way.words())).collect();
                write!(f, "{NOBODY_JOINED}{}", counts.join(", "))
            }
        }
    }
}

impl From<Unreached> for Warning {
    fn from(unreached: Unreached) -> Self {
        Self::plain(unreached)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_read_back_from_the_wire_and_other_texts_are_not() {
        let mixed = Unreached::counting(&[Missed::Busy, Missed::OffAir, Missed::Busy]);
        assert_eq!(mixed.to_string(), "nobody joined: 1 off air, 2 busy");
        let off_air = Unreached::OffAir("sip:engine1@muster.example".into());
        for unreached in [mixed, off_air, Unreached::Unknown, Unreached::counting(&[])] {
            let on_the_wire = Warning::from_text(&unreached.to_string());
            assert_eq!(Unreached::read(&on_the_wire), Some(unreached));
        }
        for other in ["nobody joined: ", "nobody joined: x busy", "146 it is off air", "busy"] {
            assert_eq!(Unreached::read(&Warning::from_text(other)), None, "{other}");
        }
    }
}
