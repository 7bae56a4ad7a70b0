//! What a person is told of their decision on a device, or of why they cannot give it.

use postern_wire::{ErrorCode, UserCode};
use serde_json::json;

use super::{codes::keys_of, digits::Digits};
use crate::{
    Failure, Route, Server,
    basis::Basis,
    client::Client,
    decision::Taken,
    http::{Request, Response, with_query},
    pages::{OutcomeView, Page},
    pending::Record,
};

pub(super) fn of(
    server: &Server,
    request: &Request,
    (code, record): (&UserCode, &Record),
    Client { name, .. }: &Client,
    taken: &Taken,
) -> Response {
    let (json, page) = match taken {
        Taken::Approved { consent, is_redeemed: false } if Basis::needs_digits(&consent.claims) => {
            let digits = Digits { server, keys: keys_of(server, code, record), record }.text();
            (json!({ "status": "approved", "confirmation_code": digits }), with_digits(digits))
        }
        Taken::Approved { .. } => {
            let text = format!("{name} is signed in. You can close this tab and go back to it.");
            (json!({ "status": "approved" }), Page::outcome(true, "Device approved", &text))
        }
        Taken::Denied => {
            let text = format!("{name} was given no access. You can close this tab.");
            (json!({ "status": "denied" }), Page::outcome(false, "Request denied", &text))
        }
    };
    if request.wants_json() { Response::json(&json) } else { page.into() }
}

fn with_digits(digits: String) -> Page {
    Page::Outcome(OutcomeView {
        good: true,
        title: "Type these digits into your device".into(),
        text: format!("Type {digits} into the device or terminal where you began. Give these digits to nobody."),
        way_on: None,
        confirmation_code: Some(digits),
    })
}

/// The request stays open, so that it can be approved from nearer by.
pub(super) fn too_far(server: &Server, request: &Request, code: &UserCode) -> Response {
    let text = "This app can be approved only from the network that its device is on, and this browser is not known to \
        be there. If you started this, join that network and try again, or have the app sign in with a browser on the \
        device itself. If someone sent you this link or code, close this page.";
    let failure = Failure::new(ErrorCode::AccessDenied, text).with_status(403);
    if request.wants_json() {
        return failure.to_json();
    }
    let link = with_query(&server.settings.issuer.path_of(Route::DevicePage), &[("user_code", &code.grouped())]);
    failure.mark(Page::outcome(false, "This device is on another network", text).leading_to("Try again", link).into())
}
