//! The table of codes that can be answered once and never sent again. `codes.rs` has those that the accounts send now.

use postern_accounts::store::Tried;
use postern_server::{Unavailable, pending::Handle};
use postern_wire::Millis;
use serde::Deserialize;

use crate::{
    call::{Call, Effect, Outcome, written_as_list},
    sql::{Database, params},
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_challenges (
    expires_at BIGINT NOT NULL,
    id TEXT NOT NULL,
    answer TEXT NOT NULL,
    tries_left INTEGER NOT NULL,
    PRIMARY KEY (expires_at, id)
) WITHOUT ROWID";

#[derive(Deserialize)]
pub(crate) struct PutChallenge {
    pub(crate) at: Handle,
    pub(crate) answer: String,
    pub(crate) tries: u32,
}
written_as_list!(PutChallenge: at, answer, tries);

impl Call for PutChallenge {
    type Reply = ();

    fn effect(&self) -> Effect {
        Effect::Inserts
    }

    async fn apply(&self, db: &impl Database, _: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let Self { at, answer, tries } = self;
        db.run("INSERT INTO postern_challenges VALUES (?, ?, ?, ?)", params![at.expires_at, at.id, answer, tries])
            .await?;
        Ok(Outcome::of(()).waking_at(at.expires_at))
    }
}

/// Both sides of the comparison are keyed hashes, so its timing tells nothing of the code.
#[derive(Deserialize)]
pub(crate) struct TryChallenge {
    pub(crate) at: Handle,
    pub(crate) answer: String,
}
written_as_list!(TryChallenge: at, answer);

impl Call for TryChallenge {
    type Reply = Tried;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let statement =
            "UPDATE postern_challenges SET tries_left = CASE WHEN answer = ? THEN -1 ELSE tries_left - 1 END
            WHERE expires_at = ? AND id = ? AND expires_at > ? AND tries_left > 0 RETURNING tries_left";
        Ok(Outcome::of(
            match db.first::<(i64,)>(statement, params![self.answer, self.at.expires_at, self.at.id, now]).await? {
                None => Tried::Gone,
                Some((left,)) => u32::try_from(left).map_or(Tried::Right, |tries_left| Tried::Wrong { tries_left }),
            },
        ))
    }
}
