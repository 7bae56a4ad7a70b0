//! Sends a stranger off to sign in, with a way back to the same device request.

use postern_wire::UserCode;
use serde::{Deserialize, Serialize};

use crate::{
    Failure, Route, Server,
    browser::Browser,
    consent,
    http::{Request, Response, with_query},
    pending::Record,
    secrets::Sealed,
};

/// The way back from another app. That app's logs will have it, so it hides the code and needs the browser's cookie.
#[derive(Serialize, Deserialize)]
struct WayBack {
    browser: String,
    encrypted_code: String,
}

impl Sealed for WayBack {
    const PREFIX: &'static str = "pst_wb_";
}

#[derive(Clone, Copy)]
pub(super) enum Reason {
    Stranger,
    OtherAccount,
}

pub(super) async fn sign_in(
    server: &Server,
    request: &Request,
    code: &UserCode,
    record: &Record,
    reason: Reason,
) -> Result<Response, Failure> {
    let (identity, page) = (&server.ports.identity, server.settings.issuer.path_of(Route::DevicePage));
    let browser = identity.is_elsewhere().then(|| Browser::of(server, request));
    let path = match &browser {
        None => with_query(&page, &[("user_code", &code.grouped())]),
        Some(browser) => {
            let encrypted_code = server.secrets.current().encrypt(server.runtime().random(), code.as_bytes());
            let way_back = WayBack { browser: browser.mark(), encrypted_code: encrypted_code.unwrap_or_default() };
            with_query(&page, &[("resume", &server.secrets.seal(&way_back))])
        }
    };
    let client = consent::client_of(server, request, record).await?;
    let mut response = match reason {
        Reason::Stranger => consent::sign_in_first(server, request, record, &client, &path).await?,
        Reason::OtherAccount => {
            identity.switch_account(server, request, &consent::resume(server, record, &client, &path)).await?
        }
    };
    // Some frameworks redirect with 307, which would have the browser post the code to the sign-up page.
    if request.method == "POST" && matches!(response.status, 307 | 308) {
        response.status = 303;
    }
    Ok(browser.iter().fold(response, |response, browser| browser.remember(server, request, response)))
}

/// The user code behind a way back.
pub(super) fn come_back(server: &Server, request: &Request, sealed: &str) -> Result<String, Failure> {
    let opened = server.secrets.open_with_keys::<WayBack>(sealed);
    let own = opened.filter(|(way_back, _)| server.is_browser(request, &way_back.browser));
    own.and_then(|(way_back, keys)| String::from_utf8(keys.decrypt(&way_back.encrypted_code)?).ok())
        .ok_or_else(other_browser)
}

fn other_browser() -> Failure {
    Failure::invalid_grant("This link belongs to another browser. Enter the code that your device shows.")
}

/// The sealed way back in a path that [`sign_in`] made.
pub(super) fn way_back_in<'a>(server: &Server, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(&server.settings.issuer.path_of(Route::DevicePage))?.strip_prefix("?resume=")
}
