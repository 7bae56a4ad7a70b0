//! The server's storage ports, as calls to objects: which object holds what.

use async_trait::async_trait;
use postern_accounts::{
    account::{Change, Changed, Listing},
    codes::{CodeChange, CodeChanged},
    store::{AccountStore, App, Tried, as_challenge},
};
use postern_server::{
    Unavailable,
    clients::{Registered, Registry},
    follow_ups::{FollowUp, FollowUpStore, Home},
    limits::{Counters, Hit},
    pairing::{Pairing, PairingStore},
    pending::{Bid, Collected, Consent, Decided, Decision, Handle, PendingStore, Poll, Polled, Put, Record},
    secrets::digest,
    standing::{Rules, Standing},
    tokens::{
        grants::{Grant, GrantRef, GrantStore, Refresh, Refreshed},
        keyring::{KeyStore, StoredKeys},
    },
};
use postern_wire::Millis;

use crate::{
    Class, Heard, Transport, account, bids, call::Call, calls::AnyCall, challenges, clients, codes, counters,
    decisions, directory, follow_ups, grants, keys, pairings, pending, roster, sql::to_json, starts, widths,
};

pub struct Remote<T>(pub T);

/// The object that has the list of users.
pub(crate) const ROSTER: &str = "roster";

/// Entries live for good, so their place depends on no setting and no secret: 64 shards, by the hash's first letter.
pub(crate) fn shard_of(hash: &str) -> &str {
    hash.get(..1).unwrap_or_default()
}

fn written(call: impl Into<AnyCall>) -> String {
    to_json(&call.into())
}

impl<T: Transport> Remote<T> {
    pub(crate) async fn ask<C: Call + Into<AnyCall>>(
        &self,
        class: Class,
        name: &str,
        call: C,
    ) -> Result<C::Reply, Unavailable> {
        let json = written(call);
        C::read_reply(
            &if C::IS_BRIEF { self.0.call_briefly(class, name, &json) } else { self.0.call(class, name, &json) }
                .await?,
        )
    }

    async fn ask_shard<C: Call + Into<AnyCall>>(&self, shard: u16, call: C) -> Result<C::Reply, Unavailable> {
        self.ask(Class::Pending, &shard.to_string(), call).await
    }

    async fn ask_directory<C: Call + Into<AnyCall>>(
        &self,
        key: &str,
        call: impl FnOnce(String) -> C,
    ) -> Result<C::Reply, Unavailable> {
        let hash = digest(key.as_bytes());
        self.ask(Class::Directory, shard_of(&hash), call(hash.clone())).await
    }
}

#[async_trait(?Send)]
impl<T: Transport> PendingStore for Remote<T> {
    async fn put(&self, record: &Record) -> Result<Put, Unavailable> {
        self.ask_shard(record.handle.shard, pending::Put { record: record.clone() }).await
    }

    fn joins_steps(&self) -> bool {
        self.0.reaches_objects()
    }

    async fn put_counted(&self, record: &Record, hit: &Hit) -> Result<Result<Put, Millis>, Unavailable> {
        let call = starts::PutCounted { put: pending::Put { record: record.clone() }, hit: hit.clone() };
        self.ask_shard(record.handle.shard, call).await
    }

    async fn get_bidding(&self, handle: &Handle, bid: &Bid) -> Result<(Option<Record>, bool), Unavailable> {
        let call = bids::GetBidding { get: pending::Get { handle: handle.clone() }, consume: bid.clone() };
        self.ask_shard(handle.shard, call).await
    }

