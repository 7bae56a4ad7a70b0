//! Ports for the tests: servers that play a script, a store in memory, and a clock that only sleeping moves.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
};

use futures_util::FutureExt;
use postern_wire::Millis;
use serde_json::{Value, json};

use crate::{
    HttpRequest, Notice,
    failure::Failure,
    fields::{Fields, to_json},
    ports::{Head, KeyMaker, Ports, Response},
    reply::parse,
    stored::Stored,
};

/// As a status: the connection is cut.
pub(crate) const CUT: u16 = 0;

#[derive(Default)]
pub(crate) struct Scripted {
    /// How each request's URL has to end, and its reply.
    script: RefCell<VecDeque<(&'static str, u16, Value)>>,
    /// The parameters of each request.
    pub(crate) sent: RefCell<Vec<Value>>,
    pub(crate) store: RefCell<Value>,
    pub(crate) notes: RefCell<Value>,
    pub(crate) is_unreadable: Cell<bool>,
    pub(crate) is_full: Cell<bool>,
    /// The workload's JWT.
    pub(crate) identity: RefCell<String>,
    pub(crate) is_cancelled: Cell<bool>,
    pub(crate) pauses: RefCell<Vec<Millis>>,
    /// What the person saw, in order.
    pub(crate) seen: RefCell<Vec<String>>,
    /// How the browser behaves, for the tests that have one.
    pub(crate) browser: Cell<Option<Opener>>,
    /// What the person types each time that they are asked for digits. With nothing here, they cannot be asked.
    pub(crate) typed: RefCell<Option<VecDeque<&'static str>>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Opener {
    Works,
    Blocked,
    FailsToStart,
    NeverReturns,
    Denies,
}

impl Scripted {
    pub(crate) fn new(script: impl IntoIterator<Item = (&'static str, u16, Value)>) -> Self {
        Self { script: RefCell::new(script.into_iter().collect()), ..Self::default() }
    }

    /// Runs `work` to its end, by which the whole script must have been played.
    pub(crate) fn play<T>(&self, work: impl Future<Output = T>) -> T {
        let outcome = work.now_or_never().unwrap();
        assert_eq!(*self.script.borrow(), [], "these requests were never made");
        outcome
    }

    pub(crate) fn show(&self, event: &str) {
        self.seen.borrow_mut().push(event.into());
    }
}

/// `object`, with the fields of `changes` in place of its own.
pub(crate) fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().cloned().unwrap());
    object
}

impl Ports for &Scripted {
    fn now(&self) -> Millis {
        1_800_000_000_000 + self.pauses.borrow().iter().sum::<Millis>()
    }

    async fn random(&self) -> Result<[u8; 32], Failure> {
        Ok([7; 32])
    }

    async fn sign(&self, _: &Value, _: &str) -> Result<Vec<u8>, Failure> {
        Ok(vec![1])
    }

    async fn send(&self, request: &HttpRequest<'_>) -> Result<Response, Failure> {
        let next = self.script.borrow_mut().pop_front();
        let (end, status, body) = next.unwrap_or_else(|| panic!("{} is past the script", request.url));
        assert!(request.url.ends_with(end), "{} is not {end}", request.url);
        self.sent.borrow_mut().push(parse(request.body.as_deref().unwrap_or_default()));
        if status == CUT {
            return Err(Failure::new("network_error", "Cut."));
        }
        Ok(Response::new(Head::read(status, |name| body.owned(name)), Some(body.to_string())))
    }

    async fn sleep(&self, time: Millis) -> Result<(), Failure> {
        if self.is_cancelled.get() {
            return Err(Failure::new("aborted", "Cancelled."));
        }
        self.pauses.borrow_mut().push(time);
        Ok(())
    }

    async fn load(&self) -> Result<Option<Stored>, Failure> {
        if self.is_unreadable.get() {
            return Err(Failure::new("store_error", "Locked."));
        }
        Ok(Stored::read(&self.store.borrow()))
    }

    async fn save(&self, record: &Stored) -> Result<(), Failure> {
        self.store.replace(to_json(record));
        Ok(())
    }

    async fn clear(&self) -> Result<(), Failure> {
        self.store.take();
        Ok(())
    }

    async fn reserve(&self) -> Result<(), Failure> {
        if self.is_full.get() { Err(Failure::new("store_error", "Full.")) } else { Ok(()) }
    }

    async fn load_notes(&self) -> Result<Value, Failure> {
        Ok(self.notes.borrow().clone())
    }

    async fn save_notes(&self, notes: &Value) -> Result<(), Failure> {
        self.notes.replace(notes.clone());
        Ok(())
    }

    async fn assertion(&self, audience: &str) -> Result<String, Failure> {
        self.show(audience);
        Ok(self.identity.borrow().clone())
    }

    async fn lock(&self) -> Result<(), Failure> {
        Ok(())
    }

    async fn unlock(&self) -> Result<(), Failure> {
        Ok(())
    }

    async fn notify(&self, notice: Notice<'_>) -> Result<(), Failure> {
        match notice {
            Notice::CodeIssued(_) => self.show("code"),
            Notice::Warning(_) => self.show("warning"),
            Notice::SlowDown(_) | Notice::Discovered(_) => {}
        }
        Ok(())
    }

    fn can_confirm(&self) -> bool {
        self.typed.borrow().is_some()
    }

    async fn confirmation(&self, was_wrong: bool) -> Result<String, Failure> {
        self.show(if was_wrong { "asked again" } else { "asked" });
        Ok(self.typed.borrow_mut().as_mut().unwrap().pop_front().unwrap().into())
    }
}

impl KeyMaker for &Scripted {
    async fn new_key(&self) -> Result<Value, Failure> {
        Ok(json!({ "kty": "EC", "crv": "P-256", "x": "x", "y": "y", "d": "d" }))
    }
}
