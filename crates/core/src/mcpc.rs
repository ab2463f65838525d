//! Call control in a pre-established session: Connect, Disconnect and Acknowledge (TS 24.380 8.3).

use crate::rtcp::{Builder, Packet};
use crate::{CallKind, McpttId, PacketError};

const NAME: &[u8; 4] = b"MCPC";

const MEDIA_STREAMS: u8 = 0;
const SESSION_IDENTITY: u8 = 1;
const WARNING_TEXT: u8 = 2;
const GROUP_IDENTITY: u8 = 3;
const ANSWER_STATE: u8 = 4;
const INVITING_USER: u8 = 5;
const REASON_CODE: u8 = 6;
const REASON_CAUSE: u8 = 7;
const INVITED_USER: u8 = 8;
/// Muster's own. Others skip it, as they do any field that they do not know.
const SERIAL: u8 = 127;

/// Session Type has no value for an adhoc call, so that is 0, "none".
const SESSION_TYPES: [(u8, CallKind); 4] = [
    (1, CallKind::Private),
    (1, CallKind::FirstToAnswer),
    (3, CallKind::Prearranged),
    (4, CallKind::Chat),
];

/// How a client answers a Connect or a Disconnect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReasonCode(pub u16);

impl ReasonCode {
    /// Accepted.
    pub const ACCEPTED: Self = Self(0);
    /// The session already carries a call.
    pub const BUSY: Self = Self(1);
}

/// Why the server ended a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause(pub u16);

impl Cause {
    /// The called user is busy.
    pub const BUSY: Self = Self(0);
    /// T4 ran out.
    pub const INACTIVITY: Self = Self(4);
    /// Too few are left.
    pub const NO_PARTICIPANTS: Self = Self(5);
    /// TNG3 ran out.
    pub const CALL_TIMER: Self = Self(7);

    /// A participant's bearer failed.
    pub const BEARER_FAILED: Self = Self(9);
    /// The longest that a private call may last.
    pub const PRIVATE_CALL_TIMER: Self = Self(8);

    /// The cause in words.
    pub fn text(self) -> &'static str {
        match self {
            Self::INACTIVITY => "Nobody spoke for too long",
            Self::NO_PARTICIPANTS => "Nobody was left in the call",
            Self::CALL_TIMER | Self::PRIVATE_CALL_TIMER => "The call reached its time limit",
            Self::BEARER_FAILED => "The link to the other party was lost",
            _ => "The server ended the call",
        }
    }
}

/// What a Connect says of the call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Connect {
    /// The MCPTT session identity.
    pub session: McpttId,
    /// The kind of call. A first-to-answer call is read as a private one.
    pub kind: CallKind,
    /// The call's group.
    pub group: Option<McpttId>,
    /// Who calls. Absent when the client asked for the call itself.
    pub inviting: Option<McpttId>,
    /// Who has answered a private call.
    pub invited: Option<McpttId>,
    /// The numbers of the audio and the control m-line; the second is 0 without floor control.
    pub streams: Option<[u8; 2]>,
}

impl Connect {
    /// A Connect with only what is required.
    pub fn new(session: McpttId, kind: CallKind) -> Self {
        Self { session, kind, group: None, inviting: None, invited: None, streams: None }
    }
}

/// A call-control message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CallControl {
    /// A call now runs in this pre-established session.
    Connect(Connect),
    /// The call has ended, and the session is free.
    Disconnect {
        /// The MCPTT session identity.
        session: McpttId,
        /// Why, if a timer or the server decided it.
        cause: Option<Cause>,
        /// The warning of a call that did not come about, or a release reason.
        text: Option<String>,
    },
    /// The client's answer to either.
    Acknowledge(ReasonCode),
}

