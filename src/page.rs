//! The page draws what the worker reports, and passes on what the dispatcher does.
//! It holds no protocol logic.

mod clock;
mod console;
mod double_press;
mod focus;
mod host;
mod keeper;
mod kiosk;
mod sign_in;
mod sound;
mod state;
mod switches;
mod words;

use std::cell::RefCell;
use std::rc::Rc;

use leptos::prelude::*;
use muster_client::{Event, Link};
use wasm_bindgen::prelude::*;
use web_sys::{MessageEvent, Worker};

use self::console::Console;
use self::sign_in::SignIn;
pub use self::state::Desk;
use crate::messages::{self, ToPage, ToWorker};

/// Sets an attribute of the root element, for the style sheets or the watchdog.
fn mark_page(name: &str, value: &str) {
    document().document_element().inspect(|root| drop(root.set_attribute(name, value)));
}

/// The whole page, drawn from `desk`.
#[component]
pub fn App(
    /// What is known, and the way to the worker.
    desk: Desk,
) -> impl IntoView {
    provide_context(desk);
    Effect::new(move || mark_page("data-theme", &desk.settings.read().theme));
    let is_signed_in = Memo::new(move |_| desk.me.read().is_some());
    view! {
        <Show when=move || is_signed_in.get() fallback=SignIn>
            <Console />
        </Show>
    }
}

/// Starts the worker, and gives a desk that is joined to it.
fn connect() -> Result<Desk, JsValue> {
    let worker = Worker::new("worker_loader.js")?;
    // A worker loses what is sent before its WebAssembly runs.
    let early: Rc<RefCell<Option<Vec<ToWorker>>>> = Rc::new(RefCell::new(Some(Vec::new())));
    let desk = Desk::new({
        let (worker, early) = (worker.clone(), early.clone());
        move |message, port| match early.borrow_mut().as_mut() {
            Some(waiting) => waiting.push(message),
            None => drop(worker.post_message_with_transfer(
                &messages::encode(&message),
                &js_sys::Array::from_iter(port),
            )),
        }
    });
    let on_message = Closure::<dyn Fn(MessageEvent)>::new(move |event: MessageEvent| {
        match messages::decode(&event.data()) {
            Some(ToPage::Ready) => {
                kiosk::beat();
                desk.apply(ToPage::Ready);
                early.take().into_iter().flatten().for_each(|message| desk.send(message))
            }
            Some(message) => desk.apply(message),
            None => {}
        }
    });
    let on_error = Closure::<dyn Fn()>::new(move || {
        desk.apply(ToPage::Event(Event::Link(Link::Offline(
            "The console has failed. Reload the page.".into(),
        ))));
    });
    worker.set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
    worker.set_onerror(Some(on_error.into_js_value().unchecked_ref()));
    Ok(desk)
}

/// Runs the page.
pub fn start() {
    console_error_panic_hook::set_once();
    mount_to_body(|| match connect() {
        Ok(desk) => {
            double_press::guard();
            host::listen(desk);
            sign_in::resume(desk);
            keeper::follow(desk);
            kiosk::follow(desk);
            view! { <App desk /> }.into_any()
        }
        Err(_) => view! { <p role="alert">"This browser cannot start the console's worker."</p> }
            .into_any(),
    });
}
