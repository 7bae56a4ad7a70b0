//! The built-in users, as the admin API works with them.

use postern_server::{
    Failure, Server,
    basis::SubjectKind,
    http::{Params, Request},
    tokens::Bearer,
};
use postern_wire::text::trimmed;

use crate::{
    Accounts,
    account::{Backup, Listing, Profile, Standing, Summary},
    address::Address,
    admin::{self, Deed},
    arrivals,
    caller::{self, not_signed_in},
    changes,
    entry::invite::{self, Inviter},
    messages, overview,
    sign_in::Next,
    visit::{Visit, refusal},
    way_back,
};
pub use crate::{
    address::Search,
    admin::{Action, decoded, no_such_account},
    arrivals::{Arrived, Row},
    entry::invite::Invited,
    overview::{Entry, Overview, PasskeyEntry, ProviderEntry},
};

/// Somebody, or some client, that may use the admin API.
#[non_exhaustive]
pub struct Admin {
    /// What events name as their actor.
    pub subject: String,
    /// `None` for a client that acts for itself.
    pub email: Option<String>,
    /// The id of their session or their grant.
    pub mark: String,
    /// Whether they signed in a short while ago.
    pub is_fresh: bool,
    /// The account that their address leads to.
    account: Option<String>,
}

impl Admin {
    /// It has just proved who it is, or it would have no token.
    pub fn client(bearer: Bearer) -> Self {
        Self { subject: bearer.subject, email: None, mark: bearer.grant_id, is_fresh: true, account: None }
    }
}

/// A subject, with its account if it has one.
pub struct Found {
    pub subject: String,
    profile: Profile,
}

impl Found {
    pub fn summary(&self) -> Option<Summary> {
        self.profile.summary()
    }

    /// Listed or not.
    pub fn has_account(&self) -> bool {
        self.profile.exists()
    }

    pub fn was_deleted(&self) -> bool {
        self.profile.standing == Standing::Deleted
    }

    pub fn listing(&self) -> Listing {
        self.profile.listing(&self.subject)
    }
}

pub struct Desk<'a>(Visit<'a>);

impl<'a> Desk<'a> {
    pub fn new(accounts: &'a Accounts, server: &'a Server, request: &'a Request, params: Params) -> Self {
        Self(Visit { accounts, server, request, params })
    }

    pub fn params(&self) -> &Params {
        &self.0.params
    }

    /// Whether the request has a token of an OAuth client's, where it might have had a session's.
    pub fn has_access_token(&self) -> bool {
        let token = ["bearer", "dpop"].into_iter().find_map(|scheme| self.0.request.authorization(scheme));
        token.is_some_and(|token| !caller::is_session_token(&token))
    }

    /// Whether its session came in a header, which no page can make a browser send.
    pub fn has_session_bearer(&self) -> bool {
        caller::bearer(&self.0).is_some()
    }

    pub async fn admin_in_session(&self) -> Result<Admin, Failure> {
        let token = caller::session_token(&self.0).ok_or_else(not_signed_in)?;
        let caller = caller::any_holder_of(&self.0, &token.subject, &token.id()).await?.ok_or_else(not_signed_in)?;
        let is_fresh = caller.is_fresh(&self.0);
        self.admin(caller.subject, caller.profile, caller.session.id, is_fresh).await
    }

    /// The gate has admitted the token today.
    pub async fn admin_behind(&self, Bearer { subject, grant_id, terms, .. }: Bearer) -> Result<Admin, Failure> {
        if terms.basis.kind != Some(SubjectKind::BuiltIn) || terms.paired.is_some() {
            return Err(no_admin());
        }
        let profile = changes::read(&self.0, &subject).await?;
        let policy = self.0.accounts.user_policy(&subject, &profile).await?;
        let at = terms.claims.get("auth_time").and_then(|it| it.as_u64()).unwrap_or_default().saturating_mul(1000);
        let had_mfa =
            terms.claims.get("amr").and_then(|it| it.as_array()).is_some_and(|all| all.contains(&"mfa".into()));
        let is_fresh = caller::is_step_up(&self.0, &profile, &policy, at, had_mfa);
        self.admin(subject, profile, grant_id, is_fresh).await
    }

    async fn admin(&self, subject: String, profile: Profile, mark: String, is_fresh: bool) -> Result<Admin, Failure> {
        if !self.is_admin(&profile.email) {
            return Err(no_admin());
        }
        let heir = profile.gave_way_to.as_ref().map(|(heir, _)| heir.clone());
        if let Some(heir) = &heir {
            let own = changes::read(&self.0, heir).await?;
            if !admin::is_open_admin(&self.0, &own) || own.has_ended_sign_ins_of(&profile) {
                return Err(no_admin());
            }
        }
        Ok(Admin {
            account: heir.or_else(|| Some(subject.clone())),
            subject,
            email: Some(profile.email),
            mark,
            is_fresh,
        })
    }

