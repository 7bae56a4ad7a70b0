//! An account as its owner or an admin sees it.

use postern_server::{Failure, limits::MINUTE, tokens::grants::Paired};
use serde::Serialize;

use crate::{
    account::{Consent, Method, Op, Standing},
    changes, user_agent,
    visit::Visit,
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
    #[serde(flatten)]
    pub(crate) grant: Option<Granted>,
}

/// What tells one of an app's sign-ins from another.
#[derive(Serialize)]
pub(crate) struct Granted {
    /// The device's own claim.
    pub(crate) device_name: Option<String>,
    pub(crate) scopes: Vec<String>,
    /// Whether the app chose its own name.
    pub(crate) unverified: bool,
    #[serde(skip)]
    pub(crate) minutes_old: u64,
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
    /// Tells a repeat of one of its forms from a new request.
    #[serde(skip)]
    pub(crate) ticket: String,
}

/// `current` is the session or grant that is looking, if it is the account's own.
pub(crate) async fn of(visit: &Visit<'_>, subject: &str, current: Option<&str>) -> Result<Overview, Failure> {
    let (read, apps) = (changes::commit(visit, subject, Op::Read).await?, visit.accounts.store.apps(subject).await?);
    let (profile, policy, theme) = (read.profile, visit.policy(), visit.server.theme(visit.request));
    let entry = |id: String, kind, name, place, created_at: u64, used_at: u64| Entry {
        current: Some(id.as_str()) == current,
        id,
        kind,
        name,
        place,
        created_at: created_at / 1000,
        last_used_at: used_at.max(created_at) / 1000,
        minutes_ago: visit.server.now().saturating_sub(used_at.max(created_at)) / MINUTE,
        grant: None,
    };
    let browsers = read.sessions.into_iter().map(|it| {
        entry(
            it.id,
            "browser",
            user_agent::describe(theme, it.user_agent.as_deref()),
            it.place,
            it.signed_in_at,
            it.used_at,
        )
    });
    let apps = apps.into_iter().map(|it| {
        let grant = Some(Granted {
            device_name: it.terms.basis.device_name,
            scopes: it.terms.scope.iter().map(Into::into).collect(),
            unverified: it.terms.client_name.is_some(),
            minutes_old: visit.server.now().saturating_sub(it.terms.granted_at) / MINUTE,
        });
        let name =
            it.terms.client_name.unwrap_or_else(|| visit.server.settings.client_name(&it.terms.client_id).into());
        let name = match it.terms.paired {
            Some(Paired { user_agent, origin, .. }) => {
                format!("{} · {}", user_agent::describe(theme, user_agent.as_deref()), origin.unwrap_or(name))
            }
            None => name,
        };
        Entry { grant, ..entry(it.id, "app", name, it.terms.place, it.terms.granted_at, it.used_at) }
    });
    let mut sessions: Vec<Entry> = browsers.chain(apps).collect();
    sessions.sort_by_key(|entry| (!entry.current, std::cmp::Reverse(entry.last_used_at)));
    let linked_as = |id: &str| profile.identities.iter().find(|own| own.provider == id).map(|own| own.label.clone());
    Ok(Overview {
        account_id: subject.into(),
        roles: policy.access.roles_of(&profile),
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
        ticket: visit.random(),
        invite_roles: (current.is_some() && policy.access.is_admin(&profile.email)).then(|| policy.roles.clone()),
        email: profile.email,
        consents: profile.consents,
    })
}
