//! Which talkgroups the user monitors, kept in step with the server's affiliations.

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
#[serde(default)]
pub(crate) struct Monitored {
    open: BTreeSet<McpttId>,
    /// The user has closed these, so they stay closed although the roster starts the user in them.
    closed: BTreeSet<McpttId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    AwaitingStore,
    AwaitingServer,
    /// The user's wish was last sent at this time.
    Following(Time),
}

#[derive(Debug, Default)]
pub(crate) struct Monitoring {
    monitored: Monitored,
    phase: Phase,
    /// The affiliations that Log has last told of.
    logged: Option<BTreeSet<McpttId>>,
}

impl Monitoring {
    pub fn saved(&self) -> &Monitored {
        &self.monitored
    }

    /// The talkgroups that have a standing tile.
    pub fn on_board<'a>(&'a self, standing: &'a Standing) -> impl Iterator<Item = &'a McpttId> {
        self.monitored.open.iter().chain(standing.affiliated.difference(&self.monitored.closed))
    }

    /// What the user has done in the meantime goes before what was stored.
    pub fn restore(&mut self, stored: Monitored) {
        let Monitored { open, closed } = self.monitored.clone();
        self.monitored.open.extend(stored.open.difference(&closed).cloned());
        self.monitored.closed.extend(stored.closed.difference(&open).cloned());
        self.phase = Phase::AwaitingServer;
    }

    pub fn open(&mut self, groups: Vec<McpttId>, standing: &Standing, context: &mut Context) {
        self.monitored.closed.retain(|group| !groups.contains(group));
        self.monitored.open.extend(groups.iter().cloned());
        if matches!(self.phase, Phase::Following(_)) {
            self.send(standing, context);
        } else {
            for group in groups {
                context.command(Command::Affiliate(group));
            }
        }
    }

    pub fn close(&mut self, group: McpttId, standing: &Standing, context: &mut Context) {
        self.monitored.open.remove(&group);
        self.monitored.closed.insert(group.clone());
        if matches!(self.phase, Phase::Following(_)) {
            self.send(standing, context);
        } else {
            context.command(Command::Deaffiliate(group));
        }
    }

    /// It is sent even if the server has it already, so that the client repeats it after a restart.
    fn send(&mut self, standing: &Standing, context: &mut Context) {
        let is_member = |group: &&McpttId| context.roster.talkgroup(group).is_some();
        self.monitored.open = self.on_board(standing).filter(is_member).cloned().collect();
        if !self.monitored.open.is_empty() || !standing.affiliated.is_empty() {
            context
                .command(Command::SetAffiliations(self.monitored.open.iter().cloned().collect()));
        }
        self.phase = Phase::Following(context.now);
    }

    pub fn reconcile(&mut self, standing: &Standing, context: &mut Context) {
        if !context.is_online || !standing.affiliations_settled {
            return;
        }
        match self.phase {
            Phase::AwaitingStore => {}
            Phase::AwaitingServer => self.send(standing, context),
            Phase::Following(sent) => {
                if self.monitored.open == standing.affiliated || context.now - sent > TIME_TO_AGREE
                {
                    self.adopt(&standing.affiliated, context);
                }
            }
        }
    }

    fn adopt(&mut self, affiliated: &BTreeSet<McpttId>, context: &mut Context) {
        if self.logged.as_ref() == Some(affiliated) && self.monitored.open == *affiliated {
            return;
        }
        let logged = self.logged.replace(affiliated.clone()).unwrap_or_default();
        let gained: Vec<_> = affiliated.difference(&logged).cloned().collect();
        let lost: Vec<_> = logged.difference(affiliated).cloned().collect();
        if !gained.is_empty() {
            context.note(Note::Monitoring(gained));
        }
        if !lost.is_empty() {
            context.note(Note::NotMonitoring(lost));
        }
        self.monitored.open = affiliated.clone();
        self.monitored.closed.retain(|group| !affiliated.contains(group));
    }
}
