//! The roster and the documents that go with it, and their polling where the server has no room.

use std::convert::Infallible;

use gloo_timers::future::TimeoutFuture;
use muster_client::Command;
use muster_core::McpttId;
use muster_core::api::{Listing, PresenceUpdate};

use super::api::{Api, Fault};
use super::{drive, tell};
use crate::messages::ToPage;

const INTERVAL_MILLISECONDS: u32 = 1000;

/// Runs for as long as the link is up.
pub async fn poll(api: &Api, me: &McpttId) {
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
        renew_access(api).await?;
    }
}

/// Gives the client its profile and the service configuration anew.
pub async fn renew_access(api: &Api) -> Result<(), Fault> {
    let access = api.access().await?;
    drive(|driver, now| driver.client.handle_access(access, now));
    Ok(())
}

/// A desk is where the roster says that it is.
pub fn take_own_position(listing: &Listing, me: &McpttId) {
    if let Some(position) =
        listing.units.iter().find(|unit| unit.id == *me).and_then(|unit| unit.position)
    {
        drive(|driver, now| driver.client.command(Command::Move(position), now));
    }
}

pub async fn offer_demo(api: &Api) -> Result<(), Fault> {
    if let Some(url) = &api.site.demo_url {
        tell(&ToPage::Demo(api.get(url).await?, api.get(&format!("{url}/errands")).await?));
    }
    Ok(())
}

/// Ends when the roster or a profile has changed.
async fn read_and_poll(api: &Api, me: &McpttId) -> Result<(), Fault> {
    let listing: Listing = api.get(&api.url("directory")).await?;
    let edition = listing.edition;
    take_own_position(&listing, me);
    tell(&ToPage::Directory(listing));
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
