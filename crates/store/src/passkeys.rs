//! The table of a built-in user's passkeys.

use postern_accounts::account::Passkey;
use postern_server::Unavailable;

use crate::sql::{Database, params, to_json};

pub(crate) const TABLE: &str =
    "CREATE TABLE postern_passkeys (id TEXT NOT NULL PRIMARY KEY, body TEXT NOT NULL) WITHOUT ROWID";

pub(crate) async fn read(db: &impl Database) -> Result<Vec<Passkey>, Unavailable> {
    db.documents("SELECT body FROM postern_passkeys", &[]).await
}

/// Writes only the rows that differ.
pub(crate) async fn write(db: &impl Database, before: &[Passkey], after: &[Passkey]) -> Result<(), Unavailable> {
    for gone in before.iter().filter(|old| after.iter().all(|kept| kept.id != old.id)) {
        db.run("DELETE FROM postern_passkeys WHERE id = ?", params![gone.id]).await?;
    }
    for new in after.iter().filter(|passkey| !before.contains(passkey)) {
        db.run("INSERT OR REPLACE INTO postern_passkeys VALUES (?, ?)", params![new.id, to_json(new)]).await?;
    }
    Ok(())
}
