//! The port through which a host varies the policy by user.

use async_trait::async_trait;
use postern_server::Unavailable;
use serde::Deserialize;

/// What a host says of one user. What it leaves out follows the settings.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub struct UserPolicy {
    pub deny: bool,
    pub require_mfa: Option<bool>,
    pub require_password_change: bool,
    pub max_sessions: Option<usize>,
}

#[async_trait(?Send)]
pub trait PolicyHook {
    async fn policy(&self, subject: &str, email: &str, roles: &[String]) -> Result<UserPolicy, Unavailable>;
}
