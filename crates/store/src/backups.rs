//! What an export reads of a subject's object, and how a grant comes back to it.

use postern_accounts::account::{Passkey, Profile};
use postern_server::{Unavailable, basis::SubjectKind, tokens::grants::Grant};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    grants, passkeys, profile,
    sql::{Database, params, to_json},
};

#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dump {
    pub profile: Option<Profile>,
    pub passkeys: Vec<Passkey>,
    /// In the order of their ids.
    pub grants: Vec<(String, Grant)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct DumpAccount {
    /// A grant's id.
    pub(crate) after: String,
    pub(crate) limit: usize,
}

impl Call for DumpAccount {
    type Reply = Dump;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement = "SELECT json_array(id, json(body)) FROM postern_grants
            WHERE id > ? AND expires_at > ? AND body IS NOT NULL ORDER BY id LIMIT ?";
        let grants = db.documents(statement, params![self.after, now, self.limit]).await?;
        Ok(Outcome::of(Dump { profile: profile::read(db).await?, passkeys: passkeys::read(db).await?, grants }))
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GrantRestored {
    Added,
    /// It is there, or has expired or been ended.
    Kept,
    /// Its account is not there.
    Orphaned,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RestoreGrant {
    pub(crate) id: String,
    pub(crate) grant: Grant,
    /// When its account had last ended all its sign-ins, as of the export. `None` if it had no account.
    pub(crate) ended_at: Option<Millis>,
    pub(crate) writes: bool,
}

impl Call for RestoreGrant {
    type Reply = GrantRestored;

    fn effect(&self) -> Effect {
        if self.writes { Effect::Inserts } else { Effect::Reads }
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Self { id, grant, ended_at, writes } = self;
        let has_ended = match (profile::read(db).await?, ended_at) {
            (Some(profile), Some(ended_at)) => profile.ended_at() > *ended_at,
            (Some(_), None) => grant.terms.basis.kind != Some(SubjectKind::BuiltIn),
            (None, Some(_)) => return Ok(Outcome::of(GrantRestored::Orphaned)),
            (None, None) => grants::were_all_ended_since(db, grant.terms.granted_at).await?,
        };
        // The row of a revoked grant goes within the hour. This one stays for as long as the backup's copy would work.
        let mark = format!("restored {id}");
        let is_known = db.changed("SELECT 1 FROM postern_grants WHERE id IN (?, ?)", params![id, mark]).await?;
        if has_ended || is_known || grant.expires_at <= now {
            return Ok(Outcome::of(GrantRestored::Kept));
        }
        if *writes {
            let statement = "INSERT INTO postern_grants VALUES (?, ?, ?), (?, ?, NULL)";
            db.run(statement, params![id, grant.expires_at, to_json(grant), mark, grant.expires_at]).await?;
        }
        Ok(Outcome::of(GrantRestored::Added).waking_at(writes.then_some(grant.expires_at)))
    }
}
