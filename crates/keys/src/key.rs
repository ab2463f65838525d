//! A symmetric key that MIKEY has carried, and what is derived from it.

use aes_gcm::aead::Aead;
use aes_gcm::{Aes128Gcm, KeyInit};
use base64::prelude::{BASE64_STANDARD, Engine};
use muster_sip::Entropy;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::community::parameter;
use crate::{Error, Secret, hmac_sha256};

const LOW_BITS: u32 = 0x0fff_ffff;

/// The top four bits of a key's identifier (TS 33.180 annex G).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Purpose {
    /// A GMK.
    Group = 0,
    /// A PCK.
    PrivateCall = 1,
    /// A CSK, between a client and its server.
    ClientServer = 2,
}

/// A GMK, a PCK or a CSK.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Key {
    pub(crate) id: u32,
    pub(crate) secret: Secret,
    pub(crate) rand: Vec<u8>,
}

impl Key {
    /// `rand` is MIKEY's RAND.
    pub fn new(id: u32, secret: &[u8; 16], rand: &[u8]) -> Self {
        Self { id, secret: secret.to_vec().into(), rand: rand.to_vec() }
    }

    /// A new one.
    pub fn random(purpose: Purpose, entropy: &mut Entropy) -> Self {
        Self::new(
            (purpose as u32) << 28 | entropy.number() & LOW_BITS,
            &entropy.bytes(),
            &entropy.bytes::<16>(),
        )
    }

    /// Its identifier.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The key itself.
    pub fn secret(&self) -> &[u8] {
        &self.secret
    }

    pub(crate) fn is_for(&self, purpose: Purpose) -> bool {
        self.id >> 28 == purpose as u32
    }

    /// Turns a GMK-ID into this user's GUK-ID, and back (TS 33.180 F.1.3).
    pub fn id_for(&self, user: &str) -> u32 {
        let [.., a, b, c, d] = hmac_sha256(&self.secret, &[&[0x50], &parameter(user.as_bytes())]);
        self.id ^ u32::from_be_bytes([a, b, c, d]) & LOW_BITS
    }

    /// SRTP's master key and salt for one crypto session (RFC 3830 4.1.3, with RFC 6043's PRF).
    pub fn master(&self, session: u8, bundle: u32) -> (Zeroizing<[u8; 16]>, [u8; 12]) {
        let derive = |constant: u32| {
            let label =
                [&constant.to_be_bytes()[..], &[session], &bundle.to_be_bytes(), &self.rand]
                    .concat();
            Zeroizing::new(hmac_sha256(
                &self.secret,
                &[&hmac_sha256(&self.secret, &[&label]), &label],
            ))
        };
        let (key, salt) = (derive(0x2ad0_1c64), derive(0x39a2_c14b));
        (
            Zeroizing::new(std::array::from_fn(|index| key[index])),
            std::array::from_fn(|index| salt[index]),
        )
    }

    /// Its `<KeyName>` in XML encryption.
    pub fn name(&self) -> String {
        BASE64_STANDARD.encode(self.id.to_be_bytes())
    }

    fn cipher(&self) -> Result<Aes128Gcm, Error> {
        Aes128Gcm::new_from_slice(&self.secret).map_err(|_| Error::Malformed("the key"))
    }

    /// A `<CipherValue>` of XML Encryption 1.1 5.2.4: the IV, the ciphertext and the tag.
    pub fn encrypt(&self, content: &[u8], entropy: &mut Entropy) -> Result<String, Error> {
        let iv: [u8; 12] = entropy.bytes();
        let sealed = self
            .cipher()?
            .encrypt(&iv.into(), content)
            .map_err(|_| Error::Malformed("the content"))?;
        Ok(BASE64_STANDARD.encode([&iv[..], &sealed].concat()))
    }

    /// The content of a `<CipherValue>`.
    pub fn decrypt(&self, value: &str) -> Result<Vec<u8>, Error> {
        let bytes = BASE64_STANDARD
            .decode(value.split_whitespace().collect::<String>())
            .unwrap_or_default();
        let (iv, sealed) =
            bytes.split_first_chunk::<12>().ok_or(Error::Malformed("the CipherValue"))?;
        self.cipher()?.decrypt(&(*iv).into(), sealed).map_err(|_| Error::Forged("the CipherValue"))
    }
}
