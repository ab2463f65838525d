//! `<muster-map>`, which `assets/map.js` defines. It is fetched only when a map is first opened.

use leptos::prelude::*;
use muster_core::api::Tiles;
use wasm_bindgen::prelude::*;
use web_sys::{Document, Element, HtmlElement};

use crate::messages::encode;

#[wasm_bindgen]
extern "C" {
    #[derive(Clone)]
    pub type MapElement;

    #[wasm_bindgen(method, js_name = setTiles)]
    fn set_tiles(this: &MapElement, json: &JsValue);
    #[wasm_bindgen(method, js_name = setNames)]
    pub fn set_names(this: &MapElement, json: &JsValue);
    #[wasm_bindgen(method, js_name = setUnits)]
    pub fn set_units(this: &MapElement, numbers: Vec<f64>);
    #[wasm_bindgen(method, js_name = setAlerts)]
    pub fn set_alerts(this: &MapElement, json: &JsValue);
    #[wasm_bindgen(method, js_name = setCircles)]
    pub fn set_circles(this: &MapElement, json: &JsValue);
    #[wasm_bindgen(method, js_name = setDraws)]
    pub fn set_draws(this: &MapElement, draws: bool);
    #[wasm_bindgen(method, js_name = lookAt)]
    pub fn look_at(this: &MapElement, lat: f64, lon: f64);
    #[wasm_bindgen(method, js_name = showAll)]
    pub fn show_all(this: &MapElement);
    #[wasm_bindgen(method, js_name = circleTheMiddle)]
    pub fn circle_the_middle(this: &MapElement);
}

impl MapElement {
    pub fn open(holder: &Element, tiles: Option<&Tiles>) -> Option<Self> {
        let map: Self = holder
            .append_child(&holder.owner_document()?.create_element("muster-map").ok()?.into())
            .ok()?
            .unchecked_into();
        tiles.inspect(|tiles| map.set_tiles(&encode(tiles)));
        Some(map)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Loading {
    UnderWay,
    Done,
    Failed,
}

/// Marks the root of a document that has the map's scripts.
const LOADED: &str = "data-has-map";

/// Adds a script or a style sheet to a document, and waits until it has loaded.
async fn add(document: &Document, tag: &str, attributes: &[(&str, &str)]) -> Result<(), JsValue> {
    let element: HtmlElement = document.create_element(tag)?.unchecked_into();
    attributes.iter().try_for_each(|(name, value)| element.set_attribute(name, value))?;
    let loaded = js_sys::Promise::new(&mut |resolve, reject| {
        element.set_onload(Some(&resolve));
        element.set_onerror(Some(&reject));
    });
    document.head().ok_or(JsValue::NULL)?.prepend_with_node_1(&element)?;
    loaded.await.map(drop)
}

async fn add_all(holder: Element) -> Result<(), JsValue> {
    let document = holder.owner_document().ok_or(JsValue::NULL)?;
    let root = document.document_element().ok_or(JsValue::NULL)?;
    if root.has_attribute(LOADED) {
        return Ok(());
    }
    add(&document, "link", &[("rel", "stylesheet"), ("href", "leaflet.css")]).await?;
    add(&document, "script", &[("src", "leaflet.js")]).await?;
    // A browser never tries a module's address again once it has failed.
    let module = format!("map.js?{}", js_sys::Date::now());
    add(&document, "script", &[("type", "module"), ("src", &module)]).await?;
    root.set_attribute(LOADED, "")
}

/// Defines the element in the window that `holder` is in.
pub fn load(holder: &Element, state: RwSignal<Loading>) {
    let loaded = add_all(holder.clone());
    leptos::task::spawn_local(async move {
        let is_loaded = loaded.await.is_ok();
        state.try_set(if is_loaded { Loading::Done } else { Loading::Failed });
    });
}
