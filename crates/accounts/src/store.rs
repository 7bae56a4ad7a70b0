//! The port that keeps the built-in users.

use async_trait::async_trait;
use postern_server::{Unavailable, pending::Handle, pin, tokens::grants::Terms};
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

pub use crate::codes::Tried;
use crate::{
    account::{Change, Changed, Listing},
    codes::{CodeChange, CodeChanged, CodeStep},
};

/// A grant, as its account's owner sees it.
#[derive(Serialize, Deserialize)]
pub struct App {
    pub id: String,
    pub terms: Terms,
    pub used_at: Millis,
}

/// Each operation is one atomic step, and reads see nothing that has expired.
#[async_trait(?Send)]
pub trait AccountStore {
    /// The subject that the directory has under `key`.
    async fn find(&self, key: &str) -> Result<Option<String>, Unavailable>;

    /// Files `subject` under `key` unless another is there, and returns the one that is there afterwards.
    async fn claim(&self, key: &str, subject: &str) -> Result<String, Unavailable>;

    /// Frees `key`, if `subject` has it.
    async fn unclaim(&self, key: &str, subject: &str) -> Result<(), Unavailable>;

    /// `answer` is a keyed hash.
    async fn put_challenge(&self, at: &Handle, answer: &str, tries: u32) -> Result<(), Unavailable>;

    /// Uses up one try, or on the right answer all of them.
    async fn try_challenge(&self, at: &Handle, answer: &str) -> Result<Tried, Unavailable>;

    /// Applies [`CodeChange::apply`] where the code is stored. By default each send is a new challenge, and no step of
    /// it can be repeated.
    #[doc(hidden)]
    async fn change_code(&self, change: CodeChange) -> Result<CodeChanged, Unavailable> {
        as_challenge(self, &change).await
    }

    /// Applies [`Book::apply`](crate::account::Book::apply) where the account is stored.
    async fn change(&self, subject: &str, change: Change) -> Result<Changed, Unavailable>;

    async fn apps(&self, subject: &str) -> Result<Vec<App>, Unavailable>;

    /// For a store that keeps a list of users.
    #[doc(hidden)]
    async fn list(&self, _listing: Listing) -> Result<(), Unavailable> {
        Ok(())
    }
}

/// A change to a code, as far as a plain challenge can follow it.
#[doc(hidden)]
pub async fn as_challenge(
    store: &(impl AccountStore + ?Sized),
    change: &CodeChange,
) -> Result<CodeChanged, Unavailable> {
    let (tried, live_since, follow_ups) = match &change.step {
        CodeStep::Send(sending) => {
            store.put_challenge(&change.at, &sending.answer, pin::TRIES).await?;
            (Tried::Right, Some(sending.drawn_at), sending.follow_ups.clone())
        }
        CodeStep::Resend(_) => (Tried::Gone, None, Vec::new()),
        CodeStep::Try { answer, .. } => (store.try_challenge(&change.at, answer).await?, None, Vec::new()),
    };
    Ok(CodeChanged { tried, live_since, follow_ups })
}