    async fn poll_bidding(&self, poll: &Poll, bid: &Bid, hold: Option<Millis>) -> Result<Collected, Unavailable> {
        let shard = poll.handle.shard;
        let call = bids::PollBidding { poll: pending::Poll { poll: poll.clone() }, consume: bid.clone() };
        let found = match hold {
            None => self.ask_shard(shard, call).await?,
            Some(limit) => {
                match self.0.call_or_listen(Class::Pending, &shard.to_string(), &written(call), limit).await? {
                    Heard::Reply(reply) => bids::PollBidding::read_reply(&reply)?,
                    Heard::Waited(to_its_end) => return Ok(Collected::Held(to_its_end)),
                }
            }
        };
        Ok(match found {
            bids::Found::Won(record) => Collected::Won(record),
            bids::Found::Waiting => Collected::Polled(Polled::Waiting),
            bids::Found::Other(polled) => Collected::Polled(polled),
        })
    }

    async fn get(&self, handle: &Handle) -> Result<Option<Record>, Unavailable> {
        self.ask_shard(handle.shard, pending::Get { handle: handle.clone() }).await
    }

    async fn lookup(&self, shard: u16, user_code: &str) -> Result<Option<Record>, Unavailable> {
        self.ask_shard(shard, pending::Lookup { user_code: user_code.into() }).await
    }

    async fn view(&self, handle: &Handle, subject: &str, viewing: bool) -> Result<Decided, Unavailable> {
        self.ask_shard(handle.shard, decisions::View { handle: handle.clone(), subject: subject.into(), viewing }).await
    }

    async fn approve(&self, handle: &Handle, consent: &Consent) -> Result<Decided, Unavailable> {
        self.ask_shard(handle.shard, decisions::Approve { handle: handle.clone(), consent: consent.clone() }).await
    }

    async fn deny(&self, handle: &Handle, subject: &str) -> Result<Decided, Unavailable> {
        self.ask_shard(handle.shard, decisions::Deny { handle: handle.clone(), subject: subject.into() }).await
    }

    async fn decide(
        &self,
        handle: &Handle,
        decision: Decision<'_>,
        follow_ups: &[FollowUp],
    ) -> Result<Decided, Unavailable> {
        let decision = match decision {
            Decision::Approve(consent) if !self.0.reaches_objects() => return self.approve(handle, consent).await,
            Decision::Deny(subject) if !self.0.reaches_objects() => return self.deny(handle, subject).await,
            Decision::Approve(consent) => {
                decisions::Decision::Approve(decisions::Approve { handle: handle.clone(), consent: consent.clone() })
            }
            Decision::Deny(subject) => {
                decisions::Decision::Deny(decisions::Deny { handle: handle.clone(), subject: subject.into() })
            }
        };
        self.ask_shard(handle.shard, decisions::Decide { decision, follow_ups: follow_ups.into() }).await
    }

    async fn widest(&self, shards: u16, until: Millis) -> Result<u16, Unavailable> {
        if self.0.reaches_objects() { self.ask_shard(0, widths::NoteWidth { shards, until }).await } else { Ok(shards) }
    }

    async fn poll(&self, poll: &Poll) -> Result<Polled, Unavailable> {
        self.ask_shard(poll.handle.shard, pending::Poll { poll: poll.clone() }).await
    }

    async fn consume(&self, handle: &Handle, claim: &str) -> Result<bool, Unavailable> {
        self.ask_shard(handle.shard, pending::Consume { handle: handle.clone(), claim: claim.into() }).await
    }

    async fn release(&self, handle: &Handle, claim: &str) -> Result<(), Unavailable> {
        self.ask_shard(handle.shard, pending::Release { handle: handle.clone(), claim: claim.into() }).await
    }

    fn can_watch(&self) -> bool {
        self.0.can_listen()
    }

    async fn watch(&self, handle: &Handle, limit: Millis) -> bool {
        self.0
            .listen(
                Class::Pending,
                &handle.shard.to_string(),
                &written(pending::Watch { handle: handle.clone() }),
                limit,
            )
            .await
    }
}

#[async_trait(?Send)]
impl<T: Transport> Counters for Remote<T> {
    async fn hit(&self, hit: &Hit) -> Result<Option<Millis>, Unavailable> {
        self.ask(Class::Limits, &hit.shard.to_string(), counters::Hit { hit: hit.clone() }).await
    }

