//! Saved keys: the user's, and the browser's.

use muster_core::Urgency;
use muster_desk::{Act, PickAct, Shortcut};
use serde_json::json;

use crate::rig::{Page, Rig, county};

fn save(label: &str) -> Act {
    Act::Pick(PickAct::SaveKey(label.into()))
}

fn keys(page: &Page) -> Vec<String> {
    let owner = |is_browsers| if is_browsers { "browser" } else { "user" };
    let keys = page.view().keys().into_iter();
    keys.map(|key| format!("{} {} {}", owner(key.is_browsers), key.digit, key.label)).collect()
}

#[test]
fn keys_call_with_one_press_keep_their_digits_and_come_back_at_another_desk() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine, _, patrol] = rig.radios(["engine1", "medic1", "patrol1"]);
    rig.act(desk, save("Nobody"));
    assert!(rig[desk].view().complaint().is_some());
    rig.tick(desk, &["engine1", "medic1"]);
    rig.act(desk, save(""));
    rig.type_criteria(desk, "agency=police");
    rig.set_options(desk, |options| options.urgency = Urgency::Emergency);
    rig.act(desk, save("Pursuit"));

    let [elsewhere] = rig.desks(["desk1"]);
    assert_eq!(keys(&rig[elsewhere]), ["user 1 engine1, medic1", "user 2 Pursuit"]);
    rig.press(elsewhere, "engine1, medic1");
    rig.press(elsewhere, "Remove engine1, medic1");
    for digit in ['1', '2'] {
        rig.act(elsewhere, Act::Shortcut(Shortcut::Key(digit)));
    }
    assert_eq!(rig.world[engine].calls().len(), 1);
    assert_eq!(rig.world[patrol].call().urgency, Urgency::Emergency);
}

#[test]
fn a_browsers_key_stays_the_browsers_and_every_key_follows_a_rename() {
    let mut rig = Rig::default();
    let [desk] = rig.desks(["desk1"]);
    let [engine] = rig.radios(["engine1"]);
    let key = json!({"units": ["sip:engine1@muster.example"], "options": {"talk-first": true}});
    let key = serde_json::from_value(key).unwrap();
    rig[desk].equip(|equipment| equipment.keys = [("1".into(), key)].into());
    rig.tick(desk, &["engine1"]);
    rig.act(desk, save(""));
    rig.change_roster(&county().rows(&["engine1"], |unit| unit.name = "Pump 1".into()));
    assert_eq!(keys(&rig[desk]), ["user 2 Pump 1", "browser 1 Pump 1"]);
    assert_eq!(rig.stores["desk1"]["keys"].as_object().unwrap().len(), 1);

    let opens: Vec<_> = rig[desk].view().keys().iter().map(|key| key.opens_microphone).collect();
    assert_eq!(opens, [false, true]);
    rig.act(desk, Act::Shortcut(Shortcut::Key('1')));
    assert_eq!(rig[desk].view().transmit().line, "You are talking, latched");
    assert!(!rig.world[engine].heard.is_empty());
}
