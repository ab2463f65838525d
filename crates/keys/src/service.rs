//! The key management service. Whoever holds its secret can read every protected call.

use std::num::NonZeroU64;

use muster_sip::Entropy;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::eccsi::{self, Signer};
use crate::mikey::{Message, Parties};
use crate::sakke::{self, Receiver};
use crate::{Community, Error, Key, Purpose, UserKeys, hmac_sha256};

const PERIOD_SECONDS: NonZeroU64 = NonZeroU64::new(30 * 86_400).unwrap();
/// This near to the edge of a period, the keys of the one beyond are given too. No call lasts longer.
const OVERLAP_SECONDS: u64 = 12 * 3600;

pub(crate) fn ntp(unix_seconds: u64) -> u64 {
    unix_seconds + 2_208_988_800
}

/// All that one user is given.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Provision {
    pub(crate) community: Community,
    pub(crate) user: String,
    pub(crate) keys: Vec<UserKeys>,
    /// The preconfigured group.
    pub(crate) group: String,
    /// Who has signed its keys.
    pub(crate) manager: String,
    /// Its key for the period of each of `keys`.
    pub(crate) group_keys: Vec<Message>,
}

/// Issues users' keys, and stands in for the group management server of one preconfigured group.
pub struct KeyService {
    seed: Zeroizing<[u8; 32]>,
    community: Community,
    group: String,
    manager: String,
}

fn derive(seed: &[u8; 32], label: &str, number: u64) -> Zeroizing<[u8; 32]> {
    Zeroizing::new(hmac_sha256(seed, &[label.as_bytes(), &number.to_be_bytes()]))
}

impl KeyService {
    /// Every key follows from `seed`, so the service stores nothing else.
    pub fn new(seed: [u8; 32], domain: &str, group: &str) -> Self {
        let (z, kpak) = (
            sakke::public_key(&*derive(&seed, "z", 0)),
            eccsi::public_key(&derive(&seed, "KSAK", 0)),
        );
        let community = Community::new(&format!("kms.{domain}"), PERIOD_SECONDS, 0, z, kpak);
        // It is no SIP URI, so no user can be given its keys.
        Self {
            seed: seed.into(),
            community,
            group: group.to_owned(),
            manager: format!("gms.{domain}"),
        }
    }

    fn keys_of(&self, user: &str, period: u64, entropy: &mut Entropy) -> UserKeys {
        let (Community { z, kpak, .. }, id) = (&self.community, &self.community.uid(user, period));
        let (ssk, pvt) =
            Signer { kpak, id }.issue(&derive(&self.seed, "KSAK", 0), &entropy.bytes());
        UserKeys::new(period, Receiver { z, id }.issue(&*derive(&self.seed, "z", 0)), ssk, pvt)
    }

    /// The server's keys, with which it opens CSKs. It does not get the group's, which would open calls.
    pub fn provide_to_server(
        &self,
        psi: &str,
        unix_seconds: u64,
        entropy: &mut Entropy,
    ) -> Result<Provision, Error> {
        Ok(Provision { group_keys: Vec::new(), ..self.provide(psi, unix_seconds, entropy)? })
    }

    /// A user's keys. The caller must know who is asking.
    pub fn provide(
        &self,
        user: &str,
        unix_seconds: u64,
        entropy: &mut Entropy,
    ) -> Result<Provision, Error> {
        let (community, now) = (&self.community, ntp(unix_seconds));
        let current = community.period_at(now);
        let mut periods = vec![current];
        periods.extend(
            [now - OVERLAP_SECONDS, now + OVERLAP_SECONDS]
                .map(|time| community.period_at(time))
                .into_iter()
                .filter(|period| *period != current),
        );
        let (manager, parties) = (
            self.keys_of(&self.manager, current, entropy),
            Parties { community, from: &self.manager, to: user },
        );
        let group_key = |period: &u64| {
            Key::random(Purpose::Group, &mut Entropy::new(*derive(&self.seed, "GMK", *period)))
        };
        Ok(Provision {
            group_keys: periods
                .iter()
                .map(|period| Message::seal(&group_key(period), parties, &manager, now, entropy))
                .collect::<Result<_, _>>()?,
            keys: periods.iter().map(|period| self.keys_of(user, *period, entropy)).collect(),
            community: community.clone(),
            user: user.to_owned(),
            group: self.group.clone(),
            manager: self.manager.clone(),
        })
    }
}
