//! An account as its owner or an admin sees it, and ending its browsers and connected apps.

use postern_server::{Failure, audit::Kind, http::Response, limits::MINUTE, tokens::grants::Paired};
use serde::Serialize;
use serde_json::json;

use super::agent;
use crate::{
    account::{Consent, Ending, Method, Op, Standing},
    visit::{Visit, mistake},
};

/// A browser or a connected app. Times are seconds since the epoch.
#[derive(Serialize)]
pub(crate) struct Entry {
    pub(crate) id: String,
    pub(crate) kind: &'static str,
    pub(crate) name: String,
    pub(crate) place: Option<String>,
    pub(crate) current: bool,
    created_at: u64,
    last_used_at: u64,
    #[serde(skip)]
    pub(crate) minutes_ago: u64,
}

#[derive(Serialize)]
pub(crate) struct ProviderEntry {
    pub(crate) id: String,
    pub(crate) name: String,
    /// The linked identity's name there.
    pub(crate) linked_as: Option<String>,
}

#[derive(Serialize)]
pub(crate) struct Overview {
    pub(crate) account_id: String,
    pub(crate) email: String,
    pub(crate) roles: Vec<String>,
    pub(crate) standing: Standing,
    pub(crate) has_password: bool,
    pub(crate) mfa: Vec<Method>,
    pub(crate) backup_codes_left: usize,
    pub(crate) providers: Vec<ProviderEntry>,
    pub(crate) sessions: Vec<Entry>,
    consents: Vec<Consent>,
    /// False when an admin is looking.
    #[serde(skip)]
    pub(crate) is_own: bool,
    /// For an admin's own page: the roles that an invitation may give.
    #[serde(skip)]
    pub(crate) invite_roles: Option<Vec<String>>,
}

impl Visit<'_> {
    /// `current` is the session or grant that is looking, if it is the account's own.
    pub(crate) async fn overview(&self, subject: &str, current: Option<&str>) -> Result<Overview, Failure> {
        let (read, apps) = (self.change(subject, Op::Read).await?, self.accounts.store.apps(subject).await?);
        let (profile, policy, theme) = (read.profile, self.policy(), self.server.theme(self.request));
        let entry = |id: String, kind, name, place, created_at: u64, used_at: u64| Entry {
            current: Some(id.as_str()) == current,
            id,
            kind,
            name,
            place,
            created_at: created_at / 1000,
            last_used_at: used_at.max(created_at) / 1000,
            minutes_ago: self.server.now().saturating_sub(used_at.max(created_at)) / MINUTE,
        };
        let browsers = read.sessions.into_iter().map(|it| {
            entry(
                it.id,
                "browser",
                agent::describe(theme, it.user_agent.as_deref()),
                it.place,
                it.signed_in_at,
                it.used_at,
            )
        });
        let apps = apps.into_iter().map(|it| {
            let name =
                it.terms.client_name.unwrap_or_else(|| self.server.settings.client_name(&it.terms.client_id).into());
            let name = match it.terms.paired {
                Some(Paired { user_agent, origin, .. }) => {
                    format!("{} · {}", agent::describe(theme, user_agent.as_deref()), origin.unwrap_or(name))
                }
                None => name,
            };
            entry(it.id, "app", name, it.terms.place, it.terms.granted_at, it.used_at)
        });
        let mut sessions: Vec<Entry> = browsers.chain(apps).collect();
        sessions.sort_by_key(|entry| (!entry.current, std::cmp::Reverse(entry.last_used_at)));
        let linked_as =
            |id: &str| profile.identities.iter().find(|own| own.provider == id).map(|own| own.label.clone());
        Ok(Overview {
            account_id: subject.into(),
            roles: self.roles_of(&profile),
            standing: profile.standing,
            has_password: profile.password.is_some(),
            mfa: profile.factors.iter().map(|factor| factor.method).collect(),
            backup_codes_left: profile.backup_codes.len(),
            providers: policy
                .providers
                .iter()
                .map(|it| ProviderEntry { id: it.id.clone(), name: it.name.clone(), linked_as: linked_as(&it.id) })
                .collect(),
            sessions,
            is_own: current.is_some(),
            invite_roles: (current.is_some() && policy.is_admin(&profile.email)).then(|| policy.roles.clone()),
            email: profile.email,
            consents: profile.consents,
        })
    }

    pub(crate) async fn own_overview(&self) -> Result<Overview, Failure> {
        let caller = self.caller().await?;
        self.overview(&caller.subject, Some(&caller.id)).await
    }
}

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    Ok(visit.screen(&visit.own_overview().await?, None))
}

pub(crate) async fn list(visit: &Visit<'_>) -> Result<Response, Failure> {
    Ok(Response::json(&json!({ "sessions": visit.own_overview().await?.sessions })))
}

pub(crate) async fn end(visit: &Visit<'_>, id: Option<&str>) -> Result<Response, Failure> {
    let caller = visit.caller().await?;
    let ending = match id {
        Some(id) if visit.overview(&caller.subject, None).await?.sessions.iter().any(|own| own.id == id) => {
            Ending::One(id.into())
        }
        Some(_) => return Err(mistake("There is no such session.").with_status(404)),
        None if visit.params.flag("others") => {
            // This ends the sign-ins under way too, so without a limit an intruder could keep the owner from recovering.
            visit.lockout("endings").count(visit.server, visit.request, &caller.subject).await?;
            Ending::AllBut(caller.id)
        }
        None => return Err(mistake("Name a session, or send others=true.")),
    };
    visit.change(&caller.subject, Op::End(ending)).await?;
    visit.audit(Kind::Revoked, Some(&caller.subject));
    Ok(visit.back_to_account(&json!({ "ended": true })))
}
