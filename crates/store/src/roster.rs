//! The list of users, in one object. It is a copy: each account sends its changes here, and has the last word.
//!
//! A row with no summary is for a subject that is not listed. It keeps a late listing of a deleted account out, or
//! leads an export to the grants of a host's user.

use postern_accounts::{
    account::{Listing, Summary},
    desk::Search,
};
use postern_server::{Unavailable, follow_ups::GIVEN_UP_AFTER};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    call::{Call, Effect, Outcome},
    marks,
    sql::{Database, params, to_json},
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_roster (
    subject TEXT NOT NULL PRIMARY KEY,
    revision BIGINT NOT NULL,
    mailbox TEXT,
    domain TEXT,
    summary TEXT,
    expires_at BIGINT
) WITHOUT ROWID";
pub(crate) const BY_MAILBOX: &str = "CREATE INDEX postern_roster_by_mailbox ON postern_roster (mailbox, subject)";
pub(crate) const BY_DOMAIN: &str = "CREATE INDEX postern_roster_by_domain ON postern_roster (domain, mailbox, subject)";
pub(crate) const BY_EXPIRY: &str = "CREATE INDEX postern_roster_by_expiry ON postern_roster (expires_at)";

/// How far the directory has been searched for accounts from before there was a list. Null once all of it has.
const CAUGHT_UP_TO: &str = "caught up to";

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct PutListings {
    pub(crate) listings: Vec<Listing>,
}

impl Call for PutListings {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "INSERT INTO postern_roster VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (subject) DO UPDATE
            SET revision = excluded.revision, mailbox = excluded.mailbox, domain = excluded.domain,
                summary = excluded.summary, expires_at = excluded.expires_at
            WHERE excluded.revision > revision OR (revision = 0 AND summary IS NULL AND excluded.summary IS NOT NULL)";
        let mut wake_at = None;
        for Listing { subject, revision, summary, .. } in &self.listings {
            let mailbox = summary.as_ref().map(Summary::mailbox);
            let domain = mailbox.as_deref().and_then(|it| it.rsplit('@').next());
            let expires_at = summary.is_none().then_some(now + 2 * GIVEN_UP_AFTER);
            db.run(statement, params![subject, revision, mailbox, domain, summary.as_ref().map(to_json), expires_at])
                .await?;
            wake_at = wake_at.or(expires_at);
        }
        Ok(Outcome::of(()).waking_at(wake_at))
    }
}

/// These subjects have grants, and no account.
#[derive(Serialize, Deserialize)]
pub(crate) struct NoteHolders {
    pub(crate) subjects: Vec<String>,
    pub(crate) until: Millis,
}

impl Call for NoteHolders {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "INSERT INTO postern_roster (subject, revision, expires_at) VALUES (?, 0, ?)
            ON CONFLICT (subject) DO UPDATE SET expires_at = excluded.expires_at WHERE expires_at < excluded.expires_at";
        for subject in &self.subjects {
            db.run(statement, params![subject, self.until]).await?;
        }
        Ok(Outcome::of(()).waking_at(self.until))
    }
}

#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Users {
    /// Each subject with its summary, by address.
    pub found: Vec<(String, Summary)>,
    /// Where the search for older accounts goes on, unless it is done.
    pub catch_up_from: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct FindUsers {
    pub(crate) search: Search,
    /// A mailbox and a subject.
    pub(crate) after: (String, String),
    pub(crate) limit: usize,
}

impl Call for FindUsers {
    type Reply = Users;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let (Search { start, domain, .. }, (mailbox, subject)) = (&self.search, &self.after);
        let (from, end) = (self.after.clone().max((start.clone(), String::new())), format!("{start}{}", char::MAX));
        let mut found = select(db, "mailbox < ?", params![end, from.0, from.1, self.limit]).await?;
        if !domain.is_empty() {
            found.extend(select(db, "domain = ?", params![domain, mailbox, subject, self.limit]).await?);
            found.sort_by_cached_key(|(subject, summary)| (summary.mailbox(), subject.clone()));
            found.dedup_by(|one, other| one.0 == other.0);
            found.truncate(self.limit);
        }
        let catch_up_from = marks::read(db, CAUGHT_UP_TO).await?.unwrap_or(Some(String::new()));
        Ok(Outcome::of(Users { found, catch_up_from }))
    }
}

/// It reads one stretch of one index, however many users there are.
async fn select(db: &impl Database, condition: &str, params: &[Value]) -> Result<Vec<(String, Summary)>, Unavailable> {
    let statement = format!(
        "SELECT json_array(subject, json(summary)) FROM postern_roster
        WHERE {condition} AND (mailbox, subject) > (?, ?) ORDER BY mailbox, subject LIMIT ?"
    );
    db.documents(&statement, params).await
}

/// Answers with the next subjects, listed or not.
#[derive(Serialize, Deserialize)]
pub(crate) struct ScanRoster {
    pub(crate) after: String,
    pub(crate) limit: usize,
}

impl Call for ScanRoster {
    type Reply = Vec<(String,)>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT subject FROM postern_roster WHERE subject > ? ORDER BY subject LIMIT ?";
        db.all(statement, params![self.after, self.limit]).await.map(Outcome::of)
    }
}

/// Answers with those of the subjects that are not listed.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct FindUnlisted {
    pub(crate) subjects: Vec<String>,
}

impl Call for FindUnlisted {
    type Reply = Vec<(String,)>;

    /// An object with no tables would answer that none is missing.
    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT DISTINCT value FROM json_each(?)
            WHERE NOT EXISTS (SELECT 1 FROM postern_roster WHERE subject = value AND summary IS NOT NULL)";
        db.all(statement, params![to_json(&self.subjects)]).await.map(Outcome::of)
    }
}

/// Answers with those of the subjects that are listed, each with its mailbox.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct FindMailboxes {
    pub(crate) subjects: Vec<String>,
}

impl Call for FindMailboxes {
    type Reply = Vec<(String, String)>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT subject, mailbox FROM postern_roster
            WHERE subject IN (SELECT value FROM json_each(?)) AND summary IS NOT NULL";
        db.all(statement, params![to_json(&self.subjects)]).await.map(Outcome::of)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct NoteCaughtUp {
    /// `None` for the end.
    pub(crate) to: Option<String>,
}

impl Call for NoteCaughtUp {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let reached: Option<String> = marks::read(db, CAUGHT_UP_TO).await?.unwrap_or(Some(String::new()));
        if reached.is_some() && (self.to.is_none() || self.to > reached) {
            marks::write(db, CAUGHT_UP_TO, &self.to).await?;
        }
        Ok(Outcome::of(()))
    }
}
