//! Runs a client over real sockets, as a radio would. The server cannot tell that it is simulated.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Context, Result};
use futures_util::{SinkExt, StreamExt};
use muster_client::{Access, CallId, CallRequest, Client, Command, Config, Output, Target};
use muster_core::api::{Grant, Site};
use muster_core::directory::Unit;
use muster_core::poc_settings::AnswerMode;
use muster_core::relay::{self, Ports};
use muster_core::{Document, McpttId};
use muster_sip::Entropy;
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_tungstenite::tungstenite::{ClientRequestBuilder, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

use super::PASSWORD;
use super::behaviour::{Behaviour, Temper};
use super::clips::Clip;
use super::mouth::{Act, Mouth};
use super::traffic::Report;
use crate::hub::{self, Clock};
use crate::keys::{Holder, Source};
use crate::ports::{PortSet, Relay};

/// What a radio can be told to do.
pub enum Order {
    Do(Command),
    /// Call a user privately, and then transfer them.
    Transfer {
        user: McpttId,
        to: McpttId,
    },
    /// Call a talkgroup, and say a routine line.
    CallAndSay {
        group: McpttId,
        clip: Clip,
    },
    /// Say a routine line in a talkgroup's call.
    Say {
        group: McpttId,
        call: CallId,
        clip: Clip,
    },
}

/// The index under which a radio reports its events to the traffic, and where.
pub type Reporter = (usize, mpsc::UnboundedSender<Report>);

struct Links {
    sip: WebSocketStream<MaybeTlsStream<TcpStream>>,
    ports: PortSet,
    keys: Holder,
}

enum Input {
    Sip(Message),
    Media(relay::Frame),
    LinkDown,
}

impl Links {
    async fn next(links: &mut Option<Self>) -> Input {
        let Some(links) = links else { return std::future::pending().await };
        tokio::select! {
            message = links.sip.next() => message.and_then(Result::ok).map_or(Input::LinkDown, Input::Sip),
            Some(frame) = links.ports.arrival() => Input::Media(frame),
        }
    }
}

struct Radio {
    user: String,
    site: Site,
    server_media: Ports,
    client: Client,
    behaviour: Behaviour,
    mouth: Mouth,
    reporter: Option<Reporter>,
    links: Option<Links>,
    clock: Clock,
}

/// Starts a radio. It obeys orders sent to it, besides its own behaviour.
pub fn spawn(
    site: &Site,
    server_media: Ports,
    unit: &Unit,
    temper: Temper,
    dispatchers: &Arc<HashSet<McpttId>>,
    reporter: Option<Reporter>,
) -> Result<mpsc::Sender<Order>> {
    let mut config = Config::new(site.clone(), PASSWORD.to_owned());
    config.answer_mode = if matches!(temper, Temper::Automatic | Temper::Parrot) {
        AnswerMode::Automatic
    } else {
        AnswerMode::Manual
    };
    config.spare_sessions = usize::from(temper != Temper::Slow);
    config.watch_participants = false;
    let (clock, mut entropy) = (Clock::start(), Entropy::new(hub::seed()?));
    let radio = Radio {
        user: unit.id.user(),
        site: site.clone(),
        server_media,
        client: Client::new(config, entropy.bytes(), clock.now()),
        mouth: Mouth::new(
            unit.id.clone(),
            temper == Temper::Parrot,
            dispatchers.clone(),
            entropy.fork(),
        ),
        behaviour: Behaviour::new(temper, unit.position, entropy, clock.now()),
        reporter,
        links: None,
        clock,
    };
    let (remote_control, orders) = mpsc::channel(8);
    tokio::spawn(radio.run(orders));
    Ok(remote_control)
}

async fn fetch<D: Document>(request: reqwest::RequestBuilder) -> Result<D> {
    Ok(D::parse(&request.send().await?.error_for_status()?.bytes().await?)?)
}

async fn connect(site: &Site, user: &str, server_media: Ports) -> Result<(Access, Links)> {
    let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build()?;
    let asked = http.post(&site.token_url).form(&[("username", user), ("password", PASSWORD)]);
    let token = asked.send().await?.error_for_status()?.json::<Grant>().await?.access_token;
    let get = |name| http.get(format!("{}/{name}", site.api_url)).bearer_auth(&token);
    let (profile, service) =
        (fetch(get("user-profile")).await?, fetch(get("service-config")).await?);
    let request = ClientRequestBuilder::new(site.sip_url.parse()?).with_sub_protocol("sip");
    let (sip, _) =
        tokio_tungstenite::connect_async_with_config(request, None, true).await.context("SIP")?;
    let keys = Holder::new(Source::Remote {
        client: http,
        url: site.keys_url.clone().unwrap_or_default(),
        token: token.clone(),
    });
    Ok((
        Access::new(token, profile, service),
        Links { sip, keys, ports: PortSet::new(Relay::to(server_media), user) },
    ))
}

impl Radio {
    async fn run(mut self, mut orders: mpsc::Receiver<Order>) {
        loop {
            while let Some(output) = self.client.poll_output() {
                self.carry_out(output).await;
            }
            let wake_at = [
                self.client.poll_timeout(),
                self.behaviour.poll_timeout(),
                self.mouth.poll_timeout(),
            ]
            .into_iter()
            .flatten()
            .min();
            tokio::select! {
                input = Links::next(&mut self.links) => self.take_in(input),
                Some(order) = orders.recv() => self.obey(order),
                () = self.clock.sleep_until(wake_at) => self.wake(),
            }
        }
    }

    fn obey(&mut self, order: Order) {
        let now = self.clock.now();
        let command = match order {
            Order::Do(command) => command,
            Order::Transfer { user, to } => self.behaviour.call_to_transfer(user, to),
            Order::CallAndSay { group, clip } => {
                self.mouth.open_with(group.clone(), clip);
                Command::Call(CallRequest::new(Target::Talkgroup(group)))
            }
            Order::Say { group, call, clip } => return self.mouth.say(group, call, clip, now),
        };
        self.client.command(command, now);
    }

    fn take_in(&mut self, input: Input) {
        let now = self.clock.now();
        match input {
            Input::Sip(frame @ (Message::Text(_) | Message::Binary(_))) => {
                self.client.handle_sip(&frame.into_data(), now)
            }
            Input::Sip(_) => {}
            Input::Media(frame) => self.client.handle_media(frame, now),
            Input::LinkDown => self.client.handle_link_down("The connection was closed.", now),
        }
    }

    fn wake(&mut self) {
        let now = self.clock.now();
        self.client.handle_timeout(now);
        while let Some(command) = self.behaviour.poll_command(now) {
            self.client.command(command, now);
        }
        while let Some(act) = self.mouth.poll_act(now) {
            match act {
                Act::Command(command) => self.client.command(command, now),
                Act::Speak(frame) => self.client.speak(&frame, false, now),
            }
        }
    }

    async fn carry_out(&mut self, output: Output) {
        match (output, &mut self.links) {
            (Output::Connect, _) => {
                match connect(&self.site, &self.user, self.server_media).await {
                    Ok((access, links)) => {
                        self.links = Some(links);
                        self.client.handle_link_up(access, self.clock.now());
                    }
                    Err(cause) => {
                        self.client.handle_link_down(&format!("{cause:#}"), self.clock.now())
                    }
                }
            }
            (Output::Disconnect, _) => self.links = None,
            (Output::Event(event), _) => {
                self.behaviour.handle_event(&event, self.clock.now());
                self.mouth.handle_event(&event, self.clock.now());
                if let Some((index, reports)) = &self.reporter {
                    // The traffic stops listening only as the process ends.
                    let _ = reports.send((*index, event));
                }
            }
            (Output::Heard(call, _, packet), _) => self.mouth.hear(call, packet),
            (Output::Sip(frame), Some(links)) => {
                // The reader hears of any failure.
                let _ = links.sip.send(Message::binary(frame)).await;
            }
            (Output::Keys(ticket, job), Some(links)) => {
                let outcome = links.keys.work(&job).await;
                self.client.handle_keys(ticket, outcome, self.clock.now());
            }
            (Output::Media(frame), Some(links)) => {
                if let Some(answer) = links.ports.handle(frame).await {
                    self.take_in(Input::Media(answer));
                }
            }
            _ => {}
        }
    }
}
