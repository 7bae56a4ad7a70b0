//! The ports through which a host varies the policy by user, and shapes a new account.

use async_trait::async_trait;
use postern_server::Unavailable;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::terms_list::Listed;

/// What a host says of one user. What it leaves out follows the settings.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub struct UserPolicy {
    pub deny: bool,
    pub require_mfa: Option<bool>,
    pub require_password_change: bool,
    pub max_sessions: Option<usize>,
    /// This sign-in takes a second proof, even on a trusted device.
    pub step_up: bool,
    /// The reason for a security mail about this sign-in.
    pub alert: Option<String>,
    /// In place of `TERMS`.
    pub(crate) terms: Option<Vec<Listed>>,
    pub may: May,
}

/// By default only an admin may invite, and everybody may change their own credentials.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub struct May {
    pub invite: Option<bool>,
    pub change_password: Option<bool>,
    pub change_mfa: Option<bool>,
}

impl UserPolicy {
    pub(crate) fn may_change_password(&self) -> bool {
        self.may.change_password.unwrap_or(true)
    }

    pub(crate) fn may_change_mfa(&self) -> bool {
        self.may.change_mfa.unwrap_or(true)
    }
}

/// The request of somebody who has given a first proof.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct SignInFacts {
    pub address: Option<String>,
    pub place: Option<String>,
    pub user_agent: Option<String>,
    /// The app that is waiting, if there is one.
    pub client_id: Option<String>,
    /// The proofs so far (RFC 8176).
    pub amr: Vec<String>,
    /// Whether this browser is none of the last to sign in to the account.
    pub is_new_device: bool,
}

#[async_trait(?Send)]
pub trait PolicyHook {
    async fn policy(&self, subject: &str, email: &str, roles: &[String]) -> Result<UserPolicy, Unavailable>;

    /// Asked in its place after each step of a sign-in.
    async fn policy_at_sign_in(
        &self,
        subject: &str,
        email: &str,
        roles: &[String],
        _sign_in: &SignInFacts,
    ) -> Result<UserPolicy, Unavailable> {
        self.policy(subject, email, roles).await
    }
}

/// Somebody for whom an account is about to be made.
#[doc(hidden)]
#[derive(Serialize)]
#[non_exhaustive]
pub struct NewUser {
    pub(crate) email: String,
    #[serde(flatten)]
    pub(crate) via: Via,
}

#[derive(Serialize)]
#[serde(tag = "via", rename_all = "snake_case", rename_all_fields = "camelCase")]
pub(crate) enum Via {
    SignUp,
    Invite { invited_by: String },
    Provider { provider: String },
}

#[doc(hidden)]
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Prepared {
    pub(crate) deny: bool,
    pub(crate) roles: Option<Vec<String>>,
    pub(crate) claims: Option<Map<String, Value>>,
}

#[doc(hidden)]
#[async_trait(?Send)]
pub trait PrepareHook {
    async fn prepare(&self, user: &NewUser) -> Result<Prepared, Unavailable>;
}
