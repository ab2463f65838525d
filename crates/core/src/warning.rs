//! MCPTT warning texts (4.4): a three-digit code inside the text of a Warning header.

mod table;
mod unreached;

use std::fmt;

use muster_sip::Headers;
use serde::{Deserialize, Serialize};

pub use self::unreached::{Missed, Unreached};

/// An MCPTT warning code, known or not. Texts vary between releases, so match on this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct WarningCode(pub u16);

impl WarningCode {
    /// The text that the specification gives it.
    pub fn text(self) -> Option<&'static str> {
        self.row().map(|[text, _, _]| text)
    }

    /// What it means, for a dispatcher.
    pub fn meaning(self) -> Option<&'static str> {
        self.row().map(|[_, meaning, _]| meaning)
    }

    /// What a dispatcher can do about it.
    pub fn next_step(self) -> Option<&'static str> {
        self.row().map(|[_, _, next_step]| next_step)
    }
}

/// The text of one Warning value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    /// The MCPTT code that the text began with, if it did.
    pub code: Option<WarningCode>,
    /// The rest, as it was sent.
    pub text: String,
}

impl Warning {
    /// A warning with no MCPTT code.
    pub fn plain(text: impl fmt::Display) -> Self {
        Self { code: None, text: text.to_string() }
    }

    /// Code 100 with its detailed reason, such as `user authorisation`.
    pub fn not_allowed(reason: &str) -> Self {
        Self {
            code: Some(WarningCode::NOT_ALLOWED),
            text: format!("function not allowed due to {reason}"),
        }
    }

    /// Every warning in a response.
    pub fn all_in(headers: &Headers) -> Vec<Self> {
        headers.warnings().map(|value| Self::from_text(&value.text)).collect()
    }

    /// Splits the code from a warning's text.
    pub fn from_text(text: &str) -> Self {
        let (first, rest) = text.split_once(' ').unwrap_or((text, ""));
        match first.parse() {
            Ok(code @ 100..=999) if first.len() == 3 => {
                Self { code: Some(WarningCode(code)), text: rest.trim().to_owned() }
            }
            _ => Self::plain(text),
        }
    }
}

impl From<WarningCode> for Warning {
    fn from(code: WarningCode) -> Self {
        Self { code: Some(code), text: code.text().unwrap_or_default().to_owned() }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code {
            Some(WarningCode(code)) => write!(f, "{code} {}", self.text),
            None => f.write_str(&self.text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_known_by_its_number_and_an_unknown_one_keeps_its_text() {
        let mut headers = Headers::default();
        headers.push("Warning", r#"399 a "185 worded otherwise", 399 b "777 new, and unknown""#);
        headers.push("Warning", r#"305 c "1000 codecs""#);
        let [known, unknown, plain] = &Warning::all_in(&headers)[..] else { panic!() };
        assert_eq!(
            (known.code, &*known.text),
            (Some(WarningCode::ADHOC_BARRED_BY_PROFILE), "worded otherwise")
        );
        assert_eq!(
            (unknown.to_string().as_str(), unknown.code.unwrap().meaning()),
            ("777 new, and unknown", None)
        );
        assert_eq!(*plain, Warning::plain("1000 codecs"));
    }
}