    async fn hit_once(&self, hit: &Hit, ticket: &str) -> Result<Option<Millis>, Unavailable> {
        if !self.0.reaches_objects() {
            return self.hit(hit).await;
        }
        self.ask(Class::Limits, &hit.shard.to_string(), counters::HitOnce { hit: hit.clone(), ticket: ticket.into() })
            .await
    }
}

#[async_trait(?Send)]
impl<T: Transport> GrantStore for Remote<T> {
    async fn open(&self, at: &GrantRef, grant: &Grant) -> Result<bool, Unavailable> {
        self.ask(Class::Account, &at.subject, grants::OpenGrant { id: at.id.clone(), grant: grant.clone() }).await
    }

    fn opens_by_rules(&self) -> bool {
        self.0.reaches_objects()
    }

    async fn open_if_admitted(
        &self,
        at: &GrantRef,
        grant: &Grant,
        rules: &Rules,
    ) -> Result<(Standing, bool), Unavailable> {
        let open_grant = grants::OpenGrant { id: at.id.clone(), grant: grant.clone() };
        self.ask(Class::Account, &at.subject, grants::OpenAdmitted { open_grant, rules: rules.clone() }).await
    }

    fn ticket_to_watch(&self, at: &GrantRef) -> String {
        to_json(&(Class::Account as u8, &at.subject, written(grants::WatchGrant { id: at.id.clone() })))
    }

    async fn get(&self, at: &GrantRef) -> Result<Option<Grant>, Unavailable> {
        self.ask(Class::Account, &at.subject, grants::GetGrant { id: at.id.clone() }).await
    }

    async fn refresh(&self, at: &GrantRef, refresh: &Refresh) -> Result<Refreshed, Unavailable> {
        Ok(self.refresh_if_admitted(at, refresh).await?.0)
    }

    async fn revoke(&self, at: &GrantRef) -> Result<(), Unavailable> {
        self.ask(Class::Account, &at.subject, grants::RevokeGrant { id: at.id.clone() }).await
    }

    async fn revoke_and_record(&self, at: &GrantRef, report: &FollowUp) -> Result<(), Unavailable> {
        if !self.0.reaches_objects() {
            return self.revoke(at).await;
        }
        let revoke_grant = grants::RevokeGrant { id: at.id.clone() };
        self.ask(Class::Account, &at.subject, grants::RevokeAndRecord { revoke_grant, report: report.clone() }).await
    }

    fn applies_rules(&self) -> bool {
        true
    }

    async fn refresh_if_admitted(
        &self,
        at: &GrantRef,
        refresh: &Refresh,
    ) -> Result<(Refreshed, Option<Standing>), Unavailable> {
        let call = grants::RefreshGrant { id: at.id.clone(), refresh: refresh.clone() };
        Ok(self.ask(Class::Account, &at.subject, call).await?.into_parts())
    }
}

#[async_trait(?Send)]
impl<T: Transport> FollowUpStore for Remote<T> {
    async fn settle(&self, home: &Home, ids: &[String]) -> Result<(), Unavailable> {
        let call = follow_ups::Settle { ids: ids.into() };
        match home {
            Home::Account(subject) => self.ask(Class::Account, subject, call).await,
            Home::Pending(shard) => self.ask_shard(*shard, call).await,
            Home::Directory(name) => self.ask(Class::Directory, name, call).await,
        }
    }
}

#[async_trait(?Send)]
impl<T: Transport> KeyStore for Remote<T> {
    async fn load(&self) -> Result<StoredKeys, Unavailable> {
        self.ask(Class::Keys, "keys", keys::LoadKeys).await
    }

    async fn swap(&self, keys: &StoredKeys) -> Result<StoredKeys, Unavailable> {
        self.ask(Class::Keys, "keys", keys::SwapKeys { keys: keys.clone() }).await
    }
}

