//! What the worker tells of the sound, which the model has no need of.

use leptos::prelude::*;
pub use muster_desk::Switch;
use muster_desk::Time;

use crate::messages::{Meters, Replay};

#[derive(Clone, Copy, Default)]
pub struct Voice {
    pub meters: RwSignal<Meters>,
    /// What Replay last found, and when.
    pub replay: RwSignal<Option<(Option<Replay>, Time)>>,
    /// Someone who tabs to a button means Space to press it. Someone who has merely clicked one
    /// means to talk, and must not press it again.
    pub is_tabbing: StoredValue<bool>,
}
