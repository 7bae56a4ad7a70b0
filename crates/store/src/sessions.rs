//! The table of an account's browser sessions.

use postern_accounts::account::Session;
use postern_server::Unavailable;
use postern_wire::Millis;

use crate::sql::{Database, params, to_json};

pub(crate) const TABLE: &str = "CREATE TABLE postern_sessions (
    id TEXT NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    body TEXT NOT NULL
) WITHOUT ROWID";

pub(crate) async fn read(db: &impl Database, now: Millis) -> Result<Vec<Session>, Unavailable> {
    db.documents("SELECT body FROM postern_sessions WHERE expires_at > ?", params![now]).await
}

/// Writes only the rows that differ.
pub(crate) async fn write(db: &impl Database, before: &[Session], after: &[Session]) -> Result<(), Unavailable> {
    for gone in before.iter().filter(|old| after.iter().all(|kept| kept.id != old.id)) {
        db.run("DELETE FROM postern_sessions WHERE id = ?", params![gone.id]).await?;
    }
    for new in after.iter().filter(|session| !before.contains(session)) {
        db.run(
            "INSERT OR REPLACE INTO postern_sessions VALUES (?, ?, ?)",
            params![new.id, new.expires_at, to_json(new)],
        )
        .await?;
    }
    Ok(())
}
