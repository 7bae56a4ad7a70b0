//! Passkeys: signing in with one, giving one as a second proof, and managing them.

mod challenge;
pub(crate) mod manage;
pub(crate) mod sign_in;

use postern_server::Failure;
use serde_json::{Value, json};

use crate::{
    account::{Op, Passkey, PasskeyOp},
    changes,
    visit::{Visit, mistake},
    webauthn::{Ceremony, Credential},
};

/// The browser's answer: the JSON body itself, or its parameter `credential`, which a form sends as text.
fn credential(visit: &Visit, ceremony: Ceremony) -> Result<Credential, Failure> {
    let member = |name| visit.params.value(name);
    let sent = match (member("credential"), member("response")) {
        (Some(Value::String(text)), _) if !text.is_empty() => serde_json::from_str(text).unwrap_or_default(),
        (Some(object @ Value::Object(_)), _) => object.clone(),
        (_, Some(response)) => json!({ "id": member("id"), "type": member("type"), "response": response }),
        _ => return Err(mistake("No passkey was given.")),
    };
    visit.policy().relying_party.check(ceremony, &sent)
}

async fn stored(visit: &Visit<'_>, subject: &str) -> Result<Vec<Passkey>, Failure> {
    Ok(changes::commit(visit, subject, Op::Passkey(PasskeyOp::List)).await?.passkeys)
}

/// WebAuthn §5.8.3.
fn descriptors(passkeys: &[Passkey]) -> Vec<Value> {
    passkeys.iter().map(|it| json!({ "type": "public-key", "id": it.id, "transports": it.transports })).collect()
}
