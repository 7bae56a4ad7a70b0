//! The Worker's end of a hop: the five namespaces, and a call to an object in one.

use async_trait::async_trait;
use postern_js_ports::web::{failure_of, resolved};
use postern_server::{Unavailable, settings::Problem};
use postern_store::{Class, Transport};
use wasm_bindgen::{intern, prelude::*};
use web_sys::{RequestInit, Response};
use worker::{ObjectNamespace, worker_sys::Fetcher};

use super::{fits_a_header, headers_with, message};
use crate::bindings::Bindings;

#[wasm_bindgen]
extern "C" {
    /// The part of a namespace that the `worker` crate lacks.
    type Divisible;
    #[wasm_bindgen(method, catch)]
    fn jurisdiction(this: &Divisible, name: &str) -> Result<JsValue, JsValue>;
}

#[derive(Clone)]
pub(crate) struct Objects {
    /// In the order of [`Class::ALL`].
    namespaces: Vec<ObjectNamespace>,
    location_hint: Option<&'static str>,
}

pub(crate) fn binding_of(class: Class) -> String {
    format!("{class:?}_OBJECTS").to_uppercase()
}

impl Objects {
    pub(crate) fn of(bindings: &Bindings, location_hint: Option<&'static str>) -> Result<Self, Problem> {
        let namespace = |class: Class| {
            let name = binding_of(class);
            bindings.get(&name).ok_or_else(|| {
                format!(
                    "{name}: missing. Add {{ name = \"{name}\", class_name = \"{class:?}\" }} to durable_objects.bindings."
                )
            })
        };
        Ok(Self { namespaces: Class::ALL.into_iter().map(namespace).collect::<Result<_, _>>()?, location_hint })
    }

    /// The objects of a jurisdiction, which are others than those of the same names outside it.
    pub(crate) fn within(&self, jurisdiction: Option<&str>) -> Result<Self, Unavailable> {
        let Some(name) = jurisdiction else { return Ok(self.clone()) };
        let part = |all: &ObjectNamespace| Ok(all.unchecked_ref::<Divisible>().jurisdiction(name)?.unchecked_into());
        let namespaces = self.namespaces.iter().map(part).collect::<Result<_, JsValue>>();
        Ok(Self { namespaces: namespaces.map_err(failure_of("The platform"))?, ..*self })
    }

    /// A stub belongs to one request, and is spoilt by an error, so each hop gets its own.
    pub(super) async fn fetch(&self, class: Class, name: &str, init: &RequestInit) -> Result<Response, JsValue> {
        let namespace = self.namespaces.get(class as usize).ok_or("there is no such class")?;
        let stub = match self.location_hint {
            Some(hint) => namespace.get_by_name_with_location_hint(name, hint)?,
            None => namespace.get_by_name(name)?,
        };
        // `Stub`'s own methods take a `Request`, which `fetch` would only copy.
        resolved(stub.into_rpc::<Fetcher>().fetch_with_str_and_init(intern("http://object/"), init)).await
    }

    pub(crate) async fn send(
        &self,
        class: Class,
        name: &str,
        call: &str,
        is_brief: bool,
    ) -> Result<String, Unavailable> {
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
        hop.await.map_err(failure_of(super::WHAT))
    }
}

/// Only for finding out where the data is. All else goes through [`Placed`](crate::placement::Placed).
#[async_trait(?Send)]
impl Transport for Objects {
    async fn call(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        self.send(class, name, call, false).await
    }
}
