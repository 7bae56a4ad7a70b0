//! The settings of the built-in users.

use postern_server::{
    http::SameSite,
    settings::{Problem, Setting, Settings, Table},
};

use crate::{
    account::{AccessRules, Profile},
    address::{self, Pattern},
    names::Names,
    providers::Provider,
    terms_list::Terms,
    ways::{self, WayIn},
    webauthn::RelyingParty,
};

pub struct Policy {
    allow: Vec<Pattern>,
    pub(crate) access: AccessRules,
    /// The roles that an invitation may give.
    pub(crate) roles: Vec<String>,
    pub(crate) recovery_signs_in: bool,
    pub(crate) checks_travel: bool,
    pub(crate) names: Names,
    pub(crate) relying_party: RelyingParty,
    /// Whether people may change their address and close their account.
    pub(crate) has_self_service: bool,
    /// Whether a device is trusted only at the IP address that it was trusted at.
    pub(crate) binds_trust: bool,
    pub(crate) password_length: usize,
    pub(crate) password_cost: (u32, u32),

    pub(crate) sessions: Sessions,
    pub(crate) terms: Vec<Terms>,
    /// Empty while that way in is off.
    pub(crate) providers: Vec<Provider>,
}

pub(crate) struct Sessions {
    pub(crate) max: usize,
    pub(crate) cookie: bool,
    pub(crate) bearer: bool,
    pub(crate) cookie_name: Option<String>,
    pub(crate) cookie_domain: Option<String>,
    pub(crate) same_site: SameSite,
}

fn names(setting: &Setting) -> Result<Vec<String>, Problem> {
    setting.list(|name| name.required_text("editor").map(String::from))
}

impl Policy {
    pub fn read(root: &Table, settings: &Settings) -> Result<Self, Problem> {
        let (password_length, password_cost) = root.get("PASSWORDS").table(|table| {
            // OWASP's cost. The most memory leaves room in an isolate's 128 MB.
            let cost = (table.get("memory_kib").number(19_456, 7168..=47_104)?, table.get("passes").number(2, 1..=10)?);
            Ok((table.get("min_length").number(10, 8..=64)? as usize, cost))
        })?;
        let (is_mfa_required, roles_with_mfa, binds_trust) = root.get("MFA").table(|table| {
            let binds_trust = table.get("bind_trust_to_address").flag(false)?;
            Ok((table.get("required").flag(false)?, names(&table.get("required_roles"))?, binds_trust))
        })?;
        let sessions = root.get("SESSIONS").table(Sessions::read)?;
        let terms = root.get("TERMS").list(|setting| setting.table(Terms::read))?;
        let mut providers = root.get("PROVIDERS").list(|setting| setting.table(|table| Provider::read(table, root)))?;
        let relying_party = root.get("PASSKEYS").table(|table| RelyingParty::read(&table.get("rp_id"), settings))?;
        let policy = root.get("SIGN_IN").table(|table| {
            let mut allow = table.get("allow").list(|setting| Pattern::read(&setting))?;
            if allow.is_empty() && settings.issuer.is_loopback() {
                allow.push(Pattern::Anyone);
            }
            let mut ways_off = ways::read_off(&table.get("methods"), !providers.is_empty())?;
            ways_off.extend((!relying_party.is_possible()).then_some(WayIn::Passkey));
            providers.retain(|_| !ways_off.contains(&WayIn::Provider));
            Ok(Self {
                access: AccessRules {
                    ways_off,
                    admins: table.get("admins").list(|setting| Pattern::read(&setting))?,
                    is_mfa_required,
                    roles_with_mfa,
                },
                roles: names(&table.get("roles"))?,
                recovery_signs_in: table.get("recovery_signs_in").flag(false)?,
                checks_travel: table.get("impossible_travel").flag(false)?,
                names: Names::read(&table.get("names"))?,
                has_self_service: table.get("self_service").flag(false)?,
                binds_trust,
                relying_party,
                allow,
                password_length,
                password_cost,
                sessions,
                terms,
                providers,
            })
        })?;
        match policy.access.roles_with_mfa.iter().find(|role| *role != "admin" && !policy.roles.contains(role)) {
            Some(role) => Err(format!("MFA.required_roles: \"{role}\" is neither \"admin\" nor in SIGN_IN.roles.")),
            None => Ok(policy),
        }
    }

    pub(crate) fn allows(&self, way: WayIn) -> bool {
        !self.access.ways_off.contains(&way)
    }

    /// Whether the account has a password that counts today.
    pub(crate) fn has_password(&self, profile: &Profile) -> bool {
        profile.password.is_some() && self.allows(WayIn::Password)
    }

    /// Whether an address alone can make an account that there is a way into.
    pub(crate) fn has_sign_up(&self) -> bool {
        self.allows(WayIn::Email) || self.allows(WayIn::Password)
    }

    pub(crate) fn admits(&self, email: &str) -> bool {
        Pattern::any_matches(&self.allow, email) || self.access.is_admin(email)
    }

    pub(crate) fn admits_anyone(&self) -> bool {
        self.allow.iter().any(|pattern| matches!(pattern, Pattern::Anyone))
    }
}

impl Sessions {
    fn read(table: &Table) -> Result<Self, Problem> {
        let word = |name| match table
            .get(name)
            .text()?
            .map(|text| if name == "cookie_domain" { address::in_ascii(text) } else { text.into() })
        {
            Some(text) if !text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b)) => {
                Err(table.get(name).problem("may hold only letters, digits, dots, hyphens and underscores"))
            }
            text => Ok(text),
        };
        let same_site = table.get("same_site");
        let sessions = Self {
            max: table.get("max").number(0, 0..=100)? as usize,
            cookie: table.get("cookie").flag(true)?,
            bearer: table.get("bearer").flag(true)?,
            cookie_name: word("cookie_name")?,
            cookie_domain: word("cookie_domain")?,
            same_site: match same_site.text()?.map(|_| same_site.one_of(&["Lax", "Strict", "None"])).transpose()? {
                Some("Strict") => SameSite::Strict,
                Some("None") => SameSite::None,
                _ => SameSite::Lax,
            },
        };
        if sessions.cookie || sessions.bearer {
            Ok(sessions)
        } else {
            Err(table.get("bearer").problem("must be true when cookie is false"))
        }
    }
}
