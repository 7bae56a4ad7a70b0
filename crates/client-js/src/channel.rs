//! The ways to the sign-in page that `pkg/client/code` opens.

use js_sys::{JsOption, JsString};
use postern_client::typed::Begun;
use tsify::Ts;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const CHANNEL: &str = r"
/** A way to send the person to the sign-in page and to hear where they came back to. */
export interface Channel {
    readonly redirectUri: string;
    /** Resolves to the URL that the browser came back to, or to nothing if the system's browser did not start. */
    visit(begun: Begun): Promise<string | undefined>;
    /** For a channel whose `visit` may give nothing: the URL, once the person has opened the link themselves. */
    arrival?(): Promise<string>;
    /** Tells the browser how it ended, where that is possible, and lets go of everything. */
    close(isSignedIn: boolean): Promise<void>;
}";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "Channel")]
    pub type JsChannel;

    #[wasm_bindgen(method, getter, js_name = redirectUri)]
    pub fn redirect_uri(this: &JsChannel) -> JsValue;
    #[wasm_bindgen(method, catch)]
    pub async fn visit(this: &JsChannel, begun: Ts<Begun>) -> Result<JsOption<JsString>, JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn arrival(this: &JsChannel) -> Result<JsString, JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn close(this: &JsChannel, is_signed_in: bool) -> Result<(), JsValue>;
}
