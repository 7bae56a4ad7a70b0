//! A client's new secret. It is shown once, and stored as a hash.

use postern_server::{
    Failure,
    clients::managed::{HashedSecret, Managed},
    limits::{HOUR, MINUTE},
    secrets::digest,
};
use postern_wire::{Millis, base64url};
use serde_json::Value;

use crate::visit::{Visit, mistake};

const USUAL_OVERLAP: Millis = 24 * HOUR;
const LONGEST_OVERLAP: Millis = 30 * 24 * HOUR;

/// More than one, so that a caller who lost a reply and asks again does not push out the secret that is in use. Those
/// that have ended are kept too, or a late repeat of the request that made one would bring it back.
const MOST_EARLIER: usize = 5;

pub(super) struct Secret {
    pub(super) text: String,
    digest: String,
}

impl Secret {
    /// A form's ticket, or an `Idempotency-Key`, gives the same one again.
    pub(super) fn draw(visit: &Visit, id: &str) -> Result<Self, Failure> {
        let ticket = visit.optional("ticket")?.map(String::from).or_else(|| visit.request.header("idempotency-key"));
        let seed = format!("{} {id} {}", visit.admin.mark, ticket.unwrap_or_else(|| visit.ticket()));
        let half = |purpose| visit.server.secrets.current().derive_bytes(purpose, seed.as_bytes());
        let text = format!("pst_cs_{}", base64url(&[half("client secret"), half("rest of a client secret")].concat()));
        Ok(Self { digest: digest(text.as_bytes()), text })
    }

    /// Whether the client was given it a moment ago, by the request that this one repeats.
    pub(super) fn is_repeat(&self, client: &Managed, now: Millis) -> bool {
        client.secret.as_ref().is_some_and(|own| own.digest == self.digest && now < own.made_at + MINUTE)
    }

    /// No earlier secret works for longer than `overlap`.
    pub(super) fn give(&self, client: &mut Managed, overlap: Millis, now: Millis) -> Result<(), Failure> {
        let new = HashedSecret { digest: self.digest.clone(), made_at: now };
        let replaced = if self.is_repeat(client, now) { None } else { client.secret.replace(new) };
        retire(client, replaced, now + overlap);
        if client.earlier_secrets.iter().any(|(digest, _)| *digest == self.digest) {
            return Err(mistake("That secret has been shown. Load the page afresh for another.").with_status(409));
        }
        Ok(())
    }
}

pub(super) fn take_away(client: &mut Managed) {
    let last = client.secret.take();
    retire(client, last, 0);
}

/// Neither `last` nor any secret before it works from `end` on.
fn retire(client: &mut Managed, last: Option<HashedSecret>, end: Millis) {
    let earlier = &mut client.earlier_secrets;
    earlier.extend(last.map(|secret| (secret.digest, end)));
    earlier.iter_mut().for_each(|(_, until)| *until = end.min(*until));
    earlier.drain(..earlier.len().saturating_sub(MOST_EARLIER));
}

/// A slip in asking for none must not leave a leaked secret working for a day.
pub(super) fn overlap(visit: &Visit) -> Result<Millis, Failure> {
    let is_left_blank = || visit.json().is_some_and(|body| body.contains_key("overlap"));
    let seconds = match visit.desk.params().value("overlap") {
        None if visit.is_bare() || is_left_blank() || visit.optional("ticket")?.is_some() => return Ok(USUAL_OVERLAP),
        None => return Err(mistake("Send overlap in the body, or nothing at all for an overlap of a day.")),
        Some(Value::String(text)) => text.trim().parse().ok(),
        Some(number) => number.as_u64(),
    };
    let overlap = seconds.map(|seconds: u64| seconds.saturating_mul(1000)).filter(|it| *it <= LONGEST_OVERLAP);
    overlap.ok_or_else(|| mistake(format!("overlap must be a number of seconds from 0 to {}.", LONGEST_OVERLAP / 1000)))
}
