//! Signing in and out, and the stored token.

use postern_client::typed::{Begun, Login, Options, Status, Token};
use postern_wire::DevicePrompt;
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::{
    convert::{read, read_document, write, write_document},
    host::Host,
    ports::JsPorts,
};

#[derive(Serialize, Tsify)]
pub struct Issued {
    token: Token,
    /// Whatever else the issuer sent, such as `id_token`.
    #[serde(with = "serde_wasm_bindgen::preserve")]
    #[tsify(type = "Record<string, unknown>")]
    others: JsValue,
}

fn issued(mut token: Token) -> Result<Ts<Issued>, JsValue> {
    let others = write_document(&std::mem::take(&mut token.others).into());
    write(&Issued { token, others })
}

/// A token that needs no prompt, if there is one. `rejected` is an access token that an API has just refused.
#[wasm_bindgen]
pub async fn stored(host: Host, options: Ts<Options>, rejected: Option<String>) -> Result<Option<Ts<Issued>>, JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(Login::new(&ports, read(&options)?).stored(rejected.as_deref()).await)?.map(issued).transpose()
}

/// A new sign-in. `challenge` is the header of the refusal that called for it.
#[wasm_bindgen(js_name = signIn)]
pub async fn sign_in(host: Host, options: Ts<Options>, challenge: Option<String>) -> Result<Ts<Issued>, JsValue> {
    let ports = JsPorts::new(host);
    issued(ports.thrown(Login::new(&ports, read(&options)?).sign_in(challenge.as_deref()).await)?)
}

/// Ends a sign-in that an earlier page began.
#[wasm_bindgen]
pub async fn finish(
    host: Host,
    options: Ts<Options>,
    begun: Ts<Begun>,
    callback: String,
) -> Result<Ts<Issued>, JsValue> {
    let (ports, begun) = (JsPorts::new(host), Begun::read(&read_document(&begun.js_value())));
    issued(ports.thrown(Login::new(&ports, read(&options)?).finish(&begun, &callback).await)?)
}

/// The first step of a device sign-in that another process may finish.
#[wasm_bindgen(js_name = beginLater)]
pub async fn begin_later(host: Host, options: Ts<Options>, is_forced: bool) -> Result<Ts<DevicePrompt>, JsValue> {
    let ports = JsPorts::new(host);
    write(&ports.thrown(Login::new(&ports, read(&options)?).begin_later(is_forced).await)?)
}

/// The second step. False if no sign-in waits.
#[wasm_bindgen(js_name = finishLater)]
pub async fn finish_later(host: Host, options: Ts<Options>, may_wait: bool) -> Result<bool, JsValue> {
    let ports = JsPorts::new(host);
    Ok(ports.thrown(Login::new(&ports, read(&options)?).finish_later(may_wait).await)?.is_some())
}

/// Forgets the sign-in that waits, if there is one.
#[wasm_bindgen]
pub async fn abandon(host: Host, options: Ts<Options>) -> Result<(), JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(Login::new(&ports, read(&options)?).abandon().await)
}

/// Who is signed in according to the store.
#[wasm_bindgen]
pub async fn status(host: Host, options: Ts<Options>) -> Result<Option<Ts<Status>>, JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(Login::new(&ports, read(&options)?).status().await)?.as_ref().map(write).transpose()
}

#[wasm_bindgen(js_name = signOut)]
pub async fn sign_out(host: Host, options: Ts<Options>) -> Result<(), JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(Login::new(&ports, read(&options)?).sign_out().await)
}
