//! Getting into service, noticing that the link has gone, and getting back.

mod registration;

use std::time::Duration;

use muster_core::relay::{self, Channel};
use muster_sip::{Backoff, Frame, Instant, KeepAlive, Method, Probe, Request, Timers, Uri};

use crate::client::{Purpose, Timer};
use crate::{Access, Client, Event, Failure, Link, Output};

pub(crate) use registration::{is_forgotten, time_to_refresh};

const TIME_TO_CONNECT: Duration = Duration::from_secs(10);

/// An open pair of links.
#[derive(Debug)]
struct Open {
    sip: KeepAlive,
    media: KeepAlive,
    /// The last REGISTER that was accepted, which a refresh continues.
    registration: Option<Request>,
    /// The SIP-ETag of the service settings. Having one is being in service.
    entity_tag: Option<String>,
}

/// ```text
/// Connecting ─link up─► Open ─failure─► Waiting ─backoff─► Connecting      any ─► SignedOut
/// ```
#[derive(Debug, Default)]
enum Stage {
    #[default]
    Connecting,
    Open(Box<Open>),
    Waiting,
    SignedOut,
}

#[derive(Debug, Default)]
pub(crate) struct LinkRecord {
    stage: Stage,
    backoff: Backoff,
    /// Once someone relies on this client, no refusal short of a wrong password stops it.
    has_been_online: bool,
    /// What the user was last told.
    reported: Option<Link>,
}

impl LinkRecord {
    fn open(&mut self) -> Option<&mut Open> {
        match &mut self.stage {
            Stage::Open(open) => Some(open),
            _ => None,
        }
    }

    pub fn is_online(&self) -> bool {
        matches!(&self.stage, Stage::Open(open) if open.entity_tag.is_some())
    }

    pub fn is_signed_out(&self) -> bool {
        matches!(self.stage, Stage::SignedOut)
    }

    /// False if the link is one that we have given up.
    pub fn heard_sip(&mut self, now: Instant) -> bool {
        self.open().map(|open| open.sip = KeepAlive::heard(now)).is_some()
    }

    /// False if the link is one that we have given up.
    pub fn heard_media(&mut self, now: Instant) -> bool {
        self.open().map(|open| open.media = KeepAlive::heard(now)).is_some()
    }

    pub fn next_probe(&self) -> Option<Instant> {
        match &self.stage {
            Stage::Open(open) => Some(open.sip.deadline().min(open.media.deadline())),
            _ => None,
        }
    }
}

impl Client {
    /// Takes in the links that [`Output::Connect`] asked for.
    pub fn handle_link_up(&mut self, access: Access, now: Instant) {
        self.now = now;
        if matches!(self.link.stage, Stage::Connecting) {
            let heard = KeepAlive::heard(now);
            let open = Open { sip: heard, media: heard, registration: None, entity_tag: None };
            (self.link.stage, self.access) = (Stage::Open(Box::new(open)), access);
            self.timers.stop(&Timer::Link);
            self.key_link();
        }
    }

    /// Takes in documents that have changed while the link is up.
    pub fn handle_access(&mut self, access: Access, now: Instant) {
        self.now = now;
        if self.link.open().is_none() || access.profile.id != self.access.profile.id {
            return;
        }
        self.access = access;
        // Otherwise the user is told on going online.
        if self.link.is_online() {
            self.report_profile();
            self.adopt_profile();
            self.advance();
        }
    }

    fn report_profile(&mut self) {
        let profile = &self.access.profile;
        self.emit(Event::Profile(profile.id.clone(), profile.rights.iter().copied().collect()));
    }

    /// Takes in the loss of either link, or a failure to open them. The client will try again.
    pub fn handle_link_down(&mut self, cause: &str, now: Instant) {
        self.now = now;
        if matches!(self.link.stage, Stage::Connecting | Stage::Open(_)) {
            self.drop_link(cause);
            self.advance();
        }
    }

    /// Takes in the token service's refusal of the password, which no retry can mend.
    pub fn handle_refused(&mut self, cause: &str, now: Instant) {
        self.now = now;
        if !self.link.is_signed_out() {
            self.sign_out(Some(cause.to_owned()));
            self.advance();
        }
    }

    pub(crate) fn start(&mut self) {
        self.report_link(Link::Connecting);
        self.connect();
    }

    fn connect(&mut self) {
        self.link.stage = Stage::Connecting;
        self.timers.set(Timer::Link, self.now + TIME_TO_CONNECT);
        self.outputs.push_back(Output::Connect);
    }

    pub(crate) fn link_timer_due(&mut self) {
        match self.link.stage {
            Stage::Waiting => self.connect(),
            _ => self.drop_link("The gateway does not answer."),
        }
    }

    fn went_online(&mut self) {
        (self.link.backoff, self.link.has_been_online) = (Backoff::default(), true);
        self.report_profile();
        self.report_link(Link::Online);
        self.resume_alerts();
        self.report_position();
        self.resume_watching();
        self.resume_standing();
        self.give_up_overdue_call_backs();
    }

    pub(crate) fn probe_links(&mut self) {
        let now = self.now;
        let Some(open) = self.link.open() else { return };
        let (sip, media) = (open.sip.poll(now), open.media.poll(now));
        if [sip, media].contains(&Some(Probe::GiveUp)) {
            return self.drop_link("The gateway has stopped answering.");
        }
        if media.is_some() {
            self.outputs.push_back(Output::Media(relay::Frame::Open(Channel::PROBE)));
        }
        match sip {
            Some(Probe::Options) => {
                let options =
                    self.request_to(Method::Options, Uri::sip("", &self.config.site.domain));
                self.send(options, Purpose::Courtesy);
            }
            Some(_) => self.sip.send_raw((), Frame::PING.to_vec()),
            None => {}
        }
    }

    /// Closes the links and forgets all that lived on them.
    fn close_links(&mut self, stage: Stage) {
        self.link.stage = stage;
        self.sip.forget(&());
        self.link_key.give_up();
        self.sessions = Default::default();
        self.timers = Timers::default();
        self.outputs.push_back(Output::Disconnect);
    }

    fn drop_link(&mut self, cause: &str) {
        self.close_links(Stage::Waiting);
        let wait = self.link.backoff.next(&mut self.entropy);
        self.timers.set(Timer::Link, self.now + wait);
        self.report_link(Link::Offline(cause.to_owned()));
        self.strand_calls();
        self.standing.forget_held();
    }

    /// A first sign-in ends at a refusal. After one that worked, the client keeps trying.
    fn sign_in_refused(&mut self, failure: Failure) {
        let cause = failure.summary();
        let is_passing = matches!(failure.status, Some(408 | 412 | 500..=599));
        if self.link.reported != Some(Link::Offline(cause.clone())) {
            self.emit(Event::Failure(failure));
        }
        if is_passing || self.link.has_been_online {
            self.drop_link(&cause);
        } else {
            self.sign_out(Some(cause));
        }
    }

    pub(crate) fn sign_out(&mut self, cause: Option<String>) {
        self.end_every_call(if cause.is_some() { "You were signed out" } else { "You signed out" });
        self.end_every_session();
        self.deregister();
        self.close_links(Stage::SignedOut);
        self.report_link(Link::SignedOut(cause));
    }

    fn report_link(&mut self, link: Link) {
        if self.link.reported.replace(link.clone()).as_ref() != Some(&link) {
            self.emit(Event::Link(link));
        }
    }
}
