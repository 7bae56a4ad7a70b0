//! The operator's settings, checked once. `docs/settings.md` describes each.

mod audiences;
mod brand;
mod clients;
mod device;
mod reader;
mod site;
mod trusted;

use std::{collections::BTreeMap, rc::Rc};

pub(crate) use audiences::Audiences;
pub use brand::Brand;

use postern_wire::{Millis, Scope, UserCode, text::trimmed};
pub use reader::{Problem, Setting, Table};
use serde_json::{Map, Value};
pub use site::Site;
pub(crate) use trusted::Trusted;
use url::Url;

use crate::{Runtime, client::Client, scopes, secrets::Secrets};

const DAY: u32 = 86_400;
pub const MAX_SHARDS: u16 = 1024;

pub(crate) struct Registration {
    pub(crate) dynamic: bool,
    pub(crate) documents: bool,
}

pub struct Settings {
    pub(crate) registration: Registration,
    pub(crate) device: device::Device,
    pub(crate) requires_dpop_nonce: bool,
    pub issuer: Site,
    pub(crate) clients: BTreeMap<String, Rc<Client>>,
    /// The same, as `CLIENTS` has them.
    #[doc(hidden)]
    pub written_clients: Vec<Map<String, Value>>,
    /// Each scope with its words on the consent page.
    pub(crate) scopes: BTreeMap<String, String>,
    /// Token audiences as written and as parsed. The first is the default.
    pub(crate) resources: Vec<(String, Url)>,
    pub(crate) audiences: Audiences,
    pub(crate) trusted_issuers: Vec<Trusted>,
    pub lifetimes: Lifetimes,
    pub limits: Limits,
    pub brand: Brand,
    pub shards: u16,
    pub(crate) user_code_length: usize,
    /// Other origins than the issuer's whose scripts may use a browser's session.
    #[doc(hidden)]
    pub trusted_origins: Vec<String>,
    /// The page that a pairing's link opens.
    pub(crate) pairing_url: Option<Url>,
}

pub struct Lifetimes {
    pub(crate) device_code: Millis,
    pub(crate) poll_interval: Millis,
    pub(crate) max_wait: Millis,
    pub(crate) auth_request: Millis,
    pub(crate) auth_code: Millis,
    pub(crate) access_token: Millis,
    #[doc(hidden)]
    pub refresh_idle: Millis,
    pub(crate) refresh_grace: Millis,
    pub(crate) signing_key: Millis,
    pub(crate) unused_client: Millis,
    pub session: Millis,
    pub sign_in_code: Millis,
    pub sign_in_resend: Millis,
    pub session_refresh: Millis,
    pub step_up: Millis,
    pub lockout: Millis,
    pub invite: Millis,
    pub trusted_device: Millis,
}

/// 0 switches one off.
pub struct Limits {
    pub(crate) device_starts_per_minute: u32,
    pub(crate) browser_starts_per_minute: u32,
    pub(crate) wrong_codes_per_minute: u32,
    pub(crate) registrations_per_hour: u32,
    pub(crate) fetches_per_minute: u32,
    pub(crate) proofs_per_minute: u32,
    pub sign_in_starts_per_minute: u32,
    pub sign_in_codes_per_hour: u32,
    pub wrong_tries_per_lockout: u32,
}

/// Reads a Worker's variables with `read`, and reports those that it did not ask for.
pub fn read_variables<T>(
    mut variables: Map<String, Value>,
    runtime: &dyn Runtime,
    read: impl FnOnce(&Table) -> Result<T, Problem>,
) -> Result<T, Problem> {
    // Cloudflare's dashboard and .dev.vars hold a table as JSON text.
    for value in variables.values_mut() {
        if let Some(Ok(parsed @ (Value::Object(_) | Value::Array(_)))) = value.as_str().map(trimmed).map(str::parse) {
            *value = parsed;
        }
    }
    let root = Table::root(&variables);
    let value = read(&root)?;
    for (name, resembled) in root.unknown() {
        let problem = root.not_a_setting(name, resembled.as_deref());
        // Stray text may be the secret of a client that was removed, which must not take the server down.
        if resembled.is_some() || !variables.get(name).is_some_and(Value::is_string) {
            return Err(problem);
        }
        runtime.warn(&problem);
    }
    Ok(value)
}

