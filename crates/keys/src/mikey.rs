//! The MIKEY-SAKKE I_MESSAGE (RFC 6509, RFC 3830 6, TS 33.180 annex E).

use base64::prelude::{BASE64_STANDARD, Engine};
use muster_sip::Entropy;
use serde::{Deserialize, Serialize};

use crate::eccsi::{SIGNATURE_BYTES, Signer};
use crate::sakke::Receiver;
use crate::{Community, Error, Key, Purpose, UserKeys};

/// The media type of a body that is one.
pub const MEDIA_TYPE: &str = "application/mikey";

const SIGN: u8 = 4;
const TIMESTAMP: u8 = 5;
const POLICY: u8 = 10;
const RAND: u8 = 11;
const IDENTITY: u8 = 14;
const EXTENSION: u8 = 21;
const SAKKE: u8 = 26;
/// Version 1, and the data type "SAKKE msg".
const START: [u8; 2] = [1, 26];
/// Parameter set 1, and TS 33.180's UIDs.
const SCHEME: [u8; 2] = [1, 2];
/// ECCSI's type, and the signature's length.
const SIGNATURE_HEAD: [u8; 2] = [0x20, SIGNATURE_BYTES as u8];
/// The roles that name a party by URI and by UID.
const INITIATOR: [u8; 2] = [1, 8];
const RESPONDER: [u8; 2] = [2, 9];
const MALFORMED: Error = Error::Malformed("the I_MESSAGE");

/// An I_MESSAGE, unread.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message(#[serde(with = "crate::community::text")] pub Vec<u8>);

/// Who sends a key to whom.
#[derive(Clone, Copy)]
pub struct Parties<'a> {
    /// Their key service.
    pub community: &'a Community,
    /// The initiator's URI.
    pub from: &'a str,
    /// The responder's.
    pub to: &'a str,
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    /// Bytes that follow a length of `N` bytes.
    fn counted<const N: usize>(&mut self) -> Option<&'a [u8]> {
        let length =
            self.array::<N>()?.into_iter().fold(0, |length, byte| length << 8 | usize::from(byte));
        self.take(length)
    }

    /// The crypto sessions of the common header, which we derive by their numbers alone.
    fn skip_map(&mut self) -> Option<()> {
        let [count, kind] = self.array()?;
        (0..count).try_for_each(|_| match kind {
            0 => self.take(9).map(drop),
            1 => Some(()),
            2 => {
                let [_, _, policies] = self.array()?;
                self.take(usize::from(policies & 0x7f))?;
                self.counted::<2>().and(self.counted::<1>()).map(drop)
            }
            _ => None,
        })
    }
}

#[derive(Default)]
struct Payloads<'a> {
    bundle: u32,
    ntp_seconds: Option<u64>,
    rand: Option<&'a [u8]>,
    identities: Vec<(u8, &'a [u8])>,
    sakke: Option<&'a [u8]>,
    signature: &'a [u8],
}

impl<'a> Payloads<'a> {
    fn read(bytes: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes.strip_prefix(&START)?);
        // The PRF must be HMAC-SHA-256.
        let [mut kind, _] = cursor.array().filter(|[_, prf]| prf & 0x7f == 1)?;
        let mut found = Self { bundle: u32::from_be_bytes(cursor.array()?), ..Self::default() };
        cursor.skip_map()?;
        while kind != SIGN {
            let [next] = cursor.array()?;
            match kind {
                TIMESTAMP => {
                    let [0 | 1, a, b, c, d, ..] = cursor.array::<9>()? else { return None };
                    // RFC 4330 3: small numbers are those after 2036.
                    found.ntp_seconds =
                        Some(u64::from_be_bytes([0, 0, 0, u8::from(a < 0x80), a, b, c, d]));
                }
                RAND => found.rand = Some(cursor.counted::<1>()?),
                IDENTITY => {
                    found.identities.push((cursor.array::<2>()?[0], cursor.counted::<2>()?))
                }
                SAKKE => {
                    found.sakke = Some(
                        cursor
                            .array()
                            .filter(|scheme| *scheme == SCHEME)
                            .and(cursor.counted::<2>())?,
                    )
                }
                POLICY | EXTENSION => cursor
                    .take(if kind == POLICY { 2 } else { 1 })
                    .and(cursor.counted::<2>())
                    .map(drop)?,
                _ => return None,
            }
            kind = next;
        }
        found.signature = cursor.0.strip_prefix(&SIGNATURE_HEAD)?;
        Some(found)
    }

    fn names(&self, [by_uri, by_uid]: [u8; 2], uri: &str, uid: &[u8]) -> bool {
        self.identities
            .iter()
            .any(|named| *named == (by_uri, uri.as_bytes()) || *named == (by_uid, uid))
    }
}

