//! One user's long-term keys, and the slow work that is done with them.

use muster_sip::Entropy;
use serde::{Deserialize, Serialize};

use crate::eccsi::Signer;
use crate::mikey::{Message, Parties};
use crate::service::ntp;
use crate::{Error, Key, Provision, Purpose};

const CLOCK_TOLERANCE_SECONDS: u64 = 300;

/// Work that takes tens of milliseconds, and so must be kept off any thread that carries speech.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Job {
    /// Make a key, and the message that gives it to this user.
    Seal(Purpose, String),
    /// Take the key from a message, which must be fresh, and from this user.
    Open(Purpose, String, Message),
    /// Give the keys of this preconfigured group.
    Group(String),
}

/// What a job has yielded.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The key to use.
    pub key: Key,
    /// A group's keys of the neighbouring period, which others may be using.
    pub others: Vec<Key>,
    /// The message that was sealed.
    pub message: Option<Message>,
    /// When the job was done.
    pub unix_seconds: u64,
}

/// One user's keys.
#[derive(Debug)]
pub struct Keyring {
    provision: Provision,
    group_keys: Vec<Key>,
}

impl Keyring {
    /// Checks what the key service has given. Opening the group's keys proves the key that decrypts.
    pub fn new(provision: Provision) -> Result<Self, Error> {
        let Provision { community, user, keys, manager, .. } = &provision;
        for own in keys {
            Signer { kpak: &community.kpak, id: &community.uid(user, own.period) }
                .validate(&own.ssk, &own.pvt)?;
        }
        let parties = Parties { community, from: manager, to: user };
        let group_keys = provision
            .group_keys
            .iter()
            .map(|message| message.open(parties, keys))
            .collect::<Result<_, _>>()?;
        Ok(Self { provision, group_keys })
    }

    /// Does a job at this time of the wall clock.
    pub fn work(
        &self,
        job: &Job,
        unix_seconds: u64,
        entropy: &mut Entropy,
    ) -> Result<Outcome, Error> {
        let (Provision { community, user, keys, group, .. }, now) =
            (&self.provision, ntp(unix_seconds));
        match job {
            Job::Seal(purpose, to) => {
                let own = keys
                    .iter()
                    .find(|own| own.period == community.period_at(now))
                    .ok_or(Error::NoKey("this machine's date"))?;
                let key = Key::random(*purpose, entropy);
                let message =
                    Message::seal(&key, Parties { community, from: user, to }, own, now, entropy)?;
                Ok(Outcome { key, others: Vec::new(), message: Some(message), unix_seconds })
            }
            Job::Open(_, _, message) if message.time()?.abs_diff(now) > CLOCK_TOLERANCE_SECONDS => {
                Err(Error::Stale)
            }
            Job::Open(purpose, from, message) => {
                let key = message.open(Parties { community, from, to: user }, keys)?;
                key.is_for(*purpose)
                    .then_some(Outcome { key, others: Vec::new(), message: None, unix_seconds })
                    .ok_or(Error::NoKey("that purpose in the message"))
            }
            Job::Group(wanted) => {
                let current = keys.iter().position(|own| own.period == community.period_at(now));
                let index =
                    current.filter(|index| wanted == group && *index < self.group_keys.len());
                let mut others = self.group_keys.clone();
                let key = others
                    .remove(index.ok_or(Error::NoKey("that preconfigured group at this date"))?);
                Ok(Outcome { key, others, message: None, unix_seconds })
            }
        }
    }
}
