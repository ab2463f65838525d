//! The keyring of the server, or of a simulated radio.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use muster_core::McpttId;
use muster_keys::{Job, Keyring, Outcome};
use muster_sip::Entropy;
use tokio::task::block_in_place;

use super::{Service, fetch, unix_seconds};
use crate::hub::{self, Hub};

/// Where a keyring's keys come from.
#[derive(Clone)]
pub enum Source {
    Here(Service, McpttId),
    Remote { client: reqwest::Client, url: String, token: String },
}

/// A keyring that fetches its keys when it first needs them, and again as they age.
pub struct Holder {
    source: Source,
    held: Option<(Keyring, Instant)>,
}

impl Holder {
    const REFRESH: Duration = Duration::from_secs(1800);

    pub fn new(source: Source) -> Self {
        Self { source, held: None }
    }

    async fn refresh(&mut self) -> Result<()> {
        let provision = match &self.source {
            Source::Here(service, user) => service.provide(user.clone()).await?,
            Source::Remote { client, url, token } => {
                fetch(client, url, token).await?.context("the key service refuses the token")?
            }
        };
        self.held = Some((block_in_place(|| Keyring::new(provision))?, Instant::now()));
        Ok(())
    }

    /// Keys that have aged are still used while the service is out of reach.
    pub async fn work(&mut self, job: &Job) -> Result<Outcome, String> {
        let outcome = async {
            let is_fresh =
                self.held.as_ref().is_some_and(|(_, since)| since.elapsed() < Self::REFRESH);
            let refreshed = if is_fresh { Ok(()) } else { self.refresh().await };
            let Some((keyring, _)) = &self.held else {
                return refreshed.and(Err(anyhow!("there are no keys")));
            };
            let mut entropy = Entropy::new(hub::seed()?);
            Ok(block_in_place(|| keyring.work(job, unix_seconds(), &mut entropy))?)
        };
        outcome.await.map_err(|cause| cause.to_string())
    }

    /// Opens the keys that clients send the server, one at a time and away from its lock.
    pub fn serve(mut self, hub: &Arc<Hub>) {
        let (hub, mut jobs) = (hub.clone(), hub.take_key_jobs());
        tokio::spawn(async move {
            while let Some((id, job)) = jobs.recv().await {
                let outcome = self.work(&job).await;
                hub.with(|server, now| server.handle_keys(id, outcome, now));
            }
        });
    }
}
