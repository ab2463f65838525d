//! Opens the WebHID devices that the user has paired, and hands their reports to [`super::Pedals`].

use js_sys::{Array, DataView, JSON, Promise, Reflect};
use leptos::prelude::*;
use leptos::task::spawn_local;
use wasm_bindgen::prelude::*;

use super::pedals::Model;
use super::reports::{Channel, Report};
use crate::page::state::Desk;

// web-sys keeps WebHID behind its unstable flag.
#[wasm_bindgen]
extern "C" {
    type Hid;
    #[wasm_bindgen(method, js_name = getDevices)]
    fn get_devices(this: &Hid) -> Promise;
    #[wasm_bindgen(method, js_name = requestDevice)]
    fn request_device(this: &Hid, options: &JsValue) -> Promise;
    #[wasm_bindgen(method, setter)]
    fn set_onconnect(this: &Hid, handler: &JsValue);
    #[wasm_bindgen(method, setter)]
    fn set_ondisconnect(this: &Hid, handler: &JsValue);

    type HidDevice;
    #[wasm_bindgen(method, getter)]
    fn opened(this: &HidDevice) -> bool;
    #[wasm_bindgen(method, getter, js_name = productName)]
    fn product_name(this: &HidDevice) -> String;
    #[wasm_bindgen(method, getter, js_name = vendorId)]
    fn vendor_id(this: &HidDevice) -> u16;
    #[wasm_bindgen(method, getter, js_name = productId)]
    fn product_id(this: &HidDevice) -> u16;
    #[wasm_bindgen(method, getter)]
    fn collections(this: &HidDevice) -> Option<Vec<Collection>>;
    #[wasm_bindgen(method)]
    fn open(this: &HidDevice) -> Promise;
    #[wasm_bindgen(method, setter)]
    fn set_oninputreport(this: &HidDevice, handler: &JsValue);

    type Collection;
    #[wasm_bindgen(method, getter, js_name = usagePage)]
    fn usage_page(this: &Collection) -> u16;
    #[wasm_bindgen(method, getter)]
    fn usage(this: &Collection) -> u16;

    type ConnectionEvent;
    #[wasm_bindgen(method, getter)]
    fn device(this: &ConnectionEvent) -> HidDevice;

    type ReportEvent;
    #[wasm_bindgen(method, getter, js_name = reportId)]
    fn report_id(this: &ReportEvent) -> u8;
    #[wasm_bindgen(method, getter)]
    fn data(this: &ReportEvent) -> DataView;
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

fn model_of(device: &HidDevice) -> Model {
    let id = format!("{:04x}:{:04x}", device.vendor_id(), device.product_id());
    Model { id, name: device.product_name() }
}

/// Says whether the device is open.
async fn listen(desk: Desk, device: HidDevice) -> bool {
    if device.opened() {
        return true;
    }
    let model = model_of(&device);
    if device.open().await.is_err() {
        desk.warn(format!("The footswitch {} could not be opened.", model.name));
        return false;
    }
    desk.note(format!("The footswitch {} is ready.", model.name));
    let collection = device.collections().unwrap_or_default().into_iter().next();
    let usage = collection
        .map_or(0, |first| (u32::from(first.usage_page()) << 16) | u32::from(first.usage()));
    let on_report = Closure::<dyn Fn(ReportEvent)>::new(move |event: ReportEvent| {
        let data = event.data();
        let bytes = (0..data.byte_length()).map(|at| data.get_uint8(at)).collect();
        let report = Report { channel: Channel { usage, id: event.report_id() }, bytes };
        desk.devices.pedals.hear(desk, &model, report);
    });
    device.set_oninputreport(&on_report.into_js_value());
    true
}

/// Listens to the devices that the browser promises, and gives the first that is open.
async fn listen_to_all(desk: Desk, devices: Promise) -> Option<Model> {
    let Ok(devices) = devices.await else {
        desk.warn("The browser does not let this page use a footswitch by WebHID.");
        return None;
    };
    let mut first = None;
    for device in Array::from(&devices).iter().map(HidDevice::from) {
        let model = model_of(&device);
        if listen(desk, device).await {
            first.get_or_insert(model);
        }
    }
    first
}

/// Lets the user choose a WebHID device, and starts its lesson. It must follow a press.
pub fn pair(desk: Desk) {
    let (Some(hid), Ok(options)) = (hid(), JSON::parse(r#"{"filters":[]}"#)) else { return };
    let chosen = hid.request_device(&options);
    spawn_local(async move {
        if let Some(model) = listen_to_all(desk, chosen).await {
            desk.devices.pedals.start_lesson(desk, model);
        }
    });
}

pub fn follow(desk: Desk) {
    let Some(hid) = hid() else { return };
    let pedals = desk.devices.pedals;
    let on_connect = Closure::<dyn Fn(ConnectionEvent)>::new(move |event: ConnectionEvent| {
        spawn_local(async move {
            listen(desk, event.device()).await;
        });
    });
    let on_disconnect = Closure::<dyn Fn(ConnectionEvent)>::new(move |event: ConnectionEvent| {
        pedals.unplug(desk, &model_of(&event.device()));
    });
    hid.set_onconnect(&on_connect.into_js_value());
    hid.set_ondisconnect(&on_disconnect.into_js_value());
    spawn_local(async move {
        listen_to_all(desk, hid.get_devices()).await;
    });
}
