//! The settings of the built-in users.

use postern_server::{
    http::SameSite,
    settings::{Problem, Setting, Settings, Table},
};
use serde::Serialize;

use crate::{
    account::AccessRules,
    address::{self, Pattern},
    providers::Provider,
};

pub struct Policy {
    allow: Vec<Pattern>,
    pub(crate) access: AccessRules,
    /// The roles that an invitation may give.
    pub(crate) roles: Vec<String>,
    pub(crate) recovery_signs_in: bool,
    pub(crate) checks_travel: bool,
    pub(crate) password_length: usize,
    pub(crate) password_cost: (u32, u32),

    pub(crate) sessions: Sessions,
    pub(crate) terms: Vec<Terms>,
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

#[derive(Clone, Serialize)]
pub(crate) struct Terms {
    pub(crate) id: String,
    pub(crate) version: String,
    pub(crate) title: String,
    pub(crate) url: String,
    pub(crate) required: bool,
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
        let (is_mfa_required, roles_with_mfa) = root
            .get("MFA")
            .table(|table| Ok((table.get("required").flag(false)?, names(&table.get("required_roles"))?)))?;
        let sessions = root.get("SESSIONS").table(Sessions::read)?;
        let terms = root.get("TERMS").list(|setting| setting.table(Terms::read))?;
        let providers = root.get("PROVIDERS").list(|setting| setting.table(|table| Provider::read(table, root)))?;
        let policy = root.get("SIGN_IN").table(|table| {
            let mut allow = table.get("allow").list(|setting| Pattern::read(&setting))?;
            if allow.is_empty() && settings.issuer.is_loopback() {
                allow.push(Pattern::Anyone);
            }
            Ok(Self {
                access: AccessRules {
                    admins: table.get("admins").list(|setting| Pattern::read(&setting))?,
                    is_mfa_required,
                    roles_with_mfa,
                },
                roles: names(&table.get("roles"))?,
                recovery_signs_in: table.get("recovery_signs_in").flag(false)?,
                checks_travel: table.get("impossible_travel").flag(false)?,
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

impl Terms {
    fn read(table: &Table) -> Result<Self, Problem> {
        Ok(Self {
            id: table.get("id").required_text("terms")?.into(),
            version: table.get("version").required_text("2026-01")?.into(),
            title: table.get("title").required_text("Terms of service")?.into(),
            url: table.get("url").secure_url("https://example.com/terms")?.into(),
            required: table.get("required").flag(true)?,
        })
    }
}
