//! The Worker's entry: a request in, and the server's reply out.

use postern_js_ports::{task, web};
use postern_server::http::Request;
use wasm_bindgen::prelude::*;
use worker::Env;

use crate::{bindings::Bindings, envelope::Incoming, hop, servers};

/// It stands in for `#[event(fetch)]`, whose executor and wrappers cost too much (see `docs/architecture.md`).
#[wasm_bindgen(unchecked_return_type = "Step<Response>")]
pub fn serve(request: web_sys::Request, #[wasm_bindgen(unchecked_param_type = "object")] env: Env) -> JsValue {
    task::try_start(answer(request, env))
}

async fn answer(request: web_sys::Request, env: Env) -> Result<web_sys::Response, JsValue> {
    let request = read(request).await;
    let reply = match servers::of(&env).await {
        Ok(server) => server.handle(&request).await,
        Err(refusal) => refusal.reply(),
    };
    if reply.status == 101 { hop::hand_over(&Bindings::new(env), &reply.body).await } else { web::response(&reply) }
}

async fn read(request: web_sys::Request) -> Request {
    let (method, url, headers) = (request.method(), request.url(), request.headers());
    let body = if method == "POST" { web::request_body(&request, &headers).await } else { Some(Vec::new()) };
    Request { method, url, body, envelope: Box::new(Incoming { request, headers }) }
}
