//! One client on real sockets. It never reads its speech, which would cost as much as sending it.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use futures_util::{SinkExt, StreamExt};
use muster_client::{
    Access, CallId, CallState, Client, Command, Config, Event, Link, Output, Turn,
};
use muster_core::McpttId;
use muster_core::api::{Grant, Site};
use muster_core::profile::{Right, UserProfile};
use muster_core::relay::{Channel, Datagram, Frame, Ports, Stream};
use muster_core::service_config::ServiceConfig;
use tokio::net::TcpStream;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::task::JoinSet;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{ClientRequestBuilder, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

pub enum Order {
    Do(Command),
    /// A command about the latest call.
    InCall(fn(CallId) -> Command),
    Speak(muster_media::Frame),
    /// A bare round trip on the WebSocket.
    Ping,
    Take(Frame),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum News {
    Online,
    Joined,
    Ended,
    Granted,
    Pong,
    /// It has lost its link, or been refused. The cause has been printed.
    Failed,
}

pub struct Report {
    pub radio: usize,
    pub news: News,
    pub at: Instant,
    /// Where the speech of its call arrives.
    pub audio: Option<Arc<UdpSocket>>,
}

struct Pair {
    audio: Arc<UdpSocket>,
    control: Arc<tokio::net::UdpSocket>,
    _reader: JoinSet<()>,
}

pub struct Radio {
    number: usize,
    client: Client,
    start: Instant,
    sip: WebSocketStream<MaybeTlsStream<TcpStream>>,
    pairs: BTreeMap<Channel, Pair>,
    /// The session that has last had a datagram.
    busy: Option<Channel>,
    call: Option<(CallId, CallState)>,
    talks: bool,
    inbox: UnboundedSender<Order>,
    reports: UnboundedSender<Report>,
}

pub fn id(site: &Site, number: usize) -> McpttId {
    McpttId::named(&format!("unit{number}"), &site.domain)
}

impl Radio {
    pub async fn connect(
        (site, http): (&Site, &reqwest::Client),
        (number, spare_sessions): (usize, usize),
        inbox: UnboundedSender<Order>,
        reports: UnboundedSender<Report>,
    ) -> Result<Self> {
        let id = id(site, number);
        let asked =
            http.post(&site.token_url).form(&[("username", &*id.user()), ("password", "demo")]);
        let token = asked.send().await?.error_for_status()?.json::<Grant>().await?.access_token;
        let request = ClientRequestBuilder::new(site.sip_url.parse()?).with_sub_protocol("sip");
        let buffers = WebSocketConfig::default().read_buffer_size(4096);
        let (sip, _) =
            tokio_tungstenite::connect_async_with_config(request, Some(buffers), true).await?;
        let mut config = Config::new(site.clone(), "demo".into());
        (config.spare_sessions, config.watch_participants) = (spare_sessions, false);
        let (seed, now) =
            (std::array::from_fn(|at| number.to_le_bytes()[at % 4]), muster_sip::Instant::ZERO);
        let mut client = Client::new(config, seed, now);
        let (profile, service) =
            (UserProfile::new(id, Right::ALL), ServiceConfig::new(&site.domain));
        client.handle_link_up(Access::new(token, profile, service), now);
        let (start, pairs) = (Instant::now(), BTreeMap::new());
        Ok(Self {
            number,
            client,
            start,
            sip,
            pairs,
            busy: None,
            call: None,
            talks: false,
            inbox,
            reports,
        })
    }

    fn now(&self) -> muster_sip::Instant {
        muster_sip::Instant::ZERO + self.start.elapsed()
    }

    fn report(&self, news: News) {
        let audio = self.busy.and_then(|channel| Some(self.pairs.get(&channel)?.audio.clone()));
        let _ = self.reports.send(Report { radio: self.number, news, at: Instant::now(), audio });
    }

    pub async fn run(mut self, mut orders: UnboundedReceiver<Order>) {
        let cause = loop {
            if let Err(cause) = self.step(&mut orders).await {
                break cause;
            }
        };
        eprintln!("unit{}: {cause:#}", self.number);
        self.report(News::Failed);
    }

    async fn step(&mut self, orders: &mut UnboundedReceiver<Order>) -> Result<()> {
        while let Some(output) = self.client.poll_output() {
            self.carry_out(output).await?;
        }
        let wait = self.client.poll_timeout().map_or(Duration::from_secs(60), |at| at - self.now());
        tokio::select! {
            message = self.sip.next() => match message.context("the gateway has hung up")?? {
                Message::Pong(_) => self.report(News::Pong),
                Message::Ping(_) => {}
                frame => self.client.handle_sip(&frame.into_data(), self.now()),
            },
            Some(order) = orders.recv() => match order {
                Order::Do(command) => self.client.command(command, self.now()),
                Order::InCall(command) => {
                    let (call, _) = self.call.as_ref().context("there is no call")?;
                    self.client.command(command(*call), self.now());
                }
                Order::Speak(frame) => self.client.speak(&frame, false, self.now()),
                Order::Ping => self.sip.send(Message::Ping(Default::default())).await?,
                Order::Take(frame) => {
                    if let Frame::Datagram(channel, _) = &frame {
                        self.busy = Some(*channel);
                    }
                    self.client.handle_media(frame, self.now());
                }
            },
            () = tokio::time::sleep(wait) => self.client.handle_timeout(self.now()),
        }
        Ok(())
    }

    async fn carry_out(&mut self, output: Output) -> Result<()> {
        match output {
            Output::Sip(frame) => self.sip.send(Message::binary(frame)).await?,
            Output::Media(Frame::Open(Channel::PROBE)) => {
                self.client.handle_media(Frame::Close(Channel::PROBE), self.now());
            }
            Output::Media(Frame::Open(channel)) => self.open(channel)?,
            Output::Media(Frame::Close(channel)) => drop(self.pairs.remove(&channel)),
            Output::Media(Frame::Datagram(channel, Datagram { stream, peer, payload })) => {
                match (self.pairs.get(&channel), stream) {
                    (Some(pair), Stream::Audio) => pair.audio.send_to(&payload, peer)?,
                    (Some(pair), Stream::Control) => pair.control.send_to(&payload, peer).await?,
                    (None, _) => 0,
                };
            }
            Output::Event(Event::Link(Link::Online)) => self.report(News::Online),
            Output::Event(Event::Link(Link::Offline(cause))) => bail!(cause),
            Output::Event(Event::Failure(failure)) => bail!(failure.summary()),
            Output::Event(Event::Call(call)) => {
                let now = Some((call.id, call.state));
                match (std::mem::replace(&mut self.call, now.clone()) != now, now) {
                    (true, Some((_, CallState::Joined))) => self.report(News::Joined),
                    (true, Some((_, CallState::Ended(_)))) => self.report(News::Ended),
                    _ => {}
                }
            }
            Output::Event(Event::Floor(_, floor)) => {
                let talks = matches!(floor.turn, Turn::Talking(_));
                if !std::mem::replace(&mut self.talks, talks) && talks {
                    self.report(News::Granted);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn open(&mut self, channel: Channel) -> Result<()> {
        // One address of loopback has too few ports for them all.
        let address = Ipv4Addr::new(127, 0, 1, (self.number % 16) as u8 + 1);
        let bind = || {
            UdpSocket::bind((address, 0)).and_then(|new| new.set_nonblocking(true).map(|()| new))
        };
        let (audio, control) =
            (Arc::new(bind()?), Arc::new(tokio::net::UdpSocket::from_std(bind()?)?));
        let ports = Ports { audio: audio.local_addr()?, control: control.local_addr()? };
        let (mut reader, socket, inbox) = (JoinSet::new(), control.clone(), self.inbox.clone());
        reader.spawn(async move {
            let mut buffer = [0; 1024];
            while let Ok((length, peer)) = socket.recv_from(&mut buffer).await {
                let datagram =
                    Datagram { stream: Stream::Control, peer, payload: buffer[..length].to_vec() };
                let _ = inbox.send(Order::Take(Frame::Datagram(channel, datagram)));
            }
        });
        self.pairs.insert(channel, Pair { audio, control, _reader: reader });
        self.client.handle_media(Frame::Opened(channel, ports), self.now());
        Ok(())
    }
}
