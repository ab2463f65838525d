//! The worker owns the client, its sockets, its timers and the codec, so that neither a hidden
//! tab nor a busy page can cost a registration, an alert or a word.

mod api;
mod audio;
mod directory;
mod driver;
mod sockets;

use std::cell::RefCell;
use std::time::Duration;

use futures_util::future::{AbortHandle, abortable};
use muster_client::{Event, Link};
use muster_sip::Instant;
use wasm_bindgen::prelude::*;
use web_sys::{DedicatedWorkerGlobalScope, MessageEvent};

use self::api::Api;
use self::driver::Driver;
use crate::messages::{self, AudioOrder, ToPage, ToWorker};

thread_local! {
    static DRIVER: RefCell<Option<Driver>> = const { RefCell::new(None) };
}

/// A running future, which stops when this is dropped.
struct Task(AbortHandle);

impl Task {
    fn spawn(future: impl Future<Output = ()> + 'static) -> Self {
        let (future, handle) = abortable(future);
        wasm_bindgen_futures::spawn_local(async { future.await.unwrap_or_default() });
        Self(handle)
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

fn scope() -> DedicatedWorkerGlobalScope {
    js_sys::global().unchecked_into()
}

fn now() -> Instant {
    let milliseconds = scope().performance().map_or(0.0, |clock| clock.now());
    Instant::ZERO + Duration::from_secs_f64(milliseconds / 1000.0)
}

fn tell(message: &ToPage) {
    let _ = scope().post_message(&messages::encode(message));
}

/// Lets `act` use the driver, if someone is signed in, then carries out what its client wants.
fn drive(act: impl FnOnce(&mut Driver, Instant)) {
    DRIVER.with_borrow_mut(|driver| {
        if let Some(driver) = driver {
            let now = now();
            act(driver, now);
            driver.drain(now);
        }
    });
}

fn seed() -> Result<[u8; 32], JsValue> {
    let mut seed = [0; 32];
    scope().crypto()?.get_random_values_with_u8_array(&mut seed)?;
    Ok(seed)
}

async fn sign_in(user: String, password: String) {
    let seed = seed().map_err(|_| "This browser gives no random numbers.".to_owned());
    match Api::discover(user, password)
        .await
        .map_err(|fault| fault.to_string())
        .and_then(|api| Ok((api, seed?)))
    {
        Ok((api, seed)) => {
            DRIVER.set(Some(Driver::new(api, seed, now())));
            drive(|_, _| {});
        }
        Err(cause) => tell(&ToPage::Event(Event::Link(Link::SignedOut(Some(cause))))),
    }
}

fn handle(message: &MessageEvent) {
    match messages::decode(&message.data()) {
        Some(ToWorker::SignIn { user, password }) => {
            wasm_bindgen_futures::spawn_local(sign_in(user, password))
        }
        Some(ToWorker::Command(command)) => {
            drive(|driver, now| driver.client.command(command, now))
        }
        Some(ToWorker::Audio(order)) => {
            let port = matches!(order, AudioOrder::Attach(..))
                .then(|| message.ports().get(0).unchecked_into());
            drive(|driver, now| driver.audio.obey(order, port, &mut driver.client, now));
        }
        Some(ToWorker::DemoAlert) => drive(|driver, _| driver.ask_demo("alert".into())),
        Some(ToWorker::DemoErrand(number)) => {
            drive(|driver, _| driver.ask_demo(format!("errands/{number}")))
        }
        None => tell(&ToPage::Problem("The worker could not read a message from the page.".into())),
    }
}

/// Runs the worker.
pub fn start() {
    std::panic::set_hook(Box::new(|panic| {
        console_error_panic_hook::hook(panic);
        // A dead client must never look like a quiet shift.
        let cause = "The console has failed. Reload the page.".to_owned();
        tell(&ToPage::Event(Event::Link(Link::Offline(cause))));
    }));
    let on_message = Closure::<dyn Fn(MessageEvent)>::new(|message| handle(&message));
    scope().set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
    tell(&ToPage::Ready);
}
