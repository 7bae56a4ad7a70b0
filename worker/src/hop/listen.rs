//! The Worker's end of a socket to an object: waiting on it, or handing it to a browser.

use js_sys::{Array, Promise, Reflect};
use postern_js_ports::web::{failure_of, resolved, timer};
use postern_server::Unavailable;
use postern_store::{Class, Heard};
use postern_wire::Millis;
use wasm_bindgen::prelude::*;
use web_sys::{RequestInit, Response, WebSocket};
use worker::worker_sys::ext::{ResponseExt, WebSocketExt};

use super::{NO_ROOM, NOTHING_TO_HEAR, Objects, WHAT, headers_with, message};

impl Objects {
    async fn connect(&self, class: Class, name: &str, call: &str) -> Result<Response, JsValue> {
        let (init, headers) = (RequestInit::new(), headers_with(call)?);
        Reflect::set(&headers, &"upgrade".into(), &"websocket".into())?;
        init.set_headers(&headers);
        self.fetch(class, name, &init).await
    }

    pub(crate) async fn listen(
        &self,
        class: Class,
        name: &str,
        call: &str,
        limit: Millis,
    ) -> Result<Heard, Unavailable> {
        let reply = self.connect(class, name, call).await.map_err(failure_of(WHAT))?;
        Ok(match reply.websocket() {
            Some(socket) => Heard::Waited(wait(&socket, limit).await.unwrap_or(false)),
            None if reply.status() == NO_ROOM => Heard::Waited(false),
            None => Heard::Reply(message(&reply.headers(), || reply.text()).await.map_err(failure_of(WHAT))?),
        })
    }

    /// The object's own socket, for a browser, so that neither the Worker nor the object stays awake for it. `None` if
    /// there is nothing to wait for.
    pub(crate) async fn hand_over(&self, ticket: &str) -> Result<Option<Response>, Unavailable> {
        let connecting = async {
            let (class, name, call): (usize, String, String) =
                serde_json::from_str(ticket).or(Err("no such ticket"))?;
            match self.connect(*Class::ALL.get(class).ok_or("no such class")?, &name, &call).await? {
                reply if reply.websocket().is_some() => Ok(Some(reply)),
                reply if reply.status() == NOTHING_TO_HEAR => Ok(None),
                _ => Err("it has no room for a listener".into()),
            }
        };
        connecting.await.map_err(failure_of(WHAT))
    }
}

/// True once the object has announced or `limit` has passed, and false if the socket failed.
async fn wait(socket: &WebSocket, limit: Millis) -> Result<bool, JsValue> {
    let first = Promise::race(&Array::of2(&next_message(socket), &timer(limit)));
    socket.accept()?;
    let is_heard = resolved::<JsValue>(Ok(first)).await.is_ok();
    if socket.ready_state() != WebSocket::CLOSED {
        socket.close_with_code(1000)?;
    }
    Ok(is_heard)
}

/// It rejects if the socket ends first. Unlike an `EventStream`, it holds no Rust value for a caller who hangs up to leak.
fn next_message(socket: &WebSocket) -> Promise {
    Promise::new(&mut |resolve, reject| {
        socket.set_onmessage(Some(&resolve));
        socket.set_onclose(Some(&reject));
        socket.set_onerror(Some(&reject));
    })
}
