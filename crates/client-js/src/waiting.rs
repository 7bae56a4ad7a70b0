//! Waits that can be cancelled, and that leave no timer or listener behind.

use std::{future::pending, pin::pin};

use futures_channel::oneshot;
use futures_util::future::{Either, select};
use gloo_timers::future::TimeoutFuture;
use postern_wire::Millis;
use wasm_bindgen::prelude::*;
use web_sys::AbortSignal;

/// `setTimeout` would fire a longer one at once.
const LONGEST_TIMER: u32 = i32::MAX.unsigned_abs();

pub enum Interrupted {
    Aborted,
    TimedOut,
}

/// Ends when `signal` aborts or `limit` has passed.
pub async fn interruption(signal: Option<&AbortSignal>, limit: Millis) -> Interrupted {
    let timer = TimeoutFuture::new(limit.min(LONGEST_TIMER.into()) as u32);
    match select(pin!(abort(signal)), timer).await {
        Either::Left(_) => Interrupted::Aborted,
        Either::Right(_) => Interrupted::TimedOut,
    }
}

async fn abort(signal: Option<&AbortSignal>) {
    let Some(signal) = signal else { return pending().await };
    if signal.aborted() {
        return;
    }
    let (sender, aborted) = oneshot::channel();
    let listener = Listener { signal, callback: Closure::once(move || _ = sender.send(())) };
    _ = signal.add_event_listener_with_callback("abort", listener.callback.as_ref().unchecked_ref());
    _ = aborted.await;
}

struct Listener<'a> {
    signal: &'a AbortSignal,
    callback: Closure<dyn FnMut()>,
}

impl Drop for Listener<'_> {
    fn drop(&mut self) {
        _ = self.signal.remove_event_listener_with_callback("abort", self.callback.as_ref().unchecked_ref());
    }
}
