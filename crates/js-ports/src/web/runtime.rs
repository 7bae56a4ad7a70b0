//! The clock, randomness, the log, and time after the reply.

use std::cell::RefCell;

use futures_util::future::LocalBoxFuture;
use js_sys::Promise;
use postern_server::Runtime;
use postern_wire::Millis;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use super::{global, resolved};

/// Asking for randomness costs about the same however little is asked for.
const POOL: usize = 8192;

pub struct WebRuntime {
    keep_alive: fn(&Promise),
    /// Random bytes that have not been handed out.
    pool: RefCell<Vec<u8>>,
}

impl WebRuntime {
    /// `keep_alive` is given the promise of each piece of work that goes on after a reply.
    pub fn new(keep_alive: fn(&Promise)) -> Self {
        Self { keep_alive, pool: RefCell::default() }
    }
}

impl Runtime for WebRuntime {
    fn now(&self) -> Millis {
        js_sys::Date::now() as Millis
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        let mut pool = self.pool.borrow_mut();
        if pool.len() < bytes.len() {
            let mut fresh = vec![0; bytes.len().max(POOL)];
            // To go on would be to hand out secrets that can be guessed.
            assert!(getrandom::fill(&mut fresh).is_ok(), "This runtime has no crypto.getRandomValues.");
            *pool = fresh;
        }
        let rest = pool.len() - bytes.len();
        bytes.copy_from_slice(pool.drain(rest..).as_slice());
    }

    fn log(&self, line: &str) {
        web_sys::console::log_1(&line.into());
    }

    fn pause(&self, time: Millis) -> LocalBoxFuture<'_, ()> {
        Box::pin(async move { drop(resolved::<JsValue>(Ok(timer(time))).await) })
    }

    fn after_reply(&self, work: LocalBoxFuture<'static, ()>) {
        (self.keep_alive)(&future_to_promise(async {
            work.await;
            Ok(JsValue::UNDEFINED)
        }));
    }
}

/// A promise that resolves to `undefined` after `time`.
///
/// It holds nothing of Rust's, so it still fires after a panic, and is never cleared. `gloo-timers` clears on drop, and
/// a Worker numbers timers by request: dropping an abandoned request would stop some other request's timer.
pub fn timer(time: Millis) -> Promise {
    let time = i32::try_from(time).unwrap_or(i32::MAX);
    Promise::new(&mut |resolve, reject| {
        if let Err(error) = global().set_timeout_with_callback_and_timeout_and_arguments_0(&resolve, time) {
            drop(reject.call1(&JsValue::UNDEFINED, &error));
        }
    })
}
