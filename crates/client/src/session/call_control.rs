//! A session's datagrams, by which calls enter and leave a pre-established one (TS 24.380 9.2).

use std::error::Error;

use muster_core::floor::FloorPacket;
use muster_core::mcpc::{CallControl, Cause, ReasonCode};
use muster_core::relay::{Channel, Datagram, Frame, Stream};
use muster_core::{McpttId, PacketError, Unreached, Warning};

use super::{ENDED, Pending, farewell};
use crate::call::Phase;
use crate::{Action, CallId, Client, Failure, FailureCause, Output};

const MAX_EARLY_DATAGRAMS: usize = 8;

impl Client {
    pub(crate) fn handle_datagram(&mut self, channel: Channel, datagram: Datagram) {
        if let Some(Pending::Answer { early, .. }) = self.sessions.pending.get_mut(&channel) {
            if early.len() < MAX_EARLY_DATAGRAMS {
                early.push(datagram);
            }
            return;
        }
        if let Err(cause) = self.read_datagram(channel, &datagram) {
            self.malformed_packets += 1;
            tracing::debug!(%cause, "dropped a datagram");
        }
    }

    fn read_datagram(
        &mut self,
        channel: Channel,
        datagram: &Datagram,
    ) -> Result<(), Box<dyn Error>> {
        let Some(session) = self.sessions.ready.get(&channel) else { return Ok(()) };
        let is_joined = |id: &CallId| {
            self.calls
                .get(id)
                .is_some_and(|call| matches!(call.phase, Phase::Joined(held) if held == channel))
        };
        match (datagram.stream, session.call.filter(is_joined)) {
            (Stream::Audio, Some(call)) if datagram.peer == session.remote.audio => {
                self.handle_speech(call, channel, &datagram.payload)?;
            }
            (Stream::Control, call) if Some(datagram.peer) == session.remote.control => {
                let clear = self
                    .control_cipher()
                    .map(|cipher| cipher.unprotect(&datagram.payload))
                    .transpose()?;
                let packet = clear.as_ref().unwrap_or(&datagram.payload);
                match (FloorPacket::decode(packet), call) {
                    (Err(PacketError::Foreign), _) => self.handle_call_control(channel, packet)?,
                    (packet, Some(call)) => self.handle_floor(call, packet?),
                    (_, None) => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn handle_call_control(&mut self, channel: Channel, packet: &[u8]) -> Result<(), PacketError> {
        let serial = CallControl::serial_in(packet);
        let latest = self.sessions.ready.get(&channel).and_then(|session| session.acknowledged);
        let age = serial
            .zip(latest)
            .map(|(new, (old, code))| (old.wrapping_sub(new).cast_signed(), code));
        match (CallControl::decode(packet)?, age) {
            (CallControl::Acknowledge(_), _) | (_, Some((1.., _))) => {}
            (_, Some((0, code))) => self.acknowledge(channel, serial, code),
            (CallControl::Connect(connect), _) => {
                let accepted = self.handle_connect(channel, connect);
                let code = if accepted { ReasonCode::ACCEPTED } else { ReasonCode::BUSY };
                self.acknowledge(channel, serial, code);
            }
            (CallControl::Disconnect { session, cause, text }, _) => {
                self.acknowledge(channel, serial, ReasonCode::ACCEPTED);
                self.handle_disconnect(channel, &session, cause, text);
            }
        }
        Ok(())
    }

    fn acknowledge(&mut self, channel: Channel, serial: Option<u16>, code: ReasonCode) {
        if let Some(session) = self.sessions.ready.get_mut(&channel) {
            session.acknowledged = serial.map(|serial| (serial, code));
        }
        self.send_control(channel, |ssrc| CallControl::Acknowledge(code).encode_with(ssrc, serial));
    }

    /// Sends the packet that `encode` makes for the SSRC that the server asked for.
    pub(crate) fn send_control(&mut self, channel: Channel, encode: impl FnOnce(u32) -> Vec<u8>) {
        let Some(remote) = self.sessions.ready.get(&channel).map(|session| &session.remote) else {
            return;
        };
        if let Some(peer) = remote.control {
            let payload = encode(remote.floor.ssrc.unwrap_or(channel.0));
            let sealed = self.control_cipher().map(|cipher| cipher.protect(&payload));
            let Ok(payload) = sealed.unwrap_or(Ok(payload)) else { return };
            let datagram = Datagram { stream: Stream::Control, peer, payload };
            self.outputs.push_back(Output::Media(Frame::Datagram(channel, datagram)));
        }
    }

    fn handle_disconnect(
        &mut self,
        channel: Channel,
        identity: &McpttId,
        cause: Option<Cause>,
        text: Option<String>,
    ) {
        let Some(session) = self.sessions.ready.get_mut(&channel) else { return };
        let is_stale = [session.disconnected.replace(identity.clone()), session.left.clone()]
            .contains(&Some(identity.clone()));
        let Some((id, call)) = session.call.and_then(|id| Some((id, self.calls.get(&id)?))) else {
            return;
        };
        let was_in_it = call.channel() == Some(channel);
        let warning = text.as_deref().map(Warning::from_text);
        // Other texts say why a call has ended, and that may be an earlier one in this session.
        let is_refusal = warning
            .as_ref()
            .is_some_and(|warning| warning.code.is_some() || Unreached::read(warning).is_some());
        if call.identity.as_ref() == Some(identity) {
            self.sessions.vacate(channel, id);
            if was_in_it {
                self.end_call(
                    id,
                    text.as_deref().map(farewell).or(cause.map(Cause::text)).unwrap_or(ENDED),
                );
            }
        } else if was_in_it
            && !is_stale
            && call.identity.is_none()
            && call.about.kind.is_private()
            && (is_refusal || matches!(call.phase, Phase::Connecting(..)))
        {
            // 11.1.1.3.1.2: this is all that is told of a private call that fails after its 200.
            let mut failure = Failure::local(Action::Call, "It did not go through.");
            failure.warnings.extend(warning);
            failure.cause = match FailureCause::of(None, &failure.warnings) {
                None if cause == Some(Cause::BUSY) => Some(FailureCause::Busy),
                None if !is_refusal => Some(FailureCause::NobodyJoined),
                known => known,
            };
            self.call_failed(id, failure);
        }
    }
}
