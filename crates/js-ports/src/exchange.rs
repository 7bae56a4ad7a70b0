//! A request on its way in, and a response on its way out.

use postern_server::http::{Envelope, Request, Response};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    pub type JsEnvelope;
    #[wasm_bindgen(method, js_name = header)]
    fn js_header(this: &JsEnvelope, name: &str) -> Option<String>;
    #[wasm_bindgen(method, js_name = address)]
    fn js_address(this: &JsEnvelope) -> Option<String>;
    #[wasm_bindgen(method, getter, js_name = vouchesForAddress)]
    fn js_vouches_for_address(this: &JsEnvelope) -> Option<bool>;
    #[wasm_bindgen(method, js_name = place)]
    fn js_place(this: &JsEnvelope) -> Option<String>;
    #[wasm_bindgen(method, js_name = position)]
    fn js_position(this: &JsEnvelope) -> Option<String>;
}

impl Envelope for JsEnvelope {
    fn header(&self, name: &str) -> Option<String> {
        self.js_header(name)
    }

    fn address(&self) -> Option<String> {
        self.js_address()
    }

    fn vouches_for_address(&self) -> bool {
        self.js_vouches_for_address() == Some(true)
    }

    fn place(&self) -> Option<String> {
        self.js_place()
    }

    fn position(&self) -> Option<(f64, f64)> {
        let position = self.js_position()?;
        let (latitude, longitude) = position.split_once(' ')?;
        Some((latitude.parse().ok()?, longitude.parse().ok()?))
    }
}

pub fn read_request(method: String, url: String, body: Option<Vec<u8>>, envelope: JsEnvelope) -> Request {
    Request { method, url, body, envelope: Box::new(envelope) }
}

/// The status, a line for each header's name and one for its value, an empty line, and the body.
pub fn write_response(response: &Response) -> String {
    let mut text = String::with_capacity(512 + response.body.len());
    text.push_str(&response.status.to_string());
    for (name, value) in
        response.headers.iter().filter(|(_, value)| !value.is_empty() && !value.contains(['\n', '\r', '\0']))
    {
        text.extend(["\n", name.as_ref(), "\n", value.as_ref()]);
    }
    text.extend(["\n\n", &response.body]);
    text
}
