//! Consent that is not asked for again.

use postern_wire::{Scope, urls};

use url::Url;

use crate::{basis::Remembered, client::Client, pending::Record, scopes::ALWAYS_ASKED};

/// Only where nobody else can pose as the client: it authenticates, or its code goes to a site that is its own
/// (RFC 8252 §8.6).
fn may_remember(client: &Client, record: &Record) -> bool {
    let redirect = record.asked.callback.as_ref().and_then(|it| Url::parse(&it.redirect_uri).ok());
    let is_own = |url: Url| client.is_confidential() || (url.scheme() == "https" && !urls::is_loopback(&url));
    client.remembers_consent && !client.is_self_registered() && redirect.is_some_and(is_own)
}

fn find<'a>(all: &'a [Remembered], client: &Client, record: &Record) -> Option<&'a Scope> {
    let mut own = all.iter().filter(|it| it.client_id == client.id && it.since.unwrap_or_default() == client.since);
    own.find(|it| it.resource == record.asked.resource).map(|it| &it.scope)
}

pub(crate) fn covers(all: &[Remembered], client: &Client, record: &Record) -> bool {
    may_remember(client, record)
        && find(all, client, record).is_some_and(|own| record.asked.scope.first_outside(own).is_none())
}

/// What is remembered once the person has `approved` this much of the request. What they unticked is withdrawn.
pub(crate) fn after(all: &[Remembered], client: &Client, record: &Record, approved: &Scope) -> Option<Remembered> {
    let kept =
        find(all, client, record).into_iter().flat_map(Scope::iter).filter(|name| !record.asked.scope.contains(name));
    let scope = kept.chain(approved.iter()).filter(|name| !ALWAYS_ASKED.contains(name)).collect();
    let (client_id, resource) = (record.client_id.clone(), record.asked.resource.clone());
    let since = Some(client.since).filter(|since| *since > 0);
    may_remember(client, record).then_some(Remembered { client_id, resource, scope, since })
}
