//! A browser's side of pairing, with `pkg/client/pairing` as its page.

use postern_client::typed::{Failure, Offers, Page, Pairing, PairingCode, PairingState};
use tsify::Ts;
use wasm_bindgen::prelude::*;

use crate::{
    convert::{read, write},
    host::Host,
    ports::JsPorts,
};

#[wasm_bindgen(typescript_custom_section)]
const PAIRING_PAGE: &str = r"
export interface PairingPage {
    readonly url: string;
    enter(state: PairingState): void;
    codeWasUsed(): void;
    tokenWasKept(): void;
    nextEvent(token: string, ticket: string | undefined): Promise<void>;
}";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "PairingPage")]
    pub type PairingPage;

    #[wasm_bindgen(method, getter)]
    fn url(this: &PairingPage) -> String;
    #[wasm_bindgen(method)]
    fn enter(this: &PairingPage, state: Ts<PairingState>);
    #[wasm_bindgen(method, catch, js_name = codeWasUsed)]
    fn code_was_used(this: &PairingPage) -> Result<(), JsValue>;
    #[wasm_bindgen(method, js_name = tokenWasKept)]
    fn token_was_kept(this: &PairingPage);
    #[wasm_bindgen(method, catch, js_name = nextEvent)]
    async fn next_event(this: &PairingPage, token: &str, ticket: Option<&str>) -> Result<(), JsValue>;
}

/// The token to present, renewed if need be.
#[wasm_bindgen(js_name = pairedToken)]
pub async fn paired_token(host: Host, page: PairingPage) -> Result<Option<String>, JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(pairing(&ports, page).token().await)
}

#[wasm_bindgen(js_name = trustWithCode)]
pub async fn trust_with_code(host: Host, page: PairingPage, code: Ts<PairingCode>) -> Result<bool, JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(pairing(&ports, page).trust_with_code(&read(&code)?).await)
}

#[wasm_bindgen(js_name = trustWithToken)]
pub async fn trust_with_token(host: Host, page: PairingPage, token: String) -> Result<bool, JsValue> {
    let ports = JsPorts::new(host);
    ports.thrown(pairing(&ports, page).trust_with_token(&token).await)
}

/// Whether an offer was taken. The host's signal ends its retries.
#[wasm_bindgen(js_name = takeOffers)]
pub async fn take_offers(host: Host, page: PairingPage, offers: Ts<Offers>) -> Result<bool, JsValue> {
    Ok(pairing(&JsPorts::new(host), page).take(&read(&offers)?).await)
}

/// Keeps the page's state true to the stored token, until the host's signal aborts.
#[wasm_bindgen]
pub async fn follow(host: Host, page: PairingPage) {
    pairing(&JsPorts::new(host), page).follow().await;
}

fn pairing(ports: &JsPorts, page: PairingPage) -> Pairing<&JsPorts, JsPage<'_>> {
    let url = page.url();
    Pairing::new(ports, JsPage { ports, page }, url)
}

struct JsPage<'a> {
    ports: &'a JsPorts,
    page: PairingPage,
}

impl Page for JsPage<'_> {
    fn enter(&self, state: PairingState) {
        if let Ok(state) = write(&state) {
            self.page.enter(state);
        }
    }

    fn code_was_used(&self) {
        // A sandboxed frame may not change its history, and that must not cost it the token.
        _ = self.page.code_was_used();
    }

    fn token_was_kept(&self) {
        self.page.token_was_kept();
    }

    fn is_stopped(&self) -> bool {
        self.ports.host.signal().is_some_and(|signal| signal.aborted())
    }

    async fn next_event(&self, token: &str, ticket: Option<&str>) -> Result<(), Failure> {
        self.ports.caught(self.page.next_event(token, ticket).await)
    }
}
