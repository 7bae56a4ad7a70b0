//! A session's own routes: its status, its renewal and its end, and the list of an account's browsers and apps.

use postern_server::{Failure, audit::Kind, http::Response, pages::Page, secrets::digest};
use serde_json::{Map, Value, json};

use crate::{
    account::{Change, Ending, Op, Verdict},
    caller::{self, Caller, Lister, SessionToken, not_signed_in, sign_in_required},
    changes, devices, overview,
    screens::{self, Setting},
    terms_list::{self, Terms},
    under_way,
    visit::{Visit, mistake},
    ways::WayIn,
};

pub(crate) async fn status(visit: &Visit<'_>) -> Result<Response, Failure> {
    Ok(Response::json(&match caller::lister(visit).await? {
        Some(Lister { subject, profile, .. }) => {
            let roles = visit.policy().access.roles_of(&profile);
            json!({ "authenticated": true, "account_id": subject, "email": profile.email, "roles": roles })
        }
        None => json!({ "authenticated": false }),
    }))
}

/// What an app's own routes may take a session for, in the words of a token's claims. No client's token will do.
pub(crate) async fn claims(visit: &Visit<'_>) -> Result<Response, Failure> {
    let Caller { subject, profile, session, .. } = caller::in_session(visit).await?.ok_or_else(not_signed_in)?;
    let own = [
        ("iss", json!(visit.server.settings.issuer.url())),
        ("sub", json!(subject)),
        ("exp", json!(session.active_until.unwrap_or(session.expires_at) / 1000)),
        ("auth_time", json!(session.signed_in_at / 1000)),
        ("amr", json!(session.amr)),
    ];
    let own: Map<String, Value> = own.into_iter().map(|(name, value)| (name.into(), value)).collect();
    Ok(Response::json(&visit.policy().access.claims_of(&profile, own)))
}

/// Ends the browser's session, and has `response` drop its cookies. Other tabs keep a sign-in in which nobody has proved
/// anything yet.
pub(crate) async fn sign_out(visit: &Visit<'_>, response: Response) -> Result<Response, Failure> {
    if let Some(token) = caller::session_token(visit) {
        caller::end_session(visit, &token).await?;
    }
    Ok(caller::without_session(
        visit,
        under_way::forget(visit, response, |it| it.subject().is_some() || it.linking().is_some()),
    ))
}

pub(crate) async fn end_by_sid(visit: &Visit<'_>, subject: &str, sid: &str) -> Result<(), Failure> {
    let change = Change::from(Op::End(Ending::Sid(sid.into()))).then([visit.report(Kind::SignedOut, subject)]);
    Ok(changes::commit(visit, subject, change).await.map(drop)?)
}

pub(crate) async fn logout(visit: &Visit<'_>) -> Result<Response, Failure> {
    let page = Page::outcome(true, "Signed out", "This browser is no longer signed in.")
        .leading_to("Sign in", visit.path("/auth/login"));
    sign_out(
        visit,
        if visit.request.wants_json() { Response::json(&json!({ "authenticated": false })) } else { page.into() },
    )
    .await
}

/// With `bearer`, or where cookies are off, the reply has the session's token too.
pub(crate) async fn renew(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (server, lifetimes, sessions) = (visit.server, &visit.server.settings.lifetimes, &visit.policy().sessions);
    let token = caller::renewal_token(visit).ok_or_else(not_signed_in)?;
    require_nothing_owed(visit, &token).await?;
    let (active_until, expires_at) =
        (server.now() + lifetimes.session, server.now() + lifetimes.session.max(lifetimes.session_refresh));
    let change = Change::from(Op::Renew { id: token.id(), active_until, expires_at })
        .then([visit.report(Kind::SessionRenewed, &token.subject)]);
    if changes::commit(visit, &token.subject, change).await?.verdict != Verdict::Done {
        return Err(not_signed_in());
    }
    let bearer =
        (sessions.bearer && (visit.params.flag("bearer") || !sessions.cookie)).then(|| server.secrets.seal(&token));
    let reply = json!({ "authenticated": true, "expires_in": lifetimes.session / 1000, "session_token": bearer });
    Ok(caller::with_session(visit, Response::json(&reply), &token))
}

