//! Reads a body without letting its sender decide how much memory that takes.

use js_sys::{ArrayBuffer, Uint8Array};
use postern_server::http::MAX_BODY;
use wasm_bindgen::{JsCast, JsValue, intern};
use web_sys::{Headers, ReadableStream, ReadableStreamDefaultReader, ReadableStreamReadResult, Request};

use super::resolved;

/// The body of a POST, or `None` if it is too long. One that was cut off reads as empty.
pub async fn request_body(request: &Request, headers: &Headers) -> Option<Vec<u8>> {
    request_body_within(request, headers, MAX_BODY).await
}

#[doc(hidden)]
pub async fn request_body_within(request: &Request, headers: &Headers, limit: usize) -> Option<Vec<u8>> {
    let declared = headers.get(intern("content-length")).ok().flatten().and_then(|it| it.parse::<u64>().ok());
    let read = match declared {
        Some(length) if length > limit as u64 => return None,
        Some(_) => resolved::<ArrayBuffer>(request.array_buffer()).await.map(|it| Some(Uint8Array::new(&it).to_vec())),
        None => up_to(request.body(), limit).await,
    };
    read.unwrap_or_else(|_| Some(Vec::new()))
}

/// The bytes of a stream, or `None` once it passes `limit`. The rest is left unread.
pub(super) async fn up_to(stream: Option<ReadableStream>, limit: usize) -> Result<Option<Vec<u8>>, JsValue> {
    let mut bytes = Vec::new();
    let Some(stream) = stream else { return Ok(Some(bytes)) };
    let reader = ReadableStreamDefaultReader::new(&stream)?;
    loop {
        let next: ReadableStreamReadResult = resolved(Ok(reader.read())).await?;
        if next.get_done() == Some(true) {
            return Ok(Some(bytes));
        }
        let chunk: Uint8Array = next.get_value().unchecked_into();
        if bytes.len() + chunk.length() as usize > limit {
            // Waiting would let the sender hold us, and `allSettled` keeps a failure from being reported as unhandled.
            drop(js_sys::Promise::all_settled(&js_sys::Array::of1(&reader.cancel())));
            return Ok(None);
        }
        bytes.extend(chunk.to_vec());
    }
}