impl Settings {
    pub fn client_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.clients.get(id).map_or(id, |client| &client.name)
    }

    pub(crate) fn read_added_client(
        &self,
        id: &str,
        definition: &Map<String, Value>,
        secret_digest: Option<&String>,
    ) -> Result<Client, Problem> {
        clients::read_added(&self.scopes, id, definition, secret_digest)
    }

    #[doc(hidden)]
    pub fn has_client(&self, id: &str) -> bool {
        self.clients.contains_key(id)
    }

    #[doc(hidden)]
    pub fn takes_registrations(&self) -> bool {
        self.registration.dynamic
    }

    /// RS256 is for ID tokens alone, and its keys are slow to make.
    pub(crate) fn signs_with(&self, algorithm: &str) -> bool {
        algorithm == "ES256" || self.speaks_oidc()
    }

    pub(crate) fn speaks_oidc(&self) -> bool {
        self.scopes.contains_key(scopes::OPENID)
    }
    pub fn read(root: &Table) -> Result<(Self, Secrets), Problem> {
        let issuer = Site::read(&root.get("ISSUER"))?;
        let mut scopes = read_scopes(&root.get("SCOPES"))?;
        let clients = clients::read(root, &scopes)?;
        for (name, words) in
            scopes::BUILT_IN.iter().filter(|(name, _)| clients.values().any(|client| client.may_ask(name)))
        {
            scopes.entry((*name).into()).or_insert_with(|| (*words).into());
        }
        let mut resources = root.get("RESOURCES").list(|setting| read_resource(&setting))?;
        let listed = resources.iter().map(|(name, _)| name.clone()).collect();
        if resources.is_empty() {
            resources.extend(Url::parse(issuer.url()).map(|url| (issuer.url().into(), url)));
        }
        let (shortest, longest) = (*UserCode::LENGTHS.start() as u32, *UserCode::LENGTHS.end() as u32);
        let known = trusted::Known { issuer: issuer.url(), clients: &clients, resources: &resources };
        let settings = Self {
            trusted_issuers: trusted::read(root, &known)?,
            clients,
            written_clients: clients::as_written(root),
            audiences: Audiences { issuer: issuer.url().into(), listed },
            registration: root.get("REGISTRATION").table(|table| {
                Ok(Registration {
                    dynamic: table.get("dynamic").flag(false)?,
                    documents: table.get("metadata_documents").flag(false)?,
                })
            })?,
            device: root.get("DEVICE").table(device::Device::read)?,
            requires_dpop_nonce: root.get("DPOP").table(|table| table.get("require_nonce").flag(false))?,
            lifetimes: root.get("LIFETIMES").table(Lifetimes::read)?,
            limits: root.get("LIMITS").table(Limits::read)?,
            brand: root.get("BRAND").table(Brand::read)?,
            shards: root.get("SHARDS").number(16, 1..=MAX_SHARDS.into())? as u16,
            user_code_length: root.get("USER_CODE_LENGTH").number(shortest, shortest..=longest)? as usize,
            pairing_url: root.get("PAIRING").table(|table| read_pairing_url(&table.get("url"), &issuer))?,
            trusted_origins: root
                .get("TRUSTED_ORIGINS")
                .list(|it| Ok(it.secure_url("https://app.example.com")?.origin().ascii_serialization()))?,
            issuer,
            scopes,
            resources,
        };
        let secrets =
            Secrets::new(root.get("ROOT_SECRET").required_secret(32)?, root.get("ROOT_SECRET_PREVIOUS").secret(32)?);
        Ok((settings, secrets))
    }
}

