//! One user, with their sessions, grants and factors. A host's user has grants alone.

use postern_accounts::{
    account::{Method, Standing},
    desk::{Entry, Found, PasskeyEntry, ProviderEntry, no_such_account},
};
use postern_server::{Failure, http::Response};
use serde::Serialize;

use super::list::User;
use crate::{
    pages::{self, drawn_by},
    visit::Visit,
};

#[derive(Serialize)]
#[serde(untagged)]
enum Who {
    Account(Box<Account>),
    Subject { id: String },
}

#[derive(Serialize)]
struct Account {
    #[serde(flatten)]
    user: User,
    username: Option<String>,
    has_password: bool,
    factors: Vec<Method>,
    backup_codes_left: usize,
    passkeys: Vec<PasskeyEntry>,
    providers: Vec<ProviderEntry>,
    /// Each role that could be ticked, and whether it is.
    #[serde(skip)]
    choices: Vec<(String, bool)>,
}

#[derive(Serialize)]
pub(super) struct One {
    #[serde(flatten)]
    who: Who,
    sessions: Vec<Entry>,
    grants: Vec<Entry>,
    #[serde(skip)]
    id: String,
}

drawn_by!(One, "admin/user.html");

/// A host's id may look like an address, and is never taken for one.
pub(super) async fn find(visit: &Visit<'_>, named: &str) -> Result<Found, Failure> {
    if visit.server.has_built_in_users() { visit.desk.find(named).await } else { visit.desk.read(named).await }
}

pub(super) async fn view(visit: &Visit<'_>, found: &Found) -> Result<One, Failure> {
    let (id, overview) = (found.subject.clone(), visit.desk.overview(&found.subject).await?);
    let (grants, sessions): (Vec<_>, _) = overview.sessions.into_iter().partition(|entry| entry.grant.is_some());
    let Some(summary) = found.summary() else {
        if grants.is_empty() && visit.server.has_built_in_users() {
            return Err(no_such_account());
        }
        return Ok(One { who: Who::Subject { id: id.clone() }, sessions, grants, id });
    };
    let listed = visit.desk.roles_to_give();
    let choices = listed.iter().chain(summary.roles.iter().filter(|role| !listed.contains(role)));
    let account = Account {
        choices: choices.map(|role| (role.clone(), summary.roles.contains(role))).collect(),
        user: User::of(visit, id.clone(), summary),
        username: overview.username,
        has_password: overview.has_password,
        factors: overview.mfa,
        backup_codes_left: overview.backup_codes_left,
        passkeys: overview.passkeys,
        providers: overview.providers.into_iter().filter(|provider| provider.linked_as.is_some()).collect(),
    };
    Ok(One { who: Who::Account(account.into()), sessions, grants, id })
}

pub(crate) async fn show(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    Ok(pages::show(visit, &view(visit, &find(visit, named).await?).await?))
}
