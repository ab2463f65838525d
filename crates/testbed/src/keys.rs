//! The key service, and each user's keyring, on a wall clock that stands still.

use std::collections::HashMap;
use std::sync::LazyLock;

use muster_core::McpttId;
use muster_keys::{Job, KeyService, Keyring, Outcome};
use muster_sip::Entropy;

use crate::{DOMAIN, id};

pub(crate) const GROUP: &str = "preconfigured";
const UNIX_SECONDS: u64 = 1_800_000_000;

static SERVICE: LazyLock<KeyService> =
    LazyLock::new(|| KeyService::new([9; 32], DOMAIN, id(GROUP).as_str()));

#[derive(Default)]
pub(crate) struct Keyrings(HashMap<McpttId, Keyring>);

impl Keyrings {
    pub fn work(
        &mut self,
        user: McpttId,
        job: &Job,
        entropy: &mut Entropy,
    ) -> Result<Outcome, String> {
        let keyring = self.0.entry(user).or_insert_with_key(|user| {
            SERVICE
                .provide(user.as_str(), UNIX_SECONDS, entropy)
                .and_then(Keyring::new)
                .expect("the service's own keys")
        });
        keyring.work(job, UNIX_SECONDS, entropy).map_err(|cause| cause.to_string())
    }
}
