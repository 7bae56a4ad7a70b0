//! A change to an account: its operation, what guards it, and what follows it.

use postern_server::follow_ups::FollowUp;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Op, PasskeyOp, Profile};

/// It has no `Debug`, as it may hold a password.
#[derive(Serialize, Deserialize)]
pub struct Change {
    pub(crate) guard: Option<Guard>,
    /// The session that asks for it, which must not have ended since it was checked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) session: Option<String>,
    pub(crate) op: Op,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) subject: Option<String>,
    /// For a minute, another change with this key is a repeat: it gets the same verdict and does nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<String>,
    /// Recorded if it changes anything.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) then: Vec<FollowUp>,
    /// Recorded if its verdict is [`Verdict::New`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) if_new: Vec<FollowUp>,
    /// For a change that makes the account.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<Seed>,
}

/// What the host gives a new account.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Seed {
    pub(crate) roles: Vec<String>,
    pub(crate) claims: Map<String, Value>,
}

/// Holds while the sign-in is unfinished, and nobody else has changed the credentials that it was proved against.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Guard {
    pub(crate) flow: String,
    pub(crate) expires_at: Millis,
    pub(crate) epoch: u32,
}

impl From<Op> for Change {
    fn from(op: Op) -> Self {
        let (guard, session, subject, key, then, if_new, seed) = Default::default();
        Self { guard, session, op, subject, key, then, if_new, seed }
    }
}

impl Change {
    pub(crate) fn once(self, key: String) -> Self {
        Self { key: Some(key), ..self }
    }

    pub(crate) fn then(mut self, follow_ups: impl IntoIterator<Item = FollowUp>) -> Self {
        self.then.extend(follow_ups);
        self
    }

    pub(crate) fn if_new(mut self, follow_ups: impl IntoIterator<Item = FollowUp>) -> Self {
        self.if_new.extend(follow_ups);
        self
    }

    pub fn may_end_grants(&self) -> bool {
        matches!(
            self.op,
            Op::End(_)
                | Op::SetStanding(_)
                | Op::SetPassword { is_recovery: true, .. }
                | Op::Recover { .. }
                | Op::Withdraw(_)
                | Op::Unlink { .. }
        )
    }

    /// Whether the account's passkeys have to be read for it.
    #[doc(hidden)]
    pub fn reaches_passkeys(&self, profile: Option<&Profile>) -> bool {
        profile.is_some_and(|it| !it.passkeys.is_empty()) && !self.is_question()
    }

    /// `Some` if it may add a row, with the time at which that expires.
    pub fn adds_row(&self) -> Option<Option<Millis>> {
        match &self.op {
            Op::Enter { .. } | Op::EnterByProvider { .. } | Op::Forgo(_) | Op::Passkey(PasskeyOp::Add { .. }) => {
                Some(None)
            }
            Op::MoveIn(_) | Op::Restore(_) => Some(None),
            Op::Invite { invite, .. } => Some(Some(invite.expires_at)),
            Op::Open(arrival) => Some(Some(arrival.session.expires_at)),
            _ => None,
        }
    }

    /// Whether it only asks, so that the previous release gives a right answer too.
    #[doc(hidden)]
    pub fn is_question(&self) -> bool {
        matches!(self.op, Op::Read | Op::Visit(_) | Op::CheckPassword(_))
    }
}
