//! The roster and the configuration that a story starts from.

use std::collections::HashMap;

use muster_core::api::Site;
use muster_core::directory::{Role, Unit};
use muster_core::location::Position;
use muster_core::profile::{Right, UserProfile};
use muster_core::relay::Ports;
use muster_core::{Document, McpttId};
use muster_server::{Account, Config, Server};
use muster_sip::digest::Secret;

use crate::World;

/// The SIP domain.
pub const DOMAIN: &str = "muster.example";
/// Everybody's password.
pub const PASSWORD: &str = "correct horse";

/// Name, agency, skill and alias. The two desks are dispatchers; everyone starts at 51.5° N, 0°.
const ROSTER: [[&str; 4]; 7] = [
    ["desk1", "control", "", ""],
    ["desk2", "control", "", ""],
    ["engine1", "fire", "hazmat", "fire-commander"],
    ["engine2", "fire", "hazmat", ""],
    ["ladder1", "fire", "rescue", ""],
    ["medic1", "ems", "hazmat", "duty-doctor"],
    ["patrol1", "police", "", ""],
];

/// The MCPTT ID of a name in the domain.
pub fn id(name: &str) -> McpttId {
    McpttId::from(&muster_sip::Uri::sip(name, DOMAIN))
}

pub(crate) fn site() -> Site {
    let mut site = Site::new(DOMAIN, "http://gateway.example");
    site.keys_url = Some(format!("{}/keys", site.api_url));
    site
}

/// A world before it starts.
#[derive(Clone)]
pub struct Setup {
    /// The server's configuration.
    pub config: Config,
    profiles: HashMap<McpttId, UserProfile>,
    units: Vec<Unit>,
}

impl Default for Setup {
    fn default() -> Self {
        let at = |port| ([192, 0, 2, 1], port).into();
        let media = Ports { audio: at(5000), control: at(5002) };
        let units = ROSTER.map(|[name, agency, skill, alias]| {
            let role = if agency == "control" { Role::Dispatcher } else { Role::Radio };
            let cell = |text: &str| text.split_whitespace().map(str::to_owned).collect();
            let mut unit = Unit::new(id(name), name.to_owned(), role);
            unit.attributes =
                [("agency".into(), cell(agency)), ("skill".into(), cell(skill))].into();
            (unit.aliases, unit.position) = (cell(alias), Position::new(51.5, 0.0));
            unit
        });
        let mut config = Config::new(&site(), media);
        config.preconfigured_group = Some(id(crate::keys::GROUP));
        Self { config, profiles: HashMap::new(), units: units.into() }
    }
}

impl Setup {
    /// Changes the server's configuration.
    #[must_use]
    pub fn with(mut self, change: impl FnOnce(&mut Config)) -> Self {
        change(&mut self.config);
        self
    }

    /// Gives a user a profile with every right, as changed by `change`.
    #[must_use]
    pub fn profile(mut self, name: &str, change: impl FnOnce(&mut UserProfile)) -> Self {
        change(
            self.profiles.entry(id(name)).or_insert_with(|| UserProfile::new(id(name), Right::ALL)),
        );
        self
    }

    /// Gives a user a profile with every right but one.
    #[must_use]
    pub fn without(self, name: &str, right: Right) -> Self {
        self.profile(name, |profile| profile.rights.retain(|held| *held != right))
    }

    /// Gives a user the profile in this TS 24.484 document.
    #[must_use]
    pub fn document(self, name: &str, xml: &str) -> Self {
        self.profile(name, |profile| {
            *profile = UserProfile::parse(xml.as_bytes()).expect("a user profile")
        })
    }

    /// Changes these users' rows of the roster.
    #[must_use]
    pub fn rows(mut self, names: &[&str], change: impl Fn(&mut Unit)) -> Self {
        self.units.iter_mut().filter(|unit| names.contains(&&*unit.name)).for_each(change);
        self
    }

    /// Adds radios of the fire service.
    #[must_use]
    pub fn and_radios(mut self, names: &[&str]) -> Self {
        self.units.extend(names.iter().map(|name| {
            let mut unit = Unit::new(id(name), (*name).to_owned(), Role::Radio);
            unit.attributes = [("agency".into(), vec!["fire".into()])].into();
            unit
        }));
        self
    }

    /// Starts the server.
    pub fn start(self) -> World {
        World::new(self)
    }

    /// The users, as a server takes them.
    pub fn accounts(&self) -> Vec<Account> {
        let account = |unit: &Unit| {
            Account::new(
                unit.clone(),
                self.profiles.get(&unit.id).cloned(),
                Secret::new(&unit.id.user(), DOMAIN, PASSWORD),
            )
        };
        self.units.iter().map(account).collect()
    }

    pub(crate) fn server(&self, seed: u8) -> Server {
        Server::new(self.config.clone(), self.accounts(), [seed; 32])
    }
}
