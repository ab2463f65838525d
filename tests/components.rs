//! The page's components in a browser, with the test in the worker's place.

use std::cell::RefCell;
use std::rc::Rc;

use gloo_timers::future::TimeoutFuture;
use leptos::prelude::*;
use muster_client::{
    Action, Alert, Call, CallId, CallRequest, CallState, Command, Event, Failure, Link, Target,
};
use muster_console::messages::{ToPage, ToWorker};
use muster_console::page::{App, Desk};
use muster_core::api::{Listing, PresenceUpdate};
use muster_core::conference::{Participant, Standing};
use muster_core::directory::{Presence, Role, Unit};
use muster_core::profile::Right;
use muster_core::{McpttId, Warning};
use wasm_bindgen::JsCast;
use wasm_bindgen_test::{wasm_bindgen_test, wasm_bindgen_test_configure};
use web_sys::{HtmlElement, HtmlInputElement};

wasm_bindgen_test_configure!(run_in_browser);

fn id(name: &str) -> McpttId {
    McpttId::resolve(name, "muster.example").unwrap()
}

struct Screen {
    root: HtmlElement,
    desk: Desk,
    sent: Rc<RefCell<Vec<ToWorker>>>,
}

impl Screen {
    /// Signed in as "desk", with two fire units of which the first is on air, and one medic.
    async fn new(rights: &[Right]) -> Self {
        let root: HtmlElement = document().create_element("div").unwrap().unchecked_into();
        document().body().unwrap().append_child(&root).unwrap();
        let (sent, made) =
            (Rc::<RefCell<Vec<_>>>::default(), Rc::<RefCell<Option<Desk>>>::default());
        let (outbox, slot) = (sent.clone(), made.clone());
        let app = move || {
            let desk = Desk::new(move |message, _| outbox.borrow_mut().push(message));
            slot.replace(Some(desk));
            view! { <App desk /> }
        };
        leptos::mount::mount_to(root.clone(), app).forget();
        let screen = Self { root, desk: made.take().unwrap(), sent };

        let units =
            [("engine1", "fire"), ("engine2", "fire"), ("medic1", "ems")].map(|(name, agency)| {
                let mut unit = Unit::new(id(name), name.to_uppercase(), Role::Radio);
                unit.attributes.insert("agency".into(), vec![agency.into()]);
                unit
            });
        let mut presence = PresenceUpdate::default();
        presence.changes.push((0, Presence::Available, None));
        screen.desk.apply(ToPage::Directory(Listing::new(units.into(), vec![0])));
        screen.desk.apply(ToPage::Presence(presence));
        screen.tell(Event::Profile(id("desk"), rights.to_vec())).await;
        screen.tell(Event::Link(Link::Online)).await;
        screen
    }

    async fn tell(&self, event: Event) {
        self.desk.apply(ToPage::Event(event));
        TimeoutFuture::new(0).await;
    }

    fn find<T: JsCast>(&self, selector: &str) -> T {
        self.root.query_selector(selector).unwrap().expect(selector).unchecked_into()
    }

    fn text(&self, selector: &str) -> String {
        self.find::<HtmlElement>(selector).text_content().unwrap()
    }

    fn button(&self, label: &str) -> Option<HtmlElement> {
        let buttons = self.root.query_selector_all("button").unwrap();
        let mut buttons = (0..buttons.length())
            .map(|at| buttons.get(at).unwrap().unchecked_into::<HtmlElement>());
        buttons.find(|button| {
            button.get_attribute("aria-label").or(button.text_content()).unwrap().trim() == label
        })
    }

    /// The command that pressing a button sends, if any.
    async fn press(&self, label: &str) -> Option<Command> {
        self.sent.take();
        self.button(label).expect(label).click();
        TimeoutFuture::new(0).await;
        self.sent.take().into_iter().find_map(|message| {
            if let ToWorker::Command(command) = message { Some(command) } else { None }
        })
    }

    async fn type_criteria(&self, text: &str) {
        self.type_in(".criteria input", text).await;
    }

