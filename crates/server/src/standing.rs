//! The question that is put to an identity before each token: how does this grant's holder stand today?

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{basis::SubjectKind, tokens::grants::Terms};

/// Somebody who has a grant, or an approval that is about to become one.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Holder<'a> {
    pub subject: &'a str,
    pub terms: &'a Terms,
    /// True until the grant is stored. From then on, ending an account's sign-ins deletes it.
    pub is_first_token: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Standing {
    /// Nothing is known to have changed since the approval.
    AsApproved,
    /// Tokens carry these claims, in place of the approval's.
    WithClaims(Map<String, Value>),
    /// No token is issued. The client is told this sentence.
    Refused(String),
}

/// What a store needs to work out a [`Standing`] by itself, in the transaction that rotates a refresh token.
#[doc(hidden)]
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rules {
    HostUsers,
    /// The built-in accounts wrote them, and read them.
    BuiltIn(Value),
}

impl Standing {
    /// For a subject of one kind that meets the users of another.
    #[doc(hidden)]
    pub fn of_other_kind() -> Self {
        Self::Refused("This sign-in belongs to another set of users than the server has now.".into())
    }

    /// Of a host's user, as far as it can be told without asking the host.
    #[doc(hidden)]
    pub fn among_host_users(terms: &Terms) -> Self {
        if terms.basis.kind == Some(SubjectKind::BuiltIn) { Self::of_other_kind() } else { Self::AsApproved }
    }
}
