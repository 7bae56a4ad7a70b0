//! The server's face to JavaScript, for a host's own server. `pkg/server/` is the other side.
//!
//! The TypeScript types of all that crosses are generated from here, so the two sides cannot drift apart.

mod convert;
mod handlers;
mod hooks;
mod host_store;
mod mount;
mod options;
mod pages;
mod pairing;
mod shapes;
mod stores;

use std::rc::Rc;

use postern_js_ports::WebRuntime;

/// The host's process outlives a reply, so work after one needs nothing to keep it alive.
fn runtime() -> Rc<WebRuntime> {
    Rc::new(WebRuntime::new(|_| {}))
}
