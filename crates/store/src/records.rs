//! What the admin API keeps and reads across accounts, as calls to objects.
//!
//! Beside its 64 shards, the class `Directory` has three objects that are there once: the list of users, the clients
//! that admins have added, and the audit log. A sixth class would have needed a change to every deployment's bindings.

use std::rc::Rc;

use async_trait::async_trait;
use futures_util::future::try_join_all;
use postern_accounts::{account::Listing, desk::Search};
use postern_server::{
    Unavailable,
    clients::{
        Registered,
        managed::{Managed, ManagedStore, State},
    },
    follow_ups::{FollowUp, Home},
    journal::Kept,
    tokens::grants::{Grant, GrantRef},
};
use postern_wire::Millis;

use crate::{
    Class, Remote, Transport, backups, call::Call, calls::AnyCall, clients, directory, events, follow_ups, grants,
    managed, remote::ROSTER, remote::shard_of, roster,
};
pub use crate::{
    backups::{Dump, GrantRestored},
    clients::Registration,
    events::{AppendEvents, Count, DAY, FindEvents, Trouble},
    managed::{MOST_MANAGED, Swapped},
    roster::Users,
};

const CLIENTS: &str = "clients";
const EVENTS: &str = "events";

/// The names of the directory's shards, in the order of their keys.
pub(crate) const SHARDS: &str = "-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";

/// How many shards one step of a scan asks, all at once.
pub const SHARDS_A_STEP: usize = 8;

/// A step through the directory's shards.
pub struct Scanned<T> {
    /// Each under its key, in order.
    pub rows: Vec<(String, T)>,
    /// The key to go on after. `None` at the end.
    pub next: Option<String>,
}

pub struct Records(Remote<Rc<dyn Transport>>);

impl Records {
    pub fn new(transport: Rc<dyn Transport>) -> Self {
        Self(Remote(transport))
    }

    async fn ask<C: Call + Into<AnyCall>>(&self, name: &str, call: C) -> Result<C::Reply, Unavailable> {
        self.0.ask(Class::Directory, name, call).await
    }

    async fn scan<T, C>(&self, after: &str, limit: usize, call: impl Fn() -> C) -> Result<Scanned<T>, Unavailable>
    where
        C: Call<Reply = Vec<(String, T)>> + Into<AnyCall>,
    {
        // No key has a `~`, which sorts after all that they do have.
        let ahead: Vec<_> = SHARDS.chars().map(|name| format!("{name}~")).filter(|end| end.as_str() > after).collect();
        let ends = || ahead.iter().take(SHARDS_A_STEP);
        let mut rows = Vec::new();
        for page in try_join_all(ends().map(|end| self.ask(shard_of(end), call()))).await? {
            let is_full = page.len() == limit;
            rows.extend(page);
            if is_full {
                return Ok(Scanned { next: rows.last().map(|(key, _)| key.clone()), rows });
            }
        }
        Ok(Scanned { rows, next: ends().next_back().filter(|_| ahead.len() > SHARDS_A_STEP).cloned() })
    }

    /// The directory's entries, each with its subject.
    pub async fn entries(&self, after: &str) -> Result<Scanned<String>, Unavailable> {
        let limit = 500;
        self.scan(after, limit, || directory::ScanDirectory { after: after.into(), limit }).await
    }

    pub async fn users(&self, search: &Search, after: (String, String), limit: usize) -> Result<Users, Unavailable> {
        self.ask(ROSTER, roster::FindUsers { search: search.clone(), after, limit }).await
    }

    pub async fn subjects(&self, after: &str, limit: usize) -> Result<Vec<String>, Unavailable> {
        let rows = self.ask(ROSTER, roster::ScanRoster { after: after.into(), limit }).await?;
        Ok(rows.into_iter().map(|(subject,)| subject).collect())
    }

    pub async fn unlisted(&self, subjects: Vec<String>) -> Result<Vec<String>, Unavailable> {
        Ok(self.ask(ROSTER, roster::FindUnlisted { subjects }).await?.into_iter().map(|(subject,)| subject).collect())
    }

    pub async fn mailboxes(&self, subjects: Vec<String>) -> Result<Vec<(String, String)>, Unavailable> {
        self.ask(ROSTER, roster::FindMailboxes { subjects }).await
    }

    pub async fn list(&self, listings: Vec<Listing>) -> Result<(), Unavailable> {
        self.ask(ROSTER, roster::PutListings { listings }).await
    }

