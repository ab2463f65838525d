//! Unguessable tags, branches and identifiers from a seed.

use rand_chacha::ChaCha12Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A cryptographic random stream. Seed it from the operating system, or with a constant in tests.
#[derive(Debug)]
pub struct Entropy(ChaCha12Rng);

impl Entropy {
    /// Starts the stream.
    pub fn new(seed: [u8; 32]) -> Self {
        Self(ChaCha12Rng::from_seed(seed))
    }

    /// An independent stream.
    pub fn fork(&mut self) -> Self {
        Self::new(self.bytes())
    }

    /// `N` random bytes.
    pub fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        self.0.fill_bytes(&mut bytes);
        bytes
    }

    /// A random number.
    pub fn number(&mut self) -> u32 {
        self.0.next_u32()
    }

    /// A random number from 0 up to, but not including, 1.
    pub fn fraction(&mut self) -> f64 {
        f64::from(self.number()) / (f64::from(u32::MAX) + 1.0)
    }

    /// 64 random bits in hexadecimal, enough for a tag or a branch.
    pub fn tag(&mut self) -> String {
        hex(&self.bytes::<8>())
    }

    /// 128 random bits in hexadecimal, enough for a secret.
    pub fn secret(&mut self) -> String {
        hex(&self.bytes::<16>())
    }

    /// A version 4 UUID as a URN (RFC 9562).
    pub fn uuid_urn(&mut self) -> String {
        let mut bytes = self.bytes::<16>();
        bytes[6] = bytes[6] & 0x0f | 0x40;
        bytes[8] = bytes[8] & 0x3f | 0x80;
        let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|range| hex(&bytes[range]));
        format!("urn:uuid:{}", groups.join("-"))
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    let mut text = String::with_capacity(bytes.len() * 2);
    text.extend(digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])));
    text
}
