//! `<muster-map>`, which `assets/map.js` defines. It is fetched only when a map is first opened.

use std::cell::Cell;

use leptos::prelude::*;
use muster_core::api::Tiles;
use wasm_bindgen::prelude::*;
use web_sys::{Element, HtmlElement};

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
            .append_child(&document().create_element("muster-map").ok()?.into())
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

thread_local! {
static IS_LOADED: Cell<bool> = const { Cell::new(false) };
}

/// Adds a script or a style sheet to the page, and waits until it has loaded.
async fn add(tag: &str, attributes: &[(&str, &str)]) -> Result<(), JsValue> {
    let element: HtmlElement = document().create_element(tag)?.unchecked_into();
    attributes.iter().try_for_each(|(name, value)| element.set_attribute(name, value))?;
    let loaded = js_sys::Promise::new(&mut |resolve, reject| {
        element.set_onload(Some(&resolve));
        element.set_onerror(Some(&reject));
    });
    document().head().ok_or(JsValue::NULL)?.prepend_with_node_1(&element)?;
    loaded.await.map(drop)
}

pub fn load() -> RwSignal<Loading> {
    let state = RwSignal::new(if IS_LOADED.get() { Loading::Done } else { Loading::UnderWay });
    if !IS_LOADED.get() {
        leptos::task::spawn_local(async move {
            let all = async {
                add("link", &[("rel", "stylesheet"), ("href", "leaflet.css")]).await?;
                add("script", &[("src", "leaflet.js")]).await?;
                // A browser never tries a module's address again once it has failed.
                add(
                    "script",
                    &[("type", "module"), ("src", &format!("map.js?{}", js_sys::Date::now()))],
                )
                .await
            };
            let is_loaded = all.await.is_ok();
            IS_LOADED.set(IS_LOADED.get() || is_loaded);
            state.try_set(if is_loaded { Loading::Done } else { Loading::Failed });
        });
    }
    state
}
