//! One client, with all that it has told its user and all that crossed its links.

use std::collections::BTreeMap;
use std::time::Duration;

use muster_client::{
    Alert, Call, CallId, CallState, Client, Event, Failure, FloorState, Link, OwnAlert,
};
use muster_core::McpttId;
use muster_core::conference::Standing;
use muster_media::Packet;
use muster_server::ConnectionId;
use muster_sip::{Instant, Message, Method, Request, Response};

/// How one of a client's two links behaves.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    /// The time one way.
    pub delay: Duration,
    /// Whether it silently stops forwarding.
    pub dead: bool,
    /// Out of 100 datagrams, how many are lost; as many again come twice, and as many late.
    pub faults: u32,
}

impl Default for Path {
    fn default() -> Self {
        Self { delay: Duration::from_millis(5), dead: false, faults: 0 }
    }
}

pub(crate) type Tamper = Box<dyn FnMut(&mut Message)>;

/// A client and its history.
pub struct Desk {
    /// The SIP link.
    pub sip: Path,
    /// The media link.
    pub media: Path,
    /// Every event so far.
    pub events: Vec<Event>,
    /// Every SIP message that it sent.
    pub sent: Vec<Message>,
    /// Every SIP message that it received.
    pub received: Vec<Message>,
    /// Every packet of speech that it was given to play, with its talker.
    pub heard: Vec<(Option<McpttId>, Packet)>,
    /// The call of each packet in `heard`.
    pub heard_in: Vec<CallId>,
    /// The call of each packet of speech that it sent.
    pub spoken_in: Vec<CallId>,
    /// How many times it asked to connect.
    pub connects: usize,
    /// Whether its CRLF pings are lost on the way.
    pub loses_pings: bool,
    /// The user's sign-in name.
    pub name: String,
    /// The client.
    pub client: Client,
    pub(crate) connection: Option<ConnectionId>,
    /// The access token of its last sign-in.
    pub(crate) token: Option<String>,
    pub(crate) is_on: bool,
    /// When the last SIP frame arrives: at the client, and at the server.
    pub(crate) last_arrivals: [Instant; 2],
    pub(crate) tamper: Option<Tamper>,
}

impl Desk {
    pub(crate) fn new(name: &str, client: Client) -> Self {
        Self {
            sip: Path::default(),
            media: Path::default(),
            events: Vec::new(),
            sent: Vec::new(),
            received: Vec::new(),
            heard: Vec::new(),
            heard_in: Vec::new(),
            spoken_in: Vec::new(),
            connects: 0,
            loses_pings: false,
            name: name.to_owned(),
            client,
            connection: None,
            token: None,
            is_on: true,
            last_arrivals: Default::default(),
            tamper: None,
        }
    }

    /// Lets `change` alter every SIP message on its way, in either direction.
    pub fn tamper(&mut self, change: impl FnMut(&mut Message) + 'static) {
        self.tamper = Some(Box::new(change));
    }

    /// Replaces `from` with `to` in the body of each request of `method`.
    pub fn rewrite(&mut self, method: Method, from: &'static str, to: &'static str) {
        self.tamper(move |message| match message {
            Message::Request(request) if request.method == method => {
                request.payload =
                    String::from_utf8_lossy(&request.payload).replace(from, to).into();
            }
            _ => {}
        });
    }

    /// The last event that `pick` takes.
    pub fn last<'a, T>(&'a self, pick: impl Fn(&'a Event) -> Option<T>) -> Option<T> {
        self.events.iter().rev().find_map(pick)
    }

    /// The link's state.
    pub fn link(&self) -> &Link {
        let link = self.last(|event| if let Event::Link(link) = event { Some(link) } else { None });
        link.expect("a client reports its link at once")
    }