#[async_trait(?Send)]
impl<T: Transport> AccountStore for Remote<T> {
    async fn find(&self, key: &str) -> Result<Option<String>, Unavailable> {
        self.ask_directory(key, |key| directory::Find { key }).await
    }

    async fn claim(&self, key: &str, subject: &str) -> Result<String, Unavailable> {
        self.ask_directory(key, |key| directory::Claim { key, subject: subject.into() }).await
    }

    async fn put_challenge(&self, at: &Handle, answer: &str, tries: u32) -> Result<(), Unavailable> {
        self.ask_shard(at.shard, challenges::PutChallenge { at: at.clone(), answer: answer.into(), tries }).await
    }

    async fn try_challenge(&self, at: &Handle, answer: &str) -> Result<Tried, Unavailable> {
        self.ask_shard(at.shard, challenges::TryChallenge { at: at.clone(), answer: answer.into() }).await
    }

    async fn change(&self, subject: &str, change: Change) -> Result<Changed, Unavailable> {
        if change.is_question() || !self.0.reaches_objects() {
            return self.ask(Class::Account, subject, account::Account { change }).await;
        }
        self.ask(Class::Account, subject, account::ChangeAccount { change }).await
    }

    async fn change_code(&self, change: CodeChange) -> Result<CodeChanged, Unavailable> {
        if !self.0.reaches_objects() {
            return as_challenge(self, &change).await;
        }
        self.ask_shard(change.at.shard, codes::ChangeCode { change }).await
    }

    async fn apps(&self, subject: &str) -> Result<Vec<App>, Unavailable> {
        self.ask(Class::Account, subject, grants::ListGrants).await
    }

    async fn list(&self, listing: Listing) -> Result<(), Unavailable> {
        if !self.0.reaches_objects() {
            return Ok(());
        }
        self.ask(Class::Directory, ROSTER, roster::PutListings { listings: vec![listing] }).await
    }

    async fn unclaim(&self, key: &str, subject: &str) -> Result<(), Unavailable> {
        self.ask_directory(key, |key| directory::Unclaim { key, subject: subject.into() }).await
    }
}

#[async_trait(?Send)]
impl<T: Transport> PairingStore for Remote<T> {
    async fn put(&self, at: &Handle, pairing: &Pairing) -> Result<(), Unavailable> {
        self.ask_shard(at.shard, pairings::PutPairing { at: at.clone(), pairing: pairing.clone() }).await
    }

    async fn get(&self, at: &Handle) -> Result<Option<Pairing>, Unavailable> {
        self.ask_shard(at.shard, pairings::GetPairing { at: at.clone() }).await
    }

    async fn attempt(&self, at: &Handle, hash: &str, claim: &str) -> Result<Option<Pairing>, Unavailable> {
        self.ask_shard(at.shard, pairings::TryPairing { at: at.clone(), hash: hash.into(), claim: claim.into() }).await
    }

    async fn release(&self, at: &Handle, claim: &str) -> Result<(), Unavailable> {
        self.ask_shard(at.shard, pairings::ReleasePairing { at: at.clone(), claim: claim.into() }).await
    }

    async fn watch(&self, at: &Handle, limit: Millis) {
        self.0
            .listen(Class::Pending, &at.shard.to_string(), &written(pairings::WatchPairing { at: at.clone() }), limit)
            .await;
    }
}

#[async_trait(?Send)]
impl<T: Transport> Registry for Remote<T> {
    async fn put(&self, id: &str, client: &Registered, expires_at: Millis) -> Result<bool, Unavailable> {
        self.ask_directory(id, |id| clients::PutClient { id, client: client.clone(), expires_at }).await
    }

    async fn get(&self, id: &str) -> Result<Option<(Registered, Millis)>, Unavailable> {
        self.ask_directory(id, |id| clients::GetClient { id }).await
    }

    async fn keep_until(&self, id: &str, expires_at: Millis) -> Result<(), Unavailable> {
        self.ask_directory(id, |id| clients::KeepClient { id, expires_at }).await
    }
}
