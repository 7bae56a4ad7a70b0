//! Sets a password: from a session, after fresh proof, or as a step of signing in.

use postern_server::{Failure, audit::Kind, http::Response};
use serde_json::json;

use crate::{
    account::{Op, Verdict},
    flow::{Flow, Goal, Step, pages::ChangePassword},
    mail::Notice,
    next::Next,
    visit::{Visit, mistake},
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    form(visit, None).await
}

async fn form(visit: &Visit<'_>, error: Option<&Failure>) -> Result<Response, Failure> {
    let has_password = visit.caller().await?.profile.password.is_some();
    Ok(visit.screen(&ChangePassword { has_password }, error))
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    if let Some(flow) =
        visit.flow().filter(|flow| matches!(flow.step, Step::Password { .. }) && !visit.is_from_account())
    {
        return visit.take_step(flow, async |flow| in_flow(visit, flow).await).await;
    }
    match from_session(visit).await {
        Err(failure) if failure.is_mistake() => form(visit, Some(&failure)).await,
        outcome => outcome,
    }
}

async fn from_session(visit: &Visit<'_>) -> Result<Response, Failure> {
    let caller = visit.caller().await?;
    let password = visit.new_password("new_password", &caller.profile.email)?;
    match caller.profile.password {
        Some(_) => drop(visit.check_password(&caller.subject, &caller.profile.email).await?),
        None => caller.require_fresh(visit)?,
    }
    // Each change ends the sign-ins under way, so without a limit an intruder could keep the owner from recovering.
    visit.lockout("password_changes").count(visit.server, visit.request, &caller.subject).await?;
    let mut flow = Flow::new(visit, Next::account(visit.server), Goal::SignIn);
    flow.prove(visit, &caller.subject, &caller.profile, Vec::new());
    set(visit, &mut flow, Op::SetPassword { password, keep: Some(caller.id), is_recovery: false }).await?;
    visit.audit(Kind::PasswordChanged, Some(&caller.subject));
    visit.notify(&caller.profile.email, Notice::PasswordChanged).await;
    Ok(visit.back_to_account(&json!({ "step": "done" })))
}

async fn in_flow(visit: &Visit<'_>, flow: &mut Flow) -> Result<Response, Failure> {
    let is_optional = matches!(flow.step, Step::Password { optional: true });
    if is_optional && (visit.params.flag("skip") || visit.params.exact("new_password")?.is_none()) {
        flow.offers_password = false;
        return visit.advance(flow).await;
    }
    let (person, is_recovery) = (flow.person()?.clone(), flow.goal == Goal::Recover);
    let password = visit.new_password("new_password", &person.email)?;
    let unlinked = if is_recovery { visit.change_in(flow, Op::Read).await?.profile.identities } else { Vec::new() };
    set(visit, flow, Op::SetPassword { password, keep: None, is_recovery }).await?;
    for identity in unlinked {
        visit.accounts.store.unclaim(&identity.key, &person.subject).await?;
    }
    (flow.offers_password, flow.has_set_password) = (false, true);
    visit.audit(if is_recovery { Kind::Recovered } else { Kind::PasswordChanged }, Some(&person.subject));
    if !is_optional {
        visit.notify(&person.email, Notice::PasswordChanged).await;
    }
    visit.advance(flow).await
}

async fn set(visit: &Visit<'_>, flow: &mut Flow, op: Op) -> Result<(), Failure> {
    let is_done = visit.change_in(flow, op).await?.verdict == Verdict::Done;
    if is_done { Ok(()) } else { Err(mistake("That is your present password. Choose another.")) }
}
