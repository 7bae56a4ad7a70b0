//! `POST /pair/exchange`, which takes a code or a token.

use postern_wire::{ErrorCode, TokenReply, text::printable};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::Pairing;
use crate::{
    failure::Failure,
    fields::{Fields, json_text, object},
    ports::{Ports, Response},
    reply::parse,
    request::Call,
    token::read_token,
};

/// A code that was typed, or came in a link.
#[derive(Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PairingCode {
    pub(super) code: String,
    /// The Worker has many pairings open. A tool has one.
    pub(super) pairing_id: Option<String>,
}

/// The server's word on a token.
pub(super) struct Verdict {
    pub(super) is_trusted: bool,
    pub(super) ticket: Option<String>,
}

impl<P: Ports, G> Pairing<P, G> {
    pub(super) async fn redeem(&self, code: &PairingCode) -> Result<Option<TokenReply>, Failure> {
        if code.code.trim().is_empty() {
            return Ok(None);
        }
        let id = code.pairing_id.as_deref().unwrap_or("none");
        Ok(read_token(&self.exchange(object([("code", code.code.as_str().into()), ("pairing_id", id.into())])).await?))
    }

    pub(super) async fn present(&self, token: &str) -> Result<Verdict, Failure> {
        let answer = self.exchange(object([("token", token.into())])).await?;
        Ok(Verdict { is_trusted: answer.flag("trusted"), ticket: answer.owned("ticket") })
    }

    /// Fails unless the server said yes or no.
    async fn exchange(&self, params: Map<String, Value>) -> Result<Value, Failure> {
        let url = format!("{}/pair/exchange", self.url);
        let mut request = Call::get(&url).http;
        // As plain text it needs no preflight. A code works once, so its reply has to be heard.
        request.headers = vec![("content-type", "text/plain".into())];
        (request.body, request.cancellable) = (Some(json_text(&params.into())), false);
        let Response { head, body } = self.ports.send(&request).await?;
        let answer = parse(&body.unwrap_or_default());
        let error = answer.text("error");
        let is_verdict = match head.status {
            200 => answer.get("trusted").is_some() || answer.text("access_token").is_some(),
            _ => error == Some(ErrorCode::InvalidGrant.as_str()),
        };
        if is_verdict {
            return Ok(answer);
        }
        let said = answer.text("error_description").map(|text| printable(text, 400));
        let message = said.unwrap_or_else(|| format!("{url} answered {}.", head.status));
        let failure = Failure::new(&printable(error.unwrap_or("invalid_response"), 64), message);
        Err(failure.with_status(head.status))
    }
}
