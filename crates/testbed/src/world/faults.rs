//! What can befall a link, a device or the server.

use std::collections::BTreeMap;
use std::time::Duration;

use muster_core::journal::Open;
use muster_server::Note;

use super::{Device, Parcel, World};

/// How long the gateway takes to give up on a silent WebSocket.
const GATEWAY_PATIENCE: Duration = Duration::from_secs(12);

impl World {
    /// Closes a device's links, so that both ends notice.
    pub fn cut(&mut self, device: Device) {
        let now = self.now;
        if let Some(connection) = self[device].connection.take() {
            self.server.handle_disconnected(connection, now);
        }
        self[device].client.handle_link_down("The link was cut.", now);
        self.collect();
    }

    /// Loses a device's links, and leaves each end to find that out.
    pub fn sever(&mut self, device: Device) {
        if let Some(connection) = self[device].connection.take() {
            self.schedule(self.now + GATEWAY_PATIENCE, device, connection, Parcel::ClosedByClient);
        }
    }

    /// Stops a device for good, without a word to the server.
    pub fn switch_off(&mut self, device: Device) {
        self.sever(device);
        self[device].is_on = false;
    }

    /// Replaces the server with one that remembers nothing.
    pub fn restart_server(&mut self) {
        // The old one has no time to say or store anything more.
        self.restarts += 1;
        self.server = self.setup.server(self.restarts);
        self.server.set_wall_clock(self.wall_clock(), self.now);
        self.in_flight.clear();
        self.notes.truncate(self.stored);
        for desk in &mut self.desks {
            desk.connection = None;
            desk.client.handle_link_down("The server has gone.", self.now);
        }
        self.collect();
    }

    /// Replaces the server with one that has the journal, as it is after `pause`.
    pub fn restart_from_journal(&mut self, pause: Duration) {
        self.wall_origin.0 += pause.as_millis() as i64;
        self.restart_server();
        for note in &self.notes {
            if let Note::AlertEnded(ended) = note {
                self.server.restore_ended(ended.clone());
            }
        }
        for open in self.still_open() {
            assert!(self.server.restore(open, pause, self.now), "the roster has not changed");
        }
    }

    /// The alerts and call-backs that the journal has as open.
    pub fn still_open(&self) -> Vec<Open> {
        let mut open = BTreeMap::new();
        for note in &self.notes {
            match note {
                Note::Keep(kept, _) => drop(open.insert(kept.incident(), kept)),
                Note::Forget(incident) => drop(open.remove(&**incident)),
                _ => {}
            }
        }
        open.into_values().cloned().collect()
    }
}
