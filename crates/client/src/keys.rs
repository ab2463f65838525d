//! Hands out the slow work on keys, and keeps the client-server key (TS 33.180 5.4 and 9).

use std::time::Duration;

use muster_core::{Warning, WarningCode, confidential};
use muster_keys::mikey::MEDIA_TYPE;
use muster_keys::srtp::{Control, Speech};
use muster_keys::{Job, Key, Outcome, Purpose};
use muster_sip::{Instant, Message, Part, Status};

use crate::client::Timer;
use crate::{CallId, Client, Output};

/// The keys may have to be fetched first.
pub(crate) const TIME_FOR_KEYS: Duration = Duration::from_secs(8);

/// Names a [`Job`] until its outcome is handed back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyTicket(pub(crate) Subject);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Call(CallId),
    /// The link that was given this number.
    Link(u32),
}

/// The CSK. Each link has a new one.
#[derive(Debug, Default)]
pub(crate) enum LinkKey {
    #[default]
    Unused,
    Awaited(u32),
    Ready {
        key: Key,
        upload: Part,
        control: Box<Control>,
    },
}

/// What the SSRCs of protected speech are made from.
#[derive(Debug)]
pub(crate) struct SourceCounter {
    /// The wall clock, as a job last told it, and when that was.
    clock: (u64, Instant),
    count: u32,
}

impl SourceCounter {
    pub fn starting_at(count: u32) -> Self {
        Self { clock: (0, Instant::ZERO), count }
    }

    pub fn note_time(&mut self, unix_seconds: u64, now: Instant) {
        self.clock = (unix_seconds, now);
    }

    pub fn next(&mut self, speech: &Speech, now: Instant) -> u32 {
        self.count = self.count.wrapping_add(1);
        speech.source(self.clock.0 + (now - self.clock.1).as_secs(), self.count)
    }
}

impl LinkKey {
    /// A key that is in use stays, for the last messages on its link.
    pub fn give_up(&mut self) {
        if let Self::Awaited(_) = self {
            *self = Self::Unused;
        }
    }
}

impl Client {
    /// Takes in what has come of an [`Output::Keys`], or why nothing has.
    pub fn handle_keys(
        &mut self,
        ticket: KeyTicket,
        outcome: Result<Outcome, String>,
        now: Instant,
    ) {
        self.now = now;
        match ticket.0 {
            Subject::Call(id) => self.call_keys_made(id, outcome),
            Subject::Link(number) if matches!(self.link_key, LinkKey::Awaited(awaited) if awaited == number) => {
                self.link_key_made(outcome)
            }
            Subject::Link(_) => {}
        }
        self.advance();
    }

    pub(crate) fn ask_for_keys(&mut self, subject: Subject, job: Job) {
        self.outputs.push_back(Output::Keys(KeyTicket(subject), job));
    }

    /// Registers, once there is a CSK if the site wants one.
    pub(crate) fn key_link(&mut self) {
        if !self.config.site.protects_signalling {
            return self.register();
        }
        let number = self.serial();
        self.link_key = LinkKey::Awaited(number);
        self.timers.set(Timer::Link, self.now + TIME_FOR_KEYS);
        self.ask_for_keys(
            Subject::Link(number),
            Job::Seal(Purpose::ClientServer, self.config.site.psi.to_string()),
        );
    }

    fn link_key_made(&mut self, outcome: Result<Outcome, String>) {
        match outcome {
            Ok(Outcome { key, message: Some(message), .. }) => {
                self.link_key = LinkKey::Ready {
                    control: Box::new(Control::new(&key, true)),
                    upload: Part::new(MEDIA_TYPE, message.0),
                    key,
                };
                self.timers.stop(&Timer::Link);
                self.register();
            }
            other => self.handle_link_down(
                &format!(
                    "There is no key for the server: {}.",
                    other.err().unwrap_or_default().trim_end_matches('.')
                ),
                self.now,
            ),
        }
    }

    /// The body that gives the server the CSK.
    pub(crate) fn key_upload(&self) -> Option<Part> {
        if let LinkKey::Ready { upload, .. } = &self.link_key { Some(upload.clone()) } else { None }
    }

    pub(crate) fn conceal(&mut self, frame: Vec<u8>) -> Option<Vec<u8>> {
        let LinkKey::Ready { key, .. } = &self.link_key else { return Some(frame) };
        confidential::conceal(frame, key, &mut self.entropy)
    }

    /// None if it is a request that cannot be decrypted, which has been refused.
    pub(crate) fn reveal(&mut self, mut message: Message) -> Option<Message> {
        let LinkKey::Ready { key, .. } = &self.link_key else { return Some(message) };
        match &mut message {
            Message::Response(response) => {
                drop(confidential::reveal(&response.headers, &mut response.payload, key))
            }
            Message::Request(request) => {
                if confidential::reveal(&request.headers, &mut request.payload, key).is_err() {
                    let request = request.clone();
                    self.sip.handle_message((), message, self.now)?;
                    self.refuse(
                        &request,
                        Status::FORBIDDEN,
                        Warning::from(WarningCode::CANNOT_DECRYPT),
                    );
                    return None;
                }
            }
        }
        Some(message)
    }

    /// What protects floor and call control, if anything does.
    pub(crate) fn control_cipher(&mut self) -> Option<&mut Control> {
        if let LinkKey::Ready { control, .. } = &mut self.link_key { Some(control) } else { None }
    }
}
