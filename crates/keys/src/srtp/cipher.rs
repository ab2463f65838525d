//! AEAD_AES_128_GCM for one packet (RFC 7714 8 and 9).

use aes_gcm::aead::{Aead, Payload};
use aes_gcm::aes::Aes128;
use aes_gcm::aes::cipher::BlockCipherEncrypt;
use aes_gcm::{Aes128Gcm, KeyInit};
use zeroize::Zeroizing;

use crate::Error;

const ENCRYPTED: u32 = 1 << 31;
const CUT_SHORT: Error = Error::Malformed("the packet");

/// A session key and its salt.
pub struct Cipher {
    aead: Aes128Gcm,
    salt: [u8; 12],
}

/// The header, with its contributing sources and any extension, and the rest.
fn split_rtp(packet: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut length = 12 + 4 * usize::from(packet.first()? & 0x0f);
    if packet[0] & 0x10 != 0 {
        length += 4 + 4 * usize::from(u16::from_be_bytes([
            *packet.get(length + 2)?,
            *packet.get(length + 3)?,
        ]));
    }
    packet.split_at_checked(length)
}

impl Cipher {
    /// With these very keys.
    pub fn new(key: &[u8; 16], salt: [u8; 12]) -> Self {
        Self { aead: Aes128Gcm::new(key.into()), salt }
    }

    /// From a master key and salt (RFC 3711 4.3). `label` is that of the key; the salt's is two more.
    pub(super) fn derive((key, salt): (Zeroizing<[u8; 16]>, [u8; 12]), label: u8) -> Self {
        let block = |label: u8| {
            let mut block = [0; 16];
            block[..12].copy_from_slice(&salt);
            block[7] ^= label;
            let mut block = block.into();
            Aes128::new((&*key).into()).encrypt_block(&mut block);
            Zeroizing::new(<[u8; 16]>::from(block))
        };
        let salt = block(label + 2);
        Self::new(&block(label), std::array::from_fn(|index| salt[index]))
    }

    /// `index` is the 48 bits that follow the SSRC in the IV.
    fn apply(
        &self,
        is_sealing: bool,
        ssrc: &[u8],
        index: u64,
        payload: Payload<'_, '_>,
    ) -> Result<Vec<u8>, Error> {
        let counter = [&[0, 0][..], ssrc, &index.to_be_bytes()[2..]].concat();
        let iv: [u8; 12] = std::array::from_fn(|at| counter[at] ^ self.salt[at]);
        let outcome = if is_sealing {
            self.aead.encrypt(&iv.into(), payload)
        } else {
            self.aead.decrypt(&iv.into(), payload)
        };
        outcome.map_err(|_| Error::Forged("the packet"))
    }

    fn rtp(&self, is_sealing: bool, packet: &[u8], rollovers: u32) -> Result<Vec<u8>, Error> {
        let (header, msg) = split_rtp(packet).ok_or(CUT_SHORT)?;
        let index =
            u64::from(rollovers) << 16 | u64::from(u16::from_be_bytes([header[2], header[3]]));
        Ok([header, &self.apply(is_sealing, &header[8..12], index, Payload { msg, aad: header })?]
            .concat())
    }

    /// RTP to SRTP, without an MKI.
    pub fn seal_rtp(&self, packet: &[u8], rollovers: u32) -> Result<Vec<u8>, Error> {
        self.rtp(true, packet, rollovers)
    }

    /// And back.
    pub fn open_rtp(&self, packet: &[u8], rollovers: u32) -> Result<Vec<u8>, Error> {
        self.rtp(false, packet, rollovers)
    }

    fn rtcp(&self, is_sealing: bool, packet: &[u8], word: u32) -> Result<Vec<u8>, Error> {
        let (header, msg) = packet.split_at_checked(8).ok_or(CUT_SHORT)?;
        let aad = &[header, &word.to_be_bytes()].concat();
        Ok([
            header,
            &self.apply(
                is_sealing,
                &header[4..],
                (word & !ENCRYPTED).into(),
                Payload { msg, aad },
            )?,
        ]
        .concat())
    }

    /// RTCP to SRTCP, without an MKI. `index` has 31 bits.
    pub fn seal_rtcp(&self, packet: &[u8], index: u32) -> Result<Vec<u8>, Error> {
        Ok([&self.rtcp(true, packet, index | ENCRYPTED)?[..], &(index | ENCRYPTED).to_be_bytes()]
            .concat())
    }

    /// And back, with its index. One that is authenticated but not encrypted is refused.
    pub fn open_rtcp(&self, packet: &[u8]) -> Result<(Vec<u8>, u32), Error> {
        let (packet, word) = packet.split_last_chunk().ok_or(CUT_SHORT)?;
        let word = u32::from_be_bytes(*word);
        Ok((self.rtcp(false, packet, word)?, word & !ENCRYPTED))
    }
}
