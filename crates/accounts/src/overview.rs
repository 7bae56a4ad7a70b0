//! An account as its owner or an admin sees it.

use std::collections::BTreeMap;

use postern_server::{Failure, limits::MINUTE, tokens::grants::Paired};
use serde::Serialize;

use crate::{
    account::{Consent, Method, Op, Passkey, PasskeyOp, Standing},
    activity::{self, Activity},
    caller::Caller,
    changes, user_agent,
    visit::Visit,
    ways::WayIn,
};

/// A browser or a connected app. Times are seconds since the epoch.
#[derive(Serialize)]
pub struct Entry {
    pub id: String,
    pub kind: &'static str,
    pub name: String,
    pub place: Option<String>,
    pub current: bool,
    created_at: u64,
    pub last_used_at: u64,
    #[serde(skip)]
    pub minutes_ago: u64,
    #[serde(flatten)]
    pub grant: Option<Granted>,
}

/// What tells one of an app's sign-ins from another.
#[derive(Serialize)]
pub struct Granted {
    pub client_id: String,
    /// The device's own claim.
    pub device_name: Option<String>,
    pub scopes: Vec<String>,
    /// Whether the app chose its own name.
    pub unverified: bool,
    #[serde(skip)]
    pub minutes_old: u64,
}

#[derive(Serialize)]
pub struct ProviderEntry {
    pub id: String,
    pub name: String,
    /// The linked identity's address there.
    pub linked_as: Option<String>,
    /// What the person is called there. An older link lacks this and the times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linked_at: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_used_at: Option<u64>,
}

#[derive(Serialize)]
pub struct PasskeyEntry {
    pub id: String,
    pub name: String,
    pub synced: bool,
    pub created_at: u64,
    pub last_used_at: Option<u64>,
}

impl PasskeyEntry {
    pub(crate) fn of(passkey: &Passkey) -> Self {
        Self {
            id: passkey.id.clone(),
            name: passkey.name.clone(),
            synced: passkey.is_synced,
            created_at: passkey.added_at / 1000,
            last_used_at: passkey.used_at.map(|at| at / 1000),
        }
    }

    /// The oldest first.
    pub(crate) fn all(passkeys: &[Passkey]) -> Vec<Self> {
        let mut sorted: Vec<_> = passkeys.iter().collect();
        sorted.sort_by_key(|passkey| passkey.added_at);
        sorted.into_iter().map(Self::of).collect()
    }
}

/// A client that is not asked about again.
#[derive(Serialize)]
pub(crate) struct Allowed {
    pub(crate) client_id: String,
    pub(crate) name: String,
    pub(crate) resource: String,
    pub(crate) scopes: Vec<String>,
}

/// What the page offers to the account's owner.
#[derive(Default, Serialize)]
pub(crate) struct Offers {
    pub(crate) change_password: bool,
    pub(crate) change_mfa: bool,
    pub(crate) change_username: bool,
    pub(crate) add_passkey: bool,
    /// Changing the address, and closing the account.
    pub(crate) self_service: bool,
    pub(crate) look_up_accounts: bool,
    /// The roles that an invitation may give, if they may invite.
    pub(crate) invite_roles: Option<Vec<String>>,
}

#[derive(Serialize)]
pub struct Overview {
    pub account_id: String,
    pub email: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub username: Option<String>,
    /// As a login name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phone: Option<String>,
    pub roles: Vec<String>,
    pub standing: Standing,
    pub has_password: bool,
    pub mfa: Vec<Method>,
    pub backup_codes_left: usize,
    pub providers: Vec<ProviderEntry>,
    pub passkeys: Vec<PasskeyEntry>,
    /// The account is new, and the page begins with the offer of one.
    #[serde(skip)]
    pub(crate) offers_passkey: bool,
    pub sessions: Vec<Entry>,
    pub(crate) remembered: Vec<Allowed>,
    pub name: Option<String>,
    consents: Vec<Consent>,
    /// Only its owner is given them.
    pub(crate) events: Vec<Activity>,
    /// False when an admin is looking.
    #[serde(skip)]
    pub(crate) is_own: bool,
    #[serde(skip)]
    pub(crate) may: Offers,
    /// In seconds since the epoch.
    #[serde(skip)]
    now: u64,
    /// Tells a repeat of one of its forms from a new request.
    #[serde(skip)]
    pub(crate) ticket: String,
}

