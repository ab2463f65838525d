//! Takes in the media ports' datagrams, and passes the floor holder's speech on.

use std::error::Error;
use std::time::Duration;

use muster_core::PacketError;
use muster_core::floor::{Floor, FloorPacket, RevokeCause};
use muster_core::relay::{Datagram, Stream};
use muster_core::sdp::Description;
use muster_media::{Form, Packet};

use crate::accounts::UserKey;
use crate::controlling::{CallKey, Involvement};
use crate::participating::SessionKey;
use crate::server::Timer;
use crate::{Output, Server};

/// Speech that follows a Release this closely has only been overtaken by it.
const STRAGGLING: Duration = Duration::from_millis(500);
/// A header and a tag.
const SHORTEST_SRTP: usize = 12 + 16;

enum Speech<'a> {
    Clear(Packet),
    /// SRTP, which goes on exactly as it came.
    Sealed(&'a [u8]),
}

pub(crate) fn form(description: &Description) -> Form {
    Form { payload_type: description.payload_type, octet_aligned: description.octet_aligned }
}

impl Server {
    /// An error means that the datagram could not be read.
    pub(crate) fn take_datagram(&mut self, datagram: &Datagram) -> Result<(), Box<dyn Error>> {
        let negotiated = self
            .sessions
            .receiving_at(datagram.peer)
            .and_then(|key| Some((key, self.sessions.get(key)?)));
        let is_audio = datagram.stream == Stream::Audio;
        let Some((key, session)) =
            negotiated.filter(|(_, session)| is_audio == (session.remote.audio == datagram.peer))
        else {
            self.totals.media_refused += 1;
            return Ok(());
        };
        let user = session.user;
        let is_joined = |call: &CallKey| matches!(self.calls.involvement(*call, user), Some(Involvement::Joined(held)) if *held == key);
        let call = session.call().filter(is_joined);
        if is_audio {
            let speech = match call.and_then(|call| self.calls.get(call)?.protection.as_ref()) {
                Some(_) if datagram.payload.len() < SHORTEST_SRTP => {
                    return Err("the SRTP packet is cut short".into());
                }
                Some(_) => Speech::Sealed(&datagram.payload),
                None => Speech::Clear(Packet::decode(&datagram.payload, form(&session.local))?),
            };
            match call {
                Some(call) if self.holds_floor(call, user) => {
                    self.take_from_holder(call, speech)?
                }
                Some(call) if self.calls.get(call).is_some_and(|call| call.is_duplex) => {
                    self.forward(call, user, &speech)?
                }
                _ => self.refuse_speech(key, call, user),
            }
            return Ok(());
        }
        let clear = self
            .control_cipher(datagram.peer)
            .map(|cipher| cipher.unprotect(&datagram.payload))
            .transpose()?;
        let payload = clear.as_ref().unwrap_or(&datagram.payload);
        match (FloorPacket::decode(payload), call) {
            (Ok(packet), Some(call)) => self.handle_floor(call, user, &packet),
            (Ok(_), None) => {}
            (Err(PacketError::Foreign), _) => self.handle_call_control(key, payload)?,
            (Err(cause), _) => return Err(cause.into()),
        }
        Ok(())
    }

    fn take_from_holder(
        &mut self,
        key: CallKey,
        mut speech: Speech<'_>,
    ) -> Result<(), Box<dyn Error>> {
        self.grant_arrived(key);
        self.timers
            .set(Timer::FloorSilence(key), self.now + self.config.service.media_plane.end_of_media);
        let Some(holder) = self.holder(key) else { return Ok(()) };
        if let Speech::Clear(packet) = &mut speech {
            // Listeners were told this SSRC, whether or not the talker's radio took it up.
            packet.ssrc = holder.ssrc;
        }
        self.forward(key, holder.claim.user, &speech)
    }

    fn forward(
        &mut self,
        key: CallKey,
        talker: UserKey,
        speech: &Speech<'_>,
    ) -> Result<(), Box<dyn Error>> {
        let Some(call) = self.calls.get(key) else { return Ok(()) };
        let mut packed: Vec<(Form, Vec<u8>)> = Vec::new();
        for (_, session) in call.joined_members().filter(|(user, _)| *user != talker) {
            let Some(remote) = self.sessions.get(session).map(|session| &session.remote) else {
                continue;
            };
            let payload = match (speech, packed.iter().find(|(held, _)| *held == form(remote))) {
                (Speech::Sealed(bytes), _) => bytes.to_vec(),
                (_, Some((_, payload))) => payload.clone(),
                (Speech::Clear(packet), None) => {
                    let payload = packet.encode(form(remote))?;
                    packed.push((form(remote), payload.clone()));
                    payload
                }
            };
            self.outputs.push_back(Output::Datagram(Datagram {
                stream: Stream::Audio,
                peer: remote.audio,
                payload,
            }));
            self.totals.speech_forwarded += 1;
        }
        self.gather_speech(
            key,
            talker,
            if let Speech::Clear(packet) = speech { Some(packet) } else { None },
        );
        Ok(())
    }

    /// Drops speech from someone without the floor, and tells them to stop if it goes on.
    fn refuse_speech(&mut self, key: SessionKey, call: Option<CallKey>, user: UserKey) {
        self.totals.media_refused += 1;
        let (now, Some(session)) = (self.now, self.sessions.get_mut(key)) else { return };
        match (session.unpermitted_since.map(|since| now - since), call) {
            (Some(span), _) if span < STRAGGLING => {}
            (Some(span), Some(call)) if span < 2 * STRAGGLING => {
                session.unpermitted_since = Some(now);
                self.send_floor(call, user, Floor::Revoke(RevokeCause::NO_PERMISSION));
            }
            _ => session.unpermitted_since = Some(now),
        }
    }
}
