//! The controls that a view offers, each with its place on the screen.

use muster_client::{Change, Command, Commencement, Target};
use muster_core::conference::Standing;
use muster_desk::{Act, AlertAct, Area, BoardAct, PickAct, Shortcut, Tab, TileId, View};
use muster_testbed::id;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    List(Area),
    Panel,
    Participants,
    Tabs,
    Sets,
    Keys,
    Units,
    Aliases,
    Shortcuts,
}

/// A place on the screen. What is there may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spot {
    pub region: Region,
    pub row: usize,
    pub column: usize,
}

impl Spot {
    /// What the model is told when the pointer is here.
    pub fn place(self) -> Option<(Area, usize)> {
        if let Region::List(area) = self.region { Some((area, self.row)) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Control {
    pub spot: Spot,
    pub label: String,
    /// None while it does not apply.
    pub act: Option<Act>,
}

type Row = Vec<(String, Option<Act>)>;

fn button(label: impl Into<String>, act: impl Into<Option<Act>>) -> (String, Option<Act>) {
    (label.into(), act.into())
}

fn row_of(controls: Vec<muster_desk::Control>) -> Row {
    controls.into_iter().map(|control| (control.label, control.act)).collect()
}

fn alerts(view: View) -> Vec<Row> {
    let row = |id: &Option<_>| {
        let card = view.alert(id.as_ref()?)?;
        let answer = |act| card.asks_reason.then(|| Act::Alert(card.raising.clone(), act));
        let mut row = row_of(card.controls.clone());
        row.push(button("False alarm", answer(AlertAct::Clear("False alarm".into()))));
        row.push(button("Keep", answer(AlertAct::Keep)));
        Some(row)
    };
    view.alert_places().iter().map(|id| row(id).unwrap_or_default()).collect()
}

fn tiles(view: View, places: &[Option<TileId>]) -> Vec<Row> {
    let row = |id: &TileId| {
        let tile = view.tile(id);
        vec![
            button(tile.name, Act::Select(id.clone())),
            button("Answer", tile.ringing.map(Command::Answer).map(Act::Command)),
            button("Decline", tile.ringing.map(Command::Leave).map(Act::Command)),
            button("Rejoin", tile.left.map(Command::Rejoin).map(Act::Command)),
        ]
    };
    places.iter().map(|id| id.as_ref().map(row).unwrap_or_default()).collect()
}

fn call_backs(view: View) -> Vec<Row> {
    let row = |request: muster_desk::CallBackRow| {
        vec![
            button("Return", Act::ReturnCallBack(request.id.clone())),
            button("Dismiss", Act::DismissCallBack(request.id)),
        ]
    };
    view.call_backs().into_iter().map(|request| request.map(row).unwrap_or_default()).collect()
}

fn panel(view: View) -> Vec<Row> {
    let Some(panel) = view.panel() else { return Vec::new() };
    let (mut muted, mut together) = (panel.listening, panel.listening);
    muted.muted ^= true;
    together.together ^= true;
    let listening = vec![
        button("Mute", Act::Listen(panel.tile.clone(), muted)),
        button("Together", Act::Listen(panel.tile, together)),
    ];
    let rows = [panel.exits, panel.urgencies, panel.others, panel.layout].map(row_of);
    rows.into_iter().chain([listening]).collect()
}

fn participants(view: View) -> Vec<Row> {
    let call = view.panel().filter(|panel| panel.may_remove).and_then(|panel| panel.call);
    let Some(call) = call else { return Vec::new() };
    let others = view.participants(call.id).filter(|user| Some(&user.id) != view.me());
    let row = |user: &muster_core::conference::Participant| {
        let remove = Command::Modify(call.id, Change::Remove(vec![user.id.clone()]));
        vec![button(format!("Remove {}", user.id.user()), Act::Command(remove))]
    };
    others.filter(|user| user.standing == Standing::Joined).map(row).collect()
}

fn tabs(view: View) -> Vec<Row> {
    let row = |label: muster_desk::TabLabel| {
        let is_own = matches!(label.tab, Tab::Own(_));
        let remove = is_own.then(|| Act::Board(BoardAct::RemoveTab(label.name.clone())));
        vec![
            button(&label.name, Act::Board(BoardAct::Show(label.tab))),
            button(format!("Remove {}", label.name), remove),
        ]
    };
    view.tabs().into_iter().map(row).collect()
}

fn sets(view: View) -> Vec<Row> {
    let row = |name: String| {
        vec![
            button(&name, Act::Board(BoardAct::UseSet(name.clone()))),
            button(format!("Remove {name}"), Act::Board(BoardAct::RemoveSet(name))),
        ]
    };
    view.sets().into_iter().map(row).collect()
}

fn keys(view: View) -> Vec<Row> {
    let row = |key: muster_desk::KeyButton| {
        let remove = (!key.is_browsers).then(|| Act::RemoveKey(key.digit.clone()));
        vec![
            button(&key.label, Act::PressKey(key.digit, key.is_browsers)),
            button(format!("Remove {}", key.label), remove),
        ]
    };
    view.keys().into_iter().map(row).collect()
}

fn units() -> Vec<Row> {
    let row = |name: &str| {
        let call = |how| Act::Pick(PickAct::CallPrivately(Target::User(id(name)), how));
        vec![
            button(format!("Connect {name}"), call(Commencement::Automatic)),
            button(format!("Ring {name}"), call(Commencement::Manual)),
        ]
    };
    let picked = vec![
        button("Call", Act::Pick(PickAct::Call)),
        button("Save key", Act::Pick(PickAct::SaveKey(String::new()))),
    ];
    [picked, row("engine1"), row("medic1"), row("desk2")].into()
}

fn aliases(view: View) -> Vec<Row> {
    let standing = view.standing();
    let row = |alias: &muster_core::McpttId| {
        let is_active = standing.active.contains(alias);
        let toggle = if is_active { Command::DeactivateAlias } else { Command::ActivateAlias };
        vec![
            button(alias.user(), Act::Command(toggle(alias.clone()))),
            button("Call as", is_active.then(|| Act::ShowAlias(Some(alias.clone())))),
        ]
    };
    standing.aliases.iter().map(row).collect()
}

fn shortcuts() -> Vec<Row> {
    use Shortcut::*;
    let all = [CallGroup, Acknowledge, Clear, Answer, ReturnCallBack, Next, Previous, Mute];
    let all = all.into_iter().chain([Replay, Leave, End, Key('1')]);
    vec![all.map(|key| button(format!("Alt+{key:?}"), Act::Shortcut(key))).collect()]
}

pub fn controls_in(view: View, region: Region) -> Vec<Control> {
    let rows = match region {
        Region::List(Area::Alerts) => alerts(view),
        Region::List(Area::Talkgroups) => tiles(view, view.talkgroup_places()),
        Region::List(Area::Calls) => tiles(view, view.call_places()),
        Region::List(_) => call_backs(view),
        Region::Panel => panel(view),
        Region::Participants => participants(view),
        Region::Tabs => tabs(view),
        Region::Sets => sets(view),
        Region::Keys => keys(view),
        Region::Units => units(),
        Region::Aliases => aliases(view),
        Region::Shortcuts => shortcuts(),
    };
    let mut controls = Vec::new();
    for (row, buttons) in rows.into_iter().enumerate() {
        for (column, (label, act)) in buttons.into_iter().enumerate() {
            controls.push(Control { spot: Spot { region, row, column }, label, act });
        }
    }
    controls
}

pub const REGIONS: [Region; 12] = [
    Region::List(Area::Alerts),
    Region::List(Area::Talkgroups),
    Region::List(Area::Calls),
    Region::List(Area::CallBacks),
    Region::Panel,
    Region::Participants,
    Region::Tabs,
    Region::Sets,
    Region::Keys,
    Region::Units,
    Region::Aliases,
    Region::Shortcuts,
];

pub fn controls(view: View) -> Vec<Control> {
    REGIONS.into_iter().flat_map(|region| controls_in(view, region)).collect()
}

/// What a press at a spot would do.
pub fn act_at(view: View, spot: Spot) -> Option<Act> {
    controls_in(view, spot.region).into_iter().find(|control| control.spot == spot)?.act
}
