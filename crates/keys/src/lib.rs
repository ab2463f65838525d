//! The keys of 3GPP TS 33.180, free of I/O.
//!
//! A [`KeyService`] gives each user a [`Provision`]. A [`Keyring`] made from that does the slow,
//! identity-based [`Job`]s, which yield the [`Key`]s that [`srtp`] and XML encryption use.
//!
//! This code has had no outside audit.

mod community;
pub mod eccsi;
mod key;
mod keyring;
pub mod mikey;
pub mod sakke;
mod service;
pub mod srtp;

pub use community::{Community, Secret, UserKeys};
pub use key::{Key, Purpose};
pub use keyring::{Job, Keyring, Outcome};
pub use service::{KeyService, Provision};

/// Why a key, a message or a packet cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It does not have the form that it should.
    #[error("{0} is malformed")]
    Malformed(&'static str),
    /// It has been changed, or was made with another key.
    #[error("{0} is not authentic")]
    Forged(&'static str),
    /// The I_MESSAGE names someone else.
    #[error("the key message is not between these two users")]
    WrongParty,
    /// The I_MESSAGE's time is too far from ours.
    #[error("the key message is stale, or one of the two clocks is wrong")]
    Stale,
    /// The key service has given no such key.
    #[error("there is no key for {0}")]
    NoKey(&'static str),
    /// The packet has been seen before, or is too old to tell.
    #[error("the packet is a replay")]
    Replayed,
}

fn sha256(parts: &[&[u8]]) -> [u8; 32] {
    use sha2::Digest;
    parts.iter().fold(sha2::Sha256::new(), |hash, part| hash.chain_update(part)).finalize().into()
}

fn hmac_sha256(key: &[u8], parts: &[&[u8]]) -> [u8; 32] {
    use hmac::{KeyInit, Mac};
    let mac =
        hmac::Hmac::<sha2::Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().fold(mac, |mac, part| mac.chain_update(part)).finalize().into_bytes().into()
}
