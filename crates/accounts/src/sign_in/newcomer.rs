//! Somebody whose address is proved, before it is known which account they have, or whether one is made for them.

use serde::{Deserialize, Serialize};

use super::{Password, Person};
use crate::{
    account::{Federated, Profile},
    address::Address,
};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Newcomer {
    pub(crate) address: Address,
    /// As a [`Person`] has it.
    pub(crate) attempt: String,
    pub(crate) proof: Vouching,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Vouching {
    /// A code that was sent to `channel`.
    Code {
        channel: String,
        is_sign_up: bool,
        code_for_there: Option<String>,
    },
    Provider(Federated),
}

impl Newcomer {
    /// `is_new` if this sign-in has made the account.
    pub(crate) fn into_person(self, subject: &str, profile: &Profile, is_new: bool) -> Person {
        let person = |amr| Person::new(subject, profile, self.attempt, Some(amr));
        match self.proof {
            Vouching::Provider(identity) => Person { provider: Some(identity.provider), ..person("fed") },
            Vouching::Code { channel, is_sign_up, code_for_there } => {
                let person = person(if channel.contains('@') { "email" } else { "sms" });
                let password = if is_new && is_sign_up { Password::Offered } else { Password::Settled };
                Person { channels: vec![channel], password, code_for_there, ..person }
            }
        }
    }
}
