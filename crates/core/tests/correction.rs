//! "Did you mean …" against a small county.

use muster_core::McpttId;
use muster_core::directory::{Criteria, Directory, Role, Unit};
use muster_core::location::Position;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn directory() -> Directory {
    let rows = [
        ("engine1", "Engine 1", "fire", "hazmat|pump", "fire-north", "fire-commander"),
        ("engine2", "Engine 2", "fire", "pump|water rescue", "fire-north|Ops 2", ""),
        ("engine9", "Engine 9", "fire", "search and rescue", "Ops 10", ""),
        ("engine12", "Engine 12", "fire", "rope", "Ops 10", ""),
        ("medic2", "Medic 2", "ems", "paramedic|hazmat", "Ops 2", "duty-doctor"),
        ("medic3", "Medic 3", "ems", "trauma", "", ""),
        ("p7", "O'Neill, Zoë", "police", "rove", "", ""),
    ];
    let values = |cell: &str| cell.split_terminator('|').map(String::from).collect::<Vec<_>>();
    let units = rows.map(|(id, name, agency, skills, groups, aliases)| {
        let mut unit = Unit::new(McpttId::resolve(id, "h").unwrap(), name.into(), Role::Radio);
        unit.attributes.insert("agency".into(), values(agency));
        unit.attributes.insert("skill".into(), values(skills));
        unit.attributes
            .insert("home station".into(), values(if agency == "ems" { "4" } else { "5" }));
        unit.groups = values(groups);
        unit.aliases = values(aliases);
        unit.position = Position::new(51.5, -0.1);
        unit
    });
    Directory::new(units.into())
}

#[track_caller]
fn assert_corrected(meant: &str, texts: &[&str]) {
    let directory = directory();
    let wrong = texts.iter().map(|text| (text, directory.correct(text)));
    let wrong: Vec<_> = wrong.filter(|(_, got)| got.as_deref() != Some(meant)).collect();
    assert!(wrong.is_empty(), "not {meant}: {wrong:?}");
}

