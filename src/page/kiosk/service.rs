//! Keeps a kiosk signed in. A link's credential replaces the stored one only once it has signed in.
//! Until the gateway has answered for it, it stays in the address, where a reload finds it.

use std::time::Duration;

use gloo_timers::future::sleep;
use leptos::prelude::*;
use leptos::task::spawn_local;
use muster_client::Link;

use super::position;
use super::trial::{self, Verdict};
use crate::messages::Credentials;
use crate::page::sound::notices::Subject;
use crate::page::state::Desk;

/// A revoked kiosk that tried more often would use up its user's allowance of wrong passwords.
const LONGEST_WAIT_SECONDS: u64 = 30;
/// The gateway takes up to a second to learn of a credential that has just been issued.
const TRIAL_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
struct Service {
    desk: Desk,
    /// The link's credential, while it is in use and has not yet signed in.
    unproven: StoredValue<Option<Credentials>>,
    /// Seconds until the next attempt, if this one fails.
    wait: StoredValue<u64>,
    timer: StoredValue<Option<TimeoutHandle>>,
}

impl Service {
    fn new(desk: Desk) -> Self {
        let service = Self {
            desk,
            unproven: StoredValue::new(None),
            wait: StoredValue::new(1),
            timer: StoredValue::new(None),
        };
        Effect::new(move || {
            let link = desk.link.get();
            untrack(|| service.follow_link(link));
        });
        service
    }

    fn sign_in(self, credentials: Credentials) {
        self.desk.position.set(Some(credentials.clone()));
        self.desk.sign_in(credentials);
    }

    fn sign_in_by_link(self, offered: Credentials) {
        self.unproven.set_value(Some(offered.clone()));
        self.sign_in(offered);
    }

    fn follow_link(self, link: Option<Link>) {
        if let Some(timer) = self.timer.write_value().take() {
            timer.clear();
        }
        match link {
            Some(Link::Online) => {
                self.wait.set_value(1);
                self.store_if_proven();
            }
            Some(Link::SignedOut(cause)) => self.try_again(cause),
            _ => {}
        }
    }

    /// Someone may have signed in by the form meanwhile, which proves nothing about the link.
    fn store_if_proven(self) {
        let in_use = self.desk.credentials.get_value();
        let proven = self.unproven.write_value().take_if(|link| Some(&*link) == in_use.as_ref());
        if proven.is_some_and(|proven| position::store(&proven).is_some()) {
            position::take_out_of_address();
        }
    }

    fn try_again(self, cause: Option<String>) {
        if self.unproven.read_value().is_some()
            && let Ok(stored) = position::stored()
        {
            self.unproven.set_value(None);
            self.say_link_is_unused(&cause.unwrap_or_default(), &stored);
            return self.sign_in(stored);
        }
        let Some(credentials) = self.desk.position.get_untracked() else { return };
        let seconds = self.wait.get_value();
        self.wait.set_value(LONGEST_WAIT_SECONDS.min(seconds * 2));
        let attempt = move || self.sign_in(credentials);
        self.timer.set_value(set_timeout_with_handle(attempt, Duration::from_secs(seconds)).ok());
    }

    fn say_link_is_unused(self, cause: &str, stored: &Credentials) {
        let notice = format!(
            "The new kiosk link is not in use. {cause} This kiosk keeps its credential for {}.",
            stored.user
        );
        self.desk.devices.notices.report(Subject::KioskLink, Some(notice));
    }

    fn reject_link(self, cause: &str, stored: &Credentials) {
        self.say_link_is_unused(cause, stored);
        position::take_out_of_address();
    }

    /// The stored credential serves until the gateway accepts the link's.
    async fn choose(self, offered: Credentials, stored: Credentials) {
        let mut verdict = trial::ask(&offered).await;
        if matches!(verdict, Verdict::Accepted) {
            return self.sign_in_by_link(offered);
        }
        self.sign_in(stored.clone());
        let mut was_refused = false;
        loop {
            // A newer link in the address has a reload of its own on the way.
            if position::in_address() != Some(Ok(offered.clone())) {
                return;
            }
            match verdict {
                Verdict::Accepted => return drop(location().reload()),
                Verdict::Refused(cause) if was_refused => return self.reject_link(&cause, &stored),
                Verdict::Refused(_) => was_refused = true,
                Verdict::Unknown => {
                    self.say_link_is_unused("The gateway has not answered for it yet.", &stored);
                }
            }
            sleep(TRIAL_INTERVAL).await;
            verdict = trial::ask(&offered).await;
        }
    }
}

pub fn start(desk: Desk) {
    let service = Service::new(desk);
    match (position::in_address(), position::stored()) {
        (Some(Ok(offered)), Ok(stored)) if offered != stored => {
            desk.link.set(Some(Link::Connecting));
            spawn_local(service.choose(offered, stored));
        }
        (Some(Ok(offered)), Err(_)) => service.sign_in_by_link(offered),
        (Some(Err(cause)), Ok(stored)) => {
            service.reject_link(&cause, &stored);
            service.sign_in(stored);
        }
        (Some(Ok(_)) | None, Ok(stored)) => {
            position::take_out_of_address();
            service.sign_in(stored);
        }
        (Some(Err(cause)), Err(_)) | (None, Err(cause)) => {
            let cause = format!("{cause} It will not sign in by itself.");
            desk.link.set(Some(Link::SignedOut(Some(cause))));
        }
    }
}
