//! Floor control messages (TS 24.380 8.2).

use crate::rtcp::{Builder, Packet};
use crate::{McpttId, PacketError, Urgency};

const NAME: &[u8; 4] = b"MCPT";
const PRIORITY: u8 = 0;
const DURATION: u8 = 1;
const REJECT_CAUSE: u8 = 2;
const QUEUE_INFO: u8 = 3;
const GRANTED_PARTY: u8 = 4;
const PERMISSION_TO_REQUEST: u8 = 5;
const SEQUENCE_NUMBER: u8 = 8;
const SOURCE: u8 = 10;
const MESSAGE_TYPE: u8 = 12;
const INDICATOR: u8 = 13;
const AUDIO_SSRC: u8 = 14;

/// The position of someone who is not in the queue. Above it, the position is not disclosed.
pub const NOT_QUEUED: u8 = 254;
/// The Source of an Ack from a client.
pub const FROM_PARTICIPANT: u16 = 0;
/// The Source of an Ack from the controlling function.
pub const FROM_CONTROLLER: u16 = 2;

/// Why the floor is not given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DenyCause(pub u16);

impl DenyCause {
    /// Another client has permission.
    pub const TAKEN: Self = Self(1);
    /// There is only one participant.
    pub const ALONE: Self = Self(3);
    /// The user may only listen.
    pub const RECEIVE_ONLY: Self = Self(5);
    /// The queue is full.
    pub const QUEUE_FULL: Self = Self(7);

    /// The cause in words.
    pub fn text(self) -> &'static str {
        match self {
            Self::TAKEN => "Someone else is talking",
            Self::ALONE => "Nobody else is in the call",
            Self(4) => "You must wait before you ask again",
            Self::RECEIVE_ONLY => "You may only listen",
            Self::QUEUE_FULL => "Too many are waiting to talk",
            _ => "The server did not give you the floor",
        }
    }
}

/// Why the floor is taken back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RevokeCause(pub u16);

impl RevokeCause {
    /// There is only one participant.
    pub const ALONE: Self = Self(1);
    /// T2 ran out.
    pub const TOO_LONG: Self = Self(2);
    /// Speech was sent without the floor.
    pub const NO_PERMISSION: Self = Self(3);
    /// Someone of higher priority asked.
    pub const PREEMPTED: Self = Self(4);

    /// The cause in words.
    pub fn text(self) -> &'static str {
        match self {
            Self::ALONE => "Nobody else is in the call",
            Self::TOO_LONG => "You reached the time limit for talking",
            Self::PREEMPTED => "Someone with priority took over",
            _ => "The server took the floor back",
        }
    }
}

/// What a floor control message says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Floor {
    /// Floor Request.
    Request {
        /// The priority asked for.
        priority: Option<u8>,
    },
    /// Floor Granted.
    Granted {
        /// How long the talker may talk.
        seconds: Option<u16>,
        /// The priority granted.
        priority: Option<u8>,
        /// The SSRC for the talker's RTP.
        ssrc: Option<u32>,
    },
    /// Floor Taken.
    Taken {
        /// Who talks.
        talker: Option<McpttId>,
        /// Whether the recipient may ask for the floor.
        may_request: bool,
        /// Orders Taken and Idle messages.
        sequence: Option<u16>,
        /// The SSRC of the talker's RTP.
        ssrc: Option<u32>,
    },
    /// Floor Deny.
    Deny(DenyCause),
    /// Floor Release.
    Release,
    /// Floor Idle.
    Idle {
        /// Orders Taken and Idle messages.
        sequence: Option<u16>,
    },
    /// Floor Revoke.
    Revoke(RevokeCause),
    /// Floor Queue Position Request.
    QueueQuery,
    /// Floor Queue Position Info.
    Queued {
        /// Counted from 1, or [`NOT_QUEUED`].
        position: u8,
        /// The priority at which the request waits.
        priority: u8,
    },
    /// Floor Ack.
    Ack {
        /// Who acknowledges.
        source: u16,
        /// The subtype of the message that is acknowledged.
        subtype: u8,
    },
}

impl Floor {
    /// Its subtype, without the bit that asks for an Ack.
    pub fn subtype(&self) -> u8 {
        match self {
            Self::Request { .. } => 0,
            Self::Granted { .. } => 1,
            Self::Taken { .. } => 2,
            Self::Deny(_) => 3,
            Self::Release => 4,
            Self::Idle { .. } => 5,
            Self::Revoke(_) => 6,
            Self::QueueQuery => 8,
            Self::Queued { .. } => 9,
            Self::Ack { .. } => 10,
        }
    }

