//! The frames between a client and whatever holds its UDP ports.
//!
//! A console sends them to the gateway's relay, one to a WebSocket frame; a native client hands
//! them to local sockets. `docs/reference.md` gives the layout.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use crate::PacketError;

/// The WebSocket subprotocol, which carries the format's version.
pub const SUBPROTOCOL: &str = "muster-media.1";
/// Starts a second subprotocol that holds the access token, as a browser cannot set a header.
pub const BEARER_PREFIX: &str = "bearer.";

/// Names one pair of ports. The client chooses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel(pub u32);

impl Channel {
    /// Never gets ports. Asking for it is answered with [`Frame::Close`], which proves the link.
    pub const PROBE: Self = Self(0);
}

/// Which of a pair of ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stream {
    /// RTP.
    Audio,
    /// Floor and call control.
    Control,
}

/// The addresses of a pair of ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ports {
    /// For RTP.
    pub audio: SocketAddr,
    /// For floor and call control.
    pub control: SocketAddr,
}

impl Ports {
    /// The address of one stream.
    pub fn of(self, stream: Stream) -> SocketAddr {
        match stream {
            Stream::Audio => self.audio,
            Stream::Control => self.control,
        }
    }
}

/// One UDP datagram.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// The local port that it leaves by, or arrived at.
    pub stream: Stream,
    /// Where it goes, or came from.
    pub peer: SocketAddr,
    /// Its bytes.
    pub payload: Vec<u8>,
}

/// One frame, in either direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Frame {
    /// The client asks for ports.
    Open(Channel),
    /// The ports that it got.
    Opened(Channel, Ports),
    /// The client gives the ports back, or is refused them.
    Close(Channel),
    /// A datagram to send, or one received.
    Datagram(Channel, Datagram),
}

const ADDRESS_BYTES: usize = 18;

fn address_bytes(address: SocketAddr) -> Vec<u8> {
    let ip = match address.ip() {
        IpAddr::V4(ip) => ip.to_ipv6_mapped(),
        IpAddr::V6(ip) => ip,
    };
    [&ip.octets()[..], &address.port().to_be_bytes()].concat()
}

fn take_address(bytes: &[u8]) -> Result<(SocketAddr, &[u8]), PacketError> {
    let (&[ref ip @ .., high, low], rest) =
        bytes.split_first_chunk::<ADDRESS_BYTES>().ok_or(PacketError::Truncated)?;
    Ok((SocketAddr::new(Ipv6Addr::from(*ip).to_canonical(), u16::from_be_bytes([high, low])), rest))
}

impl Frame {
    /// The frame's bytes.
    pub fn encode(&self) -> Vec<u8> {
        let frame = |kind: u8, channel: &Channel, first: &[u8], second: &[u8]| {
            [&[kind][..], &channel.0.to_be_bytes(), first, second].concat()
        };
        match self {
            Self::Open(channel) => frame(0, channel, &[], &[]),
            Self::Opened(channel, ports) => {
                frame(1, channel, &address_bytes(ports.audio), &address_bytes(ports.control))
            }
            Self::Close(channel) => frame(2, channel, &[], &[]),
            Self::Datagram(channel, Datagram { stream, peer, payload }) => frame(
                if *stream == Stream::Audio { 3 } else { 4 },
                channel,
                &address_bytes(*peer),
                payload,
            ),
        }
    }

    /// Reads a frame.
    pub fn decode(bytes: &[u8]) -> Result<Self, PacketError> {
        let (&[kind, ref channel @ ..], rest) =
            bytes.split_first_chunk::<5>().ok_or(PacketError::Truncated)?;
        let channel = Channel(u32::from_be_bytes(*channel));
        match kind {
            0 => Ok(Self::Open(channel)),
            1 => {
                let (audio, rest) = take_address(rest)?;
                Ok(Self::Opened(channel, Ports { audio, control: take_address(rest)?.0 }))
            }
            2 => Ok(Self::Close(channel)),
            3 | 4 => {
                let (peer, payload) = take_address(rest)?;
                let stream = if kind == 3 { Stream::Audio } else { Stream::Control };
                Ok(Self::Datagram(channel, Datagram { stream, peer, payload: payload.to_vec() }))
            }
            other => Err(PacketError::UnknownSubtype(other)),
        }
    }
}
