//! Does the I/O that the client asks for.

use std::rc::Rc;

use futures_util::future::try_join;
use gloo_net::websocket::Message;
use gloo_timers::future::TimeoutFuture;
use muster_client::{Client, Config, Event, Link, Output};
use muster_core::{McpttId, relay};
use muster_sip::Instant;

use super::api::{Api, Fault};
use super::audio::Audio;
use super::keys::KeyWorker;
use super::room_feed::RoomFeed;
use super::sockets::{self, Socket};
use super::stored_desk::StoredDesk;
use super::tab::Claim;
use super::{Task, directory, drive, tell};
use crate::messages::{DeskParts, ToPage};

/// A browser's timer overflows at 2^31 milliseconds.
const LONGEST_SLEEP_MILLISECONDS: u128 = 3_600_000;
const TICK_MILLISECONDS: u32 = 100;

struct Links {
    sip: Socket,
    media: Socket,
    _key_renewal: Option<Task>,
}

pub struct Driver {
    pub client: Client,
    pub audio: Audio,
    api: Rc<Api>,
    keys: Option<Rc<KeyWorker>>,
    claim: Option<Claim>,
    me: Option<McpttId>,
    links: Option<Links>,
    room: Rc<RoomFeed>,
    desk: StoredDesk,
    /// Opens the links, and then follows the room.
    connection: Option<Task>,
    timer: Option<(Instant, Task)>,
    _ticker: Task,
}

impl Driver {
    pub fn new(api: Api, claim: Claim, seed: [u8; 32], now: Instant) -> Self {
        let client =
            Client::new(Config::new(api.site.clone(), api.credentials.password.clone()), seed, now);
        let ticker = Task::spawn(async {
            loop {
                TimeoutFuture::new(TICK_MILLISECONDS).await;
                drive(|driver, now| driver.audio.tick(&mut driver.client, now));
            }
        });
        Self {
            client,
            audio: Audio::default(),
            api: Rc::new(api),
            keys: None,
            claim: Some(claim),
            me: None,
            links: None,
            room: Rc::default(),
            desk: StoredDesk::default(),
            connection: None,
            timer: None,
            _ticker: ticker,
        }
    }

    pub fn drain(&mut self, now: Instant) {
        while let Some(output) = self.client.poll_output() {
            match (output, &mut self.links) {
                (Output::Connect, _) => {
                    self.connection =
                        Some(Task::spawn(connect(self.api.clone(), self.room.clone())))
                }
                (Output::Disconnect, _) => {
                    (self.links, self.connection) = (None, None);
                    self.api.try_next_way();
                }
                (Output::Keys(ticket, job), _) => match self.key_worker() {
                    Some(keys) => self.ask(|api| keys.work(api, ticket, job)),
                    None => self.client.handle_keys(
                        ticket,
                        Err("this system has no key service".into()),
                        now,
                    ),
                },
                (Output::Event(event), _) => self.report(event, now),
                (Output::Heard(call, talker, packet), _) => {
                    self.audio.hear(call, &packet, now);
                    self.audio.record(call, talker, &packet, now);
                }
                (Output::Spoken(call, packet), _) => {
                    self.audio.record(call, self.me.clone(), &packet, now)
                }
                (Output::Sip(frame), Some(links)) => {
                    let text = String::from_utf8(frame).map(Message::Text);
                    links
                        .sip
                        .send(text.unwrap_or_else(|binary| Message::Bytes(binary.into_bytes())));
                }
                (Output::Media(frame), Some(links)) => {
                    links.media.send(Message::Bytes(frame.encode()))
                }
                _ => {}
            }
        }
        self.set_timer();
    }

    fn report(&mut self, event: Event, now: Instant) {
        tell(&ToPage::Event(event.clone()));
        match event {
            Event::Profile(me, _) => self.me = Some(me),
            // The recordings and the keys end with the shift.
            Event::Link(Link::SignedOut(_)) => {
                self.desk.sign_out();
                (self.audio, self.claim, self.keys) = (Audio::default(), None, None)
            }
            other => self.audio.handle_event(&other, now),
        }
    }

    /// Waking early does no harm, so a running timer is replaced only by a sooner one.
    fn set_timer(&mut self) {
        let is_sooner = |due: &Instant| self.timer.as_ref().is_none_or(|(set, _)| due < set);
        let Some(due) = self.client.poll_timeout().filter(is_sooner) else { return };
        let wait = ((due - super::now()).as_millis() + 1).min(LONGEST_SLEEP_MILLISECONDS);
        let task = Task::spawn(async move {
            TimeoutFuture::new(wait as u32).await;
            drive(|driver, now| {
                driver.timer = None;
                driver.client.handle_timeout(now);
            });
        });
        self.timer = Some((due, task));
    }

    fn key_worker(&mut self) -> Option<Rc<KeyWorker>> {
        self.api.site.keys_url.as_ref()?;
        self.keys = self.keys.take().filter(|keys| !keys.has_failed()).or_else(KeyWorker::start);
        self.keys.clone()
    }

    fn handle_media(&mut self, frame: &[u8], now: Instant) {
        if let Ok(frame) = relay::Frame::decode(frame) {
            self.client.handle_media(frame, now);
        }
    }

    pub fn save_desk(&self, number: u32, parts: DeskParts) {
        self.desk.save(&self.api, number, parts);
    }

    /// Runs a request to the gateway beside everything else.
    pub fn ask<F: Future<Output = ()> + 'static>(&self, request: impl FnOnce(Rc<Api>) -> F) {
        wasm_bindgen_futures::spawn_local(request(self.api.clone()));
    }
}

async fn connect(api: Rc<Api>, room: Rc<RoomFeed>) {
    let open = async {
        let (way, access) = (api.way(), api.access().await?);
        drive(|driver, _| driver.desk.fetch_once(&api));
        let protocols = [relay::SUBPROTOCOL, &format!("{}{}", relay::BEARER_PREFIX, access.token)];
        let (sip, media) =
            (sockets::open(&way.sip_url, &["sip"]), sockets::open(&way.media_url, &protocols));
        Ok((try_join(sip, media).await?, access))
    };
    match open.await {
        Ok(((sip, media), access)) => {
            let me = access.profile.id.clone();
            drive(|driver, now| {
                let sip =
                    Socket::listen(sip, |driver, frame, now| driver.client.handle_sip(frame, now));
                let renewal = driver
                    .key_worker()
                    .inspect(|keys| keys.doubt())
                    .map(|keys| Task::spawn(keys.follow(api.clone())));
                driver.links = Some(Links {
                    sip,
                    media: Socket::listen(media, Driver::handle_media),
                    _key_renewal: renewal,
                });
                driver.client.handle_link_up(access, now);
            });
            if api.site.documents_only {
                directory::poll(&api, &me).await;
            } else {
                room.follow(&api, &me).await;
            }
        }
        Err(Fault::Refused(cause)) => {
            drive(|driver, now| driver.client.handle_refused(&cause, now))
        }
        Err(Fault::Passing(cause) | Fault::Invalid(cause)) => {
            drive(|driver, now| driver.client.handle_link_down(&cause, now))
        }
    }
}
