//! The table of codes that were sent to prove an address or a phone.

use postern_accounts::codes::{CodeChange, CodeChanged, SentCode};
use postern_server::Unavailable;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    sql::{Database, params, to_json},
};

pub(crate) const TABLE: &str = "CREATE TABLE postern_codes (
    id TEXT NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    body TEXT NOT NULL
) WITHOUT ROWID";

/// Sending a code again moves its expiry, so that cannot be part of its key.
pub(crate) const BY_EXPIRY: &str = "CREATE INDEX postern_codes_by_expiry ON postern_codes (expires_at)";

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct ChangeCode {
    pub(crate) change: CodeChange,
}

impl Call for ChangeCode {
    type Reply = CodeChanged;

    fn effect(&self) -> Effect {
        if self.change.adds_row() { Effect::Inserts } else { Effect::Updates }
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let id = &self.change.at.id;
        let before: Option<SentCode> =
            db.document("SELECT body FROM postern_codes WHERE id = ? AND expires_at > ?", params![id, now]).await?;
        let mut stored = before.clone();
        let changed = self.change.apply(&mut stored, now);
        let written = stored.filter(|code| Some(code) != before.as_ref());
        if let Some(code) = &written {
            db.run(
                "INSERT OR REPLACE INTO postern_codes VALUES (?, ?, ?)",
                params![id, code.expires_at(), to_json(code)],
            )
            .await?;
        }
        let follow_ups = changed.follow_ups.clone();
        Ok(Outcome::of(changed).waking_at(written.map(|code| code.expires_at())).recording(&follow_ups))
    }
}
