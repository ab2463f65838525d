//! A second worker holds the user's keys and does the slow work with them, so that setting up one
//! call never interrupts the speech of another. The keys are never stored, and never reach the page.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

use futures_util::future::select;
use gloo_timers::future::sleep;
use muster_client::KeyTicket;
use muster_keys::{Job, Keyring, Outcome, Provision};
use muster_sip::Entropy;
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, Worker, WorkerOptions};

use super::api::Api;
use super::{drive, scope, seed};
use crate::messages::{decode, encode};

/// The second worker runs the same program as the first, under this name.
pub const NAME: &str = "keys";
const REFRESH: Duration = Duration::from_secs(1800);
/// How long a job waits for fresh keys, if there are older ones to use.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Serialize, Deserialize)]
enum Order {
    Take(Box<Provision>),
    /// The keys could not be fetched, for this reason. Any that are held stay in use.
    Miss(String),
    Work(Job),
}

#[derive(Serialize, Deserialize)]
enum Report {
    Ready,
    /// Jobs are done in the order that they were given.
    Done(Result<Outcome, String>),
}

/// Runs the second worker.
pub fn serve() {
    let keyring = RefCell::new(Err("there are no keys yet".to_owned()));
    let report = |report: Report| drop(scope().post_message(&encode(&report)));
    let on_message =
        Closure::<dyn Fn(MessageEvent)>::new(move |message: MessageEvent| {
            match decode(&message.data()) {
                Some(Order::Take(provision)) => drop(
                    keyring.replace(Keyring::new(*provision).map_err(|cause| cause.to_string())),
                ),
                Some(Order::Miss(cause)) if keyring.borrow().is_err() => {
                    drop(keyring.replace(Err(cause)))
                }
                Some(Order::Work(job)) => report(Report::Done(
                    keyring
                        .borrow()
                        .as_ref()
                        .map_err(String::clone)
                        .and_then(|keyring| work(keyring, &job)),
                )),
                Some(Order::Miss(_)) | None => {}
            }
        });
    scope().set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
    report(Report::Ready);
}

fn work(keyring: &Keyring, job: &Job) -> Result<Outcome, String> {
    let mut entropy = Entropy::new(seed().map_err(|_| "this browser gives no random numbers")?);
    keyring
        .work(job, (js_sys::Date::now() / 1000.0) as u64, &mut entropy)
        .map_err(|cause| cause.to_string())
}

/// The first worker's end of it. Dropping this ends the second, and so wipes the keys.
pub struct KeyWorker {
    worker: Worker,
    /// A worker loses what is sent before its WebAssembly runs.
    early: RefCell<Option<Vec<Order>>>,
    tickets: RefCell<VecDeque<KeyTicket>>,
    is_fresh: Cell<bool>,
    has_keys: Cell<bool>,
    has_failed: Cell<bool>,
}

impl Drop for KeyWorker {
    fn drop(&mut self) {
        self.worker.terminate();
    }
}

impl KeyWorker {
    pub fn start() -> Option<Rc<Self>> {
        let options = WorkerOptions::new();
        options.set_name(NAME);
        let keys = Rc::new(Self {
            worker: Worker::new_with_options("worker_loader.js", &options).ok()?,
            early: Some(Vec::new()).into(),
            tickets: RefCell::default(),
            is_fresh: false.into(),
            has_keys: false.into(),
            has_failed: false.into(),
        });
        let handler = |act: fn(&Self, JsValue)| {
            let keys = Rc::downgrade(&keys);
            Closure::<dyn Fn(JsValue)>::new(move |event| {
                keys.upgrade().into_iter().for_each(|keys| act(&keys, JsValue::clone(&event)))
            })
            .into_js_value()
        };
        keys.worker.set_onmessage(Some(
            handler(|keys, event| keys.hear(&event.unchecked_into())).unchecked_ref(),
        ));
        keys.worker.set_onerror(Some(handler(|keys, _| keys.has_failed.set(true)).unchecked_ref()));
        Some(keys)
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.get()
    }

    fn send(&self, order: Order) {
        match self.early.borrow_mut().as_mut() {
            Some(waiting) => waiting.push(order),
            None => drop(self.worker.post_message(&encode(&order))),
        }
    }

    fn hear(&self, message: &MessageEvent) {
        match decode(&message.data()) {
            Some(Report::Ready) => {
                self.early.take().into_iter().flatten().for_each(|order| self.send(order))
            }
            Some(Report::Done(outcome)) => {
                let Some(ticket) = self.tickets.borrow_mut().pop_front() else { return };
                drive(|driver, now| driver.client.handle_keys(ticket, outcome, now));
            }
            None => {}
        }
    }

    async fn fetch(self: Rc<Self>, api: Rc<Api>) {
        let fetched = api.get(api.site.keys_url.as_deref().unwrap_or_default()).await;
        self.is_fresh.set(fetched.is_ok());
        self.has_keys.update(|has_keys| has_keys || fetched.is_ok());
        self.send(fetched.map_or_else(
            |fault| Order::Miss(format!("the key service gave no keys. {fault}")),
            Order::Take,
        ));
    }

    /// Makes the next job wait for fresh keys, as the service may have a new secret after a restart.
    pub fn doubt(&self) {
        self.is_fresh.set(false);
    }

    pub async fn work(self: Rc<Self>, api: Rc<Api>, ticket: KeyTicket, job: Job) {
        if !self.is_fresh.get() {
            let patience = if self.has_keys.get() { PATIENCE } else { REFRESH };
            select(pin!(self.clone().fetch(api)), sleep(patience)).await;
        }
        self.tickets.borrow_mut().push_back(ticket);
        self.send(Order::Work(job));
    }

    /// Keeps the keys fresh, for as long as it runs.
    pub async fn follow(self: Rc<Self>, api: Rc<Api>) {
        loop {
            self.clone().fetch(api.clone()).await;
            sleep(REFRESH).await;
        }
    }
}
