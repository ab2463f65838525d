//! Those who share a key service, and what each of them holds.

use std::fmt;
use std::num::NonZeroU64;
use std::ops::Deref;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::{Error, sha256};

/// Bytes as base64.
pub(crate) mod text {
    use base64::prelude::{BASE64_STANDARD, Engine};
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: From<Vec<u8>>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        BASE64_STANDARD
            .decode(String::deserialize(deserializer)?)
            .map(T::from)
            .map_err(de::Error::custom)
    }
}

/// Bytes that are never printed, and are wiped when they are dropped.
#[derive(Clone, Serialize, Deserialize)]
pub struct Secret(#[serde(with = "text")] Zeroizing<Vec<u8>>);

impl Secret {
    pub(crate) fn array<const N: usize>(&self, what: &'static str) -> Result<&[u8; N], Error> {
        self[..].try_into().map_err(|_| Error::Malformed(what))
    }
}

impl From<Vec<u8>> for Secret {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }
}

impl Deref for Secret {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}

/// What a key service's certificate says (TS 33.180 D.3.2).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Community {
    pub(crate) kms_uri: String,
    period_seconds: NonZeroU64,
    period_offset: u64,
    #[serde(with = "text")]
    pub(crate) z: Vec<u8>,
    #[serde(with = "text")]
    pub(crate) kpak: Vec<u8>,
}

/// A parameter of a key derivation function, followed by its length (TS 33.220 B.2).
pub(crate) fn parameter(bytes: &[u8]) -> Vec<u8> {
    [bytes, &(bytes.len() as u16).to_be_bytes()].concat()
}

impl Community {
    /// `z` and `kpak` are the public keys of SAKKE and of ECCSI.
    pub fn new(
        kms_uri: &str,
        period_seconds: NonZeroU64,
        period_offset: u64,
        z: Vec<u8>,
        kpak: Vec<u8>,
    ) -> Self {
        Self { kms_uri: kms_uri.to_owned(), period_seconds, period_offset, z, kpak }
    }

    /// The number of the key period that this time, in seconds since 1900, is in.
    pub fn period_at(&self, ntp_seconds: u64) -> u64 {
        ntp_seconds.saturating_sub(self.period_offset) / self.period_seconds
    }

    /// A user's identifier for one period (TS 33.180 F.2.1).
    pub fn uid(&self, user: &str, period: u64) -> [u8; 32] {
        let shortest = |number: u64| {
            parameter(&number.to_be_bytes()[(number.leading_zeros() as usize / 8).min(7)..])
        };
        let texts = ["MIKEY-SAKKE-UID", user, &self.kms_uri].map(|text| parameter(text.as_bytes()));
        let numbers = [self.period_seconds.get(), self.period_offset, period].map(shortest);
        sha256(&[&[0], &texts.concat(), &numbers.concat()])
    }
}

/// One user's keys for one period.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserKeys {
    pub(crate) period: u64,
    pub(crate) rsk: Secret,
    pub(crate) ssk: Secret,
    #[serde(with = "text")]
    pub(crate) pvt: Vec<u8>,
}

impl UserKeys {
    /// The key that decrypts, the key that signs, and the token that goes with signatures.
    pub fn new(period: u64, rsk: Secret, ssk: Secret, pvt: Vec<u8>) -> Self {
        Self { period, rsk, ssk, pvt }
    }
}
