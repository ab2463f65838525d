//! Follows the room's events for the page, and gives it the listing that they are about.

use std::cell::{Cell, RefCell};
use std::pin::pin;
use std::rc::Rc;

use futures_util::StreamExt;
use futures_util::future::{Either, select};
use gloo_net::websocket::Message;
use gloo_net::websocket::futures::WebSocket;
use gloo_timers::future::TimeoutFuture;
use muster_core::McpttId;
use muster_core::api::Listing;
use muster_core::relay::BEARER_PREFIX;
use muster_core::room::{self, Cursor, Update};
use serde::de::IgnoredAny;

use super::api::{Api, Fault};
use super::{Task, directory, sockets, tell};
use crate::messages::ToPage;

/// The gateway sends an update every second.
const SILENCE_MILLISECONDS: u32 = 5000;
const RETRY_MILLISECONDS: u32 = 1000;

/// How far the page has followed the room. It outlasts sockets and links.
#[derive(Default)]
pub struct RoomFeed {
    cursor: Cell<Option<Cursor>>,
    /// The last that the page was sent.
    listing: RefCell<Option<Listing>>,
    /// The epoch and the edition that the listing is known to be of. An edition alone does not
    /// name a listing, since editions start again with the server.
    listing_of: Cell<Option<(u32, u64)>>,
    /// Whether the page has been told of a lost socket, and of no update since.
    is_lost: Cell<bool>,
}

/// Tells the page that the room is lost when the link's task is stopped.
struct LossOnDrop<'a>(&'a RoomFeed);

impl Drop for LossOnDrop<'_> {
    fn drop(&mut self) {
        self.0.report_loss();
    }
}

async fn before_silence<T>(work: impl Future<Output = T>) -> Result<T, Fault> {
    match select(pin!(work), TimeoutFuture::new(SILENCE_MILLISECONDS)).await {
        Either::Left((outcome, _)) => Ok(outcome),
        Either::Right(_) => Err(Fault::unreachable(())),
    }
}

async fn next_update(socket: &mut WebSocket) -> Result<Update, Fault> {
    let frame = match before_silence(socket.next()).await? {
        Some(Ok(Message::Text(text))) => text.into_bytes(),
        Some(Ok(Message::Bytes(bytes))) => bytes,
        Some(Err(_)) | None => return Err(Fault::unreachable(())),
    };
    serde_json::from_slice(&frame).map_err(Fault::unreadable)
}

/// Tries until the client has the profile and the service configuration of a new edition.
async fn renew_access(api: Rc<Api>) {
    while let Err(Fault::Passing(_)) = directory::renew_access(&api).await {
        TimeoutFuture::new(10 * RETRY_MILLISECONDS).await;
    }
}

impl RoomFeed {
    /// Runs for as long as the link is up.
    pub async fn follow(&self, api: &Rc<Api>, me: &McpttId) {
        let _loss = LossOnDrop(self);
        let demo_api = api.clone();
        let _demo = Task::spawn(async move {
            while let Err(Fault::Passing(_)) = directory::offer_demo(&demo_api).await {
                TimeoutFuture::new(10 * RETRY_MILLISECONDS).await;
            }
        });
        let mut renewal = None;
        loop {
            if self.read_socket(api, me, &mut renewal).await.is_ok() {
                self.cursor.set(None);
                continue;
            }
            self.report_loss();
            TimeoutFuture::new(RETRY_MILLISECONDS).await;
            self.prepare_to_reopen(api, me).await;
        }
    }

    fn report_loss(&self) {
        if !self.is_lost.replace(true) {
            tell(&ToPage::RoomLost);
        }
    }

    /// A browser does not say why a socket was refused, so a plain request finds out whether the
    /// token has expired, and renews it. A desk that cannot open the room still gets its units.
    async fn prepare_to_reopen(&self, api: &Api, me: &McpttId) {
        if self.listing.borrow().is_some() {
            let _ = api.get::<IgnoredAny>(&api.url("identity")).await;
        } else if let Ok(listing) = api.get(&api.url("directory")).await {
            self.offer_listing(listing, me);
        }
    }

    fn offer_listing(&self, listing: Listing, me: &McpttId) {
        directory::take_own_position(&listing, me);
        if self.listing.borrow().as_ref() != Some(&listing) {
            self.listing.replace(Some(listing.clone()));
            tell(&ToPage::Directory(listing));
        }
    }

    /// Passes on the updates of one socket. Ok if a new listing needs a complete update, and so
    /// another socket at once.
    async fn read_socket(
        &self,
        api: &Rc<Api>,
        me: &McpttId,
        renewal: &mut Option<Task>,
    ) -> Result<(), Fault> {
        let mut url = api.url("room").replacen("http", "ws", 1);
        if let Some(Cursor { epoch, number }) = self.cursor.get() {
            url += &format!("?epoch={epoch}&number={number}");
        }
        let token = api.token();
        let protocols = [room::SUBPROTOCOL, &format!("{BEARER_PREFIX}{token}")];
        let mut socket = before_silence(sockets::open(&url, &protocols)).await??;
        loop {
            let update = next_update(&mut socket).await?;
            let wanted = Some((update.cursor.epoch, update.edition));
            if self.listing_of.get() != wanted {
                if !update.complete {
                    return Ok(());
                }
                let listing: Listing = api.get(&api.url("directory")).await?;
                // Tokens end with the server, so the same token means that it has not restarted.
                if listing.edition != update.edition || api.token() != token {
                    return Ok(());
                }
                if self.listing.borrow().is_some() {
                    *renewal = Some(Task::spawn(renew_access(api.clone())));
                }
                self.listing_of.set(wanted);
                self.offer_listing(listing, me);
            }
            self.cursor.set(Some(update.cursor));
            self.is_lost.set(false);
            tell(&ToPage::Room(update));
        }
    }
}
