//! The host's say over the built-in users.

use async_trait::async_trait;
use postern_accounts::{NewUser, PolicyHook, PrepareHook, Prepared, SignInFacts, UserPolicy};
use postern_server::Unavailable;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::Host;

const POLICY: &str = "nothing, or some of { deny, requireMfa, requirePasswordChange, maxSessions, stepUp, alert, terms, \
                      may: { invite, changePassword, changeMfa } }, with text for alert";

impl Host {
    /// For a hook that may answer with nothing.
    async fn ask_for<T: DeserializeOwned + Default>(
        &self,
        hook: &str,
        argument: Value,
        expected: &'static str,
    ) -> Result<T, Unavailable> {
        let read =
            |answer| serde_json::from_value::<Option<T>>(answer).map(Option::unwrap_or_default).map_err(|_| expected);
        self.ask(hook, argument, None, read).await
    }
}

#[async_trait(?Send)]
impl PolicyHook for Host {
    async fn policy(&self, subject: &str, email: &str, roles: &[String]) -> Result<UserPolicy, Unavailable> {
        self.ask_for("accountPolicy", json!({ "accountId": subject, "email": email, "roles": roles }), POLICY).await
    }

    async fn policy_at_sign_in(
        &self,
        subject: &str,
        email: &str,
        roles: &[String],
        sign_in: &SignInFacts,
    ) -> Result<UserPolicy, Unavailable> {
        let argument = json!({ "accountId": subject, "email": email, "roles": roles, "signIn": sign_in });
        self.ask_for("accountPolicy", argument, POLICY).await
    }
}

#[async_trait(?Send)]
impl PrepareHook for Host {
    async fn prepare(&self, user: &NewUser) -> Result<Prepared, Unavailable> {
        self.ask_for("prepareUser", json!(user), "nothing, or some of { deny, roles, claims }").await
    }
}
