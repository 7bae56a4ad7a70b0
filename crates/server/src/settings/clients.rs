//! The `CLIENTS` setting, whose rules also hold for a client that an admin adds.

use std::{collections::BTreeMap, rc::Rc};

use postern_wire::{DEVICE_GRANT, Scope};

use serde_json::{Map, Value};

use super::{Problem, Setting, Table, device::read_far_approval};
use crate::{
    client::{Client, Keys},
    redirects,
    scopes::{ADMIN, BUILT_IN, OFFLINE_ACCESS, OPENID},
    secrets::digest,
};

type Scopes = BTreeMap<String, String>;

pub(super) fn read(root: &Table, scopes: &Scopes) -> Result<BTreeMap<String, Rc<Client>>, Problem> {
    let mut clients = BTreeMap::new();
    root.get("CLIENTS").list(|setting| {
        let client = setting.table(|table| {
            let id = table.get("id").required_text("acme-cli")?;
            let secret = table.get("secret_var").text()?.map(|name| root.get(name).required_secret(1)).transpose()?;
            read_client(table, id, secret.map(|secret| digest(secret.as_bytes())), scopes)
        })?;
        match clients.insert(client.id.clone(), Rc::new(client)) {
            Some(twin) => Err(setting.problem(format!("the id \"{}\" is used twice", twin.id))),
            None => Ok(()),
        }
    })?;
    Ok(clients)
}

/// Each client as the operator wrote it. That names its secret, and does not hold it.
pub(super) fn as_written(root: &Table) -> Vec<Map<String, Value>> {
    let all = root.get("CLIENTS").value.and_then(Value::as_array);
    all.into_iter().flatten().filter_map(Value::as_object).cloned().collect()
}

pub(super) fn read_added(
    scopes: &Scopes,
    id: &str,
    definition: &Map<String, Value>,
    secret_digest: Option<&String>,
) -> Result<Client, Problem> {
    let table = Table::root(definition);
    let client = read_client(&table, id, secret_digest.cloned(), scopes)?;
    if let Some((key, resembled)) = table.unknown().first() {
        return Err(table.not_a_setting(key, resembled.as_deref()));
    }
    if client.may_ask(ADMIN) {
        return Err(table.get("scopes").problem(format!("only CLIENTS can list {ADMIN}")));
    }
    if client.may_ask(OPENID) && !scopes.contains_key(OPENID) {
        return Err(table.get("scopes").problem("OpenID Connect is off. Add openid to SCOPES first"));
    }
    Ok(client)
}

fn read_client(table: &Table, id: &str, secret_digest: Option<String>, scopes: &Scopes) -> Result<Client, Problem> {
    let (keys, algorithm) = (read_keys_of(table)?, table.get("id_token_signed_response_alg"));
    let own_scopes: Scope = table.get("scopes").list(|setting| read_scope(&setting, scopes))?.into_iter().collect();
    let grants = read_grants(&table.get("grants"))?;
    let (is_public, pkce, grace) =
        (secret_digest.is_none() && keys.is_none(), table.get("require_pkce"), table.get("refresh_grace"));
    if is_public && !pkce.flag(true)? {
        return Err(pkce.problem("can be false only for a client with a secret or keys"));
    }
    let (written, logout) = (
        |setting: Setting| setting.is_set().then(|| setting.flag(true)).transpose(),
        table.get("backchannel_logout_uri"),
    );
    Ok(Client {
        is_public,
        require_pkce: written(pkce)?,
        remembers_consent: table.get("remember_consent").flag(true)?,
        refresh_grace: grace.is_set().then(|| grace.seconds(0, 0..=300)).transpose()?,
        rotates_refresh: table.get("rotate_refresh").flag(true)?,
        post_logout_redirect_uris: table.get("post_logout_redirect_uris").list(|setting| read_redirect(&setting))?,
        backchannel_logout_uri: logout
            .is_set()
            .then(|| logout.secure_url("https://app.example.com/logout"))
            .transpose()?
            .map(Into::into),
        keys,
        id_token_algorithm: if algorithm.is_set() { algorithm.one_of(&crate::jwt::ALGORITHMS)? } else { "RS256" },
        name: table.get("name").text()?.unwrap_or(id).into(),
        device_scopes: read_device_scopes(&table.get("device_scopes"), &own_scopes)?,
        scopes: Some(own_scopes),
        may_refresh: grants.as_ref().is_none_or(|all| all.iter().any(|it| it == "refresh_token")),
        grant_types: grants,
        far_approval: read_far_approval(&table.get("far_approval"))?,
        redirect_uris: table.get("redirect_uris").list(|setting| read_redirect(&setting))?,
        secret_digest,
        skip_consent: table.get("skip_consent").flag(false)?,
        require_state: written(table.get("require_state"))?,
        ..Client::named(id)
    })
}