impl CallControl {
    /// Reads a datagram, skipping fields that it does not know.
    pub fn decode(bytes: &[u8]) -> Result<Self, PacketError> {
        let packet = Packet::parse(bytes, NAME)?;
        let session = || {
            let uri = packet
                .field(SESSION_IDENTITY)
                .and_then(|value| str::from_utf8(value.get(1..)?).ok());
            uri.and_then(|uri| uri.parse().ok())
                .ok_or(PacketError::MissingField("Session Identity"))
        };
        match packet.subtype {
            0 => {
                let number = packet.field(SESSION_IDENTITY).and_then(<[u8]>::first);
                let known = SESSION_TYPES.iter().find(|(held, _)| Some(held) == number);
                Ok(Self::Connect(Connect {
                    session: session()?,
                    kind: known.map_or(CallKind::Adhoc, |(_, kind)| *kind),
                    group: packet.text(GROUP_IDENTITY),
                    inviting: packet.text(INVITING_USER),
                    invited: packet.text(INVITED_USER),
                    streams: packet.number(MEDIA_STREAMS).map(u16::to_be_bytes),
                }))
            }
            1 => Ok(Self::Disconnect {
                session: session()?,
                cause: packet.number(REASON_CAUSE).map(Cause),
                text: packet.text(WARNING_TEXT),
            }),
            2 => {
                let code =
                    packet.number(REASON_CODE).ok_or(PacketError::MissingField("Reason Code"))?;
                Ok(Self::Acknowledge(ReasonCode(code)))
            }
            other => Err(PacketError::UnknownSubtype(other)),
        }
    }

    /// Writes the datagram. Connect and Disconnect always ask to be acknowledged.
    pub fn encode(&self, ssrc: u32) -> Vec<u8> {
        self.encode_with(ssrc, None)
    }

    /// The number that [`CallControl::encode_with`] has given a datagram.
    pub fn serial_in(bytes: &[u8]) -> Option<u16> {
        Packet::parse(bytes, NAME).ok()?.number(SERIAL)
    }

    /// Writes the datagram with its number in the session, or that of the one that it answers.
    /// TS 24.380 has no way to tell a late Connect from a new one, or what an Acknowledge is for.
    pub fn encode_with(&self, ssrc: u32, serial: Option<u16>) -> Vec<u8> {
        let identity = |session: &McpttId, kind| {
            let number =
                SESSION_TYPES.iter().find(|(_, held)| *held == kind).map_or(0, |row| row.0);
            Some([&[number], session.as_str().as_bytes()].concat())
        };
        match self {
            Self::Connect(Connect { session, kind, group, inviting, invited, streams }) => {
                Builder::new(NAME, 0, true, ssrc)
                    .field(SESSION_IDENTITY, identity(session, *kind))
                    .field(GROUP_IDENTITY, group.as_ref().map(McpttId::as_str))
                    .field(MEDIA_STREAMS, *streams)
                    .number(ANSWER_STATE, inviting.is_none().then_some(1))
                    .field(INVITING_USER, inviting.as_ref().map(McpttId::as_str))
                    .field(INVITED_USER, invited.as_ref().map(McpttId::as_str))
            }
            Self::Disconnect { session, cause, text } => Builder::new(NAME, 1, true, ssrc)
                .field(SESSION_IDENTITY, identity(session, CallKind::Adhoc))
                .field(
                    WARNING_TEXT,
                    text.as_ref().map(|text| &text[..text.floor_char_boundary(255)]),
                )
                .number(REASON_CAUSE, cause.map(|cause| cause.0)),
            Self::Acknowledge(code) => {
                Builder::new(NAME, 2, false, ssrc).number(REASON_CODE, code.0)
            }
        }
        .number(SERIAL, serial)
        .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disconnect_has_the_layout_of_ts_24_380() {
        let message = CallControl::Disconnect {
            session: "sip:s@h".parse().unwrap(),
            cause: Some(Cause::INACTIVITY),
            text: None,
        };
        let bytes =
            b"\x91\xcc\x00\x06\x01\x02\x03\x04MCPC\x01\x08\x00sip:s@h\x00\x00\x07\x02\x00\x04";
        assert_eq!(message.encode(0x0102_0304), bytes);
        assert_eq!(CallControl::decode(bytes), Ok(message));
        assert_eq!(CallControl::decode(&bytes[..24]), Err(PacketError::Truncated));
    }

    #[test]
    fn unknown_fields_are_skipped_whatever_their_length_form() {
        let bytes = b"\x82\xcc\x00\x06\0\0\0\0MCPC\xc0\x00\x02ab\0\0\0\x63\x01x\0\x06\x02\x00\x01";
        assert_eq!(CallControl::decode(bytes), Ok(CallControl::Acknowledge(ReasonCode::BUSY)));
    }
}