impl Lifetimes {
    fn read(table: &Table) -> Result<Self, Problem> {
        Ok(Self {
            device_code: table.get("device_code").seconds(1800, 1..=DAY)?,
            poll_interval: table.get("poll_interval").seconds(5, 1..=300)?,
            max_wait: table.get("max_wait").seconds(25, 0..=60)?,
            auth_request: table.get("auth_request").seconds(1800, 1..=DAY)?,
            auth_code: table.get("auth_code").seconds(60, 1..=600)?,
            access_token: table.get("access_token").seconds(600, 1..=30 * DAY)?,
            refresh_idle: table.get("refresh_idle").seconds(30 * DAY, 1..=3650 * DAY)?,
            refresh_grace: table.get("refresh_grace").seconds(30, 0..=300)?,
            signing_key: table.get("signing_key").seconds(90 * DAY, 4..=3650 * DAY)?,
            unused_client: table.get("unused_client").seconds(7 * DAY, 1..=3650 * DAY)?,
            session: table.get("session").seconds(14 * DAY, 1..=400 * DAY)?,
            sign_in_code: table.get("sign_in_code").seconds(300, 1..=3600)?,
            session_refresh: table.get("session_refresh").seconds(30 * DAY, 1..=400 * DAY)?,
            step_up: table.get("step_up").seconds(600, 1..=DAY)?,
            lockout: table.get("lockout").seconds(900, 1..=DAY)?,
            invite: table.get("invite").seconds(7 * DAY, 1..=90 * DAY)?,
            trusted_device: table.get("trusted_device").seconds(30 * DAY, 0..=400 * DAY)?,
            sign_in_resend: table.get("sign_in_resend").seconds(60, 0..=3600)?,
        })
    }
}

impl Limits {
    fn read(table: &Table) -> Result<Self, Problem> {
        let limit = |name, default| table.get(name).number(default, 0..=u32::MAX);
        Ok(Self {
            device_starts_per_minute: limit("device_starts_per_minute", 60)?,
            browser_starts_per_minute: limit("browser_starts_per_minute", 600)?,
            wrong_codes_per_minute: limit("wrong_codes_per_minute", 5)?,
            registrations_per_hour: limit("registrations_per_hour", 60)?,
            fetches_per_minute: limit("fetches_per_minute", 120)?,
            proofs_per_minute: limit("proofs_per_minute", 3000)?,
            sign_in_starts_per_minute: limit("sign_in_starts_per_minute", 60)?,
            wrong_tries_per_lockout: limit("wrong_tries_per_lockout", 5)?,
            sign_in_codes_per_hour: limit("sign_in_codes_per_hour", 5)?,
        })
    }
}

fn read_scopes(setting: &Setting) -> Result<BTreeMap<String, String>, Problem> {
    if !setting.is_set() {
        return Ok([("profile".into(), scopes::PROFILE_WORDS.into())].into());
    }
    setting.table(|table| {
        let scope = |name: &str| match table.get(name) {
            words if Scope::is_name(name) => Ok((name.into(), words.required_text("See your projects")?.into())),
            words => Err(words.problem("a scope's name is ASCII with no spaces, quotes or backslashes")),
        };
        table.keys().map(scope).collect()
    })
}

fn read_resource(setting: &Setting) -> Result<(String, Url), Problem> {
    let text = setting.required_text("https://api.example.com")?;
    let url = Url::parse(text).ok().filter(|url| url.fragment().is_none());
    let advice = format!("\"{text}\" must be an absolute URI with no fragment, like \"https://api.example.com\"");
    Ok((text.into(), url.ok_or_else(|| setting.problem(advice))?))
}

/// Served locally, the demo page will do.
fn read_pairing_url(setting: &Setting, issuer: &Site) -> Result<Option<Url>, Problem> {
    if setting.is_set() {
        return setting.secure_url("https://app.example.com/").map(Some);
    }
    Ok(Url::parse(&format!("{}/demo", issuer.origin())).ok().filter(|_| issuer.is_loopback()))
}
