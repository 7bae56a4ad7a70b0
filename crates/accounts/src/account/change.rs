//! What can be asked of an account, and what comes back. Objects may run the previous release, so the JSON of these
//! never changes its meaning.

use postern_server::{follow_ups::FollowUp, tokens::grants::Terms};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{
    Backup, Consent, Factor, Federated, Invite, Method, MovedIn, Passkey, PasskeyOp, Profile, Secret, Session,
    Sighting, Standing,
};

/// It has no `Debug`, as it may hold a password.
#[derive(Serialize, Deserialize)]
pub struct Change {
    pub(crate) guard: Option<Guard>,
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

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Op {
    Read,
    /// Changes nothing, and has its follow-ups recorded all the same.
    Announce,
    /// Somebody has proved the address. It makes the account if they `may_open` one, or are invited.
    Enter {
        email: String,
        may_open: bool,
    },
    /// The same on a provider's word, which opens a new account and no other.
    EnterByProvider {
        email: String,
        identity: Federated,
    },
    Invite {
        email: String,
        invite: Invite,
    },
    AcceptInvite {
        hash: String,
    },
    CheckPassword(Secret),
    /// `keep` is the one session that stays.
    SetPassword {
        password: Secret,
        keep: Option<String>,
        is_recovery: bool,
    },
    /// A recovery where passwords are switched off.
    Recover {
        /// Providers are the only way in.
        needs_identity: bool,
    },
    /// A key of the directory.
    Reserve(String),
    /// Asks whether the account has a key. Where there is no account, none can be made afterwards.
    Forgo(String),
    SetUsername(Option<String>),
    /// Makes the reserved number of the SMS factor a login name.
    NamePhone,
    SetEmail {
        email: String,
        session: String,
    },
    UseTotpStep(u64),
    UseBackupCode(String),
    /// The backup codes are taken only with the first factor.
    AddFactor {
        factor: Factor,
        backup_codes: Vec<String>,
        totp_step: u64,
        session: Option<String>,
    },
    RemoveFactor {
        method: Method,
        may_be_last: bool,
        /// It may be the last while the account has a passkey.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        passkey_suffices: bool,
    },
    SetBackupCodes(Vec<String>),
    Passkey(PasskeyOp),
    Link(Federated),
    Unlink {
        provider: String,
        may_be_last: bool,
        /// The one session that stays, even if it came through that provider.
        #[serde(default)]
        keep: Option<String>,
    },
    Record(Vec<Consent>),
    SetName(Option<String>),
    /// The consent that is remembered for a client, and that client's grants.
    Withdraw(String),
    Open(Box<Arrival>),
    Visit(String),
    Renew {
        id: String,
        active_until: Millis,
        expires_at: Millis,
    },
    End(Ending),
    SetStanding(Standing),
    RequirePasswordChange,
    ResetMfa,
    SetRoles(Vec<String>),
    MoveIn(Box<MovedIn>),
    Restore(Box<Backup>),
    /// To the restored account of this subject.
    GiveWay(String),
}

/// A browser that has passed every step.
#[derive(Serialize, Deserialize)]
pub(crate) struct Arrival {
    pub(crate) session: Session,
    /// The session that this browser had.
    pub(crate) replaces: Option<String>,
    /// 0 for no limit.
    pub(crate) limit: usize,
    pub(crate) may_evict: bool,
    pub(crate) device: String,
    pub(crate) seen: Option<Sighting>,
    pub(crate) disclosures: Vec<Consent>,
}

/// An id is a session's or a grant's.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Ending {
    Session(String),
    /// The session that clients know by this.
    Sid(String),
    One(String),
    /// A grant, and the consent by which its client could get another unasked.
    App {
        id: String,
        client_id: String,
    },
    AllBut(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Done,
    /// Done, and it was the first: a new account, a first factor, or a browser not seen before.
    New,
    /// It has been done before.
    Already,
    Refused,
    /// The guard does not hold.
    Stale,
}

/// The grants that the store has to end in the same transaction.
#[derive(Default)]
pub enum EndGrants {
    #[default]
    None,
    One(String),
    AllBut(Option<String>),
}

#[derive(Serialize, Deserialize)]
pub struct Changed {
    pub(crate) verdict: Verdict,
    /// The default if there is no account.
    pub(crate) profile: Profile,
    pub(crate) sessions: Vec<Session>,
    /// Only for a change that is about them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) passkeys: Vec<Passkey>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) follow_ups: Vec<FollowUp>,
    #[serde(skip)]
    pub(crate) cut_off: Option<CutOff>,
}

/// Whose grants end.
pub(crate) enum CutOff {
    Provider(String),
    Client(String),
}

impl Op {
    /// Whether an admin asks for it, who will expect to see it in the list at once.
    pub(super) fn is_admins(&self) -> bool {
        matches!(self, Self::SetRoles(_) | Self::SetStanding(_) | Self::MoveIn(_) | Self::Restore(_) | Self::GiveWay(_))
    }
}

impl Verdict {
    pub(super) fn of(is_done: bool) -> Self {
        if is_done { Self::Done } else { Self::Refused }
    }

    pub(crate) fn is_done(self) -> bool {
        matches!(self, Self::Done | Self::New)
    }
}

impl From<Op> for Change {
    fn from(op: Op) -> Self {
        Self { guard: None, op, subject: None, key: None, then: Vec::new(), if_new: Vec::new(), seed: None }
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

impl Changed {
    /// To be recorded in the change's transaction.
    #[doc(hidden)]
    pub fn follow_ups(&self) -> &[FollowUp] {
        &self.follow_ups
    }

    /// Whether there are grants to end beside those that [`EndGrants`] names.
    #[doc(hidden)]
    pub fn ends_others(&self) -> bool {
        self.cut_off.is_some()
    }

    #[doc(hidden)]
    pub fn ends(&self, terms: &Terms) -> bool {
        let amr = terms.claims.get("amr").and_then(|it| it.as_array());
        let is_federated = amr.is_some_and(|all| all.iter().any(|it| it == "fed"));
        match &self.cut_off {
            Some(CutOff::Provider(id)) => came_through(id, terms.basis.provider.as_ref(), is_federated),
            Some(CutOff::Client(id)) => terms.client_id == *id,
            None => false,
        }
    }
}

/// An older session or grant says only that it came through some provider, which may be this one.
pub(super) fn came_through(provider: &str, noted: Option<&String>, is_federated: bool) -> bool {
    noted.map_or(is_federated, |own| own == provider)
}
