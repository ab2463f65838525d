//! What a dispatcher can have a simulated radio do. Each is an ordinary act of its client.

use muster_client::{CallRequest, Command, Commencement, Target};
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::profile::Right;
use muster_core::{McpttId, Urgency};

use super::DOMAIN;
use super::radio::Order;
use crate::roster::Row;

/// Makes the order, given the dispatcher who has asked and the time.
type Orders = Box<dyn Fn(McpttId, u32) -> Order + Send + Sync>;

pub struct Errand {
    pub label: String,
    /// Which of the radios runs it.
    pub radio: usize,
    pub order: Orders,
}

fn call(target: Target, options: impl FnOnce(&mut CallRequest)) -> Order {
    let mut request = CallRequest::new(target);
    options(&mut request);
    Order::Do(Command::Call(request))
}

fn with_alert(request: &mut CallRequest) {
    (request.urgency, request.alert) = (Urgency::Emergency, true);
}

/// The errands that these radios have the groups, aliases and rights for.
pub fn errands(radios: &[&Row], dispatchers: &[McpttId]) -> Vec<Errand> {
    let mut errands = Vec::new();
    let mut add = |radio: usize, what: &str, order: Orders| {
        errands.push(Errand { label: format!("{} {what}", radios[radio].unit.name), radio, order });
    };
    let with_right = |right| {
        radios
            .iter()
            .position(|row| row.profile.as_ref().is_some_and(|profile| profile.allows(right)))
    };
    let alias_of = |radio: usize| {
        radios[radio].unit.aliases.first().map(|alias| McpttId::named(alias, DOMAIN))
    };
    let group_of = |radio: usize| {
        radios[radio].unit.groups.first().map(|name| (name, McpttId::named(name, DOMAIN)))
    };
    let plain: Vec<_> =
        (0..radios.len()).filter(|radio| radios[*radio].profile.is_none()).collect();

    if let Some(&radio) = plain.iter().find(|radio| alias_of(**radio).is_some()).or(plain.first()) {
        let (alias, all) = (alias_of(radio), dispatchers.to_vec());
        let rings = move |call: &mut CallRequest| {
            (call.commencement, call.alias) = (Some(Commencement::Manual), alias)
        };
        add(radio, "rings you", Box::new(move |desk, _| call(Target::User(desk), rings.clone())));
        add(
            radio,
            "rings every desk",
            Box::new(move |_, _| call(Target::FirstOf(all.clone()), |_| {})),
        );
    }
    for (&radio, urgency) in plain.iter().zip([CallBackUrgency::Normal, CallBackUrgency::High]) {
        let what = format!("wants a call-back, urgency {urgency}");
        add(
            radio,
            &what,
            Box::new(move |user, unix_time| {
                Order::Do(Command::RequestCallBack { user, urgency: urgency.clone(), unix_time })
            }),
        );
    }
    if let Some((radio, (name, group))) =
        plain.iter().find_map(|radio| Some((*radio, group_of(*radio)?)))
    {
        let talkgroup = Target::Talkgroup(group.clone());
        add(
            radio,
            &format!("talks on {name}"),
            Box::new(move |_, _| call(talkgroup.clone(), |_| {})),
        );
        add(
            radio,
            &format!("raises an alert on {name}"),
            Box::new(move |_, _| Order::Do(Command::RaiseGroupAlert(group.clone()))),
        );
    }
    if let Some((radio, (name, group))) =
        with_right(Right::EmergencyGroupCall).and_then(|radio| Some((radio, group_of(radio)?)))
    {
        add(
            radio,
            &format!("declares an emergency on {name}"),
            Box::new(move |_, _| call(Target::Talkgroup(group.clone()), with_alert)),
        );
    }
    if let Some(radio) = with_right(Right::EmergencyPrivateCall) {
        add(
            radio,
            "reaches you in an emergency",
            Box::new(|desk, _| call(Target::User(desk), with_alert)),
        );
    }
    if let (Some(radio), Some(other)) =
        (with_right(Right::TransferToAnyone), plain.first().map(|other| &radios[*other].unit))
    {
        let to = other.id.clone();
        add(
            radio,
            &format!("transfers you to {}", other.name),
            Box::new(move |user, _| Order::Transfer { user, to: to.clone() }),
        );
    }
    if let Some((radio, alias)) =
        with_right(Right::TakeOverAlias).and_then(|radio| Some((radio, alias_of(radio)?)))
    {
        let what = format!("takes {} back", alias.user());
        add(radio, &what, Box::new(move |_, _| Order::Do(Command::TakeOverAlias(alias.clone()))));
    }
    errands
}
