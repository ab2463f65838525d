//! SRTP for speech and SRTCP for floor control, keyed as TS 33.180 7.4 and 9.4 have it.

mod cipher;
mod replay;

use std::collections::HashMap;
use std::fmt;

pub use self::cipher::Cipher;
use self::replay::Windows;
use crate::{Error, Key};

/// The numbers of the crypto sessions. In a private call the key's maker sends in 0, and the other in 1.
const GROUP_SESSION: u8 = 4;
const CONTROL_SESSION: u8 = 6;
const RTP_LABEL: u8 = 0;
const RTCP_LABEL: u8 = 3;
const MAX_TALKERS: usize = 2048;
const UNKNOWN: Error = Error::NoKey("the packet's MKI");

/// The SSRC and the sequence number.
fn position_of(packet: &[u8]) -> Result<(u32, u16), Error> {
    let &[_, _, high, low, .., a, b, c, d] =
        packet.first_chunk::<12>().ok_or(Error::Malformed("the packet"))?;
    Ok((u32::from_be_bytes([a, b, c, d]), u16::from_be_bytes([high, low])))
}

/// One call's speech, in both directions.
pub struct Speech {
    own: Cipher,
    own_mki: Vec<u8>,
    sent: Windows,
    group_keys: Vec<Key>,
    /// By MKI.
    talkers: HashMap<Vec<u8>, Cipher>,
    heard: Windows,
}

impl Speech {
    fn new(own: Cipher, own_mki: Vec<u8>) -> Self {
        Self {
            own,
            own_mki,
            sent: Windows::default(),
            group_keys: Vec::new(),
            talkers: HashMap::new(),
            heard: Windows::default(),
        }
    }

    /// Under a PCK, which this side has made or has been sent.
    pub fn private(key: &Key, is_maker: bool) -> Self {
        let cipher =
            |of_maker: bool| Cipher::derive(key.master(u8::from(!of_maker), key.id), RTP_LABEL);
        let mki = key.id.to_be_bytes().to_vec();
        Self {
            talkers: [(mki.clone(), cipher(!is_maker))].into(),
            ..Self::new(cipher(is_maker), mki)
        }
    }

    /// Under a GMK, from which each talker has a key of their own. `others` are only listened with.
    pub fn group(key: Key, others: Vec<Key>, user: &str) -> Self {
        let own_id = key.id_for(user);
        let speech = Self::new(
            Cipher::derive(key.master(GROUP_SESSION, own_id), RTP_LABEL),
            [key.id, own_id].map(u32::to_be_bytes).concat(),
        );
        Self { group_keys: [key].into_iter().chain(others).collect(), ..speech }
    }

    /// The SSRC for a transmission, which is the `count`th of its client. A group's key outlasts many
    /// calls, over which random ones would come to repeat an IV. These recur only after 48 days.
    pub fn source(&self, unix_seconds: u64, count: u32) -> u32 {
        let own = self.own_mki.last_chunk().map_or(0, |id| u32::from_be_bytes(*id));
        ((unix_seconds as u32) << 10 | count & 0x3ff) ^ own
    }

    /// RTP to SRTP. It refuses to use an SSRC and an index twice.
    pub fn protect(&mut self, packet: &[u8]) -> Result<Vec<u8>, Error> {
        let (ssrc, sequence) = position_of(packet)?;
        let index = self.sent.index_of(ssrc, sequence);
        self.sent.admit(ssrc, index)?;
        Ok([&self.own.seal_rtp(packet, (index >> 16) as u32)?[..], &self.own_mki].concat())
    }

    fn cipher_named(&self, mki: &[u8]) -> Option<Cipher> {
        let ([group_id, user_id], []) = mki.as_chunks() else { return None };
        let key = self.group_keys.iter().find(|key| key.id.to_be_bytes() == *group_id)?;
        Some(Cipher::derive(key.master(GROUP_SESSION, u32::from_be_bytes(*user_id)), RTP_LABEL))
    }

    /// SRTP to RTP, once for each packet.
    pub fn unprotect(&mut self, packet: &[u8]) -> Result<Vec<u8>, Error> {
        let (packet, mki) = packet.split_at(packet.len().saturating_sub(self.own_mki.len()));
        let (ssrc, sequence) = position_of(packet)?;
        let (index, known) = (self.heard.index_of(ssrc, sequence), self.talkers.get(mki));
        let new = known.is_none().then(|| self.cipher_named(mki)).flatten();
        let clear =
            known.or(new.as_ref()).ok_or(UNKNOWN)?.open_rtp(packet, (index >> 16) as u32)?;
        if let Some(cipher) = new.filter(|_| self.talkers.len() < MAX_TALKERS) {
            self.talkers.insert(mki.to_vec(), cipher);
        }
        self.heard.admit(ssrc, index).map(|()| clear)
    }
}

/// Floor and call control between one client and its server, under a CSK.
pub struct Control {
    cipher: Cipher,
    mki: [u8; 4],
    next_index: u32,
    heard: Windows,
}

impl Control {
    /// Both sides use one key, so they count in different halves of the index and never share an IV.
    pub fn new(key: &Key, is_client: bool) -> Self {
        let cipher = Cipher::derive(key.master(CONTROL_SESSION, key.id), RTCP_LABEL);
        Self {
            cipher,
            mki: key.id.to_be_bytes(),
            next_index: u32::from(is_client) << 30,
            heard: Windows::default(),
        }
    }

    /// RTCP to SRTCP.
    pub fn protect(&mut self, packet: &[u8]) -> Result<Vec<u8>, Error> {
        self.next_index += 1;
        Ok([&self.cipher.seal_rtcp(packet, self.next_index)?[..], &self.mki].concat())
    }

    /// SRTCP to RTCP, once for each packet.
    pub fn unprotect(&mut self, packet: &[u8]) -> Result<Vec<u8>, Error> {
        let (clear, index) =
            self.cipher.open_rtcp(packet.strip_suffix(&self.mki).ok_or(UNKNOWN)?)?;
        self.heard
            .admit(u32::from_be_bytes([clear[4], clear[5], clear[6], clear[7]]), index.into())
            .map(|()| clear)
    }
}

impl fmt::Debug for Speech {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Speech").field("mki", &self.own_mki).finish_non_exhaustive()
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("mki", &self.mki).finish_non_exhaustive()
    }
}
