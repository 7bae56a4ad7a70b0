//! Finds the request behind a user code, within the limit on wrong guesses (RFC 8628 §5.1).

use futures_util::future::{join, join_all};
use postern_wire::{ErrorCode, UserCode};

use super::codes::{hash_of, shard_of, shards_in_use};
use crate::{
    Failure, Server, Unavailable,
    http::Request,
    identity::Visitor,
    limits::{Limit, MINUTE},
    pending::{Decided, Record},
};

type Found = (UserCode, Record);

pub(super) async fn find(
    server: &Server,
    request: &Request,
    visitor: Option<&Visitor>,
    typed: &str,
) -> Result<Found, Failure> {
    refuse_if_known(server, &guessers(request, visitor))?;
    judge(server, request, visitor, lookup(server, typed).await?).await
}

/// The same, and asks who the visitor is while it looks.
pub(super) async fn find_with_visitor(
    server: &Server,
    request: &Request,
    typed: &str,
) -> Result<(Found, Option<Visitor>), Failure> {
    let asking = server.ports.identity.visitor(server, request);
    if refuse_if_known(server, &guessers(request, None)).is_err() {
        let visitor = asking.await?;
        return Ok((find(server, request, visitor.as_ref(), typed).await?, visitor));
    }
    let (visitor, found) = join(asking, lookup(server, typed)).await;
    let visitor = visitor?;
    Ok((judge(server, request, visitor.as_ref(), found?).await?, visitor))
}

fn limit(server: &Server) -> Limit {
    let most = server.settings.limits.wrong_codes_per_minute;
    Limit { name: "wrong_codes", most, window: MINUTE, complaint: "Too many wrong codes were entered." }
}

fn guessers(request: &Request, visitor: Option<&Visitor>) -> Vec<String> {
    let account = visitor.map(|visitor| format!("account {}", visitor.subject));
    // Where addresses are unknown they all share one count, which must not let a stranger hold up every account.
    let network = (account.is_none() || request.address().is_some()).then(|| request.network());
    network.into_iter().chain(account).collect()
}

fn refuse_if_known(server: &Server, guessers: &[String]) -> Result<(), Failure> {
    guessers.iter().try_for_each(|guesser| limit(server).refuse_if_known(server, guesser))
}

/// The code is looked up first and the counts decide afterwards whether the caller may learn the result. So of any
/// number of parallel guesses only the first few to reach the counters are answered, and a right code costs nothing.
async fn judge(
    server: &Server,
    request: &Request,
    visitor: Option<&Visitor>,
    found: Option<Found>,
) -> Result<Found, Failure> {
    let (limit, guessers) = (limit(server), guessers(request, visitor));
    let passes = guessers.iter().map(|guesser| limit.pass(server, request, guesser, found.is_none()));
    if found.is_some() {
        join_all(passes).await.into_iter().collect::<Result<(), _>>()?;
    } else {
        // In turn. Counted at once, parallel guesses could use up one count while the other refuses them.
        for pass in passes {
            pass.await?;
        }
    }
    found.ok_or_else(no_such_code)
}

async fn lookup(server: &Server, typed: &str) -> Result<Option<Found>, Unavailable> {
    let Some(code) = UserCode::parse(typed) else { return Ok(None) };
    // Every guess goes to a shard in use. If the hopeless ones went to cold objects, the others would be counted first.
    let in_use = shards_in_use(server).await?;
    let shard = |keys| shard_of(&code, keys) % in_use.max(1);
    for keys in server.secrets.all() {
        if let Some(record) = server.ports.pending.lookup(shard(keys), &hash_of(&code, keys)).await? {
            return Ok(Some((code, record)));
        }
    }
    Ok(None)
}

pub(super) fn require_done(decided: Decided) -> Result<(), Failure> {
    match decided {
        Decided::Done => Ok(()),
        Decided::OtherViewer => Err(Failure::new(
            ErrorCode::InvalidGrant,
            "This code is open under another account. Choose Switch account there, or get a new code from your device.",
        )),
        Decided::NotFound | Decided::AlreadyDecided | Decided::Expired => Err(no_such_code()),
    }
}

pub(super) fn no_such_code() -> Failure {
    Failure::invalid_grant("That code is not valid. It may be mistyped, expired or already used: check your device.")
}