impl Overview {
    pub(crate) fn minutes_since(&self, time: &u64) -> u64 {
        self.now.saturating_sub(*time) / 60
    }
}

pub(crate) async fn own(visit: &Visit<'_>, caller: &Caller) -> Result<Overview, Failure> {
    let settings = visit.policy();
    let may = Offers {
        change_password: settings.allows(WayIn::Password) && caller.policy.may_change_password(),
        change_mfa: caller.policy.may_change_mfa(),
        change_username: settings.names.username,
        add_passkey: settings.allows(WayIn::Passkey) && caller.policy.may_change_mfa(),
        self_service: settings.has_self_service,
        look_up_accounts: caller.is_admin(visit),
        invite_roles: caller.roles_to_give(visit),
    };
    let events = activity::of(visit, &caller.subject).await;
    Ok(Overview { may, events, ..of(visit, &caller.subject, Some(&caller.session.id)).await? })
}

/// `current` is the session or grant that is looking, if it is the account's own.
pub(crate) async fn of(visit: &Visit<'_>, subject: &str, current: Option<&str>) -> Result<Overview, Failure> {
    let (read, apps) = (changes::commit(visit, subject, Op::Read).await?, visit.accounts.store.apps(subject).await?);
    let (profile, policy, theme) = (read.profile, visit.policy(), visit.server.theme(visit.request));
    let mut names = BTreeMap::new();
    let unnamed = apps.iter().filter(|app| app.terms.client_name.is_none()).map(|app| &app.terms.client_id);
    for id in unnamed.chain(profile.remembered.iter().map(|it| &it.client_id)) {
        if !names.contains_key(id) {
            names.insert(id.clone(), visit.server.name_of_client(id).await);
        }
    }
    let name_of = |id: &String| names.get(id).unwrap_or(id).clone();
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
            client_id: it.terms.client_id.clone(),
            device_name: it.terms.basis.device_name,
            scopes: it.terms.scope.iter().map(Into::into).collect(),
            unverified: it.terms.client_name.is_some(),
            minutes_old: visit.server.now().saturating_sub(it.terms.granted_at) / MINUTE,
        });
        let name = it.terms.client_name.unwrap_or_else(|| name_of(&it.terms.client_id));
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
    let mut passkeys = Vec::new();
    if !profile.passkeys.is_empty() && policy.allows(WayIn::Passkey) {
        passkeys = changes::commit(visit, subject, Op::Passkey(PasskeyOp::List)).await?.passkeys;
    }
    let remembered = profile.remembered.iter().map(|it| Allowed {
        client_id: it.client_id.clone(),
        name: name_of(&it.client_id),
        resource: it.resource.clone(),
        scopes: it.scope.iter().map(Into::into).collect(),
    });
    let providers = policy.providers.iter().map(|provider| {
        let linked = profile.identities.iter().find(|own| own.provider == provider.id);
        ProviderEntry {
            id: provider.id.clone(),
            name: provider.name.clone(),
            linked_as: linked.map(|it| it.label.clone()),
            display_name: linked.and_then(|it| it.name.clone()),
            linked_at: linked.and_then(|it| it.linked_at).map(|at| at / 1000),
            last_used_at: linked.and_then(|it| it.used_at).map(|at| at / 1000),
        }
    });
    Ok(Overview {
        account_id: subject.into(),
        roles: policy.access.roles_of(&profile),
        standing: profile.standing,
        has_password: profile.password.is_some(),
        mfa: profile.factors.iter().map(|factor| factor.method).collect(),
        backup_codes_left: profile.backup_codes.len(),
        providers: providers.collect(),
        remembered: remembered.collect(),
        name: profile.display_name().map(Into::into),
        passkeys: PasskeyEntry::all(&passkeys),
        offers_passkey: false,
        events: Vec::new(),
        sessions,
        is_own: current.is_some(),
        ticket: visit.random(),
        may: Offers::default(),
        now: visit.server.now() / 1000,
        username: profile.username.filter(|_| policy.names.username),
        phone: profile.phone.filter(|_| policy.names.phone),
        email: profile.email,
        consents: profile.consents,
    })
}
