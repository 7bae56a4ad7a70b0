//! The server for an `Env`, which is assembled once and shared by the isolate's requests and alarms.

use std::{cell::RefCell, collections::VecDeque, rc::Rc};

use postern_server::{Failure, Unavailable, http::Response, misconfigured, settings::Problem};
use postern_wire::Millis;
use serde_json::json;
use wasm_bindgen::JsValue;
use worker::{Env, console_log};

use crate::{
    assemble::{self, Deployment},
    bindings::Bindings,
    variables::{self, Variables},
};

/// A Worker has one `Env`, but an app that wraps this one may pass several, or a new one with each request.
const MOST_KEPT: usize = 64;

/// How long a secret from a store is used before the store is asked again.
const SECRETS_LAST: Millis = 60_000;

/// Why there is no server.
pub(crate) enum NoServer {
    Misconfigured(Problem),
    Outage(Unavailable),
}

impl NoServer {
    pub(crate) fn reply(self) -> Response {
        match self {
            Self::Misconfigured(problem) => misconfigured(&problem),
            Self::Outage(cause) => Failure::from(cause).to_json().with("access-control-allow-origin", "*"),
        }
    }
}

struct Kept {
    env: Env,
    variables: Variables,
    read_at: Millis,
    server: Result<Rc<Deployment>, Problem>,
}

impl Kept {
    fn is_for(&self, env: &Env) -> bool {
        AsRef::<JsValue>::as_ref(&self.env) == AsRef::<JsValue>::as_ref(env)
    }

    fn is_fresh(&self) -> bool {
        !self.variables.may_change || now().abs_diff(self.read_at) < SECRETS_LAST
    }
}

thread_local!(static KEPT: RefCell<VecDeque<Kept>> = const { RefCell::new(VecDeque::new()) });

/// The cause of a failure has been logged. An outage is not remembered.
pub(crate) async fn of(env: &Env) -> Result<Rc<Deployment>, NoServer> {
    let fresh = KEPT.with_borrow(|all| Some(all.iter().find(|it| it.is_for(env) && it.is_fresh())?.server.clone()));
    let server = match fresh {
        Some(server) => server,
        // Requests that come together each ask for themselves, as one may not wait for another's I/O.
        None => keep(env, variables::read(env).await.map_err(outage)?),
    };
    server.map_err(NoServer::Misconfigured)
}

fn keep(env: &Env, variables: Variables) -> Result<Rc<Deployment>, Problem> {
    let earlier = KEPT.with_borrow_mut(|all| all.remove(all.iter().position(|it| it.is_for(env))?));
    let server = match earlier {
        Some(earlier) if earlier.variables == variables => earlier.server,
        _ => assemble::deployment(variables.values.clone(), Bindings::new(env.clone()), None).map(Rc::new),
    };
    KEPT.with_borrow_mut(|all| {
        all.truncate(MOST_KEPT - 1);
        all.push_front(Kept { env: env.clone(), variables, read_at: now(), server: server.clone() });
    });
    server
}

pub(crate) fn forget_all() {
    KEPT.take();
}

fn outage(cause: Unavailable) -> NoServer {
    console_log!("{}", json!({ "level": "warn", "message": cause.0 }));
    NoServer::Outage(cause)
}

pub(crate) fn now() -> Millis {
    js_sys::Date::now() as Millis
}
