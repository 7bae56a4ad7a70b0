//! What a person does to a pending record: opens it, approves it or denies it.

use postern_server::{
    Unavailable,
    follow_ups::FollowUp,
    pending::{Consent, Decided, Handle, State},
};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    call::{Call, Effect, Outcome, written_as_list},
    pending::get,
    sql::{Database, params, to_json},
};

#[derive(Deserialize)]
pub(crate) struct View {
    pub(crate) handle: Handle,
    pub(crate) subject: String,
    pub(crate) viewing: bool,
}
written_as_list!(View: handle, subject, viewing);

impl Call for View {
    type Reply = Decided;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let to = Change { state: "pending", viewer: self.viewing.then_some(&self.subject), consent: None };
        change(db, &self.handle, &self.subject, to, now).await.map(Outcome::of)
    }
}

#[derive(Deserialize)]
pub(crate) struct Approve {
    pub(crate) handle: Handle,
    pub(crate) consent: Consent,
}
written_as_list!(Approve: handle, consent);

impl Call for Approve {
    type Reply = Decided;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let to = Change { state: "approved", viewer: None, consent: Some(&self.consent) };
        Ok(announced(db, change(db, &self.handle, &self.consent.subject, to, now).await?, &self.handle))
    }
}

#[derive(Deserialize)]
pub(crate) struct Deny {
    pub(crate) handle: Handle,
    pub(crate) subject: String,
}
written_as_list!(Deny: handle, subject);

impl Call for Deny {
    type Reply = Decided;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let to = Change { state: "denied", viewer: None, consent: None };
        Ok(announced(db, change(db, &self.handle, &self.subject, to, now).await?, &self.handle))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Decision {
    Approve(Approve),
    Deny(Deny),
}

/// Either of the two, with what reports it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Decide {
    pub(crate) decision: Decision,
    pub(crate) follow_ups: Vec<FollowUp>,
}

impl Call for Decide {
    type Reply = Decided;

    fn effect(&self) -> Effect {
        Effect::Updates
    }

    async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<Self::Reply>, Unavailable> {
        let outcome = match &self.decision {
            Decision::Approve(call) => call.apply(db, now).await?,
            Decision::Deny(call) => call.apply(db, now).await?,
        };
        let is_done = outcome.reply == Decided::Done;
        Ok(outcome.recording(self.follow_ups.iter().filter(|_| is_done)))
    }
}

fn announced(db: &impl Database, decided: Decided, handle: &Handle) -> Outcome<Decided> {
    if decided != Decided::Done {
        return Outcome::of(decided);
    }
    db.pace().note_decision(handle);
    Outcome::of(decided).announcing(handle.id.as_str())
}

struct Change<'a> {
    state: &'static str,
    viewer: Option<&'a str>,
    consent: Option<&'a Consent>,
}

/// Changes a pending record that no other account has open. The read afterwards only finds the reason for a refusal.
async fn change(
    db: &impl Database,
    handle: &Handle,
    subject: &str,
    to: Change<'_>,
    now: Millis,
) -> Result<Decided, Unavailable> {
    if handle.expires_at <= now {
        return Ok(Decided::Expired);
    }
    let statement = "UPDATE postern_pending SET state = ?, viewer = ?, consent = ?
        WHERE expires_at = ? AND id = ? AND state = 'pending' AND (viewer IS NULL OR viewer = ?) RETURNING 1";
    if db
        .changed(
            statement,
            params![to.state, to.viewer, to.consent.map(to_json), handle.expires_at, handle.id, subject],
        )
        .await?
    {
        return Ok(Decided::Done);
    }
    Ok(match get(db, handle, now).await?.map(|record| record.state) {
        None => Decided::NotFound,
        Some(State::Pending) => Decided::OtherViewer,
        Some(_) => Decided::AlreadyDecided,
    })
}
