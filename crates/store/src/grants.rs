//! The table of an account's grants.

use postern_accounts::{
    account::{Book, Profile, may_open_grant, standing_by},
    store::App,
};
use postern_server::{
    Unavailable,
    follow_ups::FollowUp,
    limits::HOUR,
    standing::{Rules, Standing},
    tokens::grants::{Grant, Refresh, Refreshed, Terms},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Duties, Effect, Outcome, written_as_list},
    profile, sessions,
    sql::{Database, from_json, params, to_json},
};

/// A row with no `body` marks a revoked grant.
pub(crate) const TABLE: &str = "CREATE TABLE postern_grants (
    id TEXT NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    body TEXT
) WITHOUT ROWID";

/// Longer than an authorization code lives, so that an exchange that is still under way cannot revive its grant.
const REVOKED_FOR: Millis = HOUR;
/// Past this many, a new grant ends the one that was used longest ago.
const MOST_GRANTS: usize = 1000;
/// The id of a row with no `body` that stands for the end of every grant of a subject with no account. It outlasts any
/// approval from before then. No grant's id has a space.
const ALL_ENDED: &str = "all ended";
const ALL_ENDED_FOR: Millis = 25 * HOUR;

const TABS_PER_GRANT: usize = 64;

/// Answers false if the account no longer honours the approval, or the grant that paired this one has ended.
#[derive(Deserialize)]
pub(crate) struct OpenGrant {
    pub(crate) id: String,
    pub(crate) grant: Grant,
}
written_as_list!(OpenGrant: id, grant);

impl Call for OpenGrant {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        self.open(db, profile::read(db).await?, now).await
    }
}

impl OpenGrant {
    async fn open(
        &self,
        db: &impl Database,
        profile: Option<Profile>,
        now: Millis,
    ) -> Result<Outcome<bool>, Unavailable> {
        let Self { id, grant } = self;
        if let Some(paired) = &grant.terms.paired
            && get(db, &paired.by, now).await?.is_none()
        {
            return Ok(Outcome::of(false));
        }
        let may_open = match profile {
            Some(profile) => may_open_grant(&profile, &grant.terms) && note(db, profile, &grant.terms, now).await?,
            None => !were_all_ended_since(db, grant.terms.granted_at).await?,
        };
        if !may_open {
            return Ok(Outcome::of(false));
        }
        // One opening in 32 looks for a surplus, since each row that is read is billed.
        if id.starts_with(['A', 'B']) {
            let surplus =
                "SELECT id FROM postern_grants WHERE body IS NOT NULL ORDER BY expires_at DESC LIMIT -1 OFFSET ?";
            db.run(&format!("DELETE FROM postern_grants WHERE id IN ({surplus})"), params![MOST_GRANTS]).await?;
        }
        put(db, id, grant).await?;
        Ok(Outcome::of(true).waking_at(grant.expires_at))
    }
}

/// Answers with the holder's standing, and whether the grant was opened.
#[derive(Serialize, Deserialize)]
pub(crate) struct OpenAdmitted {
    pub(crate) open_grant: OpenGrant,
    pub(crate) rules: Rules,
}

impl Call for OpenAdmitted {
    type Reply = (Standing, bool);

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let (profile, terms) = (profile::read(db).await?, &self.open_grant.grant.terms);
        let standing = standing_of(&self.rules, profile.as_ref().unwrap_or(&Profile::default()), terms)?;
        if matches!(standing, Standing::Refused(_)) {
            return Ok(Outcome::of((standing, false)));
        }
        let Outcome { reply, duties } = self.open_grant.open(db, profile, now).await?;
        Ok(Outcome { reply: (standing, reply), duties })
    }
}

fn standing_of(rules: &Rules, profile: &Profile, terms: &Terms) -> Result<Standing, Unavailable> {
    standing_by(rules, profile, terms)
        .ok_or_else(|| Unavailable("A call came with rules that this release does not know.".into()))
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct GetGrant {
    pub(crate) id: String,
}

impl Call for GetGrant {
    type Reply = Option<Grant>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        get(db, &self.id, now).await.map(Outcome::of)
    }
}

/// The standing comes only where the refresh has rules, and not from the previous release, which ignores them.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Turned {
    Checked(Checked),
    Unchecked(Refreshed),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Checked {
    outcome: Refreshed,
    standing: Standing,
}

impl Turned {
    pub(crate) fn into_parts(self) -> (Refreshed, Option<Standing>) {
        match self {
            Self::Checked(Checked { outcome, standing }) => (outcome, Some(standing)),
            Self::Unchecked(outcome) => (outcome, None),
        }
    }
}

#[derive(Deserialize)]
pub(crate) struct RefreshGrant {
    pub(crate) id: String,
    pub(crate) refresh: Refresh,
}
written_as_list!(RefreshGrant: id, refresh);

impl Call for RefreshGrant {
    type Reply = Turned;
    const WRITES_ONCE: bool = true;

