//! A program's request to an API, which `pkg/client/api.ts` sends as often as the flow says.

use postern_client::typed::{Api, ApiRequest, Credentials, Failure, Head, Held, Login, Options};
use tsify::Ts;
use wasm_bindgen::prelude::*;
use web_sys::Response;

use crate::{
    convert::{read, write},
    host::Host,
    http::{checked, head},
    ports::JsPorts,
};

#[wasm_bindgen(typescript_custom_section)]
const API_CALL: &str = r"
export interface ApiCall {
    renew(rejected: string): Promise<Held | undefined>;
    signIn(challenge: string): Promise<Held>;
    send(credentials: Credentials | undefined): Promise<Response>;
    discard(response: Response): void;
    nonce(): string | undefined;
    keepNonce(nonce: string): void;
    clockOffset(): number;
    keepClockOffset(seconds: number): void;
}";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "ApiCall")]
    pub type ApiCall;

    #[wasm_bindgen(method, catch)]
    async fn renew(this: &ApiCall, rejected: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch, js_name = signIn)]
    async fn sign_in(this: &ApiCall, challenge: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    async fn send(this: &ApiCall, credentials: Option<Ts<Credentials>>) -> Result<Response, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn discard(this: &ApiCall, response: Response) -> Result<(), JsValue>;
    #[wasm_bindgen(method)]
    fn nonce(this: &ApiCall) -> Option<String>;
    #[wasm_bindgen(method, js_name = keepNonce)]
    fn keep_nonce(this: &ApiCall, nonce: &str);
    #[wasm_bindgen(method, js_name = clockOffset)]
    fn clock_offset(this: &ApiCall) -> i32;
    #[wasm_bindgen(method, js_name = keepClockOffset)]
    fn keep_clock_offset(this: &ApiCall, seconds: i32);
}

#[wasm_bindgen(js_name = callApi)]
pub async fn call_api(
    host: Host,
    options: Ts<Options>,
    request: Ts<ApiRequest>,
    call: ApiCall,
) -> Result<Response, JsValue> {
    let ports = JsPorts::new(host);
    let api = JsApi { ports: &ports, call };
    ports.thrown(Login::new(&ports, read(&options)?).fetch(&api, read(&request)?).await)
}

struct JsApi<'a> {
    ports: &'a JsPorts,
    call: ApiCall,
}

impl JsApi<'_> {
    fn held(&self, token: JsValue) -> Result<Held, Failure> {
        self.ports.caught(read(&Ts::new_unchecked(token)))
    }
}

impl Api for JsApi<'_> {
    type Response = Response;

    async fn renew(&self, rejected: &str) -> Result<Option<Held>, Failure> {
        let token = self.ports.caught(self.call.renew(rejected).await)?;
        (!token.is_undefined()).then(|| self.held(token)).transpose()
    }

    async fn sign_in(&self, challenge: &str) -> Result<Held, Failure> {
        self.held(self.ports.caught(self.call.sign_in(challenge).await)?)
    }

    async fn send(&self, credentials: Option<&Credentials>) -> Result<(Head, Response), Failure> {
        let credentials = self.ports.caught(credentials.map(write).transpose())?;
        let response = self.ports.caught(self.call.send(credentials).await.and_then(checked))?;
        Ok((head(&response), response))
    }

    fn discard(&self, response: Response) {
        // A body that cannot be cancelled is left to the garbage collector.
        _ = self.call.discard(response);
    }

    fn nonce(&self) -> Option<String> {
        self.call.nonce()
    }

    fn keep_nonce(&self, nonce: &str) {
        self.call.keep_nonce(nonce);
    }

    fn clock_offset(&self) -> i32 {
        self.call.clock_offset()
    }

    fn keep_clock_offset(&self, seconds: i32) {
        self.call.keep_clock_offset(seconds);
    }
}
