//! The user's desk as the gateway stores it: fetched once, and saved in order.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use gloo_timers::future::TimeoutFuture;

use super::api::{Api, Fault};
use super::{Task, tell};
use crate::messages::{DeskParts, ToPage};

const RETRY_MILLISECONDS: u32 = 1000;
/// A save that went on trying after sign-out could overwrite what the user has since done elsewhere.
const TRIES_AFTER_SIGN_OUT: u32 = 30;
/// A new sign-in waits this long for the last one's saves, looking again after each step.
const HANDOVER_MILLISECONDS: u32 = 3000;
const STEP_MILLISECONDS: u32 = 50;

thread_local! {
    /// How many sign-ins have saves under way.
    static SAVING: Cell<usize> = const { Cell::new(0) };
}

/// What is not stored yet. It outlasts the sign-in.
#[derive(Default)]
struct Outbox {
    /// With the number of the last save that it holds.
    waiting: RefCell<Option<(u32, DeskParts)>>,
    is_sending: Cell<bool>,
    is_signed_out: Cell<bool>,
    /// Whether another sign-in has begun, to which this one's numbers would mean something else.
    is_replaced: Cell<bool>,
}

impl Outbox {
    /// Puts `parts` over those that wait.
    fn add(&self, number: u32, parts: DeskParts) {
        let mut merged = self.waiting.take().map(|(_, waiting)| waiting).unwrap_or_default();
        merged.extend(parts);
        self.waiting.replace(Some((number, merged)));
    }

    /// Puts `parts` under those that have come since they were taken.
    fn put_back(&self, number: u32, parts: DeskParts) {
        if let Some((later, newer)) = self.waiting.replace(Some((number, parts))) {
            self.add(later, newer);
        }
    }

    async fn send(self: Rc<Self>, api: Rc<Api>) {
        SAVING.set(SAVING.get() + 1);
        let mut late_tries = 0;
        while let Some((number, parts)) = self.waiting.take() {
            match api.post_json(&api.url("desk"), &parts).await {
                Ok(()) if self.is_replaced.get() => {}
                Ok(()) => tell(&ToPage::DeskSaved(number)),
                Err(Fault::Passing(_)) if late_tries < TRIES_AFTER_SIGN_OUT => {
                    late_tries += u32::from(self.is_signed_out.get());
                    self.put_back(number, parts);
                    TimeoutFuture::new(RETRY_MILLISECONDS).await;
                }
                Err(fault) => {
                    let user = &api.credentials.user;
                    tell(&ToPage::Problem(format!("The desk of {user} was not saved. {fault}")));
                }
            }
        }
        self.is_sending.set(false);
        SAVING.set(SAVING.get() - 1);
    }
}

async fn fetch(api: Rc<Api>) {
    if api.site.documents_only {
        return tell(&ToPage::StoredDesk(None));
    }
    for _ in (0..HANDOVER_MILLISECONDS / STEP_MILLISECONDS).take_while(|_| SAVING.get() > 0) {
        TimeoutFuture::new(STEP_MILLISECONDS).await;
    }
    loop {
        match api.get(&api.url("desk")).await {
            Ok(parts) => return tell(&ToPage::StoredDesk(Some(parts))),
            Err(_) => TimeoutFuture::new(RETRY_MILLISECONDS).await,
        }
    }
}

/// One sign-in's stored desk.
#[derive(Default)]
pub struct StoredDesk {
    outbox: Rc<Outbox>,
    fetching: Option<Task>,
}

impl StoredDesk {
    /// Call it when the password has been accepted. Only the first call does anything.
    pub fn fetch_once(&mut self, api: &Rc<Api>) {
        self.fetching.get_or_insert_with(|| Task::spawn(fetch(api.clone())));
    }

    pub fn save(&self, api: &Rc<Api>, number: u32, parts: DeskParts) {
        if api.site.documents_only {
            return;
        }
        self.outbox.add(number, parts);
        if !self.outbox.is_sending.replace(true) {
            wasm_bindgen_futures::spawn_local(self.outbox.clone().send(api.clone()));
        }
    }

    /// Stops fetching. What waits is still saved.
    pub fn sign_out(&mut self) {
        self.fetching = None;
        self.outbox.is_signed_out.set(true);
    }
}

impl Drop for StoredDesk {
    fn drop(&mut self) {
        self.sign_out();
        self.outbox.is_replaced.set(true);
    }
}
