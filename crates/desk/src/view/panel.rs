//! The panel of the selected tile: all that is too much for the tile itself.

use muster_client::{Call, CallRequest, CallState, Change, Command, Mpea, Target, Transfer};
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId, Urgency};

use crate::{Act, BoardAct, Desk, Listening, TileId, Time};

/// A button. Each keeps its place while the call changes, and has no act while it does not apply.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Control {
    /// What it says.
    pub label: String,
    /// What it does.
    pub act: Option<Act>,
}

impl Control {
    pub(super) fn new(label: impl Into<String>, act: Option<Act>) -> Self {
        Self { label: label.into(), act }
    }
}

/// The selected tile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Panel {
    /// Which.
    pub tile: TileId,
    /// Its name.
    pub name: String,
    /// Its call.
    pub call: Option<Call>,
    /// When its call began.
    pub since: Option<Time>,
    /// Its kind, who calls whom, under which alias, from where and how.
    pub facts: String,
    /// How it is heard.
    pub listening: Listening,
    /// The ways out of its call.
    pub exits: Vec<Control>,
    /// The changes of urgency.
    pub urgencies: Vec<Control>,
    /// What else can be done with its call.
    pub others: Vec<Control>,
    /// What can be done with a talkgroup's place on the board.
    pub layout: Vec<Control>,
    /// Each of the user's own tabs, and whether the talkgroup is on it.
    pub tabs: Vec<(String, bool)>,
    /// Whether the user may take people out of its call.
    pub may_remove: bool,
}

fn command(command: Command) -> Act {
    Act::Command(command)
}

fn kind_name(kind: CallKind) -> &'static str {
    match kind {
        CallKind::Adhoc => "Group call",
        CallKind::Private => "Private",
        CallKind::FirstToAnswer => "First to answer",
        CallKind::Prearranged => "Talkgroup",
        CallKind::Chat => "Chat group",
        _ => "Call",
    }
}

