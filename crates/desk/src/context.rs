//! What every part of the desk may use: the time, the user, the roster, Log and the outputs.

use std::collections::VecDeque;

use muster_client::Command;
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::Tone;

use crate::log::{Log, Note};
use crate::{Equipment, Output, Roster, Time};

#[derive(Debug, Default)]
pub(crate) struct Context {
    /// The time of the input or the act that is being handled.
    pub now: Time,
    pub me: Option<McpttId>,
    pub rights: Vec<Right>,
    pub is_online: bool,
    /// When the link last came up.
    pub online_since: Time,
    pub equipment: Equipment,
    pub roster: Roster,
    pub log: Log,
    pub outputs: VecDeque<Output>,
}

impl Context {
    pub fn is_me(&self, id: Option<&McpttId>) -> bool {
        id.is_some() && self.me.as_ref() == id
    }

    /// None until the roster has come.
    pub fn is_dispatcher(&self) -> Option<bool> {
        self.roster.is_dispatcher(self.me.as_ref()?)
    }

    pub fn domain(&self) -> String {
        self.me.as_ref().map(|me| me.uri().host).unwrap_or_default()
    }

    pub fn may(&self, right: Right) -> bool {
        self.rights.contains(&right)
    }

    pub fn may_change(&self, kind: CallKind, from: Urgency, to: Urgency) -> bool {
        kind.permits_change(from, to, |right| self.may(right))
    }

    pub fn note(&mut self, note: Note) {
        self.log.add(note, self.now);
    }

    pub fn output(&mut self, output: Output) {
        self.outputs.push_back(output);
    }

    pub fn command(&mut self, command: Command) {
        self.output(Output::Command(command));
    }

    pub fn play(&mut self, tone: Tone) {
        self.output(Output::Play(tone));
    }
}
