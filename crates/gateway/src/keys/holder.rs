//! The keyring of the server, or of a simulated radio.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use muster_keys::{Job, Keyring, Outcome};
use muster_sip::Entropy;
use tokio::task::block_in_place;

use super::{Service, fetch, unix_seconds};
use crate::hub::{self, Hub};

const REFRESH: Duration = Duration::from_secs(1800);
const RETRY: Duration = Duration::from_secs(60);
const PATIENCE: Duration = Duration::from_secs(1);

/// Where a keyring's keys come from.
#[derive(Clone)]
pub enum Source {
    /// For the server.
    Here(Service),
    Remote {
        client: reqwest::Client,
        url: String,
        token: String,
    },
}

/// A keyring that fetches its keys when it first needs them, and again as they age.
pub struct Holder {
    source: Source,
    /// With the time at which to fetch again.
    held: Option<(Keyring, Instant)>,
}

impl Holder {
    pub fn new(source: Source) -> Self {
        Self { source, held: None }
    }

    async fn refresh(&mut self) -> Result<()> {
        let provision = match &self.source {
            Source::Here(service) => service.provide(service.psi.clone()).await?,
            Source::Remote { client, url, token } => {
                fetch(client, url, token).await?.context("the key service refuses the token")?
            }
        };
        self.held = Some((block_in_place(|| Keyring::new(provision))?, Instant::now() + REFRESH));
        Ok(())
    }

    /// Keys that have aged stay in use while the service is out of reach, and it is not waited for long.
    async fn keyring(&mut self) -> Result<&Keyring> {
        match &mut self.held {
            None => self.refresh().await?,
            Some((_, due)) if *due < Instant::now() => {
                *due = Instant::now() + RETRY;
                let _ = tokio::time::timeout(PATIENCE, self.refresh()).await;
            }
            Some(_) => {}
        }
        Ok(&self.held.as_ref().context("there are no keys")?.0)
    }

    pub async fn work(&mut self, job: &Job) -> Result<Outcome, String> {
        let outcome = async {
            let keyring = self.keyring().await?;
            let mut entropy = Entropy::new(hub::seed()?);
            anyhow::Ok(block_in_place(|| keyring.work(job, unix_seconds(), &mut entropy))?)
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