    fn read(packet: &Packet) -> Result<Self, PacketError> {
        let byte = |id| packet.field(id)?.first().copied();
        let required = |id, name| packet.number(id).ok_or(PacketError::MissingField(name));
        let ssrc = packet
            .field(AUDIO_SSRC)
            .and_then(|value| value.first_chunk())
            .map(|bytes| u32::from_be_bytes(*bytes));
        let (priority, sequence) = (byte(PRIORITY), packet.number(SEQUENCE_NUMBER));
        Ok(match packet.subtype {
            0 => Self::Request { priority },
            1 => Self::Granted { seconds: packet.number(DURATION), priority, ssrc },
            2 => {
                let may_request = packet.number(PERMISSION_TO_REQUEST) != Some(0);
                Self::Taken { talker: packet.text(GRANTED_PARTY), may_request, sequence, ssrc }
            }
            // A refusal without its cause is still a refusal.
            3 => Self::Deny(DenyCause(packet.number(REJECT_CAUSE).unwrap_or(255))),
            4 => Self::Release,
            5 => Self::Idle { sequence },
            6 => Self::Revoke(RevokeCause(packet.number(REJECT_CAUSE).unwrap_or(255))),
            8 => Self::QueueQuery,
            9 => {
                let [position, priority] = required(QUEUE_INFO, "Queue Info")?.to_be_bytes();
                Self::Queued { position, priority }
            }
            10 => {
                let subtype =
                    byte(MESSAGE_TYPE).ok_or(PacketError::MissingField("Message Type"))? & 0x0f;
                Self::Ack { source: required(SOURCE, "Source")?, subtype }
            }
            other => return Err(PacketError::UnknownSubtype(other)),
        })
    }

    fn write(&self, packet: Builder) -> Builder {
        let priority_field = |priority: &Option<u8>| priority.map(|priority| [priority, 0]);
        let ssrc_field =
            |ssrc: &Option<u32>| ssrc.map(|ssrc| [&ssrc.to_be_bytes()[..], &[0, 0]].concat());
        match self {
            Self::Request { priority } => packet.field(PRIORITY, priority_field(priority)),
            Self::Granted { seconds, priority, ssrc } => packet
                .number(DURATION, *seconds)
                .field(AUDIO_SSRC, ssrc_field(ssrc))
                .field(PRIORITY, priority_field(priority)),
            Self::Taken { talker, may_request, sequence, ssrc } => packet
                .field(GRANTED_PARTY, talker.as_ref().map(McpttId::as_str))
                .number(PERMISSION_TO_REQUEST, u16::from(*may_request))
                .number(SEQUENCE_NUMBER, *sequence)
                .field(AUDIO_SSRC, ssrc_field(ssrc)),
            Self::Deny(DenyCause(cause)) | Self::Revoke(RevokeCause(cause)) => {
                packet.number(REJECT_CAUSE, *cause)
            }
            Self::Idle { sequence } => packet.number(SEQUENCE_NUMBER, *sequence),
            Self::Queued { position, priority } => {
                packet.field(QUEUE_INFO, Some([*position, *priority]))
            }
            Self::Ack { source, subtype } => {
                packet.number(SOURCE, *source).field(MESSAGE_TYPE, Some([*subtype, 0]))
            }
            Self::Release | Self::QueueQuery => packet,
        }
    }
}

/// The Floor Indicator of a call.
pub fn indicator(urgency: Urgency, broadcast: bool) -> u16 {
    match (urgency, broadcast) {
        (Urgency::Normal, false) => 0x8000,
        (Urgency::Normal, true) => 0x4000,
        (Urgency::Emergency, _) => 0x1000 | u16::from(broadcast) << 14,
        (Urgency::ImminentPeril, _) => 0x0800 | u16::from(broadcast) << 14,
    }
}

/// A floor control message as it travels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FloorPacket {
    /// What it says.
    pub message: Floor,
    /// Whether its recipient must answer with an Ack.
    pub ack_required: bool,
    /// The Floor Indicator.
    pub indicator: Option<u16>,
}

impl FloorPacket {
    /// A packet for a call with this [`indicator`]. Granted and Release ask for an Ack, since
    /// they are repeated until they are known to have arrived.
    pub fn new(message: Floor, indicator: u16) -> Self {
        Self {
            ack_required: matches!(message, Floor::Granted { .. } | Floor::Release),
            indicator: (!matches!(message, Floor::Ack { .. } | Floor::QueueQuery))
                .then_some(indicator),
            message,
        }
    }

    /// Reads a datagram, skipping fields that it does not know.
    pub fn decode(bytes: &[u8]) -> Result<Self, PacketError> {
        let packet = Packet::parse(bytes, NAME)?;
        Ok(Self {
            message: Floor::read(&packet)?,
            ack_required: packet.ack_required,
            indicator: packet.number(INDICATOR),
        })
    }

    /// Writes the datagram.
    pub fn encode(&self, ssrc: u32) -> Vec<u8> {
        let packet = Builder::new(NAME, self.message.subtype(), self.ack_required, ssrc);
        self.message.write(packet).number(INDICATOR, self.indicator).finish()
    }

    /// The Ack that it asks for, if it does.
    pub fn ack(&self, source: u16) -> Option<Floor> {
        self.ack_required.then(|| Floor::Ack { source, subtype: self.message.subtype() })
    }
}
