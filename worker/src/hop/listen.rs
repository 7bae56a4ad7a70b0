//! The Worker's end of a socket to an object: waiting on it, or handing it to a browser.

use js_sys::{Array, Promise, Reflect};
use postern_js_ports::web::{resolved, timer};
use postern_server::http;
use postern_store::Class;
use postern_wire::Millis;
use wasm_bindgen::prelude::*;
use web_sys::{RequestInit, Response, WebSocket};
use worker::worker_sys::ext::{ResponseExt, WebSocketExt};

use super::{NOTHING_TO_HEAR, Objects, headers_with};
use crate::bindings::Bindings;

async fn connect(objects: &Objects, class: Class, name: &str, call: &str) -> Result<Response, JsValue> {
    let (init, headers) = (RequestInit::new(), headers_with(call)?);
    Reflect::set(&headers, &"upgrade".into(), &"websocket".into())?;
    init.set_headers(&headers);
    objects.fetch(class, name, &init).await
}

/// True once the object has announced or `limit` has passed, and false if it had no room or the socket failed.
pub(super) async fn wait(
    objects: &Objects,
    class: Class,
    name: &str,
    call: &str,
    limit: Millis,
) -> Result<bool, JsValue> {
    let reply = connect(objects, class, name, call).await?;
    let Some(socket) = reply.websocket() else { return Ok(reply.status() == NOTHING_TO_HEAR) };
    let first = Promise::race(&Array::of2(&next_message(&socket), &timer(limit)));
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

/// Gives a browser the object's own socket, so that neither the Worker nor the object stays awake for it.
pub(crate) async fn hand_over(bindings: &Bindings, ticket: &str) -> Result<Response, JsValue> {
    let connecting = async {
        let (class, name, call): (usize, String, String) = serde_json::from_str(ticket).ok()?;
        connect(&Objects::of(bindings).ok()?, *Class::ALL.get(class)?, &name, &call).await.ok()
    };
    let status = match connecting.await {
        Some(reply) if reply.websocket().is_some() => return Ok(reply),
        Some(reply) if reply.status() == NOTHING_TO_HEAR => 401,
        _ => 503,
    };
    postern_js_ports::web::response(&http::Response::empty(status).with("retry-after", "2"))
}
