//! Stores a person's decision on a request, in either flow, and knows it again when it is sent twice.

use postern_wire::Scope;

use crate::{
    Failure, Server, Unavailable,
    audit::{Event, Kind},
    basis::Basis,
    follow_ups::{FollowUp, Home},
    http::Request,
    limits::{GUARDING_SHARDS, Limit, MINUTE},
    pending::{Consent, Decided, Decision, Record, State},
    pin,
    scopes::without_offline_access,
};

/// For this long, the account that decided is told the outcome again. Any other is told nothing.
const REPEAT_WINDOW: u64 = MINUTE;

/// A decision that an account took a moment ago.
pub(crate) enum Taken {
    Approved { consent: Consent, is_redeemed: bool },
    Denied,
}

impl Taken {
    /// Whether Approve with these scopes `ticked` is a repeat of it.
    pub(crate) fn is_approval_of(&self, record: &Record, ticked: Option<&Scope>) -> bool {
        let scope = ticked.map_or_else(|| record.asked.scope.clone(), without_offline_access);
        matches!(self, Self::Approved { consent, .. } if consent.scope == scope)
    }
}

/// Stores it with its audit event and any other `notices` of it. If another decision got there first, it gives the
/// record as that left it.
pub(crate) async fn store(
    server: &Server,
    request: &Request,
    record: &Record,
    decision: Decision<'_>,
    notices: Vec<FollowUp>,
) -> Result<(Decided, Option<Record>), Failure> {
    let (kind, subject) = match decision {
        Decision::Approve(consent) => (Kind::Approved, consent.subject.as_str()),
        Decision::Deny(subject) => (Kind::Denied, subject),
    };
    if kind == Kind::Denied {
        has_denied(server, record, subject, true).await?;
    }
    let report = server.report(request, Event::about(kind, record).account(subject));
    let follow_ups: Vec<_> = std::iter::once(report).chain(notices).collect();
    let decided = server.ports.pending.decide(&record.handle, decision, &follow_ups).await?;
    if decided == Decided::Done {
        server.follow_up(Home::Pending(record.handle.shard), &follow_ups, &*server.ports.identity).await?;
    }
    let since = if decided == Decided::AlreadyDecided { server.ports.pending.get(&record.handle).await? } else { None };
    Ok((decided, since))
}

pub(crate) async fn taken_by(server: &Server, record: &Record, subject: &str) -> Result<Option<Taken>, Unavailable> {
    Ok(match &record.state {
        State::Pending => None,
        State::Denied => has_denied(server, record, subject, false).await?.then_some(Taken::Denied),
        State::Approved(consent) | State::Consumed(consent) => {
            // Digits can be looked at again for as long as they work.
            let window = if Basis::needs_digits(&consent.claims) { pin::LIFETIME } else { REPEAT_WINDOW };
            let is_own = consent.subject == subject && consent.at.is_some_and(|at| server.now() < at + window);
            is_own.then(|| Taken::Approved {
                consent: consent.clone(),
                is_redeemed: matches!(record.state, State::Consumed(_)),
            })
        }
    })
}

/// A denied record does not say who denied it, and a host's store cannot be asked to. So a count of one does.
async fn has_denied(server: &Server, record: &Record, subject: &str, is_denying: bool) -> Result<bool, Unavailable> {
    let mark = Limit { name: "denials", most: 1, window: REPEAT_WINDOW, complaint: "" };
    let hit =
        mark.hit(server.secrets.current(), &format!("{} {subject}", record.handle.id), GUARDING_SHARDS, is_denying);
    Ok(server.ports.counters.hit(&hit).await?.is_some())
}