    /// The latest news of each call, ended ones too, oldest first.
    pub fn calls(&self) -> Vec<&Call> {
        let calls = self.events.iter().filter_map(|event| match event {
            Event::Call(call) => Some((call.id, call)),
            _ => None,
        });
        calls.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// The newest call.
    #[track_caller]
    pub fn call(&self) -> &Call {
        self.calls()
            .pop()
            .unwrap_or_else(|| panic!("{} has no call: {:?}", self.name, self.failures()))
    }

    /// Whether the newest call is joined.
    pub fn is_in_call(&self) -> bool {
        self.calls().pop().is_some_and(|call| call.state == CallState::Joined)
    }

    /// Why the newest call ended, if it has.
    pub fn ending(&self) -> Option<&str> {
        match &self.call().state {
            CallState::Ended(reason) => Some(reason),
            _ => None,
        }
    }

    /// The user parts of those who have this standing in a call.
    pub fn participants(&self, id: CallId, standing: Standing) -> Vec<String> {
        let mut known = BTreeMap::new();
        for event in &self.events {
            if let Event::Participants { call, complete, users } = event
                && *call == id
            {
                known.retain(|_, _| !complete);
                known.extend(users.iter().map(|user| (user.id.user(), user.standing)));
            }
        }
        known.into_iter().filter(|(_, held)| *held == standing).map(|(name, _)| name).collect()
    }

    /// Who talks in the newest call.
    pub fn floor(&self) -> FloorState {
        self.floor_of(self.call().id)
    }

    /// Who talks in a call.
    pub fn floor_of(&self, id: CallId) -> FloorState {
        let floor = self.last(|event| match event {
            Event::Floor(call, floor) if *call == id => Some(floor.clone()),
            _ => None,
        });
        floor.unwrap_or_default()
    }

    /// Why the floor was last refused or taken back.
    pub fn floor_refusal(&self) -> Option<&str> {
        self.last(
            |event| if let Event::FloorRefused(_, reason) = event { Some(&**reason) } else { None },
        )
    }

    /// The alerts that are open.
    pub fn alerts(&self) -> Vec<&Alert> {
        let mut open = BTreeMap::new();
        for event in &self.events {
            match event {
                Event::Alert(alert) => drop(open.insert(alert.id(), alert)),
                Event::AlertOver { alert, .. } => drop(open.remove(alert)),
                _ => {}
            }
        }
        open.into_values().collect()
    }

    /// Each state that the user's own alert has been in.
    pub fn own_alert(&self) -> Vec<OwnAlert> {
        let state =
            |event: &Event| if let Event::OwnAlert(state) = event { Some(*state) } else { None };
        self.events.iter().filter_map(state).collect()
    }

    /// The user's talkgroups and aliases.
    pub fn standing(&self) -> &muster_client::Standing {
        self.last(|event| if let Event::Standing(standing) = event { Some(standing) } else { None })
            .expect("a client that has been online")
    }

    /// The user parts of those who wait to be called back, in the queue's order.
    pub fn call_backs(&self) -> Vec<String> {
        let queue =
            self.last(|event| if let Event::CallBacks(queue) = event { Some(queue) } else { None });
        queue.into_iter().flatten().map(|request| request.user.user()).collect()
    }

    /// Every failure.
    pub fn failures(&self) -> Vec<&Failure> {
        let failures = self.events.iter().filter_map(|event| match event {
            Event::Failure(failure) => Some(failure),
            _ => None,
        });
        failures.collect()
    }

    /// The status and the warning code of the last failure; zero for one that is absent.
    #[track_caller]
    pub fn refusal(&self) -> (u16, u16) {
        let failure = self.failures().pop().expect("a failure");
        let code = failure.warnings.iter().find_map(|warning| warning.code);
        (failure.status.unwrap_or(0), code.map_or(0, |code| code.0))
    }

    /// The requests of one method that it sent.
    pub fn requests_sent(&self, method: &Method) -> Vec<&Request> {
        requests(&self.sent, method)
    }

    /// The responses that it received to one of its requests.
    pub fn responses_to(&self, request: &Request) -> Vec<&Response> {
        let responses = self.received.iter().filter_map(|message| match message {
            Message::Response(response)
                if response.headers.get("Via") == request.headers.get("Via") =>
            {
                Some(response)
            }
            _ => None,
        });
        responses.collect()
    }

    /// The requests of one method that it received.
    pub fn requests_received(&self, method: &Method) -> Vec<&Request> {
        requests(&self.received, method)
    }
}

fn requests<'a>(messages: &'a [Message], method: &Method) -> Vec<&'a Request> {
    let requests = messages.iter().filter_map(|message| match message {
        Message::Request(request) if request.method == *method => Some(request),
        _ => None,
    });
    requests.collect()
}
