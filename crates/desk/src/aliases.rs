//! The user's functional aliases, and the one that calls are made under.

use std::collections::BTreeSet;

use muster_client::{Command, Standing};
use muster_core::McpttId;
use serde::{Deserialize, Serialize};

use crate::Time;
use crate::context::Context;
use crate::log::Note;

/// After this many milliseconds the server's word counts, even if it is not what was asked for.
const TIME_TO_AGREE: i64 = 3000;

/// What is stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct HeldAliases {
    active: BTreeSet<McpttId>,
    /// The user has given these up, so they stay so although the roster starts the user with them.
    given_up: BTreeSet<McpttId>,
    shown: Option<McpttId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    AwaitingStore,
    AwaitingServer,
    /// The stored aliases were asked for at this time.
    Restoring(Time),
    Following,
}

#[derive(Debug, Default)]
pub(crate) struct Aliases {
    held: HeldAliases,
    phase: Phase,
    /// The user had these, and someone else has them now.
    offered: BTreeSet<McpttId>,
}

impl Aliases {
    pub fn saved(&self) -> &HeldAliases {
        &self.held
    }

    pub fn offered(&self) -> &BTreeSet<McpttId> {
        &self.offered
    }

    /// The alias that calls are made under.
    pub fn shown(&self, standing: &Standing) -> Option<McpttId> {
        self.held.shown.clone().filter(|alias| standing.active.contains(alias))
    }

    pub fn show(&mut self, alias: Option<McpttId>) {
        self.held.shown = alias;
    }

    pub fn restore(&mut self, stored: HeldAliases) {
        self.held = stored;
        self.phase = Phase::AwaitingServer;
    }

    /// The user gives an alias up, or declines the offer of it.
    pub fn give_up(&mut self, alias: &McpttId) {
        self.offered.remove(alias);
        self.held.given_up.insert(alias.clone());
    }

    pub fn reconcile(&mut self, standing: &Standing, context: &mut Context) {
        if !context.is_online || !standing.aliases_settled {
            return;
        }
        let is_answered = |alias: &McpttId| {
            standing.active.contains(alias) || standing.to_take_over.contains(alias)
        };
        match self.phase {
            Phase::AwaitingStore => {}
            Phase::AwaitingServer => self.ask_for_stored(standing, context),
            Phase::Restoring(asked) => {
                let is_done = self.held.active.iter().all(is_answered)
                    && self.held.given_up.is_disjoint(&standing.active);
                if is_done || context.now - asked > TIME_TO_AGREE {
                    self.finish_restoring(standing, context);
                }
            }
            Phase::Following => self.adopt(standing, context),
        }
    }

    /// An alias is activated, and never taken over: someone else may be working under it.
    fn ask_for_stored(&mut self, standing: &Standing, context: &mut Context) {
        self.held.active.retain(|alias| standing.aliases.contains(alias));
        for alias in self.held.given_up.intersection(&standing.active) {
            context.command(Command::DeactivateAlias(alias.clone()));
        }
        for alias in &self.held.active {
            context.command(Command::ActivateAlias(alias.clone()));
        }
        self.phase = Phase::Restoring(context.now);
    }

    fn finish_restoring(&mut self, standing: &Standing, context: &mut Context) {
        self.offered = self.held.active.difference(&standing.active).cloned().collect();
        for alias in &self.offered {
            context.note(Note::AliasOffered(alias.clone()));
        }
        self.held.active.retain(|alias| standing.active.contains(alias));
        for alias in &self.held.active {
            context.note(Note::AliasGained(alias.clone()));
        }
        self.phase = Phase::Following;
        self.adopt(standing, context);
    }

    fn adopt(&mut self, standing: &Standing, context: &mut Context) {
        if self.held.active == standing.active {
            return;
        }
        for alias in standing.active.difference(&self.held.active) {
            context.note(Note::AliasGained(alias.clone()));
            self.held.shown = Some(alias.clone());
            self.held.given_up.remove(alias);
            self.offered.remove(alias);
        }
        for alias in self.held.active.difference(&standing.active) {
            context.note(Note::AliasLost(alias.clone()));
        }
        self.held.active = standing.active.clone();
    }
}