    async fn type_in(&self, selector: &str, text: &str) {
        let input: HtmlInputElement = self.find(selector);
        input.set_value(text);
        input.dispatch_event(&web_sys::Event::new("input").unwrap()).unwrap();
        TimeoutFuture::new(0).await;
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.root.remove();
    }
}

fn call(target: Target) -> Option<Command> {
    Some(Command::Call(CallRequest::new(target)))
}

#[wasm_bindgen_test]
async fn the_preview_counts_matches_and_explains_slips() {
    let screen = Screen::new(Right::ALL).await;
    for (typed, preview) in [
        ("FIRE", "2 match, 1 reachable"),
        ("agency=fire, agency=ems", "3 match, 1 reachable"),
        ("agnecy=fire", "0 match, 0 reachable: no unit has “agnecy”"),
        ("agency=", "“agency=” needs a name and a value, as in agency=fire"),
    ] {
        screen.type_criteria(typed).await;
        assert_eq!(screen.text("output"), preview);
    }
}

#[wasm_bindgen_test]
async fn a_correction_is_taken_with_one_press() {
    let screen = Screen::new(Right::ALL).await;
    screen.type_criteria("agency=frie").await;
    screen.press("Did you mean agency=fire?").await;
    assert_eq!(screen.press("Call").await, call(Target::Criteria("agency=fire".into())));
}

#[wasm_bindgen_test]
async fn a_tile_and_its_panel_follow_their_call() {
    let (screen, one) = (Screen::new(Right::ALL).await, CallId(1));
    screen.tell(Event::Call(Call::new(one, CallState::Joined))).await;
    let user = |name, standing| Participant::new(id(name), standing, None);
    let users = vec![user("engine1", Standing::Invited), user("engine2", Standing::Joined)];
    screen.tell(Event::Participants { call: one, complete: true, users }).await;
    screen.press("ENGINE1, ENGINE2").await;
    assert_eq!(screen.text(".counts"), "1 joined · 1 invited");
    assert_eq!(screen.press("Leave").await, Some(Command::Leave(one)));

    screen.tell(Event::Call(Call::new(one, CallState::Left))).await;
    assert_eq!(screen.press("Rejoin").await, Some(Command::Rejoin(one)));

    screen.tell(Event::Call(Call::new(one, CallState::Ended("Time is up".into())))).await;
    assert!(screen.button("Rejoin").is_none() && screen.text(".log").contains("Time is up"));
}

#[wasm_bindgen_test]
async fn without_a_room_an_alert_is_cleared_by_sip_and_stays_until_the_server_says_so() {
    let screen = Screen::new(Right::ALL).await;
    let mut alert = Alert::new(id("alert-1"));
    alert.sender = Some(id("engine1"));
    alert.age_seconds = 3700;
    screen.tell(Event::Alert(alert.clone())).await;
    assert!(screen.text(".alert").contains("Position unknown"));
    assert!(screen.text(".alert time").starts_with("1:01:"));

    assert_eq!(screen.press("Acknowledge").await, None);
    assert_eq!(screen.text(".alert .status"), "Acknowledged at this desk only");
    assert_eq!(screen.press("Clear").await, None);
    assert_eq!(screen.press("Clear for everyone").await, None, "there is no reason yet");
    screen.type_in(".reason input", "Test").await;
    assert_eq!(screen.press("Clear for everyone").await, Some(Command::ClearAlert(alert.id())));
    assert_eq!(screen.text(".alert .status"), "Clearing…");
}

#[wasm_bindgen_test]
async fn every_warning_is_shown_and_an_unknown_one_as_it_came() {
    let screen = Screen::new(Right::ALL).await;
    let mut failure = Failure::local(Action::Call, "Forbidden");
    failure.status = Some(403);
    failure.warnings =
        ["777 <i>moon</i> is full", "189 in other words"].map(Warning::from_text).into();
    screen.tell(Event::Failure(failure)).await;

    let (entry, known) = (screen.text(".log li"), muster_core::WarningCode(189));
    for expected in [
        "SIP 403 Forbidden",
        "777 <i>moon</i> is full",
        "189 in other words",
        known.meaning().unwrap(),
        known.next_step().unwrap(),
    ] {
        assert!(entry.contains(expected), "{expected} is not in {entry}");
    }
}
