//! The Worker's entry: a request in, and the server's reply out.

use std::rc::Rc;

use postern_admin::AdminApi;
use postern_js_ports::{task, web};
use postern_server::http::Request;
use wasm_bindgen::prelude::*;
use worker::{Env, wasm_bindgen_futures::future_to_promise};

use crate::{assemble::Deployment, bindings::Bindings, envelope::Incoming, hop, servers};

/// It stands in for `#[event(fetch)]`, whose executor and wrappers cost too much (see `docs/architecture.md`).
#[wasm_bindgen(unchecked_return_type = "Step<Response>")]
pub fn serve(request: web_sys::Request, #[wasm_bindgen(unchecked_param_type = "object")] env: Env) -> JsValue {
    task::try_start(answer(request, env))
}

async fn answer(request: web_sys::Request, env: Env) -> Result<web_sys::Response, JsValue> {
    let request = read(request).await;
    let reply = match servers::of(&env).await {
        Ok(deployment) if AdminApi::serves(&deployment.server, &request) => return admin(deployment, request).await,
        Ok(deployment) => deployment.server.handle(&request).await,
        Err(refusal) => refusal.reply(),
    };
    if reply.status == 101 { hop::hand_over(&Bindings::new(env), &reply.body).await } else { web::response(&reply) }
}

/// These wait for several hops at once, which a coroutine cannot, so they run on the executor.
async fn admin(deployment: Rc<Deployment>, request: Request) -> Result<web_sys::Response, JsValue> {
    let answering =
        async move { Ok(web::response(&deployment.admin.handle(&deployment.server, &request).await)?.into()) };
    web::resolved(Ok(future_to_promise(answering))).await
}

async fn read(request: web_sys::Request) -> Request {
    let (method, url, headers) = (request.method(), request.url(), request.headers());
    let body = match method.as_str() {
        "POST" | "PATCH" => web::request_body_within(&request, &headers, AdminApi::largest_body(&url)).await,
        _ => Some(Vec::new()),
    };
    Request { method, url, body, envelope: Box::new(Incoming { request, headers }) }
}