#[track_caller]
fn assert_left_alone(texts: &[&str]) {
    let directory = directory();
    let wrong: Vec<_> =
        texts.iter().filter_map(|text| Some((text, directory.correct(text)?))).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn slips_plurals_and_wrong_keys_are_corrected() {
    assert_corrected(
        "agency=fire",
        &["agency=frie", "agnecy=fire", "AGNECY = Fier", "agencies=fire", "skill=fire", "frie"],
    );
    assert_corrected("skill=paramedic", &["skills=paramedics", "paramedics", "skill=parramedik"]);
    assert_corrected("agency=fire, agency=ems", &["agency=fire, agency=esm"]);
    assert_corrected(
        "group=fire-north",
        &["group=fire north", "talkgroup=fire-north", "groups=fire_north"],
    );
    assert_corrected("home station=4", &["home staton=4", "home station 4"]);
}

#[test]
fn other_punctuation_is_corrected() {
    assert_corrected(
        "agency=fire",
        &[
            "agency:fire",
            "agency==fire",
            "agency fire",
            "agency=\"fire\"",
            "“agency=fire”",
            "=fire",
            "agency=fire;",
        ],
    );
    assert_corrected(
        "agency=fire, skill=hazmat",
        &[
            "agency=fire skill=hazmat",
            "agency=fire; skill=hazmat",
            "agency=fire AND skill=hazmat",
            "agency: fire & skill: hazmat",
            "agency=fire hazmat",
            "fire hazmat",
            "fire+hazmat",
        ],
    );
    assert_corrected(
        "skill=water rescue, agency=fire",
        &["skill=water rescue agency=fire", "'water rescue' fire"],
    );
    assert_corrected("skill=search and rescue, agency=fire", &["search and rescue and fire"]);
}

#[test]
fn alternatives_get_their_key() {
    assert_corrected(
        "agency=fire, agency=ems",
        &[
            "agency=fire,ems",
            "agency=fire|ems",
            "agency=fire/ems",
            "agency=fire or ems",
            "fire or ems",
            "fire and ems",
            "fire, ems",
        ],
    );
    assert_corrected("skill=hazmat, skill=trauma", &["skill=hazmat,trauma", "hazmat or trauma"]);
    assert_corrected("agency=fire, agency=ems, skill=hazmat", &["(fire or ems) and hazmat"]);
}

#[test]
fn two_skills_that_are_both_wanted_do_not_become_alternatives() {
    assert_corrected("hazmat, pump", &["hazmat pump", "hazmat and pump", "hazmta, pump"]);
    assert_corrected("skill=hazmat, pump", &["skill=hazmat and skill=pump", "skill=hazmta, pump"]);
    assert_left_alone(&["hazmat and trauma", "hazmat, trauma", "skill=hazmat and trauma"]);
}

#[test]
fn a_bare_name_id_group_alias_or_role_gets_its_key() {
    assert_corrected("name=Engine 1", &["Engine 1", "engine 1", "Engin 1", "Engine 01"]);
    assert_corrected(
        "name=Engine 1, name=Medic 2",
        &["Engine 1, Medic 2", "Engine 1 Medic 2", "Engine 1 and medic2"],
    );
    assert_corrected("name=Engine 1, name=Engine 2", &["Engine 1, 2", "name=Engine 1 and 2"]);
    assert_corrected("name=O'Neill Zoë", &["O'Neill, Zoë", "name=O'Neill, Zoë", "o'neill zoe"]);
    assert_corrected("id=engine1", &["engine1"]);
    assert_corrected("id=sip:p7@h", &["sip:p7@h", "id:sip:p7@h"]);
    assert_corrected("group=Ops 10", &["ops 10", "ops-10"]);
    assert_corrected("alias=duty-doctor", &["duty-doctor", "duty doctor"]);
    assert_corrected("role=radio", &["radios"]);
}

#[test]
fn an_area_stays_as_it_was_typed() {
    assert_corrected(
        "within=0.5 km@51.50/-0.1, agency=fire",
        &[
            "within=0.5 km@51.50/-0.1, agency=frie",
            "within:0.5 km@51.50/-0.1 fire",
            "withn=0.5 km@51.50/-0.1; fire",
        ],
    );
    assert_left_alone(&["within=2,5km@51.5/-0.1", "within=2km, frie", "within=1km@0/0, frie"]);
}

#[test]
fn a_number_is_never_changed() {
    assert_left_alone(&[
        "Engine 99",
        "name=Engine 3",
        "id=engine11",
        "Engine",
        "group=Ops 1",
        "home station=6",
        "skill=4",
    ]);
}

#[test]
fn nothing_is_offered_for_sound_criteria_or_without_a_confident_guess() {
    assert_left_alone(&[
        "",
        " , ",
        "agency=fire",
        "hazmat, fire",
        "agency=ems, skill=pump",
        "ems, pump",
        "ems pump",
    ]);
    assert_left_alone(&[
        "agency=fire, skill=",
        "colour=red",
        "agency=fire, agency=coastguard",
        "skill=rode",
        "group=fire-south",
    ]);
    assert_left_alone(&[
        "agency!=fire",
        "not fire",
        "no hazmat",
        "-fire",
        "not=fire",
        "fire or hazmat",
    ]);
    assert_left_alone(&[&"frie ".repeat(1000)]);
}

/// Terms and joints of every kind, with a few characters then replaced.
fn loose_text() -> impl Strategy<Value = String> {
    let term = "((agency|skill|name|group|id)[=: ])?(fire|ems|hazmat|pump|water rescue|Engine [0-9]{1,2}|Ops 2|medic[23]|Zoë)|within=2km@51\\.5/-0\\.1";
    let terms = prop::collection::vec((term, ", |,| |; | and | or |\\|"), 1..4);
    let slips = prop::collection::vec((any::<prop::sample::Index>(), "[a-zé=,\" ]?|\\PC"), 0..3);
    (terms, slips).prop_map(|(terms, slips)| {
        let text: String = terms.into_iter().map(|(term, joint)| term + &joint).collect();
        let mut characters: Vec<_> = text.chars().map(String::from).collect();
        for (place, slip) in slips {
            *place.get_mut(&mut characters) = slip;
        }
        characters.concat()
    })
}

#[test]
fn any_correction_parses_matches_someone_keeps_the_numbers_and_needs_no_correction() {
    let directory = directory();
    let numbers = |text: &str| -> Vec<u32> {
        text.split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok()).collect()
    };
    let corrections = std::cell::Cell::new(0);
    let config = ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let outcome = proptest::test_runner::TestRunner::new(config).run(&loose_text(), |text| {
        let Some(correction) = directory.correct(&text) else { return Ok(()) };
        corrections.set(corrections.get() + 1);
        let criteria: Criteria = correction.parse()?;
        prop_assert!(!directory.matching(&criteria).is_empty(), "{correction}");
        prop_assert!(
            numbers(&correction).iter().all(|n| numbers(&text).contains(n)),
            "{correction}"
        );
        prop_assert_eq!(directory.correct(&correction), None);
        Ok(())
    });
    outcome.unwrap();
    assert!(corrections.get() > 300, "only {} texts were corrected", corrections.get());
}
