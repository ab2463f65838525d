//! A record of all that happens, for finding out why a seed fails.

use std::fmt::{self, Debug};

use muster_core::floor::FloorPacket;
use muster_core::mcpc::CallControl;
use muster_core::relay::Frame;
use muster_sip::Instant;

use super::{Device, Parcel, World};

impl World {
    pub(crate) fn transcribe(&mut self, device: Device, what: &dyn Debug) {
        if let Some(transcript) = &mut self.transcript {
            let (time, name) =
                ((self.now - Instant::ZERO).as_secs_f32(), &self.desks[device.0].name);
            transcript.push(format!("{time:8.3} {name} {what:?}"));
        }
    }
}

impl Debug for Parcel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_up = matches!(self, Self::SipUp(_) | Self::MediaUp(_) | Self::ClosedByClient);
        f.write_str(if is_up { "to server: " } else { "from server: " })?;
        match self {
            Self::SipUp(frame) | Self::SipDown(frame) => String::from_utf8_lossy(frame).fmt(f),
            Self::MediaUp(frame) | Self::MediaDown(frame) => {
                let Frame::Datagram(channel, datagram) = frame else { return frame.fmt(f) };
                match (
                    CallControl::decode(&datagram.payload),
                    FloorPacket::decode(&datagram.payload),
                ) {
                    (Ok(message), _) => write!(f, "{channel:?} {message:?}"),
                    (_, Ok(packet)) => write!(f, "{channel:?} {:?}", packet.message),
                    _ => write!(f, "{channel:?} speech"),
                }
            }
            Self::ClosedByClient | Self::ClosedByServer => f.write_str("closed"),
        }
    }
}