fn facts(kind: CallKind, call: Option<&Call>, desk: &Desk) -> String {
    let Some(call) = call else { return kind_name(kind).into() };
    let roster = &desk.context.roster;
    let is_incoming = !desk.context.is_me(call.caller.as_ref());
    let caller = call
        .caller
        .as_ref()
        .filter(|_| is_incoming && !kind.is_private() && kind != CallKind::Chat);
    let facts = [
        Some(kind_name(kind).to_owned()),
        call.broadcast.then(|| "broadcast".into()),
        caller.map(|caller| format!("from {}", roster.name(caller))),
        call.peer.as_ref().filter(|peer| roster.is_simulated(peer)).map(|_| "simulated".into()),
        call.caller_alias
            .as_ref()
            .filter(|_| is_incoming)
            .map(|alias| format!("as {}", alias.user())),
        call.called_alias.as_ref().map(|alias| format!("for {}", alias.user())),
        call.position.filter(|_| is_incoming).map(|position| format!("at {position}")),
        call.duplex.then(|| "full duplex".into()),
        (call.accepted_by_hand && !is_incoming).then(|| "answered by hand".into()),
        match call.transfer {
            Some(Transfer::Transferred) => Some("transferred".into()),
            Some(Transfer::Announced) => Some("announces a transfer".into()),
            _ => None,
        },
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

fn exits(kind: CallKind, call: Option<&Call>, desk: &Desk) -> Vec<Control> {
    let context = &desk.context;
    let when = |states: &[CallState]| call.filter(|call| states.contains(&call.state));
    let is_in = when(&[CallState::Joined, CallState::Rejoining]);
    let is_unanswered = when(&[CallState::Calling, CallState::Ringing]);
    let is_left = when(&[CallState::Left]).filter(|_| kind == CallKind::Adhoc);
    let may_end = |call: &&Call| match kind {
        CallKind::Adhoc => {
            context.may(Right::ModifyAdhocParticipants) || context.is_me(call.caller.as_ref())
        }
        CallKind::Chat => false,
        _ => true,
    };
    // Once such a call connects, what is under the pointer must not end it for everyone.
    if let Some(call) = when(&[CallState::Calling])
        && desk.tiles.calls.get(call.id).is_some_and(|record| record.may_be_others())
    {
        let cancel = command(Command::Leave(call.id));
        return vec![Control::new("Cancel", Some(cancel)), Control::new("End", None)];
    }
    let leave = is_in.filter(|_| !kind.is_private()).map(|call| command(Command::Leave(call.id)));
    let end = is_in.or(is_left).filter(may_end).or(is_unanswered).map(|call| Act::End(call.id));
    let end_label = if when(&[CallState::Calling]).is_some() { "Cancel" } else { "End" };
    vec![Control::new("Leave", leave), Control::new(end_label, end)]
}

/// Declaring and cancelling never share a place, since the other party can change the urgency too.
fn urgencies(kind: CallKind, tile: &TileId, call: Option<&Call>, desk: &Desk) -> Vec<Control> {
    let from = call.map(|call| call.urgency).unwrap_or_default();
    let change = |to: Urgency, applies: bool| {
        let act = match (call, tile) {
            (Some(call), _) if call.state == CallState::Joined => {
                Command::Modify(call.id, Change::Urgency(to))
            }
            (None, TileId::Talkgroup(group)) => {
                let mut request = CallRequest::new(Target::Talkgroup(group.clone()));
                request.urgency = to;
                Command::Call(request)
            }
            _ => return None,
        };
        (applies && desk.context.may_change(kind, from, to)).then_some(command(act))
    };
    let has_alert = call.is_some_and(|call| call.emergency.alert == Mpea::Initiated);
    let cancel = match from {
        Urgency::Normal if has_alert => "Withdraw alert",
        Urgency::ImminentPeril => "Cancel peril",
        Urgency::Normal | Urgency::Emergency => "Cancel emergency",
    };
    vec![
        Control::new("Declare peril", change(Urgency::ImminentPeril, from == Urgency::Normal)),
        Control::new("Declare emergency", change(Urgency::Emergency, from != Urgency::Emergency)),
        Control::new(cancel, change(Urgency::Normal, from != Urgency::Normal || has_alert)),
    ]
}

fn of_talkgroup(kind: CallKind, group: &McpttId, call: Option<&Call>) -> Vec<Control> {
    let mut request = CallRequest::new(Target::Talkgroup(group.clone()));
    request.broadcast = kind != CallKind::Chat;
    let label = if request.broadcast { "Broadcast" } else { "Join" };
    vec![Control::new(label, call.is_none().then_some(command(Command::Call(request))))]
}

fn of_call(call: &Call, may_change: bool, desk: &Desk) -> Vec<Control> {
    let picker = &desk.picker;
    let mut controls = Vec::new();
    if let Some(Transfer::Announcing(first)) = call.transfer
        && let Some(first) = desk.tiles.calls.get(first)
    {
        let act = (call.state == CallState::Joined)
            .then_some(command(Command::CompleteTransfer(call.id)));
        controls.push(Control::new(
            format!("Put {} through", first.name.words(&desk.context.roster)),
            act,
        ));
    }
    if call.kind != CallKind::Adhoc {
        return controls;
    }
    let modify = |change, applies: bool| {
        (may_change && applies).then_some(command(Command::Modify(call.id, change)))
    };
    let ticked: Vec<_> = picker.ticked().iter().cloned().collect();
    let (count, typed) = (ticked.len(), picker.criteria().trim());
    let add = if count == 0 { "Add ticked".into() } else { format!("Add {count} ticked") };
    controls.push(Control::new(add, modify(Change::Add(ticked), count > 0)));
    if let Some(held) = &call.criteria {
        let applies = picker.uses_criteria() && held != typed;
        controls.push(Control::new(
            "Use typed criteria",
            modify(Change::Criteria(typed.into()), applies),
        ));
    }
    let hide = (call.state == CallState::Left).then_some(command(Command::Forget(call.id)));
    controls.push(Control::new("Hide", hide));
    controls
}

fn layout(group: &McpttId, desk: &Desk) -> Vec<Control> {
    let board = &desk.tiles.board;
    let is_pinned = board.is_pinned(group);
    let shown = desk.tiles.talkgroup_places.items().filter_map(|tile| match tile {
        TileId::Talkgroup(other) if board.is_pinned(other) == is_pinned => Some(other),
        TileId::Talkgroup(_) | TileId::Call(_) => None,
    });
    let shown: Vec<_> = shown.collect();
    let at = shown.iter().position(|other| *other == group);
    let move_by = |step: isize| {
        let to = shown.get(at?.checked_add_signed(step)?)?;
        Some(Act::Board(BoardAct::Move(group.clone(), (*to).clone())))
    };
    let pin = Act::Board(BoardAct::Pin(group.clone(), !is_pinned));
    let monitor = if desk.tiles.standing.affiliated.contains(group) {
        None
    } else {
        Some(Act::Board(BoardAct::Monitor(vec![group.clone()])))
    };
    let mut controls = vec![
        Control::new(if is_pinned { "Unpin" } else { "Pin" }, Some(pin)),
        Control::new("Move earlier", move_by(-1)),
        Control::new("Move later", move_by(1)),
        Control::new("Close", Some(Act::Board(BoardAct::Close(group.clone())))),
    ];
    controls.extend(monitor.map(|act| Control::new("Monitor", Some(act))));
    controls
}

impl Panel {
    pub(super) fn of(desk: &Desk) -> Option<Self> {
        let Desk { tiles, context, .. } = desk;
        let tile = desk.transmitter.tile()?;
        let record = tiles.calls.of_tile(tile);
        let call = record.map(|record| &record.call);
        let group = if let TileId::Talkgroup(group) = tile { Some(group) } else { None };
        let is_chat =
            group.and_then(|group| context.roster.talkgroup(group)).is_some_and(|one| one.chat);
        let usual_kind = if is_chat { CallKind::Chat } else { CallKind::Prearranged };
        let kind = call.map_or(usual_kind, |call| call.kind);
        let may_remove = context.may(Right::ModifyAdhocParticipants)
            && call.is_some_and(|call| kind == CallKind::Adhoc && call.state == CallState::Joined);
        let on_tab =
            |tab: &crate::board::Named| Some((tab.name.clone(), tab.groups.contains(group?)));
        Some(Self {
            tile: tile.clone(),
            name: tiles.name(tile).words(&context.roster),
            call: call.cloned(),
            since: record.map(|record| record.since),
            facts: facts(kind, call, desk),
            listening: tiles.listening(tile),
            exits: exits(kind, call, desk),
            urgencies: urgencies(kind, tile, call, desk),
            others: match group {
                Some(group) => of_talkgroup(kind, group, call),
                None => of_call(call?, may_remove, desk),
            },
            layout: group.map(|group| layout(group, desk)).unwrap_or_default(),
            tabs: tiles.board.own_tabs().iter().filter_map(on_tab).collect(),
            may_remove,
        })
    }
}
