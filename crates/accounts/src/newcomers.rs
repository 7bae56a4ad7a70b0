//! Finds or makes the account of a proved address, after the host has had its say over a new one.

use postern_server::{Failure, Unavailable, audit::Kind, basis::is_own_claim, http::Response};
use postern_wire::text::{is_unprintable, trimmed};
use serde_json::json;

use crate::{
    account::{Change, Federated, Op, Seed, Verdict},
    address::Address,
    changes::{self, no_sign_in},
    directory::{self, Entry},
    hook::{NewUser, Prepared, Via},
    names::LoginName,
    screens,
    sign_in::{Linking, Newcomer, SignIn, Stage, Vouching},
    tail, task,
    visit::{Visit, refusal},
};

/// Each token carries them.
const MOST_BYTES: usize = 2048;

/// What the host has said about an address so far.
#[derive(PartialEq)]
pub(crate) enum Shaped {
    No,
    /// For a member's invitation, which anybody may be sent, so it holds only for somebody who accepts that one.
    ForMember,
    Yes,
}

/// Without the host's hook there is nothing to ask, and this takes no hop.
pub(crate) async fn shaped(visit: &Visit<'_>, address: &Address) -> Result<Shaped, Unavailable> {
    if visit.accounts.prepare.is_none() {
        return Ok(Shaped::Yes);
    }
    Ok(match directory::account_of(visit, &LoginName::Address(address.clone())).await? {
        Some(profile) if profile.is_invited_by_member(visit.server.now()) => Shaped::ForMember,
        Some(profile) if profile.is_made(visit.server.now()) => Shaped::Yes,
        _ => Shaped::No,
    })
}

/// The host will have no account made for the address.
pub(crate) struct Denied;

impl From<Denied> for Failure {
    fn from(_: Denied) -> Self {
        refusal("No account can be made for that address.")
    }
}

pub(crate) async fn prepare(
    visit: &Visit<'_>,
    address: &Address,
    via: Via,
) -> Result<Result<Option<Seed>, Denied>, Unavailable> {
    let Some(hook) = &visit.accounts.prepare else { return Ok(Ok(None)) };
    let prepared = hook.prepare(&NewUser { email: address.mailbox().into(), via }).await?;
    if prepared.deny {
        return Ok(Err(Denied));
    }
    let (seed, left_out) = seed_of(prepared)?;
    if !left_out.is_empty() {
        visit
            .server
            .runtime()
            .warn(&format!("The hook prepareUser cannot give {left_out:?}, which Postern sets. They were left out."));
    }
    Ok(Ok(Some(seed)))
}

/// What the account gets, and the names of what it does not.
fn seed_of(Prepared { roles, claims, .. }: Prepared) -> Result<(Seed, Vec<String>), Unavailable> {
    let (mut seed, mut left_out) = (Seed { roles: Vec::new(), claims: claims.unwrap_or_default() }, Vec::new());
    for role in roles.iter().flatten().map(|role| trimmed(role).to_owned()) {
        if role.eq_ignore_ascii_case("admin") {
            left_out.push(role);
        } else if !seed.roles.contains(&role) {
            seed.roles.push(role);
        }
    }
    left_out.extend(seed.claims.keys().filter(|name| is_own_claim(name)).cloned());
    seed.claims.retain(|name, _| !is_own_claim(name));
    if seed.roles.iter().any(|role| role.is_empty() || role.contains(is_unprintable))
        || json!(seed).to_string().len() > MOST_BYTES
    {
        return Err(Unavailable(
            "The hook prepareUser must return printable roles, which with the claims take 2 KB at most.".into(),
        ));
    }
    Ok((seed, left_out))
}

