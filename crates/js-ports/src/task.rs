//! Runs a future as a coroutine of JavaScript's: it stops with the promise that it needs, and `pkg/ports/task.ts`
//! awaits that and resumes it. The branches of a `join` move in step: the task goes on once each has what it waits for.
//!
//! Nothing is woken, so what needs a waker, such as `FuturesUnordered` or a `join_all` of over 30, cannot run in a task.
//!
//! `wasm-bindgen-futures` makes closures with finalizers for each await, has one queue for all requests, and never
//! frees one whose caller has hung up. `docs/architecture.md` says what it costs.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    future::poll_fn,
    rc::Rc,
    sync::Arc,
    task::{Context, Poll, Wake, Waker},
};

use futures_util::future::LocalBoxFuture;
use js_sys::{Array, Promise, Reflect};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

type Task = LocalBoxFuture<'static, JsValue>;

/// Where a branch finds the outcome of its promise.
type Slot = Rc<Cell<Option<Result<JsValue, JsValue>>>>;

struct Stopped {
    task: Task,
    slots: Vec<Slot>,
    since: f64,
}

/// A Worker never resumes a request whose caller has hung up, so a task that has waited this long is dropped.
const ABANDONED_AFTER: f64 = 300_000.0;

thread_local! {
    static WAITING: RefCell<BTreeMap<u64, Stopped>> = const { RefCell::new(BTreeMap::new()) };
    static LAST_ID: Cell<u64> = const { Cell::new(0) };

    static WAKER: Waker = Arc::new(ResumedFromOutside).into();
    static NEEDED: Cell<JsValue> = const { Cell::new(JsValue::UNDEFINED) };
    /// What the running task has come to wait for in this step.
    static WAITS: RefCell<Vec<(JsValue, Slot)>> = const { RefCell::new(Vec::new()) };
}

/// A task's waker, which only tells it from a future under another executor. `Waker::noop` has no identity to go by.
struct ResumedFromOutside;

impl Wake for ResumedFromOutside {
    fn wake(self: Arc<Self>) {}
}

#[wasm_bindgen(typescript_custom_section)]
const STEP: &str = r#"
/** A task's result or failure once it has ended, its id while it waits, and null if it is no longer there. */
export type Step<T> = T | Error | number | null;
"#;

/// Waits for what a call into JavaScript gave. It is the only way for a task to wait, and works outside one as well.
pub async fn settled(call: Result<JsValue, JsValue>) -> Result<JsValue, JsValue> {
    if !poll_fn(|context| Poll::Ready(WAKER.with(|own| own.will_wake(context.waker())))).await {
        return JsFuture::from(Promise::resolve(&call?)).await;
    }
    let (promise, slot) = (call?, Slot::default());
    WAITS.with_borrow_mut(|waits| waits.push((promise, Rc::clone(&slot))));
    poll_fn(|_| slot.take().map_or(Poll::Pending, Poll::Ready)).await
}

/// Takes a task's first step. The result is its text if it has ended, and otherwise the id to resume it by.
pub fn start(work: impl Future<Output = String> + 'static) -> JsValue {
    step(Box::pin(async { work.await.into() }))
}

/// Like [`start`], for a task that can fail. Its result must not be a number, null or an `Error`.
#[doc(hidden)]
pub fn try_start(work: impl Future<Output = Result<impl Into<JsValue>, JsValue>> + 'static) -> JsValue {
    let as_error = |cause: JsValue| match cause.dyn_into::<js_sys::Error>() {
        Ok(error) => error,
        Err(cause) => js_sys::Error::new(&message_of(&cause)),
    };
    step(Box::pin(async move { work.await.map_or_else(|cause| as_error(cause).into(), Into::into) }))
}

/// The promise that the task which has just stopped is waiting for.
#[wasm_bindgen(unchecked_return_type = "Promise<unknown>")]
pub fn needed() -> JsValue {
    NEEDED.replace(JsValue::UNDEFINED)
}

#[wasm_bindgen(unchecked_return_type = "Step<unknown>")]
pub fn resume(id: f64, is_fulfilled: bool, value: JsValue) -> JsValue {
    let Some(Stopped { task, slots, .. }) = WAITING.with_borrow_mut(|waiting| waiting.remove(&(id as u64))) else {
        return JsValue::NULL;
    };
    match slots.as_slice() {
        [only] => only.set(Some(if is_fulfilled { Ok(value) } else { Err(value) })),
        all => all.iter().zip(value.unchecked_into::<Array>()).for_each(|(slot, it)| slot.set(Some(outcome_of(&it)))),
    }
    step(task)
}

/// Reads one result of `Promise.allSettled`.
fn outcome_of(result: &JsValue) -> Result<JsValue, JsValue> {
    let field = |name: &str| Reflect::get(result, &name.into());
    if field("status")? == "fulfilled" { field("value") } else { Err(field("reason")?) }
}

fn step(mut task: Task) -> JsValue {
    // A task may start another in the middle of its own step.
    let outer = WAITS.take();
    let polled = WAKER.with(|waker| task.as_mut().poll(&mut Context::from_waker(waker)));
    let (promises, slots): (Vec<_>, Vec<_>) = WAITS.replace(outer).into_iter().unzip();
    if let Poll::Ready(value) = polled {
        return value;
    }
    NEEDED.set(match <[JsValue; 1]>::try_from(promises) {
        Ok([only]) => only,
        Err(all) => Promise::all_settled(&all.into_iter().collect::<Array>()).into(),
    });
    let id = LAST_ID.get() + 1;
    LAST_ID.set(id);
    WAITING.with_borrow_mut(|waiting| {
        waiting.insert(id, Stopped { task, slots, since: f64::INFINITY });
        if id.is_multiple_of(1024) {
            drop_abandoned(waiting);
        }
    });
    (id as f64).into()
}

/// A task's wait is timed from the first look that finds it.
fn drop_abandoned(waiting: &mut BTreeMap<u64, Stopped>) {
    let now = js_sys::Date::now();
    waiting.retain(|_, Stopped { since, .. }| {
        *since = since.min(now);
        now - *since < ABANDONED_AFTER
    });
}

pub(crate) fn message_of(error: &JsValue) -> String {
    let message = error.dyn_ref::<js_sys::Error>().map(|error| error.message().into()).or_else(|| error.as_string());
    message.unwrap_or_else(|| "it failed with no message".into())
}
