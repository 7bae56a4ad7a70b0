//! The built-in users' settings and ports.

use std::rc::Rc;

use postern_server::Unavailable;

use crate::{
    account::Profile,
    hook::{PolicyHook, UserPolicy},
    mail::Mailer,
    settings::Policy,
    store::AccountStore,
};

pub struct Accounts {
    pub(crate) policy: Policy,
    pub(crate) store: Rc<dyn AccountStore>,
    pub(crate) mailer: Rc<dyn Mailer>,
    pub(crate) hook: Option<Rc<dyn PolicyHook>>,
}

impl Accounts {
    pub fn new(policy: Policy, store: Rc<dyn AccountStore>, mailer: Rc<dyn Mailer>) -> Self {
        Self { policy, store, mailer, hook: None }
    }

    pub fn with_policy_hook(self, hook: Option<Rc<dyn PolicyHook>>) -> Self {
        Self { hook, ..self }
    }

    pub(crate) async fn user_policy(&self, subject: &str, profile: &Profile) -> Result<UserPolicy, Unavailable> {
        match self.hook.as_ref().filter(|_| profile.exists()) {
            Some(hook) => hook.policy(subject, &profile.email, &self.policy.access.roles_of(profile)).await,
            None => Ok(UserPolicy::default()),
        }
    }
}
