//! Puts the map or History in a window of its own, for a second monitor. This page still draws it.

use std::any::Any;

use leptos::prelude::*;
use wasm_bindgen::prelude::*;
use web_sys::{Document, Event, KeyboardEvent, Window};

use super::rows::orphan;
use crate::page::state::{Desk, View, desk};
use crate::page::switches::keyboard::TEXT_BOXES;
use crate::page::switches::on_window;

const FEATURES: &str = "popup,width=1100,height=800";
/// The attributes of the root element that the style sheets go by.
const LOOKS: [&str; 3] = ["lang", "data-theme", "data-kiosk"];

/// An open window, which closes when this is dropped.
struct Opened {
    view: View,
    window: Window,
    _drawing: Box<dyn Any>,
}

impl Drop for Opened {
    fn drop(&mut self) {
        let _ = self.window.close();
    }
}

/// The views that are in windows of their own.
#[derive(Clone, Copy)]
pub struct OwnWindows(RwSignal<Vec<Opened>, LocalStorage>);

impl OwnWindows {
    pub fn new() -> Self {
        Self(RwSignal::new_local(Vec::new()))
    }

    pub fn has(self, view: View) -> bool {
        self.0.read().iter().any(|opened| opened.view == view)
    }

    /// False if the view has no window.
    pub fn bring_forward(self, view: View) -> bool {
        let all = self.0.read_untracked();
        all.iter().find(|opened| opened.view == view).map(|opened| opened.window.focus()).is_some()
    }

    pub fn close(self, is_meant: impl Fn(View) -> bool) {
        // Closing a window calls this again.
        let closed = self
            .0
            .try_update(|all| all.extract_if(.., |one| is_meant(one.view)).collect::<Vec<_>>());
        drop(closed);
    }

    /// Keeps them looking like the page, and closes them when the calling component or the page goes.
    pub fn follow(self, desk: Desk) {
        Effect::new(move || {
            let theme = desk.settings.read().theme.clone();
            for root in
                self.0.read().iter().filter_map(|one| one.window.document()?.document_element())
            {
                let _ = root.set_attribute("data-theme", &theme);
            }
        });
        on_window(leptos::ev::pagehide, move |_| self.close(|_| true));
        on_cleanup(move || self.close(|_| true));
    }
}

fn listen(window: &Window, name: &str, handle: impl Fn(Event) + 'static) {
    let listener = Closure::<dyn Fn(Event)>::new(handle).into_js_value();
    let _ = window.add_event_listener_with_callback(name, listener.unchecked_ref());
}

/// Space and the shortcuts must work wherever the dispatcher last clicked.
fn pass_key_on(desk: Desk, event: &KeyboardEvent) -> Option<()> {
    let is_aimed_at =
        |selector| event_target::<web_sys::Element>(event).matches(selector) == Ok(true);
    let is_for_this_window = is_aimed_at(TEXT_BOXES) && !event.alt_key()
        || event.code() == "Space"
            && desk.voice.is_tabbing.get_value()
            && is_aimed_at("button, input, select, audio");
    if is_for_this_window && event.type_() == "keydown" {
        return None;
    }
    let copy =
        KeyboardEvent::new_with_keyboard_event_init_dict(&event.type_(), event.unchecked_ref())
            .ok()?;
    (window().dispatch_event(&copy) == Ok(false)).then(|| event.prevent_default())
}

fn dress(own: &Document, title: &str) -> Option<()> {
    own.set_title(&format!("{title} · Muster"));
    let (root, own_root) = (document().document_element()?, own.document_element()?);
    for name in LOOKS {
        root.get_attribute(name).map(|value| own_root.set_attribute(name, &value));
    }
    let sheets = document().query_selector_all("link[rel=stylesheet]").ok()?;
    for sheet in (0..sheets.length()).filter_map(|index| sheets.get(index)) {
        own.head()?.append_child(&sheet.clone_node().ok()?).ok()?;
    }
    Some(())
}

fn open(desk: Desk, view: View, title: &str) -> Option<()> {
    let window = window().open_with_url_and_target_and_features("", "_blank", FEATURES).ok()??;
    let own = window.document()?;
    dress(&own, title)?;
    for name in ["keydown", "keyup"] {
        listen(&window, name, move |event| {
            pass_key_on(desk, event.unchecked_ref()).unwrap_or_default()
        });
    }
    listen(&window, "pointerdown", move |_| desk.voice.is_tabbing.set_value(false));
    listen(&window, "blur", move |_| desk.unkey_if(|switch| *switch != muster_desk::Switch::Hid));
    let windows = desk.own_windows;
    listen(&window, "pagehide", move |_| windows.close(|other| other == view));

    desk.view.set(None);
    let (owner, body) = (orphan(desk), own.body()?);
    let draw = move || view! { <main class="own-window">{super::draw(view)}</main> };
    let drawing = owner.with(|| leptos::mount::mount_to(body, draw));
    windows.0.write().push(Opened { view, window, _drawing: Box::new((drawing, owner)) });
    Some(())
}

/// Moves a view out of the middle of the screen.
#[component]
pub fn OwnWindowButton(view: View, title: &'static str) -> impl IntoView {
    let desk = desk();
    let press = move |_| {
        if open(desk, view, title).is_none() {
            desk.warn("The browser did not allow another window.");
        }
    };
    // A kiosk has one screen, and no way back from another window.
    let is_kiosk = document().query_selector("[data-kiosk]").is_ok_and(|found| found.is_some());
    view! { <button class="plain" hidden=move || is_kiosk || desk.own_windows.has(view) on:click=press>"Own window"</button> }
}
