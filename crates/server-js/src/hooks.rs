//! The host's hooks, each a function of its own.

use std::any::Any;

use async_trait::async_trait;
use js_sys::Function;
use postern_host::Hooks;
use postern_js_ports::{JsEnvelope, value};
use postern_server::{Unavailable, http::Request};
use serde_json::Value;
use wasm_bindgen::prelude::*;

use crate::convert::document;

#[wasm_bindgen(typescript_custom_section)]
const HOOK_PORTS: &str = r#"
/** It takes and gives the same JSON as the Worker's webhook does. */
export type HookPort = (argument: object, caller: Caller | undefined) => Promise<unknown>;
export interface HookPorts {
  resolveUserSession: HookPort | undefined;
  onAnonymousVisitor: HookPort | undefined;
  issueAccessToken: HookPort | undefined;
  checkAccount: HookPort | undefined;
  validateRedirectUri: HookPort | undefined;
  pageRenderer: HookPort | undefined;
  audit: HookPort | undefined;
}
"#;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "HookPorts")]
    pub type HookPorts;
    #[wasm_bindgen(method, getter = resolveUserSession)]
    fn resolve_user_session(this: &HookPorts) -> Option<Function>;
    #[wasm_bindgen(method, getter = onAnonymousVisitor)]
    fn on_anonymous_visitor(this: &HookPorts) -> Option<Function>;
    #[wasm_bindgen(method, getter = issueAccessToken)]
    fn issue_access_token(this: &HookPorts) -> Option<Function>;
    #[wasm_bindgen(method, getter = checkAccount)]
    fn check_account(this: &HookPorts) -> Option<Function>;
    #[wasm_bindgen(method, getter = validateRedirectUri)]
    fn validate_redirect_uri(this: &HookPorts) -> Option<Function>;
    #[wasm_bindgen(method, getter = pageRenderer)]
    fn page_renderer(this: &HookPorts) -> Option<Function>;
    #[wasm_bindgen(method, getter)]
    fn audit(this: &HookPorts) -> Option<Function>;
}

impl HookPorts {
    /// `postern-host` knows a hook by its name in a webhook. The library has only those that need no built-in users.
    fn named(&self, hook: &str) -> Option<Function> {
        match hook {
            "resolveUserSession" => self.resolve_user_session(),
            "onAnonymousVisitor" => self.on_anonymous_visitor(),
            "issueAccessToken" => self.issue_access_token(),
            "checkAccount" => self.check_account(),
            "validateRedirectUri" => self.validate_redirect_uri(),
            "pageRenderer" => self.page_renderer(),
            "audit" => self.audit(),
            _ => None,
        }
    }
}

#[async_trait(?Send)]
impl Hooks for HookPorts {
    fn has(&self, hook: &str) -> bool {
        self.named(hook).is_some()
    }

    async fn call(&self, hook: &str, argument: Value, request: Option<&Request>) -> Result<Value, Unavailable> {
        let function = self.named(hook).ok_or_else(|| Unavailable("it is not set".into()))?;
        let caller = request.and_then(|request| (&*request.envelope as &dyn Any).downcast_ref::<JsEnvelope>());
        let argument = document::write(&argument).unwrap_or_default();
        let called = function.call2(&JsValue::UNDEFINED, &argument, caller.map_or(&JsValue::UNDEFINED, AsRef::as_ref));
        document::read(&value("it threw", called).await?).ok_or_else(|| Unavailable("its answer is not JSON".into()))
    }
}
