//! Puts calls into sessions and takes them out again (TS 24.380 9.3).

use muster_core::mcpc::{CallControl, Connect, ReasonCode};
use muster_core::relay::{Datagram, Stream};
use muster_core::service_config::Repetition;
use muster_core::{McpttId, PacketError};

use super::Farewell;
use super::session::{Session, SessionKey, Usage};
use crate::controlling::CallKey;
use crate::server::Timer;
use crate::{Output, Server};

impl Server {
    /// Tells the client that `call` now runs in its pre-established session.
    pub(super) fn connect(&mut self, key: SessionKey, call: CallKey, inviting: Option<McpttId>) {
        let (Some(session), Some(call)) = (self.sessions.get(key), self.calls.get(call)) else {
            return;
        };
        let [audio, control] = session.local.stream_numbers();
        let mut connect = Connect::new(call.identity.clone(), call.kind);
        connect.streams = Some([audio, if call.is_duplex { 0 } else { control }]);
        connect.invited =
            call.callee().filter(|_| inviting.is_none()).map(|callee| self.accounts.id(callee));
        (connect.group, connect.inviting) = (call.group.clone(), inviting);
        self.start_call_control(key, CallControl::Connect(connect));
    }

    /// Takes the call `identity` out of a session: by Disconnect, or on demand by BYE (17.3.3.1.2).
    pub(crate) fn disconnect(&mut self, key: SessionKey, identity: McpttId, farewell: &Farewell) {
        match self.sessions.get_mut(key) {
            Some(session) if session.pre_established => {
                session.usage = Usage::Clearing;
                let (cause, text) = match farewell {
                    Farewell::Ended(cause) => (*cause, None),
                    _ => (None, farewell.text()),
                };
                self.start_call_control(
                    key,
                    CallControl::Disconnect { session: identity, cause, text },
                );
            }
            _ => {
                self.send_bye(key, farewell);
                self.remove_session(key);
            }
        }
    }

    /// Gives a session a new use, in which its client already knows it to be.
    pub(super) fn reassign(&mut self, key: SessionKey, usage: Usage) {
        self.timers.stop(&Timer::CallControl(key));
        if let Some(session) = self.sessions.get_mut(key) {
            session.usage = usage;
            (session.unacknowledged, session.owes_connect) = (None, false);
        }
    }

    fn repetition(&self, message: &CallControl) -> Repetition {
        let timers = &self.config.service.media_plane;
        if matches!(message, CallControl::Connect(_)) { timers.connect } else { timers.disconnect }
    }

    fn start_call_control(&mut self, key: SessionKey, message: CallControl) {
        let tries = self.repetition(&message).tries.max(1);
        if let Some(session) = self.sessions.get_mut(key) {
            session.unacknowledged = Some((message, tries));
            session.control_serial = session.control_serial.wrapping_add(1);
            self.repeat_call_control(key);
        }
    }

    pub(crate) fn repeat_call_control(&mut self, key: SessionKey) {
        let Some(session) = self.sessions.get_mut(key) else { return };
        let Some((message, tries)) = &mut session.unacknowledged else { return };
        let (Some(peer), 1..) = (session.remote.control, *tries) else {
            // The media path is dead. Saying so over SIP leaves no silent call on a screen.
            return self.hang_up(key);
        };
        *tries -= 1;
        let message = message.clone();
        let ssrc = session.remote.floor.ssrc.unwrap_or_default();
        let payload = message.encode_with(ssrc, Some(session.control_serial));
        self.outputs.push_back(Output::Datagram(Datagram {
            stream: Stream::Control,
            peer,
            payload,
        }));
        self.timers.set(Timer::CallControl(key), self.now + self.repetition(&message).interval);
    }

    pub(crate) fn handle_call_control(
        &mut self,
        key: SessionKey,
        packet: &[u8],
    ) -> Result<(), PacketError> {
        let CallControl::Acknowledge(code) = CallControl::decode(packet)? else { return Ok(()) };
        let is_awaited = |session: &&mut Session| {
            session.unacknowledged.is_some()
                && CallControl::serial_in(packet).is_none_or(|of| of == session.control_serial)
        };
        let Some(session) = self.sessions.get_mut(key).filter(is_awaited) else { return Ok(()) };
        session.unacknowledged = None;
        self.timers.stop(&Timer::CallControl(key));
        match session.usage {
            Usage::Clearing => session.usage = Usage::Free,
            Usage::Carrying(call) => {
                let user = session.user;
                self.connect_answered(call, user, key, code == ReasonCode::ACCEPTED);
            }
            Usage::Free | Usage::Withdrawing(..) => {}
        }
        Ok(())
    }
}
