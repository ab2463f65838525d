//! The Warning header (RFC 3261 20.43).

use std::fmt;
use std::str::FromStr;

use crate::SyntaxError;
use crate::params::{quote, unquote};

/// One value of a Warning header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WarningValue {
    /// SIP's own three-digit code.
    pub code: u16,
    /// Who added it.
    pub agent: String,
    /// The text, unquoted.
    pub text: String,
}

impl WarningValue {
    /// A warning with code 399, whose meaning is all in its text.
    pub fn miscellaneous(agent: &str, text: impl Into<String>) -> Self {
        Self { code: 399, agent: agent.to_owned(), text: text.into() }
    }
}

impl FromStr for WarningValue {
    type Err = SyntaxError;

    fn from_str(value: &str) -> Result<Self, SyntaxError> {
        let read = || {
            let (code, rest) = value.split_once(' ')?;
            let rest = rest.trim_start();
            // The text is what the user needs, so it is read even when the agent is left out.
            let (agent, text) =
                if rest.starts_with('"') { ("", rest) } else { rest.split_once(' ')? };
            Some(Self {
                code: code.parse().ok()?,
                agent: agent.to_owned(),
                text: unquote(text.trim()),
            })
        };
        read().ok_or_else(|| SyntaxError::about(value, "is not a code, an agent and a text"))
    }
}

impl fmt::Display for WarningValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.code, self.agent, quote(&self.text))
    }
}

#[cfg(test)]
mod tests {
    use crate::Headers;

    #[test]
    fn several_values_share_a_line_or_take_one_each() {
        let mut headers = Headers::default();
        headers.push("Warning", r#"399 a "one, \"two\"", nonsense, 305 b:5060 "three""#);
        headers.push("Warning", r#"399 "four""#);
        let texts: Vec<_> = headers.warnings().map(|warning| warning.text).collect();
        assert_eq!(texts, [r#"one, "two""#, "three", "four"]);
    }
}