/// Gives each as the token endpoint spells it.
fn read_grants(setting: &Setting) -> Result<Option<Vec<String>>, Problem> {
    let grants = setting.list(|grant| {
        if grant.text()? == Some(DEVICE_GRANT) {
            return Ok(DEVICE_GRANT.into());
        }
        let name = grant.one_of(&["device_code", "authorization_code", "refresh_token", "client_credentials"])?;
        Ok(if name == "device_code" { DEVICE_GRANT } else { name }.into())
    })?;
    Ok(setting.is_set().then_some(grants))
}

fn read_device_scopes(setting: &Setting, own: &Scope) -> Result<Option<Scope>, Problem> {
    let names = setting.list(|scope| match scope.required_text("profile")? {
        name if own.contains(name) || name == OFFLINE_ACCESS => Ok(name),
        name => Err(scope.problem(format!("\"{name}\" is not among this client's scopes"))),
    })?;
    Ok(setting.is_set().then(|| names.into_iter().collect()))
}

/// From `jwks`, or else `jwks_uri`.
pub(super) fn read_keys_of(table: &Table) -> Result<Option<Keys>, Problem> {
    let uri = table.get("jwks_uri");
    let at = uri.text()?.map(|_| uri.secure_url("https://app.example.com/jwks.json")).transpose()?;
    Ok(read_keys(&table.get("jwks"))?.or(at.map(|url| Keys::At(url.into()))))
}

fn read_keys(setting: &Setting) -> Result<Option<Keys>, Problem> {
    let is_usable = |key: &serde_json::Value| {
        key.as_object().is_some_and(|key| crate::jwt::algorithm_of(key).is_some() && !key.contains_key("d"))
    };
    match setting.value {
        None => Ok(None),
        Some(set) if !crate::jwt::is_shallow(set) => Err(setting.problem("is nested more deeply than a key set")),
        Some(set) if set.get("keys").and_then(|it| it.as_array()).is_some_and(|keys| keys.iter().all(is_usable)) => {
            Ok(Some(Keys::Given(set.clone())))
        }
        Some(_) => Err(setting.problem("must be { keys = [...] }, with public P-256 or RSA keys")),
    }
}

fn read_scope<'a>(setting: &Setting<'a>, scopes: &Scopes) -> Result<&'a str, Problem> {
    let name = setting.required_text("profile")?;
    if scopes.contains_key(name)
        || [OFFLINE_ACCESS, ADMIN].contains(&name)
        || BUILT_IN.iter().any(|(own, _)| *own == name)
    {
        return Ok(name);
    }
    Err(setting.problem(format!("\"{name}\" is not in SCOPES. Add it there, with its words for the consent page")))
}

fn read_redirect(setting: &Setting) -> Result<String, Problem> {
    let uri = redirects::with_ascii_host(setting.required_text("http://127.0.0.1/callback")?);
    redirects::check_registrable(&uri).map_err(|advice| setting.problem(format!("\"{uri}\" {advice}")))?;
    Ok(uri.into())
}
