//! The Worker's entry: a request in, and the server's reply out.

use std::rc::Rc;

use postern_admin::AdminApi;
use postern_js_ports::{task, web};
use postern_server::{
    http::{Request, Response},
    misconfigured,
};
use wasm_bindgen::prelude::*;
use worker::{Env, wasm_bindgen_futures::future_to_promise};

use crate::{assemble::Deployment, envelope::Incoming, servers};

/// It stands in for `#[event(fetch)]`, whose executor and wrappers cost too much (see `docs/architecture.md`).
#[wasm_bindgen(unchecked_return_type = "Step<Response>")]
pub fn serve(request: web_sys::Request, #[wasm_bindgen(unchecked_param_type = "object")] env: Env) -> JsValue {
    task::try_start(answer(request, env))
}

async fn answer(request: web_sys::Request, env: Env) -> Result<web_sys::Response, JsValue> {
    let request = read(request).await;
    let deployment = match servers::of(&env).await {
        Ok(deployment) => deployment,
        Err(refusal) => return web::response(&refusal.reply()),
    };
    if AdminApi::serves(&deployment.server, &request) {
        return admin(deployment, request).await;
    }
    let reply = if_placed(&deployment, || deployment.server.handle(&request)).await;
    if reply.status != 101 {
        return web::response(&reply);
    }
    let status = match deployment.objects.hop(|objects| objects.hand_over(&reply.body)).await {
        Ok(Some(socket)) => return Ok(socket),
        Ok(None) => 401,
        Err(_) => 503,
    };
    web::response(&Response::empty(status).with("retry-after", "2"))
}

/// These keep a queue of hops going, which needs wakers, so they run on the executor.
async fn admin(deployment: Rc<Deployment>, request: Request) -> Result<web_sys::Response, JsValue> {
    let answering = async move {
        let reply = if_placed(&deployment, || deployment.admin.handle(&deployment.server, &request)).await;
        Ok(web::response(&reply)?.into())
    };
    web::resolved(Ok(future_to_promise(answering))).await
}

/// It is the first hop that finds out if the data is elsewhere, so that is asked both before and after.
async fn if_placed<F: Future<Output = Response>>(deployment: &Deployment, handle: impl FnOnce() -> F) -> Response {
    let refusal = || deployment.objects.refusal().map(|problem| misconfigured(problem));
    if let Some(refusal) = refusal() {
        return refusal;
    }
    let reply = handle().await;
    refusal().unwrap_or(reply)
}

async fn read(request: web_sys::Request) -> Request {
    let (method, url, headers) = (request.method(), request.url(), request.headers());
    let body = match method.as_str() {
        "POST" | "PATCH" => web::request_body_within(&request, &headers, AdminApi::largest_body(&url)).await,
        _ => Some(Vec::new()),
    };
    Request { method, url, body, envelope: Box::new(Incoming { request, headers }) }
}
