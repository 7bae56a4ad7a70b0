//! Which sign-in a command means.

use postern_client::typed::{Named, Stored, Target};
use tsify::Ts;
use wasm_bindgen::prelude::*;

use crate::convert::{read, read_document, write};

/// Nothing if no server is known.
#[wasm_bindgen]
pub fn target(
    named: Ts<Named>,
    #[wasm_bindgen(unchecked_param_type = "unknown")] record: &JsValue,
) -> Result<Option<Ts<Target>>, JsValue> {
    read(&named)?.target(Stored::read(&read_document(record)).as_ref()).as_ref().map(write).transpose()
}

/// Whether Git, which asks about `host` over `protocol`, may be given the token that is meant for the URL `own`.
#[wasm_bindgen(js_name = isGitHost)]
pub fn is_git_host(own: &str, protocol: &str, host: &str) -> bool {
    postern_client::typed::is_git_host(own, protocol, host)
}