    pub async fn note_holders(&self, subjects: Vec<String>, until: Millis) -> Result<(), Unavailable> {
        self.ask(ROSTER, roster::NoteHolders { subjects, until }).await
    }

    pub async fn note_caught_up(&self, to: Option<String>) -> Result<(), Unavailable> {
        self.ask(ROSTER, roster::NoteCaughtUp { to }).await
    }

    pub async fn dump(&self, subject: &str, after: &str, limit: usize) -> Result<Dump, Unavailable> {
        self.0.ask(Class::Account, subject, backups::DumpAccount { after: after.into(), limit }).await
    }

    pub async fn restore_grant(
        &self,
        at: GrantRef,
        grant: Grant,
        ended_at: Option<Millis>,
        writes: bool,
    ) -> Result<GrantRestored, Unavailable> {
        self.0.ask(Class::Account, &at.subject, backups::RestoreGrant { id: at.id, grant, ended_at, writes }).await
    }

    /// For a subject with no account. It gives the report's home, if there was anything to end.
    pub async fn revoke(
        &self,
        subject: &str,
        id: Option<&str>,
        report: &FollowUp,
    ) -> Result<Option<Home>, Unavailable> {
        let call = grants::RevokeGrants { id: id.map(Into::into), report: report.clone() };
        Ok(self.0.ask(Class::Account, subject, call).await?.then(|| Home::Account(subject.into())))
    }

    pub async fn managed(&self, id: &str) -> Result<Option<Managed>, Unavailable> {
        self.ask(CLIENTS, managed::GetManaged { id: id.into() }).await
    }

    pub async fn managed_after(&self, after: &str, limit: usize) -> Result<Vec<Managed>, Unavailable> {
        self.ask(CLIENTS, managed::ScanManaged { after: after.into(), limit }).await
    }

    /// The reports' home is [`Self::own_home`].
    pub async fn swap(
        &self,
        before: Option<&Managed>,
        after: &Managed,
        reports: &[FollowUp],
    ) -> Result<Swapped, Unavailable> {
        let call = managed::SwapManaged { before: before.cloned(), after: after.clone(), reports: reports.into() };
        self.ask(CLIENTS, call).await
    }

    /// Its home is [`Self::own_home`].
    pub async fn record(&self, report: &FollowUp) -> Result<(), Unavailable> {
        self.ask(CLIENTS, follow_ups::RecordFollowUp { follow_up: report.clone() }).await
    }

    pub fn own_home() -> Home {
        Home::Directory(CLIENTS.into())
    }

    /// The clients that registered themselves, each under the hash of its id.
    pub async fn registrations(&self, after: &str) -> Result<Scanned<Registration>, Unavailable> {
        let limit = 25;
        self.scan(after, limit, || clients::ScanClients { after: after.into(), limit }).await
    }

    pub async fn registered(&self, hash: &str) -> Result<Option<(Registered, Millis)>, Unavailable> {
        self.ask(shard_of(hash), clients::GetClient { id: hash.into() }).await
    }

    /// It gives the report's home, if that was a change.
    pub async fn set_state(&self, hash: &str, state: State, report: &FollowUp) -> Result<Option<Home>, Unavailable> {
        let call = clients::SetClientState { id: hash.into(), state, report: report.clone() };
        Ok(self.ask(shard_of(hash), call).await?.then(|| Home::Directory(shard_of(hash).into())))
    }

    pub async fn restore_registration(&self, hash: &str, registration: Registration) -> Result<bool, Unavailable> {
        self.ask(shard_of(hash), clients::RestoreClient { id: hash.into(), registration }).await
    }

    pub async fn append(&self, call: AppendEvents) -> Result<(), Unavailable> {
        self.ask(EVENTS, call).await
    }

    pub async fn events(&self, call: FindEvents) -> Result<Vec<Kept>, Unavailable> {
        self.ask(EVENTS, call).await
    }

    pub async fn sum_up(&self, since: Millis) -> Result<(Vec<Count>, Vec<Trouble>), Unavailable> {
        self.ask(EVENTS, events::SumUpEvents { since }).await
    }
}

#[async_trait(?Send)]
impl ManagedStore for Records {
    async fn load(&self, known: u64) -> Result<Option<(u64, Vec<Managed>)>, Unavailable> {
        self.ask(CLIENTS, managed::LoadManaged { known }).await
    }
}
