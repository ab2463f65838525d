//! Which tiles there are, and where each stands.

use muster_client::Standing;
use muster_core::McpttId;

use crate::board::Board;
use crate::calls::{CallName, Calls};
use crate::context::Context;
use crate::monitoring::Monitoring;
use crate::places::Places;
use crate::{BoardAct, Listening, TileId};

#[derive(Debug, Default)]
pub(crate) struct Tiles {
    pub calls: Calls,
    pub board: Board,
    pub monitoring: Monitoring,
    pub standing: Standing,
    pub talkgroup_places: Places<TileId>,
    pub call_places: Places<TileId>,
    /// Every talkgroup that has a tile, on whichever tab, in the board's order.
    talkgroups: Vec<McpttId>,
}

impl Tiles {
    pub fn talkgroups(&self) -> &[McpttId] {
        &self.talkgroups
    }

    /// Every tile, on whichever tab.
    pub fn all(&self) -> impl Iterator<Item = TileId> {
        self.talkgroups.iter().cloned().map(TileId::Talkgroup).chain(self.other_calls())
    }

    fn other_calls(&self) -> impl Iterator<Item = TileId> {
        self.calls.all().map(|record| record.tile()).filter(|tile| matches!(tile, TileId::Call(_)))
    }

    /// The tiles of the tab that is shown, as they stand on the screen.
    pub fn on_screen(&self) -> impl Iterator<Item = &TileId> {
        self.talkgroup_places.items().chain(self.call_places.items())
    }

    pub fn name(&self, tile: &TileId) -> CallName {
        match tile {
            TileId::Talkgroup(group) => CallName::Of(group.clone()),
            TileId::Call(id) => {
                self.calls.get(*id).map_or(CallName::Unknown, |call| call.name.clone())
            }
        }
    }

    /// How the dispatcher has asked to hear a tile.
    fn wished_listening(&self, tile: &TileId) -> Listening {
        match tile {
            TileId::Talkgroup(group) => self.board.listening(group),
            TileId::Call(id) => {
                self.calls.get(*id).map(|call| call.listening()).unwrap_or_default()
            }
        }
    }

    /// How a tile is heard now. A silence from before an emergency does not hide that emergency.
    pub fn listening(&self, tile: &TileId) -> Listening {
        let mut listening = self.wished_listening(tile);
        if self.calls.of_tile(tile).is_some_and(|record| record.breaks_mute) {
            listening.muted = false;
            if listening.volume_percent == 0 {
                listening.volume_percent = Listening::default().volume_percent;
            }
        }
        listening
    }

    /// Takes only what differs from how the tile is heard now, so that a broken mute comes back.
    pub fn listen(&mut self, tile: &TileId, wanted: Listening) {
        let (heard, mut listening) = (self.listening(tile), self.wished_listening(tile));
        listening.together = wanted.together;
        if wanted.muted != heard.muted {
            listening.muted = wanted.muted;
        }
        if wanted.volume_percent != heard.volume_percent {
            listening.volume_percent = wanted.volume_percent;
        }
        if wanted.muted || wanted.volume_percent == 0 {
            self.calls.obey_mute(tile);
        }
        match tile {
            TileId::Talkgroup(group) => self.board.listen(group.clone(), listening),
            TileId::Call(id) => self.calls.listen(*id, listening),
        }
    }

    /// Changes the tab if it does not show this tile.
    pub fn reveal(&mut self, tile: &TileId, context: &Context) {
        if let TileId::Talkgroup(group) = tile
            && self.board.reveal(group, &context.roster)
        {
            self.talkgroup_places.let_go();
        }
    }

    /// Gives the tile that the act asks to have selected.
    pub fn act(&mut self, act: BoardAct, context: &mut Context) -> Option<TileId> {
        self.talkgroup_places.let_go();
        match act {
            BoardAct::Monitor(groups) => {
                self.board.take_in(&groups, &context.roster);
                self.monitoring.open(groups, &self.standing, context);
            }
            BoardAct::Close(group) => {
                let listening = Listening { together: false, ..self.board.listening(&group) };
                self.board.listen(group.clone(), listening);
                self.monitoring.close(group, &self.standing, context);
            }
            BoardAct::Show(tab) => self.board.show(tab),
            BoardAct::AddTab(name) => self.board.add_tab(&name),
            BoardAct::RemoveTab(name) => self.board.remove_tab(&name),
            BoardAct::PutOnTab(group, name, is_on) => self.board.put_on_tab(group, &name, is_on),
            BoardAct::Pin(group, is_pinned) => self.board.pin(group, is_pinned),
            BoardAct::Move(group, to) => self.board.move_to(&group, &to, &self.talkgroups),
            BoardAct::SaveSet(name) => self.board.save_set(&name, &self.talkgroups),
            BoardAct::RemoveSet(name) => self.board.remove_set(&name),
            BoardAct::UseSet(name) => return self.use_set(&name, context),
            BoardAct::ClearTogether => {
                self.calls.clear_together();
                self.board.set_together(&Default::default());
            }
        }
        None
    }

    /// Those of the set that have been closed since are monitored again.
    fn use_set(&mut self, name: &str, context: &mut Context) -> Option<TileId> {
        let mut groups = self.board.sets().iter().find(|set| set.name == name)?.groups.clone();
        groups.retain(|group| context.roster.talkgroup(group).is_some());
        let closed: Vec<_> = groups.difference(&self.standing.affiliated).cloned().collect();
        if !closed.is_empty() {
            self.monitoring.open(closed, &self.standing, context);
        }
        self.calls.clear_together();
        self.board.set_together(&groups);
        self.board.sorted(groups, &context.roster).into_iter().next().map(TileId::Talkgroup)
    }

    /// A talkgroup has a tile while it is monitored, has a call, or is selected.
    pub fn arrange(&mut self, selected: Option<&TileId>, context: &Context) {
        let busy = self.calls.all().map(|record| record.tile()).chain(selected.cloned());
        let busy = busy.filter_map(|tile| match tile {
            TileId::Talkgroup(group) => Some(group),
            TileId::Call(_) => None,
        });
        let groups = self.monitoring.on_board(&self.standing).cloned().chain(busy).collect();
        self.talkgroups = self.board.sorted(groups, &context.roster);

        let tab = self.board.tab(&self.talkgroups, &context.roster);
        let is_on_tab = |group: &&McpttId| {
            self.board.is_pinned(group) || self.board.belongs(group, &tab, &context.roster)
        };
        let shown = self.talkgroups.iter().filter(is_on_tab).cloned().map(TileId::Talkgroup);
        self.talkgroup_places.arrange(shown.collect(), context.now);
        self.call_places.arrange(self.other_calls().collect(), context.now);
    }
}
