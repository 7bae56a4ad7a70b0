//! Leads from an address, another login name or an identity to its account.
//!
//! An entry is claimed before the account changes, so that two cannot race for it. One with nothing behind it is what a
//! change that was cut off leaves, and whoever meets it takes it up.

use postern_server::{Failure, Unavailable, audit::Kind};

use crate::{
    account::{Change, Federated, Op, Profile, Standing, Verdict},
    address::{Address, key_of},
    changes, follow_ups,
    messages::{self, Notice},
    names::{self, LoginName},
    store::AccountStore,
    task,
    visit::{Visit, refusal},
};

pub(crate) struct Entry {
    pub(crate) subject: String,
    /// The address as its account has it, or would.
    pub(crate) email: String,
}

/// Every spelling is looked for, so that the time that it takes tells nothing.
pub(crate) async fn find(visit: &Visit<'_>, address: &Address) -> Result<Option<Entry>, Unavailable> {
    let mut first = None;
    for email in address.spellings() {
        let found = visit.accounts.store.find(&key_of(&email)).await?;
        first = first.or(found.map(|subject| Entry { subject, email }));
    }
    Ok(first)
}

/// With no account, the name of an object that holds nothing and takes as long to ask.
pub(crate) async fn find_or_decoy(visit: &Visit<'_>, address: &Address) -> Result<Entry, Unavailable> {
    let decoy = || Entry { subject: decoy(visit, address.mailbox()), email: address.mailbox().into() };
    Ok(find(visit, address).await?.unwrap_or_else(decoy))
}

/// One of a few, as the first use of a name is slow.
fn decoy(visit: &Visit, name: &str) -> String {
    format!("nobody_{:.1}", visit.server.secrets.current().hash("decoy", name.as_bytes()))
}

/// The subject that a login name leads to, or a decoy. Only its account knows whether it still goes by that name.
pub(crate) async fn subject_of(visit: &Visit<'_>, name: &LoginName) -> Result<String, Unavailable> {
    if let Some(address) = name.address() {
        return Ok(find_or_decoy(visit, address).await?.subject);
    }
    let found = visit.accounts.store.find(&names::key_of(name.canonical())).await?;
    Ok(found.unwrap_or_else(|| decoy(visit, name.canonical())))
}

/// The account that goes by a name. It takes the same hops where there is none.
pub(crate) async fn account_of(visit: &Visit<'_>, name: &LoginName) -> Result<Option<Profile>, Unavailable> {
    Ok(Some(changes::read(visit, &subject_of(visit, name).await?).await?).filter(|profile| profile.goes_by(name)))
}

/// Files a key under an account that is about to take it. False if another account has it.
pub(crate) async fn reserve(visit: &Visit<'_>, subject: &str, key: &str) -> Result<bool, Unavailable> {
    let store = &*visit.accounts.store;
    changes::commit(visit, subject, Op::Reserve(key.into())).await?;
    let holder = store.claim(key, subject).await?;
    if holder == subject {
        return Ok(true);
    }
    if !changes::commit(visit, &holder, Op::Forgo(key.into())).await?.verdict.is_done() {
        return Ok(false);
    }
    store.unclaim(key, &holder).await?;
    // It may have come back for the key in between.
    let heir = if follow_ups::holds(store, key, &holder).await? { &holder } else { subject };
    Ok(store.claim(key, heir).await? == subject)
}

/// The address as its account has it, or would. Most addresses take no hop.
pub(crate) async fn spelling(visit: &Visit<'_>, address: &Address) -> Result<String, Unavailable> {
    let found = if address.spellings().len() > 1 { find(visit, address).await? } else { None };
    Ok(found.map_or_else(|| address.mailbox().into(), |entry| entry.email))
}

pub(crate) struct Opened {
    pub(crate) subject: String,
    pub(crate) verdict: Verdict,
    pub(crate) profile: Profile,
    /// Whether each prompt follow-up was done.
    pub(crate) is_followed_up: bool,
}

/// Applies a change that may make the address's account. Of two that race to make one, both get the same.
pub(crate) async fn open(
    visit: &Visit<'_>,
    address: &Address,
    change: impl Fn(&Entry) -> Change,
) -> Result<Opened, Unavailable> {
    let (store, email) = (&visit.accounts.store, spelling(visit, address).await?);
    let (key, fresh) = (key_of(&email), format!("usr_{}", visit.random()));
    let attempt = async || {
        let entry = Entry { subject: store.claim(&key, &fresh).await?, email: email.clone() };
        // An entry that was there may be on its way out with an expired invitation.
        let keep = (entry.subject != fresh).then(|| task::reconcile(key.clone(), &entry.subject, visit.server.now()));
        let (changed, is_followed_up) =
            changes::commit_and_tell(visit, &entry.subject, change(&entry).then(keep)).await?;
        Ok(Opened { subject: entry.subject, verdict: changed.verdict, profile: changed.profile, is_followed_up })
    };
    let opened = attempt().await?;
    if opened.profile.keys().contains(&key)
        || !(opened.profile.exists() || opened.profile.standing == Standing::Deleted)
    {
        return Ok(opened);
    }
    // Its account was deleted, or has moved to another address.
    store.unclaim(&key, &opened.subject).await?;
    attempt().await
}

/// Files a key under `subject`, even over an entry with nothing behind it. It gives the subject that has it afterwards.
pub(crate) async fn claim_unless_held(
    store: &dyn AccountStore,
    key: &str,
    subject: &str,
) -> Result<String, Unavailable> {
    let holder = store.claim(key, subject).await?;
    if holder == subject || follow_ups::holds(store, key, &holder).await? {
        return Ok(holder);
    }
    store.unclaim(key, &holder).await?;
    store.claim(key, subject).await
}

/// Files an identity under an account, and gives the change that links it there.
pub(crate) async fn prepare_link(
    visit: &Visit<'_>,
    subject: &str,
    profile: &Profile,
    identity: Federated,
) -> Result<Change, Failure> {
    let (store, key) = (&*visit.accounts.store, identity.key.clone());
    if profile.identities.iter().any(|own| own.provider == identity.provider && own.key != key) {
        return Err(other_identity());
    }
    if claim_unless_held(store, &key, subject).await? != subject {
        return Err(refusal("That identity is linked to another account."));
    }
    let notice =
        messages::notice(visit, &profile.email, Notice::IdentitiesChanged).filter(|_| !profile.devices.is_empty());
    let kept = task::reconcile(key, subject, visit.server.now());
    Ok(Change::from(Op::Link(identity)).then([kept, visit.report(Kind::Linked, subject)]).then(notice))
}

pub(crate) fn other_identity() -> Failure {
    refusal("Another identity of that provider is linked. Unlink it first.")
}
