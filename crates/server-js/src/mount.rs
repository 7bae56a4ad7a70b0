//! Which route a request to one of the handlers is for, and what the handler that takes them all announces.

use postern_server::{
    Route, Server,
    http::{Request, Response},
};
use serde_json::{Map, Value, json};
use wasm_bindgen::prelude::*;

/// Switching account shares the handler for denying, so that a host has one route less to mount.
pub(crate) const SWITCH: &str = "?switch";

#[wasm_bindgen]
#[derive(Clone, Copy)]
pub enum Endpoint {
    Token,
    DeviceAuthorize,
    DevicePage,
    Approve,
    Deny,
    Authorize,
    Consent,
    /// Whichever the path says.
    Any,
}

/// The routes that `paths` can move.
const MOVABLE: [Route; 7] = [
    Route::Token,
    Route::DeviceAuthorize,
    Route::DevicePage,
    Route::Approve,
    Route::Deny,
    Route::Authorize,
    Route::Consent,
];

pub(crate) struct Mount {
    pub(crate) server: Server,
    /// Whether any redirect URI could be accepted.
    pub(crate) has_code_flow: bool,
}

impl Mount {
    pub(crate) async fn answer(&self, endpoint: Endpoint, request: &Request) -> Response {
        match self.route(endpoint, request) {
            Some(Route::Deny) if request.url.ends_with(SWITCH) => {
                self.server.serve(Route::SwitchAccount, request).await
            }
            Some(route) => self.server.serve(route, request).await,
            None if self.has_code_flow || !request.path().contains("/.well-known/") => {
                self.server.handle(request).await
            }
            None => without_code_flow(self.server.handle(request).await),
        }
    }

    fn route(&self, endpoint: Endpoint, request: &Request) -> Option<Route> {
        Some(match endpoint {
            Endpoint::Token => Route::Token,
            Endpoint::DeviceAuthorize => Route::DeviceAuthorize,
            Endpoint::DevicePage => Route::DevicePage,
            Endpoint::Approve => Route::Approve,
            Endpoint::Deny => Route::Deny,
            Endpoint::Authorize => Route::Authorize,
            Endpoint::Consent => Route::Consent,
            Endpoint::Any => {
                let (site, path) = (&self.server.settings.issuer, request.path().trim_end_matches('/'));
                return MOVABLE.into_iter().find(|route| site.path_of(*route).trim_end_matches('/') == path);
            }
        })
    }
}

/// A client that finds an authorization endpoint opens a browser there, and would be refused.
fn without_code_flow(mut response: Response) -> Response {
    if let Ok(mut metadata) = serde_json::from_str::<Map<String, Value>>(&response.body)
        && metadata.remove("authorization_endpoint").is_some()
    {
        metadata.insert("response_types_supported".into(), json!([]));
        if let Some(Value::Array(grants)) = metadata.get_mut("grant_types_supported") {
            grants.retain(|grant| grant != "authorization_code");
        }
        response.body = Value::Object(metadata).to_string();
    }
    response
}