impl Message {
    /// Reads the data of `a=key-mgmt:mikey`. What is not base64 gives a message that cannot be opened.
    pub fn from_base64(text: &str) -> Self {
        Self(BASE64_STANDARD.decode(text.trim()).unwrap_or_default())
    }

    /// The data of `a=key-mgmt:mikey`.
    pub fn to_base64(&self) -> String {
        BASE64_STANDARD.encode(&self.0)
    }

    /// The time that it claims, in seconds since 1900.
    pub fn time(&self) -> Result<u64, Error> {
        Payloads::read(&self.0).and_then(|found| found.ntp_seconds).ok_or(MALFORMED)
    }

    /// Encrypts `key` to the responder, and signs with the initiator's keys for this time.
    pub fn seal(
        key: &Key,
        parties: Parties<'_>,
        own: &UserKeys,
        ntp_seconds: u64,
        entropy: &mut Entropy,
    ) -> Result<Self, Error> {
        let Parties { community, from, to } = parties;
        let counted = |head: [u8; 2], data: &[u8]| {
            let length = u16::try_from(data.len()).map_err(|_| Error::Malformed("an identity"))?;
            Ok([&head[..], &length.to_be_bytes(), data].concat())
        };
        let identity =
            |role, uri: &str| counted([role, 1], uri.as_bytes()).map(|payload| (IDENTITY, payload));
        let sakke = Receiver { z: &community.z, id: &community.uid(to, own.period) }
            .encapsulate(key.secret.array("the key")?)?;
        let payloads = [
            (TIMESTAMP, [&[0][..], &(ntp_seconds << 32).to_be_bytes()].concat()),
            (RAND, [&[key.rand.len() as u8][..], &key.rand].concat()),
            identity(INITIATOR[0], from)?,
            identity(RESPONDER[0], to)?,
            identity(6, &community.kms_uri)?,
            identity(7, &community.kms_uri)?,
            (SAKKE, counted(SCHEME, &sakke)?),
        ];
        let bundle = if key.is_for(Purpose::Group) { key.id_for(to) } else { key.id };
        let mut bytes = [&START[..], &[TIMESTAMP, 1], &bundle.to_be_bytes(), &[0, 1]].concat();
        for (index, (_, payload)) in payloads.iter().enumerate() {
            bytes.push(payloads.get(index + 1).map_or(SIGN, |(kind, _)| *kind));
            bytes.extend(payload);
        }
        bytes.extend(SIGNATURE_HEAD);
        let signer = Signer { kpak: &community.kpak, id: &community.uid(from, own.period) };
        let signature = signer.sign(&own.ssk, &own.pvt, &bytes, &entropy.bytes())?;
        Ok(Self([bytes, signature].concat()))
    }

    /// Checks that it is from the one party to the other, and gives its key. `own` are the responder's.
    pub fn open(&self, parties: Parties<'_>, own: &[UserKeys]) -> Result<Key, Error> {
        let Parties { community, from, to } = parties;
        let found = Payloads::read(&self.0).ok_or(MALFORMED)?;
        let (Some(time), Some(rand), Some(sakke)) = (found.ntp_seconds, found.rand, found.sakke)
        else {
            return Err(MALFORMED);
        };
        let period = community.period_at(time);
        let [initiator, responder] = [from, to].map(|user| community.uid(user, period));
        if !(found.names(INITIATOR, from, &initiator) && found.names(RESPONDER, to, &responder)) {
            return Err(Error::WrongParty);
        }
        let signed = &self.0[..self.0.len() - found.signature.len()];
        Signer { kpak: &community.kpak, id: &initiator }.verify(signed, found.signature)?;
        let own =
            own.iter().find(|keys| keys.period == period).ok_or(Error::NoKey("that period"))?;
        let secret = Receiver { z: &community.z, id: &responder }.decapsulate(&own.rsk, sakke)?;
        let mut key = Key::new(found.bundle, &secret, rand);
        if key.is_for(Purpose::Group) {
            key.id = key.id_for(to);
        }
        Ok(key)
    }
}
