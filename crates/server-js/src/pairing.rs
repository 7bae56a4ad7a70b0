//! Pairing for a Node tool.

use std::rc::Rc;

use postern_js_ports::{JsPlatform, JsRuntime};
use postern_server::pairing::{Attempt, LocalPairing};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
pub struct Pairing(LocalPairing);

fn unreadable() -> JsError {
    JsError::new("it is damaged, or is from a newer release")
}

#[wasm_bindgen]
impl Pairing {
    #[wasm_bindgen(constructor)]
    pub fn new(platform: JsPlatform) -> Result<Self, JsError> {
        LocalPairing::new(Rc::new(JsRuntime::new(platform)), None).map(Self).ok_or_else(unreadable)
    }

    /// The ids that are no longer trusted.
    pub fn adopt(&mut self, saved: Option<String>) -> Result<Vec<String>, JsError> {
        self.0.adopt(saved.as_deref()).ok_or_else(unreadable)
    }

    pub fn save(&self) -> String {
        self.0.save()
    }

    /// The code that works now, and its link's id.
    pub fn link(&mut self) -> Vec<String> {
        <[String; 2]>::from(self.0.link()).into()
    }

    pub fn refresh(&mut self) {
        self.0.refresh();
    }

    #[wasm_bindgen(js_name = wouldJudge)]
    pub fn would_judge(&self, attempt: &str) -> Result<bool, JsError> {
        Ok(self.0.would_judge(&serde_json::from_str::<Attempt>(attempt)?))
    }

    pub fn exchange(&mut self, attempt: &str) -> Result<Option<String>, JsError> {
        Ok(self.0.attempt(serde_json::from_str(attempt)?))
    }

    /// The id of a token that is trusted.
    pub fn find(&self, token: &str) -> Option<String> {
        self.0.find(token).map(|trusted| trusted.id.clone())
    }

    pub fn trusted(&self) -> String {
        serde_json::to_string(self.0.trusted()).unwrap_or_default()
    }

    pub fn revoke(&mut self, token_or_id: &str) -> Option<String> {
        self.0.revoke(token_or_id)
    }
}
