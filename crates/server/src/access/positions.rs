//! Credentials of unattended positions: each signs in as a user, and can be revoked by itself.

use muster_sip::Instant;
use muster_sip::digest::Secret;

use crate::Server;

/// A second password of a user, which a kiosk keeps.
#[derive(Clone, Debug)]
pub struct PositionCredential {
    pub(super) id: u64,
    pub(super) user: String,
    pub(super) secret: Secret,
}

impl PositionCredential {
    /// `id` must never have been that of another credential.
    pub fn new(id: u64, user: String, secret: Secret) -> Self {
        Self { id, user, secret }
    }
}

impl Server {
    /// Replaces the credentials that are in force. Whoever is signed in with another is cut off.
    pub fn set_positions(&mut self, positions: Vec<PositionCredential>, now: Instant) {
        self.now = now;
        let is_revoked = |used: Option<u64>| {
            used.is_some_and(|id| positions.iter().all(|position| position.id != id))
        };
        self.sign_ins.tokens.retain(|_, (proof, _)| !is_revoked(proof.position));
        let cut_off =
            self.connections.iter().filter(|(_, connection)| is_revoked(connection.position));
        for id in cut_off.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.close_connection(id);
        }
        self.sign_ins.positions = positions;
    }
}
