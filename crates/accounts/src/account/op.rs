//! What can be asked of an account.

use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use super::{
    Backup, Consent, Factor, Federated, Invite, Method, MovedIn, PasskeyOp, Secret, Session, Sighting, Standing,
};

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

impl Op {
    /// Whether an admin asks for it, who will expect to see it in the list at once.
    pub(super) fn is_admins(&self) -> bool {
        matches!(self, Self::SetRoles(_) | Self::SetStanding(_) | Self::MoveIn(_) | Self::Restore(_) | Self::GiveWay(_))
    }
}