    /// Serde copies all of an untagged enum before it reads it, which the usual reply is spared.
    fn read_reply(json: &str) -> Result<Turned, Unavailable> {
        from_json(json).map(Turned::Checked).or_else(|_| from_json(json).map(Turned::Unchecked))
    }

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Self { id, refresh } = self;
        let Some((grant, profile)) = with_profile(db, id, now).await? else {
            return Ok(Outcome::of(Turned::Unchecked(Refreshed::Unknown)));
        };
        let standing = refresh.rules().map(|rules| standing_of(rules, &profile, &grant.terms)).transpose()?;
        let outcome = grant.refresh_if_admitted(refresh, standing.as_ref().unwrap_or(&Standing::AsApproved), now);
        let duties = match &outcome {
            Refreshed::Rotated(grant) => put(db, id, grant).await.map(|()| Duties::default())?,
            Refreshed::Reused => RevokeGrant { id: id.clone() }.apply(db, now).await?.duties,
            _ => Duties::default(),
        };
        let reply = match standing {
            Some(standing) => Turned::Checked(Checked { outcome, standing }),
            None => Turned::Unchecked(outcome),
        };
        Ok(Outcome { reply, duties })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct RevokeGrant {
    pub(crate) id: String,
}

impl Call for RevokeGrant {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        db.run("INSERT OR REPLACE INTO postern_grants VALUES (?, ?, NULL)", params![self.id, now + REVOKED_FOR])
            .await?;
        Ok(Outcome::of(()).waking_at(now + REVOKED_FOR).announcing(self.id.as_str()))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RevokeAndRecord {
    pub(crate) revoke_grant: RevokeGrant,
    pub(crate) report: FollowUp,
}

impl Call for RevokeAndRecord {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        Ok(self.revoke_grant.apply(db, now).await?.recording([&self.report]))
    }
}

/// Ends one grant, or all, of a subject that has no account to do so. It answers with whether the report was recorded.
#[derive(Serialize, Deserialize)]
pub(crate) struct RevokeGrants {
    pub(crate) id: Option<String>,
    pub(crate) report: FollowUp,
}

impl Call for RevokeGrants {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        match &self.id {
            Some(id) if get(db, id, now).await?.is_none() => return Ok(Outcome::of(false)),
            Some(id) => revoke_where(db, "id = ?", id, now).await?,
            None => {
                revoke_where(db, "id != ?", ALL_ENDED, now).await?;
                let mark = "INSERT OR REPLACE INTO postern_grants VALUES (?, ?, NULL)";
                db.run(mark, params![ALL_ENDED, now + ALL_ENDED_FOR]).await?;
            }
        }
        Ok(Outcome::of(true).waking_at(now + REVOKED_FOR).announcing("").recording([&self.report]))
    }
}

pub(crate) async fn were_all_ended_since(db: &impl Database, time: Millis) -> Result<bool, Unavailable> {
    db.changed("SELECT 1 FROM postern_grants WHERE id = ? AND expires_at > ?", params![ALL_ENDED, time + ALL_ENDED_FOR])
        .await
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct WatchGrant {
    pub(crate) id: String,
}

impl Call for WatchGrant {
    type Reply = bool;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        Ok(Outcome::listening(get(db, &self.id, now).await?.is_some(), &self.id, TABS_PER_GRANT))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ListGrants;

impl Call for ListGrants {
    type Reply = Vec<App>;

    fn effect(&self) -> Effect {
        Effect::Reads
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        list(db, now).await.map(Outcome::of)
    }
}

/// Has the account remember the consent, and the session its client. False if that session has ended.
async fn note(db: &impl Database, profile: Profile, terms: &Terms, now: Millis) -> Result<bool, Unavailable> {
    let sessions = if terms.basis.wants_logout { sessions::read(db, now).await? } else { Vec::new() };
    let mut book = Book { profile: Some(profile.clone()), sessions: sessions.clone() };
    if !book.note_grant(terms) {
        return Ok(false);
    }
    if book.profile != Some(profile) {
        profile::write(db, book.profile.as_ref()).await?;
    }
    sessions::write(db, &sessions, &book.sessions).await.map(|()| true)
}

/// One statement, as each costs a crossing into JavaScript. A subject with no account has the default profile.
async fn with_profile(db: &impl Database, id: &str, now: Millis) -> Result<Option<(Grant, Profile)>, Unavailable> {
    let statement = "SELECT body, coalesce((SELECT body FROM postern_profile), '{}')
        FROM postern_grants WHERE id = ? AND expires_at > ? AND body IS NOT NULL";
    let row = db.first::<(String, String)>(statement, params![id, now]).await?;
    row.map(|(grant, profile)| Ok((from_json(&grant)?, from_json(&profile)?))).transpose()
}

async fn put(db: &impl Database, id: &str, grant: &Grant) -> Result<(), Unavailable> {
    let statement = "INSERT INTO postern_grants VALUES (?, ?, ?)
        ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at, body = excluded.body WHERE body IS NOT NULL";
    db.run(statement, params![id, grant.expires_at, to_json(grant)]).await
}

async fn get(db: &impl Database, id: &str, now: Millis) -> Result<Option<Grant>, Unavailable> {
    db.document(
        "SELECT body FROM postern_grants WHERE id = ? AND expires_at > ? AND body IS NOT NULL",
        params![id, now],
    )
    .await
}

pub(crate) async fn revoke_where(
    db: &impl Database,
    condition: &str,
    id: &str,
    now: Millis,
) -> Result<(), Unavailable> {
    let statement =
        format!("UPDATE postern_grants SET expires_at = ?, body = NULL WHERE body IS NOT NULL AND {condition}");
    db.run(&statement, params![now + REVOKED_FOR, id]).await
}

pub(crate) async fn list(db: &impl Database, now: Millis) -> Result<Vec<App>, Unavailable> {
    let statement = "SELECT json_object('id', id, 'terms', body -> 'terms', 'used_at', coalesce(body ->> 'used_at', 0))
        FROM postern_grants WHERE expires_at > ? AND body IS NOT NULL";
    db.documents(statement, params![now]).await
}
