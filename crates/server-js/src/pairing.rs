//! Pairing for a Node tool.

use postern_server::pairing::LocalPairing;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::convert::{read, write};

#[derive(Serialize, Tsify)]
pub struct Link {
    code: String,
    /// What takes the code past any delay.
    id: String,
}

/// A code, and what is known of whoever presents it.
#[derive(Serialize, Deserialize, Tsify)]
pub struct Attempt {
    code: String,
    pairing_id: Option<String>,
    ua: Option<String>,
    origin: Option<String>,
    address: Option<String>,
}

#[derive(Serialize, Deserialize, Tsify)]
#[serde(rename_all = "camelCase")]
#[tsify(missing_as_null)]
pub struct Trusted {
    id: String,
    ua: Option<String>,
    origin: Option<String>,
    created_at: u64,
}

/// Between a type above and its namesake in `postern-server`, whose fields are private.
fn twin<T: DeserializeOwned>(value: &impl Serialize) -> Result<T, JsError> {
    Ok(serde_json::from_value(serde_json::to_value(value)?)?)
}

#[wasm_bindgen]
pub struct Pairing(LocalPairing);

fn unreadable() -> JsError {
    JsError::new("it is damaged, or is from a newer release")
}

#[wasm_bindgen]
impl Pairing {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Result<Self, JsError> {
        LocalPairing::new(crate::runtime(), None).map(Self).ok_or_else(unreadable)
    }

    /// The ids that are no longer trusted.
    pub fn adopt(&mut self, saved: Option<String>) -> Result<Vec<String>, JsError> {
        self.0.adopt(saved.as_deref()).ok_or_else(unreadable)
    }

    pub fn save(&self) -> String {
        self.0.save()
    }

    pub fn link(&mut self) -> Result<Ts<Link>, JsValue> {
        let (code, id) = self.0.link();
        write(&Link { code, id })
    }

    pub fn refresh(&mut self) {
        self.0.refresh();
    }

    #[wasm_bindgen(js_name = wouldJudge)]
    pub fn would_judge(&self, attempt: &Ts<Attempt>) -> Result<bool, JsValue> {
        Ok(self.0.would_judge(&twin(&read(attempt)?)?))
    }

    pub fn exchange(&mut self, attempt: &Ts<Attempt>) -> Result<Option<String>, JsValue> {
        Ok(self.0.attempt(twin(&read(attempt)?)?))
    }

    /// The id of a token that is trusted.
    pub fn find(&self, token: &str) -> Option<String> {
        self.0.find(token).map(|trusted| trusted.id.clone())
    }

    pub fn trusted(&self) -> Result<Vec<Ts<Trusted>>, JsValue> {
        self.0.trusted().iter().map(|trusted| write(&twin(trusted)?)).collect()
    }

    pub fn revoke(&mut self, token_or_id: &str) -> Option<String> {
        self.0.revoke(token_or_id)
    }
}
