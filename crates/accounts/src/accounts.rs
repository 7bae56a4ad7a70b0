//! The built-in users' settings and ports.

use std::rc::Rc;

use postern_server::Unavailable;

use crate::{
    account::Profile,
    hook::{PolicyHook, PrepareHook, SignInFacts, UserPolicy},
    mail::Mailer,
    settings::Policy,
    store::AccountStore,
};

pub struct Accounts {
    pub(crate) policy: Policy,
    pub(crate) store: Rc<dyn AccountStore>,
    pub(crate) mailer: Rc<dyn Mailer>,
    pub(crate) hook: Option<Rc<dyn PolicyHook>>,
    pub(crate) prepare: Option<Rc<dyn PrepareHook>>,
}

impl Accounts {
    pub fn new(policy: Policy, store: Rc<dyn AccountStore>, mailer: Rc<dyn Mailer>) -> Self {
        Self { policy, store, mailer, hook: None, prepare: None }
    }

    pub fn with_policy_hook(self, hook: Option<Rc<dyn PolicyHook>>) -> Self {
        Self { hook, ..self }
    }

    #[doc(hidden)]
    pub fn with_prepare_hook(self, prepare: Option<Rc<dyn PrepareHook>>) -> Self {
        Self { prepare, ..self }
    }

    pub(crate) async fn user_policy(&self, subject: &str, profile: &Profile) -> Result<UserPolicy, Unavailable> {
        self.policy_for(subject, profile, None).await
    }

    pub(crate) async fn policy_for(
        &self,
        subject: &str,
        profile: &Profile,
        sign_in: Option<&SignInFacts>,
    ) -> Result<UserPolicy, Unavailable> {
        let Some(hook) = self.hook.as_ref().filter(|_| profile.exists()) else { return Ok(UserPolicy::default()) };
        let roles = self.policy.access.roles_of(profile);
        let policy = match sign_in {
            Some(facts) => hook.policy_at_sign_in(subject, &profile.email, &roles, facts).await?,
            None => hook.policy(subject, &profile.email, &roles).await?,
        };
        match policy.terms.iter().flatten().find_map(|listed| listed.problem(&self.policy.terms)) {
            Some(problem) => {
                Err(Unavailable(format!("The hook accountPolicy gave terms that cannot be asked: {problem}.")))
            }
            None => Ok(policy),
        }
    }
}