    /// The sign-in page that leads on to `path`.
    pub fn sign_in_path(&self, path: &str, is_step_up: bool) -> String {
        let mut next = Next::at(path).unwrap_or_else(|| way_back::to_account(&self.0));
        next.is_step_up = is_step_up;
        way_back::login_path(&self.0, &next)
    }

    pub fn is_admin(&self, email: &str) -> bool {
        self.0.policy().access.is_admin(email)
    }

    /// Between them they find every admin.
    pub fn searches_for_admins(&self) -> Vec<Search> {
        self.0.policy().access.admins.iter().map(|pattern| pattern.search()).collect()
    }

    pub fn is_open_admin(&self, found: &Found) -> bool {
        admin::is_open_admin(&self.0, &found.profile)
    }

    /// As a token would carry them.
    pub fn roles_of(&self, summary: &Summary) -> Vec<String> {
        self.0.policy().access.roles_with(&summary.roles, &summary.email)
    }

    /// `SIGN_IN.roles`.
    pub fn roles_to_give(&self) -> &[String] {
        &self.0.policy().roles
    }

    /// The roles as the settings spell them. An account may also keep those that it `has`.
    pub fn read_roles(&self, asked: &[&str], has: &[String]) -> Result<Vec<String>, String> {
        let mut roles = Vec::new();
        for name in asked.iter().map(|name| trimmed(name)).filter(|name| !name.is_empty()) {
            let known = || self.roles_to_give().iter().chain(has);
            match known().find(|role| *role == name).or_else(|| known().find(|role| role.eq_ignore_ascii_case(name))) {
                Some(role) if roles.contains(role) => {}
                Some(role) => roles.push(role.clone()),
                None if name.eq_ignore_ascii_case("admin") => {
                    return Err("roles cannot make an admin: only SIGN_IN.admins can".into());
                }
                None => return Err(format!("roles has \"{name:.80}\", which is not in SIGN_IN.roles")),
            }
        }
        Ok(roles)
    }

    /// By an id or an address.
    pub async fn find(&self, named: &str) -> Result<Found, Failure> {
        admin::find(&self.0, named).await.map(|(subject, profile)| Found { subject, profile })
    }

    /// By a subject alone, which for a host's user may look like an address.
    pub async fn read(&self, subject: &str) -> Result<Found, Failure> {
        Ok(Found { subject: subject.into(), profile: admin::read(&self.0, subject).await? })
    }

    pub async fn overview(&self, subject: &str) -> Result<Overview, Failure> {
        overview::of(&self.0, subject, None).await
    }

    /// `other` is an admin who has to remain, where a client acts.
    pub async fn act(&self, admin: &Admin, other: Option<&str>, on: &Found, action: &Action) -> Result<(), Failure> {
        let remaining = admin.account.as_deref().or(other);
        let deed = Deed { actor: &admin.subject, remaining, subject: &on.subject, profile: &on.profile };
        admin::apply(&self.0, &deed, action).await
    }

    pub async fn invite(&self, admin: &Admin, email: &str, roles: Vec<String>) -> Result<Invited, Failure> {
        let name = admin.email.as_deref().unwrap_or(&self.0.server.english_theme().service_name);
        let inviter = Inviter { subject: &admin.subject, name, mark: &admin.mark, is_admin: true };
        invite::make(&self.0, &inviter, &Address::parse(email)?, roles).await
    }

    pub fn require_mail(&self) -> Result<(), Failure> {
        messages::require_mail(&self.0)
    }

    /// What the operator has to set before mail can be sent.
    pub fn mail_problem(&self) -> Option<String> {
        self.0.accounts.mailer.missing()
    }

    /// With `again`, a row counts even if its address has been imported before.
    pub async fn plan(&self, row: &Row, again: bool) -> Result<Arrived, Failure> {
        arrivals::plan(&self.0, row, again).await
    }

    pub async fn move_in(&self, admin: &Admin, row: &Row, sends_mail: bool, again: bool) -> Result<Arrived, Failure> {
        arrivals::move_in(&self.0, &admin.subject, row, sends_mail, again).await
    }

    pub async fn restore(
        &self,
        admin: &Admin,
        subject: &str,
        backup: Backup,
        writes: bool,
    ) -> Result<Arrived, Failure> {
        arrivals::restore(&self.0, subject, backup, &admin.subject, writes).await
    }
}

fn no_admin() -> Failure {
    refusal("Only an admin can do this.")
}
