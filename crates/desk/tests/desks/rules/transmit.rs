//! Rule 1. Speech goes only where Transmit says, and that changes only by the dispatcher's own act.

use std::collections::BTreeMap;

use muster_client::Call;
use muster_desk::{Act, TileId, Transmit};
use muster_testbed::{Device, id, marks};

use super::shift::{Move, Shift};
use super::{Tally, check};
use crate::rig::{LAG, Rig, Seat, call_of};

/// For this many milliseconds after a sign-in, the stored selection may still come back.
const TIME_TO_RETURN: i64 = 25_000;

/// What Transmit said from one time on.
struct Said {
    since: i64,
    device: Device,
    transmit: Transmit,
}

#[derive(Default)]
struct Watched {
    said: Vec<Said>,
    edition: u64,
    acts: usize,
}

fn is_gone(tile: &TileId, rig: &Rig, seat: Seat) -> bool {
    let view = rig[seat].view();
    match tile {
        TileId::Call(id) => view.calls().all(|(call, ..)| call.id != *id),
        _ => view.me().is_none(),
    }
}

impl Watched {
    fn follow(&mut self, rig: &Rig, seat: Seat, tally: &Tally) {
        let page = &rig[seat];
        if std::mem::replace(&mut self.edition, page.edition) == page.edition {
            return;
        }
        let transmit = page.view().transmit();
        if std::mem::replace(&mut self.acts, page.acts.len()) == page.acts.len() {
            self.check_change(&transmit, rig, seat, tally);
        } else if let (Some(Act::Select(tile)), Some(first)) =
            (page.acts.last(), transmit.tiles.first())
        {
            assert_eq!(first, tile, "{} selected one tile and got another", page.user);
        }
        self.said.push(Said { since: rig.now, device: page.device, transmit });
    }

    /// The dispatcher has done nothing since Transmit was last looked at.
    fn check_change(&self, now: &Transmit, rig: &Rig, seat: Seat, tally: &Tally) {
        let page = &rig[seat];
        let this_sign_in = || self.said.iter().rev().take_while(|said| said.device == page.device);
        let Some(before) = this_sign_in().next().map(|said| &said.transmit) else { return };
        let was_starting = before.tiles.is_empty() && before.is_encrypted.is_some();
        let is_same_first = now.tiles.first() == before.tiles.first();
        let may_return = rig.now - page.signed_in < TIME_TO_RETURN
            && (is_same_first || this_sign_in().all(|said| said.transmit.tiles.is_empty()));
        match before.tiles.first() {
            _ if now.tiles == before.tiles || was_starting => {}
            Some(first) if now.tiles.is_empty() && is_gone(first, rig, seat) => {
                tally.count("the selected call went away");
            }
            _ if is_same_first && now.tiles.iter().all(|tile| before.tiles.contains(tile)) => {}
            _ if may_return => tally.count("a selection came back"),
            _ => panic!("{}'s Transmit went from {before:?} to {now:?}", page.user),
        }
    }

    /// What Transmit said, with Talk down, around the tenth of a second that begins at `spoken`.
    fn keyed_around(&self, spoken: i64) -> impl Iterator<Item = &Said> {
        let first = self.said.partition_point(|said| said.since < spoken - LAG).saturating_sub(1);
        let around = self.said[first..].iter().take_while(move |said| said.since <= spoken + 100);
        around.filter(|said| said.transmit.is_keyed || said.transmit.tone.is_some())
    }
}

/// Whether `theirs`, the call in which `hearer` heard speech, is the one that a tile stands for.
fn is_named(tile: &TileId, talker: &muster_testbed::Desk, hearer: &str, theirs: &Call) -> bool {
    match tile {
        TileId::Talkgroup(group) => theirs.group.as_ref() == Some(group),
        TileId::Call(call) => match call_of(talker, *call) {
            ours if ours.kind.is_private() => {
                theirs.kind.is_private() && ours.peer == Some(id(hearer))
            }
            ours => ours.group.is_some() && ours.group == theirs.group,
        },
        other => panic!("{other:?}"),
    }
}

/// Each frame of a desk's speech is marked with the desk and with when it was spoken.
fn check_heard(rig: &Rig, desks: &[Watched], checked: &mut BTreeMap<usize, usize>, tally: &Tally) {
    for (index, hearer) in rig.world.desks().iter().enumerate() {
        let from = checked.insert(index, hearer.heard.len()).unwrap_or_default();
        for ((_, packet), call) in hearer.heard[from..].iter().zip(&hearer.heard_in[from..]) {
            let (mark, tenth) = marks(packet);
            let Some(seat) = usize::from(mark).checked_sub(1) else { continue };
            let spoken =
                (rig.now / 100 - i64::from(((rig.now / 100) as u8).wrapping_sub(tenth))) * 100;
            let theirs = call_of(hearer, *call);
            let names_it = |said: &&Said| {
                let talker = &rig.world[said.device];
                said.transmit.tiles.iter().any(|tile| is_named(tile, talker, &hearer.name, theirs))
                    && (theirs.protected || said.transmit.is_encrypted == Some(false))
            };
            let Some(said) = desks[seat].keyed_around(spoken).find(names_it) else {
                let said: Vec<_> =
                    desks[seat].keyed_around(spoken).map(|one| &one.transmit).collect();
                let (talker, hearer) = (&rig[Seat(seat)].user, &hearer.name);
                panic!("{hearer} heard {talker}'s speech of {spoken} in {theirs:?}, but {said:?}");
            };
            tally.count(match &said.transmit.tiles[..] {
                _ if theirs.protected => "heard, encrypted",
                [TileId::Talkgroup(_)] => "heard on a talkgroup",
                [_] => "heard in a call",
                _ => "heard on several tiles",
            });
        }
    }
}

#[test]
fn speech_goes_only_where_transmit_says_and_only_the_dispatcher_changes_that() {
    let cases = [
        "heard on a talkgroup",
        "heard in a call",
        "heard on several tiles",
        "heard, encrypted",
        "the selected call went away",
        "a selection came back",
    ];
    check(8, &cases, |seed, tally| {
        let (mut desks, mut checked) = (<[Watched; 3]>::default(), BTreeMap::new());
        let watch = |rig: &Rig| {
            for seat in rig.seats() {
                desks[seat.0].follow(rig, seat, tally);
            }
            check_heard(rig, &desks, &mut checked, tally);
        };
        let favoured = [(25, Move::Talk), (8, Move::Call), (4, Move::Together)];
        Shift::new(seed, &favoured, watch).work(100);
    });
}
