//! Calls enter and leave a pre-established session (TS 24.380 9.2).

use muster_core::McpttId;
use muster_core::mcpc::{CallControl, Cause, ReasonCode};
use muster_core::relay::{Channel, Datagram, Frame, Stream};

use super::{ENDED, Pending};
use crate::{Client, Output};

const MAX_EARLY_DATAGRAMS: usize = 8;

impl Client {
    pub(crate) fn handle_datagram(&mut self, channel: Channel, datagram: Datagram) {
        if let Some(Pending::Answer { early, .. }) = self.sessions.pending.get_mut(&channel) {
            if early.len() < MAX_EARLY_DATAGRAMS {
                early.push(datagram);
            }
            return;
        }
        let Some(session) = self.sessions.ready.get(&channel) else { return };
        if datagram.stream != Stream::Control || session.remote.control != Some(datagram.peer) {
            return;
        }
        match CallControl::decode(&datagram.payload) {
            Ok(CallControl::Connect { session, group, inviting, .. }) => {
                let accepted = self.handle_connect(channel, session, group, inviting);
                self.acknowledge(
                    channel,
                    if accepted { ReasonCode::ACCEPTED } else { ReasonCode::BUSY },
                );
            }
            Ok(CallControl::Disconnect { session, cause }) => {
                self.acknowledge(channel, ReasonCode::ACCEPTED);
                self.handle_disconnect(channel, &session, cause);
            }
            Ok(CallControl::Acknowledge(_)) => {}
            Err(cause) => tracing::debug!(%cause, "dropped a control packet"),
        }
    }

    fn acknowledge(&mut self, channel: Channel, code: ReasonCode) {
        self.send_control(channel, |ssrc| CallControl::Acknowledge(code).encode(ssrc));
    }

    /// Sends the packet that `encode` makes for the SSRC that the server asked for.
    pub(crate) fn send_control(&mut self, channel: Channel, encode: impl FnOnce(u32) -> Vec<u8>) {
        let Some(remote) = self.sessions.ready.get(&channel).map(|session| &session.remote) else {
            return;
        };
        if let Some(peer) = remote.control {
            let payload = encode(remote.floor.ssrc.unwrap_or(channel.0));
            let datagram = Datagram { stream: Stream::Control, peer, payload };
            self.outputs.push_back(Output::Media(Frame::Datagram(channel, datagram)));
        }
    }

    fn handle_disconnect(&mut self, channel: Channel, identity: &McpttId, cause: Option<Cause>) {
        let Some(id) = self.sessions.ready.get(&channel).and_then(|session| session.call) else {
            return;
        };
        // One that names another call is the repeat of an earlier one.
        let Some(call) =
            self.calls.get(&id).filter(|call| call.identity.as_ref() == Some(identity))
        else {
            return;
        };
        let was_in_it = call.channel() == Some(channel);
        self.sessions.vacate(channel, id);
        if was_in_it {
            self.end_call(id, cause.map_or(ENDED, Cause::text));
        }
    }
}
