//! Postern on Cloudflare Workers: the server put together from its bindings, and the Durable Objects behind it.
//! `pkg/worker/` starts the WASM instance, and replaces it after a panic.

mod assemble;
mod bindings;
mod entry;
mod envelope;
mod hop;
mod mail;
mod object;
mod placement;
mod rehearsal;
mod rsa;
mod servers;
mod variables;

use wasm_bindgen::prelude::*;

/// Has `report` called with the place of a panic, after which this instance must not be used again.
///
/// It replaces the `worker` crate's hook, which logs the panic's message: that may quote a request.
#[wasm_bindgen(js_name = onPanic)]
pub fn on_panic(#[wasm_bindgen(unchecked_param_type = "(place: string) => void")] report: js_sys::Function) {
    thread_local!(static REPORT: std::cell::OnceCell<js_sys::Function> = const { std::cell::OnceCell::new() });
    REPORT.with(|slot| drop(slot.set(report)));
    std::panic::set_hook(Box::new(|info| {
        let place = info.location().map(ToString::to_string).unwrap_or_default();
        REPORT.with(|slot| slot.get().map(|report| report.call1(&JsValue::UNDEFINED, &place.into())));
    }));
}
