//! Changes to a built-in user: to the profile, to the table of browser sessions, and through them to the grants.

use postern_accounts::account::{Book, Change, Changed, EndGrants};
use postern_server::Unavailable;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome},
    grants, passkeys, profile, sessions,
    sql::Database,
};

/// A change whose follow-ups the caller tries once, and the object does not keep.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Account {
    pub(crate) change: Change,
}

impl Call for Account {
    type Reply = Changed;

    fn effect(&self) -> Effect {
        effect_of(&self.change)
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        change(db, &self.change, now).await
    }
}

/// A change whose follow-ups the object sees through.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct ChangeAccount {
    pub(crate) change: Change,
}

impl Call for ChangeAccount {
    type Reply = Changed;

    fn effect(&self) -> Effect {
        effect_of(&self.change)
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let outcome = change(db, &self.change, now).await?;
        let follow_ups = outcome.reply.follow_ups().to_vec();
        Ok(outcome.recording(&follow_ups))
    }
}

fn effect_of(change: &Change) -> Effect {
    if change.adds_row().is_some() { Effect::Inserts } else { Effect::Updates }
}

/// Writes only the rows that differ.
async fn change(db: &impl Database, change: &Change, now: Millis) -> Result<Outcome<Changed>, Unavailable> {
    let profile = profile::read(db).await?;
    let sessions = sessions::read(db, now).await?;
    let mut book = Book { profile: profile.clone(), sessions: sessions.clone() };
    let stored = if change.reaches_passkeys(profile.as_ref()) { passkeys::read(db).await? } else { Vec::new() };
    let mut kept = stored.clone();
    let (changed, ends) = book.apply_with(change, Some(&mut kept), now);
    passkeys::write(db, &stored, &kept).await?;
    if book.profile != profile {
        profile::write(db, book.profile.as_ref()).await?;
    }
    sessions::write(db, &sessions, &book.sessions).await?;
    end_grants(db, &ends, &changed, now).await?;
    let wake_at = book.expires_at().or(change.adds_row().flatten());
    Ok(Outcome::of(changed).waking_at(wake_at).announcing(change.may_end_grants().then_some("")))
}

async fn end_grants(db: &impl Database, ends: &EndGrants, changed: &Changed, now: Millis) -> Result<(), Unavailable> {
    match ends {
        EndGrants::None => {}
        EndGrants::One(id) => grants::revoke_where(db, "id = ?", id, now).await?,
        EndGrants::AllBut(id) => grants::revoke_where(db, "id != ?", id.as_deref().unwrap_or_default(), now).await?,
    }
    if changed.ends_others() {
        for app in grants::list(db, now).await?.iter().filter(|app| changed.ends(&app.terms)) {
            grants::revoke_where(db, "id = ?", &app.id, now).await?;
        }
    }
    Ok(())
}

/// Drops an account whose time has come. It answers with how many went.
pub(crate) async fn expire(db: &impl Database, now: Millis) -> Result<Outcome<usize>, Unavailable> {
    let mut book = Book { profile: profile::read(db).await?, sessions: Vec::new() };
    let (was_there, follow_ups) = (book.profile.is_some(), book.expire(now));
    let has_gone = was_there && book.profile.is_none();
    if has_gone {
        profile::write(db, None).await?;
    }
    Ok(Outcome::of(has_gone.into()).waking_at(book.expires_at()).recording(&follow_ups))
}
