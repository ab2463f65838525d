//! Keeps the page's roster, and what desks share, current for as long as the link is up.

use std::convert::Infallible;

use gloo_timers::future::TimeoutFuture;
use muster_client::Command;
use muster_core::McpttId;
use muster_core::api::{Listing, PresenceUpdate};

use super::api::{Api, Fault};
use super::{drive, tell};
use crate::messages::ToPage;

const INTERVAL_MILLISECONDS: u32 = 1000;

pub async fn follow(api: &Api, me: &McpttId) {
    let mut told = false;
    loop {
        let Err(fault) = keep_current(api, me).await;
        // A lost link stops this task first, and is reported in its own words.
        TimeoutFuture::new(10 * INTERVAL_MILLISECONDS).await;
        if !std::mem::replace(&mut told, true) {
            tell(&ToPage::Problem(format!("The list of units was not kept up to date. {fault}")));
        }
    }
}

async fn keep_current(api: &Api, me: &McpttId) -> Result<Infallible, Fault> {
    loop {
        read_and_poll(api, me).await?;
        let access = api.access().await?;
        drive(|driver, now| driver.client.handle_access(access, now));
    }
}

/// Ends when the roster or a profile has changed.
async fn read_and_poll(api: &Api, me: &McpttId) -> Result<(), Fault> {
    let listing: Listing = api.get(&api.url("directory")).await?;
    let edition = listing.edition;
    if let Some(position) =
        listing.units.iter().find(|unit| unit.id == *me).and_then(|unit| unit.position)
    {
        drive(|driver, now| driver.client.command(Command::Move(position), now));
    }
    tell(&ToPage::Directory(listing));
    if let Some(url) = &api.site.demo_url {
        tell(&ToPage::Demo(api.get(url).await?, api.get(&format!("{url}/errands")).await?));
    }
    let (mut version, mut room) = (0, None);
    loop {
        let update: PresenceUpdate =
            api.get(&api.url(&format!("presence?since={version}"))).await?;
        if update.edition != edition {
            return Ok(());
        }
        version = update.version;
        if room.replace(update.room.clone()).as_ref() != Some(&update.room)
            || !update.changes.is_empty()
        {
            tell(&ToPage::Presence(update));
        }
        TimeoutFuture::new(INTERVAL_MILLISECONDS).await;
    }
}
