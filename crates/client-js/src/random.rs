//! Random bytes, from `crypto.getRandomValues` on every runtime.

use js_sys::Uint8Array;
use postern_client::typed::Failure;
use wasm_bindgen::prelude::*;

const ADVICE: &str = "There is no secure random source. Install react-native-get-random-values and import it first, or \
    set globalThis.crypto to { getRandomValues } from expo-crypto.";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = ["globalThis", "crypto"], js_name = getRandomValues)]
    fn get_random_values(array: &Uint8Array) -> Result<JsValue, JsValue>;
}

pub fn random() -> Result<[u8; 32], Failure> {
    let is_drawn = |bytes: &[u8; 32]| *bytes != [0; 32];
    let mut bytes = [0; 32];
    let filled = getrandom::fill(&mut bytes).is_ok().then_some(bytes);
    filled.filter(is_drawn).or_else(|| returned().filter(is_drawn)).ok_or_else(|| Failure::config(ADVICE))
}

/// On React Native the app supplies the source, and one may return its bytes in a new array. `getrandom` looks only at
/// the array that it passed, and would take the zeros there for random.
fn returned() -> Option<[u8; 32]> {
    let bytes = get_random_values(&Uint8Array::new_with_length(32)).ok().filter(JsValue::is_object)?;
    Uint8Array::new(&bytes).to_vec().try_into().ok()
}