/// Refuses a session that a sign-in would stop today.
async fn require_nothing_owed(visit: &Visit<'_>, token: &SessionToken) -> Result<(), Failure> {
    let read = changes::commit(visit, &token.subject, Op::Read).await?;
    let (profile, session) =
        (&read.profile, read.sessions.iter().find(|it| it.id == token.id()).ok_or_else(not_signed_in)?);
    let policy = visit.accounts.user_policy(&token.subject, profile).await?;
    let is_owed = |it: &Terms| it.required && profile.answer_to(&it.id, &it.version) != Some(true);
    let lacks_terms = !terms_list::owed(&visit.policy().terms, policy.terms.as_deref(), is_owed).is_empty();
    let owes_password = policy.require_password_change || profile.must_change_password;
    let is_refused = visit.policy().access.objection(profile, &session.basis(profile), &policy).is_some();
    if is_refused || lacks_terms || (owes_password && visit.policy().allows(WayIn::Password)) {
        return Err(sign_in_required("Sign in again to do this."));
    }
    Ok(())
}

pub(crate) async fn show_account(visit: &Visit<'_>) -> Result<Response, Failure> {
    let caller = caller::person(visit).await?;
    let mut view = overview::own(visit, &caller).await?;
    Ok(devices::with_offer(visit, |is_due| {
        view.offers_passkey = is_due && view.may.add_passkey && view.passkeys.is_empty();
        screens::show(visit, &view, &Setting::default(), None)
    }))
}

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    let lister = caller::lister(visit).await?.ok_or_else(not_signed_in)?;
    Ok(Response::json(&json!({ "sessions": overview::of(visit, &lister.subject, Some(&lister.id)).await?.sessions })))
}

pub(crate) async fn end(visit: &Visit<'_>, id: Option<&str>) -> Result<Response, Failure> {
    let Lister { subject, id: own, profile } = caller::lister(visit).await?.ok_or_else(not_signed_in)?;
    let change = match id {
        Some(id) => {
            let key = digest(format!("end {id}").as_bytes());
            let listed = overview::of(visit, &subject, None).await?.sessions.into_iter().find(|it| it.id == id);
            if listed.is_none() && !profile.has_receipt(&key, visit.server.now()) {
                return Err(mistake("There is no such session.").with_status(404));
            }
            let client_id = listed.and_then(|it| it.grant).map(|it| it.client_id);
            let ending = match client_id.filter(|id| profile.remembered.iter().any(|own| own.client_id == *id)) {
                Some(client_id) => Ending::App { id: id.into(), client_id },
                None => Ending::One(id.into()),
            };
            Change::from(Op::End(ending)).once(key)
        }
        None if visit.params.flag("others") => {
            // This ends the sign-ins under way too, so without a limit an intruder could keep the owner from recovering.
            visit.lockout("endings").count(visit.server, visit.request, &subject).await?;
            Op::End(Ending::AllBut(own)).into()
        }
        None => return Err(mistake("Name a session, or send others=true.")),
    };
    changes::commit(visit, &subject, change.then([visit.report(Kind::Revoked, &subject)])).await?;
    Ok(visit.back_to_account(&json!({ "ended": true })))
}

/// The app is signed out, and has to ask again.
pub(crate) async fn withdraw(visit: &Visit<'_>) -> Result<Response, Failure> {
    let (Caller { subject, profile, .. }, client_id) =
        (caller::person(visit).await?, visit.params.required("client_id")?);
    // A repeat still ends whatever the app has been given since. Only the first has anything to report.
    let is_remembered = profile.remembered.iter().any(|own| own.client_id == client_id);
    let has_grant = visit.accounts.store.apps(&subject).await?.iter().any(|app| app.terms.client_id == client_id);
    let report = (is_remembered || has_grant).then(|| visit.report(Kind::Revoked, &subject));
    // Two that are sent at once have read the same last withdrawal, so the later is a repeat.
    let key = digest(format!("withdraw {client_id} {:?}", profile.withdrawn.last().map(|it| it.1)).as_bytes());
    let change = Change::from(Op::Withdraw(client_id.into())).once(key).then(report);
    changes::commit(visit, &subject, change).await?;
    Ok(visit.back_to_account(&json!({ "withdrawn": true })))
}
