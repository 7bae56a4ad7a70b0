//! Inviting a user, changing one, and ending their grants.

use postern_accounts::{
    account::Standing,
    desk::{Action, Found, no_such_account},
};
use postern_server::{Failure, http::Response, pages::Page};
use serde_json::{Map, Value, json};

use super::one;
use crate::{
    pages::route_of,
    visit::{Visit, mistake},
};

/// How many of the accounts that one entry of `SIGN_IN.admins` finds are looked at.
const CANDIDATES: usize = 50;

pub(crate) async fn invite(visit: &Visit<'_>) -> Result<Response, Failure> {
    if !visit.server.has_built_in_users() {
        return Err(mistake("The users here are a host app's, so nobody can be invited.").with_status(409));
    }
    let roles = visit.desk.read_roles(&visit.desk.params().all("roles")?, &[]).map_err(sentence)?;
    let invited = visit.desk.invite(&visit.admin, visit.text("email")?, roles).await?;
    let route = route_of("users", &invited.account_id);
    match &invited.url {
        Some(url) if !visit.wants_json() => {
            let text = format!("Pass this link on yourself: {url}");
            Ok(Page::outcome(true, "The invitation could not be mailed", &text)
                .leading_to("Admin", visit.path(&route))
                .into())
        }
        url => Ok(visit.answer(&json!({ "id": invited.account_id, "url": url }), &route)),
    }
}

fn sentence(problem: String) -> Failure {
    mistake(format!("{problem}."))
}

async fn account(visit: &Visit<'_>, named: &str) -> Result<Found, Failure> {
    Some(one::find(visit, named).await?).filter(|found| found.summary().is_some()).ok_or_else(no_such_account)
}

/// All of it is checked before any of it is done.
pub(crate) async fn patch(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    let found = account(visit, named).await?;
    for action in actions_in(visit, &found, &visit.required_json(r#"{ "roles": ["editor"] }"#)?)? {
        act(visit, &found, &action).await?;
    }
    Ok(Response::json(&one::view(visit, &visit.desk.read(&found.subject).await?).await?))
}

/// A change of standing comes first, as it is the one that can still be refused.
fn actions_in(visit: &Visit, found: &Found, body: &Map<String, Value>) -> Result<Vec<Action>, Failure> {
    let mut actions = Vec::new();
    for (key, value) in body {
        match (key.as_str(), value) {
            ("standing", _) => match visit.text("standing")?.to_lowercase().as_str() {
                "active" => actions.insert(0, Action::Enable),
                "disabled" => actions.insert(0, Action::Disable),
                _ => return Err(mistake("standing must be active or disabled.")),
            },
            ("roles", Value::Array(_)) => actions.push(set_roles(visit, found)?),
            ("roles", _) => return Err(mistake("roles must be a list, such as [\"editor\"].")),
            ("reset_mfa" | "require_password_change", Value::Bool(true)) => actions.push(Action::named(key)?),
            ("force", Value::Bool(_)) | ("reset_mfa" | "require_password_change", Value::Bool(false)) => {}
            _ => {
                let known = "Use roles, standing, or true for reset_mfa, require_password_change or force";
                return Err(mistake(format!("\"{key:.80}\" cannot be set like this. {known}.")));
            }
        }
    }
    Ok(actions)
}

fn set_roles(visit: &Visit, found: &Found) -> Result<Action, Failure> {
    let summary = found.summary().ok_or_else(no_such_account)?;
    let mut asked = visit.desk.params().all("roles")?;
    // An admin's roles are shown with this one, so it may be sent back with them.
    let is_given_anyway = visit.desk.is_admin(&summary.email) && !summary.roles.iter().any(|role| role == "admin");
    asked.retain(|role| !(is_given_anyway && *role == "admin"));
    Ok(Action::SetRoles(visit.desk.read_roles(&asked, &summary.roles).map_err(sentence)?))
}

pub(crate) async fn take_form(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    let name = visit.desk.params().required("action")?;
    if name == "delete" {
        return delete(visit, named).await;
    }
    let found = account(visit, named).await?;
    act(visit, &found, &if name == "set_roles" { set_roles(visit, &found)? } else { Action::named(name)? }).await?;
    Ok(visit.answer(&json!({ "done": name }), &route_of("users", &found.subject)))
}

pub(crate) async fn delete(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    let found = Some(one::find(visit, named).await?).filter(|found| found.summary().is_some() || found.was_deleted());
    act(visit, &found.ok_or_else(no_such_account)?, &Action::Delete).await?;
    Ok(visit.answer(&json!({ "deleted": true }), "/users"))
}

/// A person who acts is an admin who remains. A client has to leave one, unless it says `force`.
async fn act(visit: &Visit<'_>, found: &Found, action: &Action) -> Result<(), Failure> {
    let mut other = None;
    if action.closes() && visit.admin.email.is_none() && visit.desk.is_open_admin(found) && !visit.flag("force") {
        let last = "No other admin is known to have an account. Send force=true if you mean it.";
        other = Some(another_admin(visit, found).await?.ok_or_else(|| mistake(last).with_status(409))?);
    }
    visit.desk.act(&visit.admin, other.as_deref(), found, action).await
}

async fn another_admin(visit: &Visit<'_>, than: &Found) -> Result<Option<String>, Failure> {
    for search in visit.desk.searches_for_admins() {
        // By its address, an admin is found even before the list has caught up.
        let listed = visit.records.users(&search, Default::default(), CANDIDATES).await?.found.into_iter();
        let listed = listed.filter(|(_, it)| it.standing == Standing::Active && visit.desk.is_admin(&it.email));
        let named = Some(search.start).filter(|start| visit.desk.is_admin(start) && !start.starts_with('@'));
        for named in listed.map(|(subject, _)| subject).filter(|it| *it != than.subject).take(2).chain(named) {
            let found = visit.desk.find(&named).await?;
            if found.subject != than.subject && visit.desk.is_open_admin(&found) {
                return Ok(Some(found.subject));
            }
        }
    }
    Ok(None)
}

/// With `id` it ends that one grant or session, and otherwise them all.
pub(crate) async fn revoke(visit: &Visit<'_>, named: &str) -> Result<Response, Failure> {
    let (found, id) = (one::find(visit, named).await?, to_end(visit)?);
    let all = visit.desk.overview(&found.subject).await?.sessions;
    let ended = all.iter().filter(|entry| id.is_none_or(|id| entry.id == id)).count();
    // A grant that is not there may have been ended a moment ago. So that is no error, and the count tells.
    match (found.has_account(), id) {
        (true, None) => act(visit, &found, &Action::SignOut).await?,
        (true, Some(id)) if ended > 0 => act(visit, &found, &Action::End(id.into())).await?,
        (true, Some(_)) => {}
        (false, _) if all.is_empty() && visit.server.has_built_in_users() => return Err(no_such_account()),
        (false, _) => {
            let event = visit.event("revoke").account(&found.subject);
            let report = visit.report(id.into_iter().fold(event, |event, id| event.pending(id)));
            if let Some(home) = visit.records.revoke(&found.subject, id, &report).await? {
                visit.follow_up(home, &[report]).await?;
            }
        }
    }
    Ok(visit.answer(&json!({ "ended": ended }), &route_of("users", &found.subject)))
}

/// A slip in naming one must not end them all.
fn to_end<'a>(visit: &'a Visit) -> Result<Option<&'a str>, Failure> {
    let id = visit.optional("id")?;
    if id.is_none() && !visit.is_bare() {
        return Err(mistake("Send id in the body to end one grant or session, or nothing at all to end them all."));
    }
    Ok(id)
}
