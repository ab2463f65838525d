//! The RTCP APP framing and the fields of TS 24.380 8.1, shared by floor and call control.

const APP: u8 = 204;
const ACK_REQUIRED: u8 = 0x10;
/// From this field ID up, a length takes two bytes.
const FIRST_LONG_FIELD: u8 = 192;

/// Why a media-plane packet was dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PacketError {
    /// Not an RTCP APP packet with the expected name.
    #[error("the packet is of another protocol")]
    Foreign,
    /// Shorter than its own lengths say.
    #[error("the packet is cut short")]
    Truncated,
    /// A message that this version does not know.
    #[error("subtype {0} is unknown")]
    UnknownSubtype(u8),
    /// A required field is absent or unreadable.
    #[error("the {0} field is missing")]
    MissingField(&'static str),
}

/// A received packet, with its fields located.
pub(crate) struct Packet<'a> {
    pub subtype: u8,
    pub ack_required: bool,
    fields: Vec<(u8, &'a [u8])>,
}

impl<'a> Packet<'a> {
    pub fn parse(bytes: &'a [u8], name: &[u8; 4]) -> Result<Self, PacketError> {
        let header = bytes.first_chunk::<12>().ok_or(PacketError::Truncated)?;
        if header[0] >> 6 != 2 || header[1] != APP || header[8..] != *name {
            return Err(PacketError::Foreign);
        }
        let length = (usize::from(u16::from_be_bytes([header[2], header[3]])) + 1) * 4;
        let mut rest = bytes.get(12..length).ok_or(PacketError::Truncated)?;
        let mut fields = Vec::new();
        // `rest` is always whole words, so a field's head is there whenever anything is.
        while let [id, first, second, ..] = *rest {
            let (start, length) = match id {
                FIRST_LONG_FIELD.. => (3, usize::from(u16::from_be_bytes([first, second]))),
                _ => (2, usize::from(first)),
            };
            fields.push((id, rest.get(start..start + length).ok_or(PacketError::Truncated)?));
            rest = &rest[(start + length).next_multiple_of(4)..];
        }
        Ok(Self { subtype: header[0] & 0x0f, ack_required: header[0] & ACK_REQUIRED != 0, fields })
    }

    pub fn field(&self, id: u8) -> Option<&'a [u8]> {
        self.fields.iter().find(|(held, _)| *held == id).map(|(_, value)| *value)
    }

    pub fn number(&self, id: u8) -> Option<u16> {
        self.field(id)?.first_chunk().map(|bytes| u16::from_be_bytes(*bytes))
    }

    pub fn text<T: std::str::FromStr>(&self, id: u8) -> Option<T> {
        str::from_utf8(self.field(id)?).ok()?.parse().ok()
    }
}

/// A packet being written.
pub(crate) struct Builder(Vec<u8>);

impl Builder {
    pub fn new(name: &[u8; 4], subtype: u8, ack_required: bool, ssrc: u32) -> Self {
        let first = 0x80 | subtype | if ack_required { ACK_REQUIRED } else { 0 };
        Self([[first, APP, 0, 0], ssrc.to_be_bytes(), *name].concat())
    }

    /// Adds a field, if there is a value and it fits in one: a cut identity would name someone else.
    pub fn field(mut self, id: u8, value: Option<impl AsRef<[u8]>>) -> Self {
        if let Some(value) = value
            && let Ok(length) = u8::try_from(value.as_ref().len())
        {
            self.0.extend([id, length]);
            self.0.extend(value.as_ref());
            self.0.resize(self.0.len().next_multiple_of(4), 0);
        }
        self
    }

    pub fn number(self, id: u8, value: impl Into<Option<u16>>) -> Self {
        self.field(id, value.into().map(u16::to_be_bytes))
    }

    pub fn finish(mut self) -> Vec<u8> {
        let words = u16::try_from(self.0.len() / 4 - 1).unwrap_or(u16::MAX);
        self.0[2..4].copy_from_slice(&words.to_be_bytes());
        self.0
    }
}
