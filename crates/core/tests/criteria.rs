//! Criteria against a small directory.

use muster_core::McpttId;
use muster_core::directory::{Criteria, CriteriaError, Directory, Role, Unit};
use muster_core::location::Position;

fn directory() -> Directory {
    let rows = [
        ("f1", "Fire", "hazmat|rope", "North Side", Some(51.50)),
        ("f2", "fire", "", "South", Some(51.53)),
        ("e1", "EMS", "HazMat", "North Side", None),
        ("p1", "police", "hazmat", "South", Some(51.51)),
    ];
    let units = rows.map(|(id, agency, skills, station, lat)| {
        let mut unit =
            Unit::new(McpttId::resolve(id, "h").unwrap(), id.to_uppercase(), Role::Radio);
        unit.attributes.insert("agency".into(), vec![agency.into()]);
        unit.attributes
            .insert("skill".into(), skills.split_terminator('|').map(Into::into).collect());
        unit.groups = vec![station.into()];
        unit.aliases = (id == "p1").then(|| "duty-officer".into()).into_iter().collect();
        unit.position = lat.and_then(|lat| Position::new(lat, -0.1));
        unit
    });
    Directory::new(units.into())
}

#[test]
fn one_key_means_or_and_different_keys_mean_and() {
    let directory = directory();
    let cases = [
        ("agency=fire, agency=ems, skill=hazmat", "f1 e1"),
        ("  AGENCY = Fi re ,,", "f1 f2"),
        ("skill=hazmat,skill=rope", "f1 e1 p1"),
        ("hazmat, fire", "f1"),
        ("south", ""),
        ("group=northside", "f1 e1"),
        ("aliases=Duty-Officer", "p1"),
        ("within=2km@51.5/-0.1", "f1 p1"),
        ("within=100m@51.5/-0.1, within=0.1 mi@51.53/-0.1, fire", "f1 f2"),
        ("id=e1, id=sip:p1@h, role=radio", "e1 p1"),
        ("colour=red", ""),
    ];
    for (text, expected) in cases {
        let criteria: Criteria = text.parse().unwrap();
        let matching = directory.matching(&criteria);
        let names: Vec<_> =
            matching.iter().map(|&index| directory.units()[index].id.user()).collect();
        assert_eq!(names.join(" "), expected, "{text}");
        assert_eq!(
            (0..4).filter(|&index| directory.matches(&criteria, index)).collect::<Vec<_>>(),
            matching
        );
    }
    assert_eq!(directory.unknown_key(&"colour=red, agency=x".parse().unwrap()), Some("colour"));
}

#[test]
fn a_faulty_term_is_named() {
    let error = |text: &str| text.parse::<Criteria>().unwrap_err();
    assert_eq!(error(" , "), CriteriaError::Empty);
    assert_eq!(error("fire, skill="), CriteriaError::Incomplete("skill=".into()));
    for area in ["within=2@51/0", "within=2km@91/0", "within=nankm@1/1", "within=2km@51", "within="]
    {
        assert_eq!(error(area), CriteriaError::BadArea(area.into()));
    }
    assert_eq!(error(&"a,".repeat(257)), CriteriaError::TooLong);
}

#[test]
fn completion_follows_keys_and_values_and_stops_at_a_whole_term() {
    let directory = directory();
    let suggest = |text| {
        directory
            .suggest(text, 2)
            .into_iter()
            .map(|s| format!("{} {}", s.term, s.units))
            .collect::<Vec<_>>()
    };
    assert_eq!(suggest("ag"), ["agency=Fire 2", "agency=EMS 1"]);
    assert_eq!(suggest(" HAZ"), ["skill=hazmat 3"]);
    assert_eq!(suggest("group=n"), ["group=North Side 2"]);
    assert!(suggest("agency=fire").is_empty());
}
