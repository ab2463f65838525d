//! How urgent a call is.

use serde::{Deserialize, Serialize};

/// A call's priority state, least urgent first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Urgency {
    /// An ordinary call.
    #[default]
    Normal,
    /// Someone is about to come to harm.
    ImminentPeril,
    /// An emergency.
    Emergency,
}
