//! Lets one tab of a browser speak for a user. Two would both answer, and both sound.

use std::cell::Cell;
use std::rc::Rc;

use js_sys::{Function, Object, Promise, Reflect};
use wasm_bindgen::prelude::*;
use web_sys::AbortSignal;

/// Long enough for a page that is being reloaded to let go.
const PATIENCE_MILLISECONDS: u32 = 1500;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = ["navigator", "locks"], js_name = request)]
    fn request_lock(name: &str, options: &Object, holder: &JsValue) -> Result<Promise, JsValue>;
}

/// A Web Lock, which is held until this is dropped or the tab goes.
pub struct Claim(Option<Function>);

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.iter().for_each(|release| drop(release.call0(&JsValue::NULL)));
    }
}

impl Claim {
    pub async fn ask(user: &str) -> Result<Self, String> {
        let (options, signal) =
            (Object::new(), AbortSignal::timeout_with_u32(PATIENCE_MILLISECONDS));
        let _ = Reflect::set(&options, &"signal".into(), &signal);
        let release = Rc::new(Cell::new(None));
        let outcome = Promise::new(&mut |granted, refused| {
            let release = release.clone();
            let holder = Closure::once_into_js(move || {
                let _ = granted.call0(&JsValue::NULL);
                Promise::new(&mut |resolve, _| release.set(Some(resolve)))
            });
            let request =
                request_lock(&format!("muster:{}", user.to_lowercase()), &options, &holder);
            wasm_bindgen_futures::spawn_local(async move {
                if async { request?.await }.await.is_err() {
                    let _ = refused.call0(&JsValue::NULL);
                }
            });
        });
        // A browser that has no locks must still be able to sign in.
        if outcome.await.is_err() && signal.aborted() {
            return Err(format!(
                "{user} is signed in in another tab of this browser. Use that tab, or sign out there."
            ));
        }
        Ok(Self(release.take()))
    }
}
