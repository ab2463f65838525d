//! What a device asks of the gateway's API: the room and the listing.
//!
//! Nothing here takes time or can be lost, so a test makes its own delays. Each gives None while
//! the device has no token that the server accepts, as after a restart until it has reconnected.

use muster_client::Access;
use muster_core::api::Listing;
use muster_core::room::{Cursor, Request, ServerTime, Update};
use muster_server::{RoomRefusal, TokenHolder};
use muster_sip::Instant;

use super::{Device, World};

impl World {
    /// What the server's wall clock reads.
    pub fn wall_clock(&self) -> ServerTime {
        ServerTime(self.wall_origin.0 + (self.now - Instant::ZERO).as_millis() as i64)
    }

    fn holder(&self, device: Device) -> Option<TokenHolder> {
        self.server.token_holder(self[device].token.as_ref()?, self.now)
    }

    /// What the room has for a device after `cursor`.
    pub fn room(&mut self, device: Device, cursor: Option<Cursor>) -> Option<Update> {
        let holder = self.holder(device)?;
        Some(self.server.room(holder, cursor, self.now))
    }

    /// Makes a request of the room without letting time pass.
    pub fn ask_room(
        &mut self,
        device: Device,
        request: Request,
    ) -> Option<Result<(), RoomRefusal>> {
        let holder = self.holder(device)?;
        self.transcribe(device, &request);
        let answer = self.server.handle_room_request(holder, request, self.now);
        self.collect();
        Some(answer)
    }

    /// Gives a device its documents as the server has them now.
    pub fn refresh_access(&mut self, device: Device) -> Option<()> {
        let profile = self.server.profile(self.holder(device)?).clone();
        let service = self.setup.config.service.clone();
        let (access, now) = (Access::new(self[device].token.clone()?, profile, service), self.now);
        self[device].client.handle_access(access, now);
        self.collect();
        Some(())
    }

    /// The roster as a device is given it.
    pub fn listing(&self, device: Device) -> Option<Listing> {
        Some(self.server.listing(self.holder(device)?))
    }
}
