//! Counts the wrong tries of somebody who has only typed a login name.
//!
//! The count that refuses with 429 is the name's own, and is the same whether or not it has an account. With several
//! names to an account there is a second count across them all. Past that one every try is merely wrong, as a 429 would
//! tell which names belong together.

use postern_server::{Failure, limits::Limit};

use crate::{account::Profile, address::mailbox_of, names::LoginName, visit::Visit};

/// The same under all of an account's names.
pub(crate) fn account_key(name: &LoginName, account: Option<&Profile>) -> String {
    account.map_or_else(|| name.canonical().into(), |profile| mailbox_of(&profile.email))
}

/// Whether the count across all names has room. It takes no hop unless `SIGN_IN.names` is set.
pub(crate) async fn has_room(
    visit: &Visit<'_>,
    limit: &Limit,
    account_key: &str,
    is_wrong: bool,
) -> Result<bool, Failure> {
    if !visit.policy().names.any() {
        return Ok(true);
    }
    match limit.pass(visit.server, visit.request, &format!("account {account_key}"), is_wrong).await {
        Err(failure) if failure.status() == 429 => Ok(false),
        outcome => outcome.map(|()| true),
    }
}
