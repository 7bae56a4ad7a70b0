//! The Worker's end of a hop: the five namespaces, and a call to an object in one.

use async_trait::async_trait;
use postern_js_ports::web::{failure_of, resolved};
use postern_server::{Unavailable, settings::Problem};
use postern_store::{Class, Transport};
use postern_wire::Millis;
use wasm_bindgen::{JsValue, intern};
use web_sys::{RequestInit, Response};
use worker::{ObjectNamespace, worker_sys::Fetcher};

use super::{fits_a_header, headers_with, listen, message};
use crate::bindings::Bindings;

/// In the order of [`Class::ALL`].
#[derive(Clone)]
pub(crate) struct Objects(Vec<ObjectNamespace>);

impl Objects {
    pub(crate) fn of(bindings: &Bindings) -> Result<Self, Problem> {
        let namespace = |class: Class| {
            let name = format!("{class:?}_OBJECTS").to_uppercase();
            bindings.get(&name).ok_or_else(|| {
                format!(
                    "{name}: missing. Add {{ name = \"{name}\", class_name = \"{class:?}\" }} to durable_objects.bindings."
                )
            })
        };
        Class::ALL.into_iter().map(namespace).collect::<Result<_, _>>().map(Self)
    }

    /// A stub belongs to one request, and is spoilt by an error, so each hop gets its own.
    pub(super) async fn fetch(&self, class: Class, name: &str, init: &RequestInit) -> Result<Response, JsValue> {
        let stub = self.0.get(class as usize).ok_or("there is no such class")?.get_by_name(name)?;
        // `Stub`'s own methods take a `Request`, which `fetch` would only copy.
        resolved(stub.into_rpc::<Fetcher>().fetch_with_str_and_init(intern("http://object/"), init)).await
    }

    async fn send(&self, class: Class, name: &str, call: &str, is_brief: bool) -> Result<String, Unavailable> {
        let hop = async {
            let init = RequestInit::new();
            if is_brief && fits_a_header(call) {
                init.set_headers(&headers_with(call)?.into());
            } else {
                init.set_method(intern("POST"));
                init.set_body_opt_str(Some(call));
            }
            let reply = self.fetch(class, name, &init).await?;
            message(&reply.headers(), || reply.text()).await
        };
        hop.await.map_err(failure_of("A Durable Object"))
    }
}

#[async_trait(?Send)]
impl Transport for Objects {
    async fn call(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        self.send(class, name, call, false).await
    }

    async fn call_briefly(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        self.send(class, name, call, true).await
    }

    fn reaches_objects(&self) -> bool {
        true
    }

    fn can_listen(&self) -> bool {
        true
    }

    async fn listen(&self, class: Class, name: &str, call: &str, limit: Millis) -> bool {
        listen::wait(self, class, name, call, limit).await.unwrap_or(false)
    }
}
