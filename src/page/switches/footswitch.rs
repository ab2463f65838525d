//! Talk by a footswitch: as a gamepad, or by WebHID so that it works without the window's focus.

use std::cell::Cell;
use std::time::Duration;

use js_sys::{Array, DataView, Function, JSON, Promise, Reflect};
use leptos::prelude::*;
use leptos::task::spawn_local;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{Gamepad, GamepadButton};

use super::on_window;
use crate::page::state::Desk;
use crate::page::state::voice::Switch;

const POLL_INTERVAL: Duration = Duration::from_millis(16);

// web-sys keeps WebHID behind its unstable flag.
#[wasm_bindgen]
extern "C" {
    type Hid;
    #[wasm_bindgen(method, js_name = getDevices)]
    fn get_devices(this: &Hid) -> Promise;
    #[wasm_bindgen(method, js_name = requestDevice)]
    fn request_device(this: &Hid, options: &JsValue) -> Promise;
    #[wasm_bindgen(method, setter)]
    fn set_onconnect(this: &Hid, handler: &Function);
    #[wasm_bindgen(method, setter)]
    fn set_ondisconnect(this: &Hid, handler: &Function);

    type HidDevice;
    #[wasm_bindgen(method, getter)]
    fn opened(this: &HidDevice) -> bool;
    #[wasm_bindgen(method, getter, js_name = productName)]
    fn product_name(this: &HidDevice) -> String;
    #[wasm_bindgen(method)]
    fn open(this: &HidDevice) -> Promise;
    #[wasm_bindgen(method, setter)]
    fn set_oninputreport(this: &HidDevice, handler: &Function);

    type Report;
    #[wasm_bindgen(method, getter)]
    fn data(this: &Report) -> DataView;
}

fn hid() -> Option<Hid> {
    Reflect::get(&window().navigator(), &"hid".into())
        .ok()
        .filter(JsValue::is_object)
        .map(JsCast::unchecked_into)
}

/// Whether the browser has WebHID.
pub fn can_pair() -> bool {
    hid().is_some()
}

/// Passes on a switch's changes, so that one which stays down never presses twice.
fn edge(desk: Desk, switch: Switch, was_down: &Cell<bool>, is_down: bool) {
    match (was_down.replace(is_down), is_down) {
        (false, true) => desk.press(switch, None, None),
        (_, false) => desk.release(&switch),
        (true, true) => {}
    }
}

/// Listens to every device that the user has ever paired. A report with any bit set is a press.
async fn listen_to_paired(desk: Desk) -> Result<(), JsValue> {
    let Some(hid) = hid() else { return Ok(()) };
    for device in Array::from(&JsFuture::from(hid.get_devices()).await?).iter().map(HidDevice::from)
    {
        if device.opened() {
            continue;
        }
        JsFuture::from(device.open()).await?;
        desk.log.note(format!("The footswitch {} is ready.", device.product_name()));
        let was_down = Cell::new(false);
        let on_report = Closure::<dyn Fn(Report)>::new(move |report: Report| {
            let data = report.data();
            edge(
                desk,
                Switch::Hid,
                &was_down,
                (0..data.byte_length()).any(|at| data.get_uint8(at) != 0),
            );
        });
        device.set_oninputreport(on_report.into_js_value().unchecked_ref());
    }
    Ok(())
}

fn report_failure(desk: Desk, attempt: impl Future<Output = Result<(), JsValue>> + 'static) {
    spawn_local(async move {
        if attempt.await.is_err() {
            desk.log.warn("The footswitch could not be opened.");
        }
    });
}

/// Lets the user choose a WebHID device. It must follow a press.
pub fn pair(desk: Desk) {
    report_failure(desk, async move {
        if let Some(hid) = hid() {
            JsFuture::from(hid.request_device(&JSON::parse(r#"{"filters":[]}"#)?)).await?;
        }
        listen_to_paired(desk).await
    });
}

fn is_any_button_down() -> bool {
    let pads = window().navigator().get_gamepads().unwrap_or_default();
    let buttons = pads
        .to_vec()
        .into_iter()
        .filter(JsValue::is_object)
        .flat_map(|pad| Gamepad::from(pad).buttons().to_vec());
    buttons.map(GamepadButton::from).any(|button| button.pressed())
}

pub fn follow(desk: Desk) {
    let poller = StoredValue::new(None::<IntervalHandle>);
    let start_polling = move || {
        // A button that is down from the start may be stuck, so it must come up first.
        let was_down = Cell::new(true);
        let poll = move || edge(desk, Switch::Gamepad, &was_down, is_any_button_down());
        poller.update_value(|poller| {
            *poller = poller.or_else(|| set_interval_with_handle(poll, POLL_INTERVAL).ok())
        });
    };
    if window().navigator().get_gamepads().is_ok_and(|pads| pads.iter().any(|pad| pad.is_object()))
    {
        start_polling();
    }
    on_window(leptos::ev::Custom::<web_sys::Event>::new("gamepadconnected"), move |_| {
        // The browser shows a gamepad only at its first press, which is therefore not taken as one.
        desk.devices
            .notice
            .set(Some("A footswitch was found. From its next press, it talks.".into()));
        start_polling();
    });
    on_cleanup(move || {
        poller.try_get_value().flatten().into_iter().for_each(|poller| poller.clear())
    });

    if let Some(hid) = hid() {
        let on_connect =
            Closure::<dyn Fn()>::new(move || report_failure(desk, listen_to_paired(desk)));
        let on_disconnect = Closure::<dyn Fn()>::new(move || {
            desk.unkey_if(|switch| *switch == Switch::Hid);
            desk.log.warn("The footswitch was unplugged.");
        });
        hid.set_onconnect(on_connect.into_js_value().unchecked_ref());
        hid.set_ondisconnect(on_disconnect.into_js_value().unchecked_ref());
        report_failure(desk, listen_to_paired(desk));
    }
}
