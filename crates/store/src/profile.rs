//! The table of a built-in user's profile.

use postern_accounts::account::Profile;
use postern_server::Unavailable;

use crate::sql::{Database, params, to_json};

pub(crate) const TABLE: &str =
    "CREATE TABLE postern_profile (only INTEGER PRIMARY KEY CHECK (only = 1), body TEXT NOT NULL)";

pub(crate) async fn read(db: &impl Database) -> Result<Option<Profile>, Unavailable> {
    db.document("SELECT body FROM postern_profile", &[]).await
}

pub(crate) async fn write(db: &impl Database, profile: Option<&Profile>) -> Result<(), Unavailable> {
    match profile {
        Some(profile) => {
            db.run("INSERT OR REPLACE INTO postern_profile VALUES (1, ?)", params![to_json(profile)]).await
        }
        None => db.run("DELETE FROM postern_profile", &[]).await,
    }
}
