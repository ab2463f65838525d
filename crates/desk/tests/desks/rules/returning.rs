//! Rule 6. A reload, a lost link or a new sign-in brings the desk back as it was.

use std::collections::{BTreeMap, BTreeSet};

use muster_client::CallState;
use muster_core::{CallKind, McpttId, Urgency};
use muster_desk::{KeyButton, Listening, Tab, TileId};

use super::shift::{Move, Shift};
use super::{Tally, check};
use crate::rig::screen::Region;
use crate::rig::{Page, Rig, Seat};

/// What comes back whatever has become of the calls.
#[derive(Debug, PartialEq)]
struct Layout {
    monitored: BTreeSet<McpttId>,
    /// The monitored talkgroups on the screen, each with its pin, its volume and Together.
    tiles: Vec<(String, bool, u8, bool)>,
    own_tabs: Vec<(String, bool)>,
    sets: Vec<String>,
    keys: Vec<KeyButton>,
    aliases: BTreeSet<McpttId>,
    alias: Option<McpttId>,
    selected_talkgroup: Option<TileId>,
}

/// An adhoc call.
#[derive(Debug, PartialEq)]
struct Shown {
    name: String,
    state: CallState,
    is_selected: bool,
    listening: Listening,
}

struct Picture {
    layout: Layout,
    /// An emergency breaks a mute, so the tiles that have one are left out.
    muted: BTreeMap<String, bool>,
    /// By their groups, each with when it began.
    calls: BTreeMap<McpttId, (Shown, i64)>,
}

impl Picture {
    fn of(page: &Page) -> Self {
        let view = page.view();
        let standing = view.standing();
        let mut tiles = page.tiles();
        tiles.retain(
            |(id, _)| matches!(id, TileId::Talkgroup(id) if standing.affiliated.contains(id)),
        );
        let tiles = || tiles.iter().map(|(_, tile)| tile);
        let own_tabs = view.tabs().into_iter().filter(|label| matches!(label.tab, Tab::Own(_)));
        let layout = Layout {
            monitored: standing.affiliated.clone(),
            tiles: tiles()
                .map(|tile| {
                    let Listening { volume_percent, together, .. } = tile.listening;
                    (tile.name.clone(), tile.is_pinned, volume_percent, together)
                })
                .collect(),
            own_tabs: own_tabs.map(|label| (label.name, label.is_shown)).collect(),
            sets: view.sets(),
            keys: view.keys(),
            aliases: standing.active.clone(),
            alias: view.alias(),
            selected_talkgroup: view
                .panel()
                .map(|panel| panel.tile)
                .filter(|tile| matches!(tile, TileId::Talkgroup(_))),
        };
        let calm = tiles().filter(|tile| tile.urgency != Urgency::Emergency);
        let mut calls = BTreeMap::new();
        for (call, name, _) in view.calls().filter(|(call, ..)| call.kind == CallKind::Adhoc) {
            let mut tile = view.tile(&TileId::Call(call.id));
            // After a reload, the client does not know how urgent a call is that the user has left.
            tile.listening.muted &=
                call.urgency != Urgency::Emergency && call.state != CallState::Left;
            let (is_selected, listening) = (tile.is_selected, tile.listening);
            let shown = Shown { name, state: call.state.clone(), is_selected, listening };
            let since = page.since_start(tile.since.expect("a call has a timer"));
            calls.extend(call.group.clone().map(|group| (group, (shown, since))));
        }
        let muted = calm.map(|tile| (tile.name.clone(), tile.listening.muted)).collect();
        Self { layout, muted, calls }
    }
}

/// Whether a radio or another desk is still in the call of this group.
fn goes_on(rig: &Rig, seat: Seat, group: &McpttId) -> bool {
    let desks = rig.seats().filter(|other| *other != seat).map(|other| rig[other].device);
    let mut calls = desks.chain(rig.radios.clone()).flat_map(|device| rig.world[device].calls());
    calls.any(|call| call.state == CallState::Joined && call.group.as_ref() == Some(group))
}

fn compare(rig: &Rig, seat: Seat, before: &Picture, keeps_calls: bool, tally: &Tally) {
    let (after, user) = (Picture::of(&rig[seat]), &rig[seat].user);
    assert_eq!(after.layout, before.layout, "{user}");
    for (name, is_muted) in &before.muted {
        assert!(after.muted.get(name).is_none_or(|now| now == is_muted), "{user}'s mute of {name}");
    }
    let lasting = before.calls.iter().filter(|(group, _)| keeps_calls && goes_on(rig, seat, group));
    for (group, (shown, since)) in lasting {
        let (again, since_again) =
            after.calls.get(group).unwrap_or_else(|| panic!("{user} has lost {shown:?}"));
        assert_eq!(again, shown, "{user}");
        // The server gives a call's age in whole seconds, and SIP may have been late with it.
        assert!((since_again - since).abs() <= 3000, "{user}'s timer: {since} to {since_again}");
        tally.count(if shown.state == CallState::Left { "a call that was left" } else { "a call" });
        if shown.is_selected {
            tally.count("a selected call");
        }
    }
    let Layout { selected_talkgroup, alias, keys, own_tabs, .. } = &before.layout;
    for (case, has_occurred) in [
        ("a selected talkgroup", selected_talkgroup.is_some()),
        ("an alias", alias.is_some()),
        ("a key", !keys.is_empty()),
        ("a tab", !own_tabs.is_empty()),
    ] {
        if has_occurred {
            tally.count(case);
        }
    }
}

#[test]
fn a_reload_a_lost_link_a_restart_or_a_new_sign_in_brings_the_desk_back_as_it_was() {
    let cases = ["a call", "a selected call", "a selected talkgroup", "an alias", "a key", "a tab"];
    check(6, &cases, |seed, tally| {
        let favoured = [
            (15, Move::Arrange),
            (15, Move::Call),
            (20, Move::PressIn(Region::Panel)),
            (8, Move::PressIn(Region::Aliases)),
        ];
        let mut shift = Shift::new(seed, &favoured, |_| {});
        for _ in 0..2 {
            shift.work(40);
            shift.lull();
            shift.run(5000);
            for seat in shift.rig.seats() {
                let before = Picture::of(&shift.rig[seat]);
                let way = shift.below(8);
                match way {
                    0 => shift.sign_in_again(seat),
                    1 => shift.rig.restart_server(),
                    2 | 3 => shift.rig.unplug(seat, false),
                    _ => shift.rig.reload(seat),
                }
                shift.run(1000);
                shift.lull();
                // Signing out leaves every call, and a restart ends them.
                compare(&shift.rig, seat, &before, way > 1, tally);
            }
        }
    });
}