/// The sign-in keeps the proof while the host is asked, so that an outage there costs no code and no trip.
pub(crate) async fn enter(visit: &Visit<'_>, sign_in: &mut SignIn, newcomer: Newcomer) -> Result<Response, Failure> {
    let (address, has_waited) = (&newcomer.address, matches!(sign_in.stage, Stage::Vouched(..)));
    if !visit.policy().admits(address.mailbox()) {
        return Err(not_welcome());
    }
    let (mut seed, mut may_open, shaped) = (None, true, shaped(visit, address).await?);
    let is_by_code = matches!(newcomer.proof, Vouching::Code { .. });
    if shaped == Shaped::No || (shaped == Shaped::ForMember && is_by_code) {
        let identity = match &newcomer.proof {
            Vouching::Provider(identity) => Some(identity),
            Vouching::Code { .. } => sign_in.link_for(address.mailbox()),
        };
        let via = identity.map_or(Via::SignUp, |it| Via::Provider { provider: it.provider.clone() });
        sign_in.vouch(newcomer.clone(), visit.server.now());
        match prepare(visit, address, via).await? {
            // The invitation is then their only way in.
            Err(Denied) if shaped == Shaped::ForMember => may_open = false,
            outcome => seed = outcome?,
        }
    }
    let change = |entry: &Entry| Change { seed: seed.clone(), ..entering(visit, &newcomer, entry, may_open) };
    let opened = directory::open(visit, address, change).await?;
    match (opened.verdict.is_done(), &newcomer.proof) {
        // An account that was made and given credentials meanwhile is not opened by a proof from before them.
        (true, _) if has_waited && opened.profile.epoch > 0 => Err(no_sign_in().with_status(403)),
        (true, _) => {
            let person = newcomer.into_person(&opened.subject, &opened.profile, opened.verdict == Verdict::New);
            tail::enter(visit, sign_in, person, &opened.profile).await
        }
        (false, Vouching::Provider(identity)) => Ok(ask_to_prove(visit, sign_in, identity.clone(), address.clone())),
        (false, Vouching::Code { .. }) => Err(not_welcome()),
    }
}

/// For somebody who has an account or an invitation, or else does not get in.
pub(crate) async fn enter_known(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    newcomer: Newcomer,
) -> Result<Response, Failure> {
    let entry = directory::find_or_decoy(visit, &newcomer.address).await?;
    let changed = changes::commit(visit, &entry.subject, entering(visit, &newcomer, &entry, false)).await?;
    if !changed.verdict.is_done() {
        return Err(not_welcome());
    }
    let person = newcomer.into_person(&entry.subject, &changed.profile, changed.verdict == Verdict::New);
    tail::enter(visit, sign_in, person, &changed.profile).await
}

fn not_welcome() -> Failure {
    refusal("This account may not sign in.")
}

fn entering(visit: &Visit, newcomer: &Newcomer, Entry { subject, email }: &Entry, may_open: bool) -> Change {
    match &newcomer.proof {
        Vouching::Code { .. } => Change::from(Op::Enter { email: email.clone(), may_open })
            .once(newcomer.attempt.clone())
            .if_new([visit.report(Kind::SignedUp, subject)]),
        // The account and its link are one change, or somebody who was cut off half way could never come back.
        Vouching::Provider(identity) => {
            Change::from(Op::EnterByProvider { email: email.clone(), identity: identity.clone() })
                .then([task::reconcile(identity.key.clone(), subject, visit.server.now())])
                .then([Kind::SignedUp, Kind::Linked].map(|kind| visit.report(kind, subject)))
        }
    }
}

/// A matching address links nothing. The person has to sign in to the account first.
pub(crate) fn ask_to_prove(visit: &Visit, sign_in: &mut SignIn, identity: Federated, address: Address) -> Response {
    sign_in.stage = Stage::Naming(Some(Linking { identity, address, expires_at: Some(sign_in.expires_at) }));
    screens::present(visit, sign_in, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_gives_neither_the_admin_role_nor_a_claim_of_the_servers() {
        let seed =
            |answer| seed_of(serde_json::from_value(answer).unwrap()).map(|(seed, left_out)| json!([seed, left_out]));
        let claims = json!({ "tenant": 7, "sub": "x", "postern:basis": {} });
        assert_eq!(
            seed(json!({ "roles": [" Admin", "editor", "editor"], "claims": claims })).unwrap(),
            json!([{ "roles": ["editor"], "claims": { "tenant": 7 } }, ["Admin", "postern:basis", "sub"]])
        );
        assert!(seed(json!({ "claims": { "long": "x".repeat(MOST_BYTES) } })).is_err());
    }
}
