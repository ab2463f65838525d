//! The worker owns the client, its sockets, its timers and the codec, so that neither a hidden
//! tab nor a busy page can cost a registration, an alert or a word.

mod api;
mod audio;
mod directory;
mod driver;
mod keys;
mod room;
mod room_feed;
mod sockets;
mod stored_desk;
mod tab;

use std::cell::RefCell;
use std::time::Duration;

use futures_util::future::{AbortHandle, abortable};
use gloo_timers::callback::Interval;
use muster_client::{CallRequest, Command, Event, Link};
use muster_sip::Instant;
use wasm_bindgen::prelude::*;
use web_sys::{DedicatedWorkerGlobalScope, MessageEvent};

use self::api::Api;
use self::driver::Driver;
use self::tab::Claim;
use crate::messages::{self, AudioOrder, Credentials, ToPage, ToWorker};

const HEARTBEAT_MILLISECONDS: u32 = 2000;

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

async fn new_driver(credentials: Credentials) -> Result<Driver, String> {
    let seed = seed().map_err(|_| "This browser gives no random numbers.")?;
    let claim = Claim::ask(&credentials.user).await?;
    let site = api::discover().await.map_err(|fault| fault.to_string())?;
    tell(&ToPage::Site(Box::new(site.clone())));
    Ok(Driver::new(Api::new(site, credentials), claim, seed, now()))
}

async fn sign_in(credentials: Credentials) {
    DRIVER.set(None);
    match new_driver(credentials).await {
        Ok(driver) => {
            DRIVER.set(Some(driver));
            drive(|_, _| {});
        }
        Err(cause) => tell(&ToPage::Event(Event::Link(Link::SignedOut(Some(cause))))),
    }
}

async fn collect_credentials() {
    tell(&match api::collect_credentials().await {
        Ok(credentials) => ToPage::Vouched(credentials),
        Err(fault) => ToPage::Event(Event::Link(Link::SignedOut(Some(fault.to_string())))),
    });
}

fn call(request: CallRequest, tag: Option<String>) {
    tell(&ToPage::Making(Some((request.clone(), tag))));
    drive(|driver, now| driver.client.command(Command::Call(request), now));
    tell(&ToPage::Making(None));
}

fn handle(message: &MessageEvent) {
    match messages::decode(&message.data()) {
        Some(ToWorker::SignIn(credentials)) => {
            wasm_bindgen_futures::spawn_local(sign_in(credentials))
        }
        Some(ToWorker::CollectCredentials) => {
            wasm_bindgen_futures::spawn_local(collect_credentials())
        }
        Some(ToWorker::Command(Command::Call(request))) => call(request, None),
        Some(ToWorker::HostCall(request, tag)) => call(request, tag),
        Some(ToWorker::Command(command)) => drive(|driver, now| {
            if let Command::DismissCallBack(from) = &command {
                driver.ask(|api| room::dismiss_call_back(api, from.clone()));
            }
            driver.client.command(command, now);
        }),
        Some(ToWorker::Acknowledge { sender, group }) => {
            drive(|driver, _| driver.ask(|api| room::acknowledge(api, sender, group)))
        }
        Some(ToWorker::Room(request)) => {
            drive(|driver, _| driver.ask(|api| room::request(api, request)))
        }
        Some(ToWorker::SaveDesk(number, parts)) => {
            drive(|driver, _| driver.save_desk(number, parts))
        }
        Some(ToWorker::Search(number, query)) => {
            drive(|driver, _| driver.ask(|api| room::search(api, number, query)))
        }
        Some(ToWorker::Fetch(file)) => drive(|driver, _| driver.ask(|api| room::fetch(api, file))),
        Some(ToWorker::Audio(order)) => {
            let port = matches!(order, AudioOrder::Attach(..))
                .then(|| message.ports().get(0).unchecked_into());
            drive(|driver, now| driver.audio.obey(order, port, &mut driver.client, now));
        }
        Some(ToWorker::DemoAlert) => {
            drive(|driver, _| driver.ask(|api| room::demo(api, "alert".into())))
        }
        Some(ToWorker::DemoErrand(number)) => {
            drive(|driver, _| driver.ask(|api| room::demo(api, format!("errands/{number}"))))
        }
        None => tell(&ToPage::Problem("The worker could not read a message from the page.".into())),
    }
}

/// Runs the worker.
pub fn start() {
    if scope().name() == keys::NAME {
        console_error_panic_hook::set_once();
        return keys::serve();
    }
    std::panic::set_hook(Box::new(|panic| {
        console_error_panic_hook::hook(panic);
        // A dead client must never look like a quiet shift.
        let cause = "The console has failed. Reload the page.".to_owned();
        tell(&ToPage::Event(Event::Link(Link::Offline(cause))));
        scope().close();
    }));
    let on_message = Closure::<dyn Fn(MessageEvent)>::new(|message| handle(&message));
    scope().set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
    tell(&ToPage::Ready);
    Interval::new(HEARTBEAT_MILLISECONDS, || tell(&ToPage::Ready)).forget();
    // A page that frames the console is answered before anyone has signed in.
    wasm_bindgen_futures::spawn_local(async {
        if let Ok(site) = api::discover().await {
            tell(&ToPage::Site(Box::new(site)));
        }
    });
}
