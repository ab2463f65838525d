//! The user's desk as it is stored: named parts, each written only when it changes, so that two
//! desks of one user undo as little of each other as they can.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::aliases::HeldAliases;
use crate::board::Board;
use crate::calls::SavedCalls;
use crate::context::Context;
use crate::keys::Keys;
use crate::log::Note;
use crate::monitoring::Monitored;
use crate::transmit::SavedSelection;
use crate::{Output, Parts};

const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Saved {
    pub talkgroups: Monitored,
    pub board: Board,
    pub selection: Option<SavedSelection>,
    pub aliases: HeldAliases,
    pub keys: Keys,
    pub calls: SavedCalls,
}

/// A part that cannot be read is copied aside, since the next change would overwrite it.
fn read<T: DeserializeOwned + Default>(
    parts: &Parts,
    name: &'static str,
    context: &mut Context,
) -> T {
    let Some(part) = parts.get(name) else { return T::default() };
    T::deserialize(part).unwrap_or_else(|_| {
        context.note(Note::PartUnreadable(name));
        context
            .output(Output::Save(Parts::from_iter([(format!("{name}.unreadable"), part.clone())])));
        T::default()
    })
}

fn write<T: Serialize + PartialEq>(parts: &mut Parts, name: &str, part: &T, before: &T) {
    if part != before {
        parts.insert(name.to_owned(), serde_json::to_value(part).unwrap_or_default());
    }
}

impl Saved {
    pub fn read(parts: &Parts, context: &mut Context) -> Self {
        Self {
            talkgroups: read(parts, "talkgroups", context),
            board: read(parts, "board", context),
            selection: read(parts, "selection", context),
            aliases: read(parts, "aliases", context),
            keys: read(parts, "keys", context),
            calls: read(parts, "calls", context),
        }
    }

    /// The parts that differ from `before`, with the version; None if none does.
    pub fn changes_since(&self, before: &Self) -> Option<Parts> {
        let mut parts = Parts::new();
        write(&mut parts, "talkgroups", &self.talkgroups, &before.talkgroups);
        write(&mut parts, "board", &self.board, &before.board);
        write(&mut parts, "selection", &self.selection, &before.selection);
        write(&mut parts, "aliases", &self.aliases, &before.aliases);
        write(&mut parts, "keys", &self.keys, &before.keys);
        write(&mut parts, "calls", &self.calls, &before.calls);
        if parts.is_empty() {
            return None;
        }
        parts.insert("version".into(), VERSION.into());
        Some(parts)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Every field of version 1. It must open whole in every later release.
    const VERSION_1: &str = r#"{
        "version": 1,
        "talkgroups": {"open": ["sip:a@h"], "closed": ["sip:b@h"]},
        "board": {
            "tab": {"own": "Night"},
            "tabs": [{"name": "Night", "groups": ["sip:a@h"]}],
            "sets": [{"name": "North", "groups": ["sip:a@h"]}],
            "pinned": ["sip:a@h"],
            "order": ["sip:b@h", "sip:a@h"],
            "listening": {"sip:a@h": {"volume-percent": 40, "muted": true, "together": true}}
        },
        "selection": {"talkgroup": "sip:a@h"},
        "aliases": {"active": ["sip:c@h"], "given-up": ["sip:d@h"], "shown": "sip:c@h"},
        "keys": {"1": {"label": "", "units": ["sip:e@h"], "criteria": "", "options": {
            "urgency": "emergency", "broadcast": true, "talk-first": true, "first-to-answer": false,
            "protect": true, "priority": "7", "group": "g", "duplex": true, "on-demand": true, "alert": true
        }}},
        "calls": {"sip:f@h": {
            "name": "Crash", "alert-from": "sip:e@h", "left": ["sip:s@h", "adhoc"],
            "listening": {"volume-percent": 100, "muted": false, "together": false}
        }}
    }"#;

    #[test]
    fn version_1_opens_whole() {
        let parts: Parts = serde_json::from_str(VERSION_1).unwrap();
        let saved = Saved::read(&parts, &mut Context::default());
        assert_eq!(saved.changes_since(&Saved::default()), Some(parts));
    }

    #[test]
    fn an_unreadable_part_is_kept_aside_and_costs_no_other() {
        let mut parts: Parts = serde_json::from_str(VERSION_1).unwrap();
        parts["board"] = json!("nonsense");
        let mut context = Context::default();
        let saved = Saved::read(&parts, &mut context);
        assert_eq!((saved.board, saved.keys.len()), (Board::default(), 1));
        let aside = Parts::from_iter([("board.unreadable".to_owned(), json!("nonsense"))]);
        assert_eq!(context.outputs, [Output::Save(aside)]);
    }
}
