//! RTP (RFC 3550) that carries AMR-WB (RFC 4867 4).

use codec_core::codecs::amr::{AmrPacket, AmrPayloadCodec, AmrPayloadConfig, AmrVariant};

use crate::{Frame, MediaError};

const HEADER_BYTES: usize = 12;
/// `a=maxptime:240`
const MAX_FRAMES: usize = 12;

/// How one side of a session has agreed to carry speech.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    /// The RTP payload type.
    pub payload_type: u8,
    /// Octet-aligned (4.4), or else bandwidth-efficient (4.3).
    pub octet_aligned: bool,
}

impl Form {
    fn codec(self) -> Result<AmrPayloadCodec, MediaError> {
        let config = if self.octet_aligned {
            AmrPayloadConfig::octet_aligned
        } else {
            AmrPayloadConfig::bandwidth_efficient
        };
        AmrPayloadCodec::new(config(AmrVariant::WideBand)).map_err(MediaError::new)
    }
}

/// One packet of speech, apart from its form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// Whether it is the first of a burst.
    pub marker: bool,
    /// The sequence number.
    pub sequence: u16,
    /// The time of its first frame, in samples.
    pub timestamp: u32,
    /// The source.
    pub ssrc: u32,
    /// Consecutive frames.
    pub frames: Vec<Frame>,
}

/// What follows the contributing sources and any extension, without the padding.
fn payload(first_byte: u8, rest: &[u8]) -> Option<&[u8]> {
    let mut rest = rest.get(usize::from(first_byte & 0x0f) * 4..)?;
    if first_byte & 0x10 != 0 {
        let (&[_, _, high, low], after) = rest.split_first_chunk()?;
        rest = after.get(usize::from(u16::from_be_bytes([high, low])) * 4..)?;
    }
    let padding = if first_byte & 0x20 != 0 { usize::from(*rest.last()?) } else { 0 };
    rest.get(..rest.len().checked_sub(padding)?)
}

impl Packet {
    /// Reads a datagram.
    pub fn decode(bytes: &[u8], form: Form) -> Result<Self, MediaError> {
        let cut_short = || MediaError::new("the RTP packet is cut short");
        let (header, rest) = bytes.split_first_chunk::<HEADER_BYTES>().ok_or_else(cut_short)?;
        if header[0] >> 6 != 2 || header[1] & 0x7f != form.payload_type {
            return Err(MediaError::new("the packet is not RTP of the agreed payload type"));
        }
        let speech = form
            .codec()?
            .unpack(payload(header[0], rest).ok_or_else(cut_short)?)
            .map_err(MediaError::new)?;
        if speech.frames.len() > MAX_FRAMES {
            return Err(MediaError::new("the packet is longer than maxptime"));
        }
        let word = |at: usize| {
            u32::from_be_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]])
        };
        Ok(Self {
            marker: header[1] & 0x80 != 0,
            sequence: u16::from_be_bytes([header[2], header[3]]),
            timestamp: word(4),
            ssrc: word(8),
            frames: speech.frames.into_iter().map(Frame).collect(),
        })
    }

    /// Writes the datagram. The frames' bits are carried as they are, whatever the form.
    pub fn encode(&self, form: Form) -> Result<Vec<u8>, MediaError> {
        let speech = AmrPacket {
            frames: self.frames.iter().map(|frame| frame.0.clone()).collect(),
            ..AmrPacket::default()
        };
        Ok([
            &[0x80, u8::from(self.marker) << 7 | form.payload_type][..],
            &self.sequence.to_be_bytes(),
            &self.timestamp.to_be_bytes(),
            &self.ssrc.to_be_bytes(),
            &form.codec()?.pack(&speech).map_err(MediaError::new)?,
        ]
        .concat())
    }

    /// Each frame with its number, counted from the frame at the timestamp `origin`.
    pub(crate) fn numbered_from(&self, origin: u32) -> impl Iterator<Item = (i64, &Frame)> {
        let samples = i64::from(self.timestamp.wrapping_sub(origin).cast_signed());
        (samples.div_euclid(crate::FRAME_SAMPLES as i64)..).zip(&self.frames)
    }
}
