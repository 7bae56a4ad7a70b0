//! What the TypeScript side (`pkg/client/host.ts`) does for every call, and how errors cross to it and back.

use js_sys::Uint8Array;
use postern_client::typed::{Failure, Stored};
use postern_wire::DevicePrompt;
use serde::{Deserialize, Serialize};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;
use web_sys::{AbortSignal, RequestInit, Response};

use crate::{
    channel::JsChannel,
    convert::{read, write},
};

#[wasm_bindgen(typescript_custom_section)]
const HOST: &str = r"
export interface Host {
    readonly signal: AbortSignal | undefined;
    fetch(url: string, init: RequestInit): Promise<Response>;
    load(): Promise<unknown>;
    save(record: Stored): Promise<void>;
    reserve(): Promise<void>;
    saveSuccessor(record: Stored): Promise<void>;
    clear(): Promise<void>;
    loadNotes(): Promise<unknown>;
    saveNotes(notes: object): Promise<void>;
    lock(): Promise<void>;
    unlock(): Promise<void>;
    sign(key: JsonWebKey, data: string): Promise<Uint8Array>;
    newKey(): Promise<JsonWebKey>;
    signAsClient(data: string): Promise<Uint8Array>;
    assertion(audience: string): Promise<string>;
    codeIssued(prompt: DevicePrompt): unknown;
    readonly canConfirm: boolean;
    confirmation(wasWrong: boolean): Promise<string>;
    slowDown(interval: number): void;
    warn(message: string): void;
    discovered(metadata: unknown): void;
    hasBrowser(): boolean;
    openChannel(): Promise<Channel>;
    describe(thrown: unknown): Fault;
    errorOf(fault: Fault): Error;
    aborted(): Error;
    unreachable(url: string, cause: unknown): Error;
}";

// An exception must never unwind through WASM, so each call that runs a program's own code has `catch`.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "Host")]
    pub type Host;

    #[wasm_bindgen(method, getter)]
    pub fn signal(this: &Host) -> Option<AbortSignal>;
    /// The program's own `fetch`, or else the runtime's.
    #[wasm_bindgen(method, catch)]
    pub async fn fetch(this: &Host, url: &str, init: &RequestInit) -> Result<Response, JsValue>;

    #[wasm_bindgen(method, catch)]
    pub async fn load(this: &Host) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn save(this: &Host, record: Ts<Stored>) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn reserve(this: &Host) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch, js_name = saveSuccessor)]
    pub async fn save_successor(this: &Host, record: Ts<Stored>) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn clear(this: &Host) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch, js_name = loadNotes)]
    pub async fn load_notes(this: &Host) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch, js_name = saveNotes)]
    pub async fn save_notes(this: &Host, notes: JsValue) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn lock(this: &Host) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn unlock(this: &Host) -> Result<(), JsValue>;

    #[wasm_bindgen(method, catch)]
    pub async fn sign(this: &Host, key: JsValue, data: &str) -> Result<Uint8Array, JsValue>;
    #[wasm_bindgen(method, catch, js_name = newKey)]
    pub async fn new_key(this: &Host) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch, js_name = signAsClient)]
    pub async fn sign_as_client(this: &Host, data: &str) -> Result<Uint8Array, JsValue>;
    #[wasm_bindgen(method, catch)]
    pub async fn assertion(this: &Host, audience: &str) -> Result<JsValue, JsValue>;

    #[wasm_bindgen(method, catch, js_name = codeIssued)]
    pub fn code_issued(this: &Host, prompt: Ts<DevicePrompt>) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, getter, js_name = canConfirm)]
    pub fn can_confirm(this: &Host) -> bool;
    #[wasm_bindgen(method, catch)]
    pub async fn confirmation(this: &Host, was_wrong: bool) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch, js_name = slowDown)]
    pub fn slow_down(this: &Host, interval: u32) -> Result<(), JsValue>;
    #[wasm_bindgen(method, catch)]
    pub fn warn(this: &Host, message: &str) -> Result<(), JsValue>;
    #[wasm_bindgen(method)]
    pub fn discovered(this: &Host, metadata: JsValue);

    #[wasm_bindgen(method, catch, js_name = hasBrowser)]
    pub fn has_browser(this: &Host) -> Result<bool, JsValue>;
    #[wasm_bindgen(method, catch, js_name = openChannel)]
    pub async fn open_channel(this: &Host) -> Result<JsChannel, JsValue>;

    #[wasm_bindgen(method, catch)]
    fn describe(this: &Host, thrown: &JsValue) -> Result<Ts<Fault>, JsValue>;
    #[wasm_bindgen(method, js_name = errorOf)]
    fn error_of(this: &Host, fault: Ts<Fault>) -> JsValue;
    #[wasm_bindgen(method)]
    pub fn aborted(this: &Host) -> JsValue;
    /// A `network_error`, with what this runtime knows of its likely cause.
    #[wasm_bindgen(method, catch)]
    pub fn unreachable(this: &Host, url: &str, cause: JsValue) -> Result<JsValue, JsValue>;
}

/// An `AuthFlowError`'s parts.
#[derive(Deserialize, Serialize, Tsify)]
pub struct Fault {
    code: String,
    /// The message, without the code in front.
    advice: String,
    #[tsify(optional)]
    status: Option<u16>,
}

impl Host {
    /// The flows decide by the code. The value itself goes along, to be thrown again if it is what ends the call.
    pub fn failure(&self, thrown: JsValue) -> Failure {
        let fault = self.describe(&thrown).ok().and_then(|fault| read(&fault).ok());
        fault.map_or_else(|| Failure::new("aborted", ""), |it| Failure::new(&it.code, it.advice)).with_original(thrown)
    }

    pub fn thrown(&self, failure: Failure) -> JsValue {
        if let Some(original) = failure.original.as_deref().and_then(|it| it.downcast_ref::<JsValue>()) {
            return original.clone();
        }
        let fault = Fault { code: failure.code.clone(), advice: failure.message.clone(), status: failure.status };
        write(&fault).map_or_else(|error| error, |fault| self.error_of(fault))
    }
}
