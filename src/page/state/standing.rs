//! The desk's talkgroups and functional aliases.

use leptos::prelude::*;
use muster_client::Standing;
use muster_core::McpttId;

use super::Desk;

impl Desk {
    pub(in crate::page) fn group_name(self, id: &McpttId) -> String {
        let standing = self.standing.read();
        standing
            .talkgroups
            .iter()
            .find(|group| group.id == *id)
            .map_or_else(|| id.user(), |group| group.name.clone())
    }

    pub(super) fn apply_standing(self, standing: Standing) {
        let before = self.standing.get();
        for alias in standing.active.difference(&before.active) {
            self.log.note(format!("You are now {}.", alias.user()));
            self.picker.alias.set(Some(alias.clone()));
        }
        for alias in before.active.difference(&standing.active) {
            self.log.warn(format!("You are no longer {}.", alias.user()));
            self.picker.alias.write().take_if(|used| used == alias);
        }
        for (from, to, verb) in
            [(&standing, &before, "now monitor"), (&before, &standing, "no longer monitor")]
        {
            for group in from.affiliated.difference(&to.affiliated) {
                self.log.note(format!("You {verb} {}.", self.group_name(group)));
            }
        }
        self.voice.selected_group.write().take_if(|group| {
            before.affiliated.contains(group) && !standing.affiliated.contains(group)
        });
        self.standing.set(standing);
    }
}
