//! The `TRUSTED_ISSUERS` setting: whose word for a workload's identity buys a token, and for which workloads.

use std::{collections::BTreeMap, rc::Rc};

use postern_wire::{Millis, Scope, text::trimmed};
use serde_json::{Map, Value};
use url::Url;

use super::{Problem, Setting, Table, clients};
use crate::{
    client::{Client, Keys},
    jwt::Jwt,
    scopes,
    secrets::digest,
};

/// Each names one owner or one repository, at GitHub or GitLab, and so may have no `*`.
const WHOLE: [&str; 6] =
    ["repository_owner", "repository_owner_id", "repository_id", "namespace_path", "namespace_id", "project_id"];

/// Each begins with its owner.
const OWNED: [&str; 3] = ["sub", "repository", "project_path"];

/// So do these, but anybody's job can run another's workflow, so they pin nothing.
const WORKFLOWS: [&str; 2] = ["workflow_ref", "job_workflow_ref"];

/// The forms of `sub` that begin with an owner: what comes before it, and what ends it. So does a URL, with its host.
const SUBJECTS: [(&str, char); 4] =
    [("repo:", '/'), ("repository_owner:", ':'), ("project_path:", '/'), ("system:serviceaccount:", ':')];

pub(crate) struct Trusted {
    pub(crate) issuer: String,
    pub(crate) client_id: String,
    claims: Vec<(String, String)>,
    pub(crate) scopes: Scope,
    /// `None` leaves them to discovery.
    pub(crate) keys: Option<Keys>,
    pub(crate) resource: Option<String>,
    /// For how many seconds after its `iat` an identity is taken. 0 leaves that to its `exp`.
    max_age: u32,
    /// A digest of the entry. Its tokens stand for as long as it is there unchanged.
    pub(crate) mark: String,
}

impl Trusted {
    /// Why it is not for this identity, whoever has signed that.
    pub(crate) fn objection(&self, identity: &Jwt, client_id: Option<&str>, now: Millis) -> Option<String> {
        if let Some(claim) = self.first_mismatch(&identity.claims) {
            return Some(format!("has another {claim} than TRUSTED_ISSUERS allows"));
        }
        if client_id.is_some_and(|id| id != self.client_id) {
            return Some("is trusted for another client".into());
        }
        // The issuer's clock may be a minute ahead.
        let recent = (now / 1000).saturating_sub(self.max_age.into())..=now / 1000 + 60;
        let is_recent = self.max_age == 0 || identity.time("iat").is_some_and(|at| recent.contains(&at));
        (!is_recent).then(|| "must have an iat within the max_age of TRUSTED_ISSUERS".into())
    }

    /// `other` is an entry of the same issuer.
    pub(crate) fn has_keys_of(&self, other: &Self) -> bool {
        match (&self.keys, &other.keys) {
            (Some(Keys::Given(own)), Some(Keys::Given(other))) => own == other,
            (Some(Keys::At(own)), Some(Keys::At(other))) => own == other,
            (own, other) => own.is_none() && other.is_none(),
        }
    }

    /// The name of the first claim that is not as the entry has it.
    fn first_mismatch(&self, claims: &Map<String, Value>) -> Option<&str> {
        let matches = |wanted: &str, found: String| match wanted.strip_suffix('*') {
            Some(start) => found.starts_with(start),
            None => found == wanted,
        };
        let differs = |(name, wanted): &&(String, String)| {
            !claims.get(name).and_then(as_text).is_some_and(|found| matches(wanted, found))
        };
        self.claims.iter().find(differs).map(|(name, _)| name.as_str())
    }
}

/// An id is a number in TOML, and text in GitHub's tokens.
fn as_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// The other settings that an entry has to agree with.
pub(super) struct Known<'a> {
    pub(super) issuer: &'a str,
    pub(super) clients: &'a BTreeMap<String, Rc<Client>>,
    pub(super) resources: &'a [(String, Url)],
}

pub(super) fn read(root: &Table, settings: &Known) -> Result<Vec<Trusted>, Problem> {
    root.get("TRUSTED_ISSUERS").list(|entry| {
        let mark = digest(entry.value.map(Value::to_string).unwrap_or_default().as_bytes());
        entry.table(|table| read_entry(table, settings, mark))
    })
}

fn read_entry(table: &Table, settings: &Known, mark: String) -> Result<Trusted, Problem> {
    let (issuer, client, example) =
        (table.get("issuer"), table.get("client"), "https://token.actions.githubusercontent.com");
    let keys = clients::read_keys_of(table)?;
    // With its keys given it is only a name, as a cluster's may be.
    if keys.is_none() {
        issuer.secure_url(example)?;
    }
    let name = issuer.required_text(example)?.trim_end_matches('/');
    if name == settings.issuer || name.contains('#') {
        return Err(issuer.problem("must be another issuer than this server, with no #"));
    }
    let client_id = client.required_text("acme-cli")?;
    let own =
        settings.clients.get(client_id).ok_or_else(|| client.problem(format!("\"{client_id}\" is not in CLIENTS")))?;
    Ok(Trusted {
        issuer: name.into(),
        client_id: client_id.into(),
        claims: read_claims(&table.get("claims"))?,
        scopes: table.get("scopes").list(|scope| read_scope(&scope, own))?.into_iter().collect(),
        keys,
        resource: read_resource(&table.get("resource"), settings)?,
        max_age: table.get("max_age").number(0, 60..=365 * 86_400)?,
        mark,
    })
}

/// Anybody can get a token from GitHub, so an entry that pinned nothing would let everybody in.
fn read_claims(setting: &Setting) -> Result<Vec<(String, String)>, Problem> {
    let claims: Vec<_> = setting
        .table(|table| table.keys().map(|name| Ok((name.to_owned(), read_claim(name, &table.get(name))?))).collect())?;
    if claims.iter().any(|(name, _)| WHOLE.iter().chain(&OWNED).any(|pin| pin == name)) {
        return Ok(claims);
    }
    Err(setting.problem("must pin sub, an owner or a repository, such as { repository = \"acme/app\" }"))
}

fn read_claim(name: &str, setting: &Setting) -> Result<String, Problem> {
    let text = setting.value.and_then(as_text).map(|text| trimmed(&text).to_owned()).filter(|text| !text.is_empty());
    let text = text.ok_or_else(|| setting.problem("must be text in quotes"))?;
    match text.split_once('*') {
        None => Ok(text),
        Some((_, rest)) if !rest.is_empty() => Err(setting.problem("may have a * only at its end")),
        Some((start, _)) if is_past_owner(name, start) => Ok(text),
        Some(_) => Err(setting.problem("a * may not stand in the owner's part. Write the owner out, as in \"acme/*\"")),
    }
}

/// Whether all that begins with `start` has one owner.
fn is_past_owner(claim: &str, start: &str) -> bool {
    if !OWNED.iter().chain(&WORKFLOWS).any(|own| *own == claim) {
        return !WHOLE.contains(&claim);
    }
    let known = || SUBJECTS.into_iter().find_map(|(before, end)| Some((start.strip_prefix(before)?, end)));
    let url = || start.split_once("://").map(|(_, rest)| (rest, '/'));
    let form = if claim == "sub" { known().or_else(url) } else { Some((start, '/')) };
    form.and_then(|(rest, end)| rest.split_once(end)).is_some_and(|(owner, _)| !owner.is_empty())
}

fn read_scope<'a>(setting: &Setting<'a>, client: &Client) -> Result<&'a str, Problem> {
    match setting.required_text("deploy")? {
        name if name == scopes::OPENID || scopes::ALWAYS_ASKED.contains(&name) => {
            Err(setting.problem(format!("no workload can have \"{name}\"")))
        }
        name if !client.may_ask(name) => Err(setting.problem(format!("\"{name}\" is not among its client's scopes"))),
        name => Ok(name),
    }
}

fn read_resource(setting: &Setting, settings: &Known) -> Result<Option<String>, Problem> {
    let Some(text) = setting.text()? else { return Ok(None) };
    let listed = settings.resources.iter().find(|(_, url)| Url::parse(text).as_ref() == Ok(url));
    listed.map(|(name, _)| Some(name.clone())).ok_or_else(|| setting.problem(format!("\"{text}\" is not in RESOURCES")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_only_after_the_owner() {
        let past = [
            ("repository", "acme/"),
            ("repository", "acme/app-"),
            ("sub", "repo:acme/"),
            ("sub", "repo:acme/app:ref:refs/tags/"),
            ("sub", "system:serviceaccount:ci:"),
            ("sub", "spiffe://acme.example/"),
            ("ref", ""),
        ];
        let within = [
            ("repository", ""),
            ("repository", "acme"),
            ("repository", "/"),
            ("repository_owner", "acme"),
            ("repository_id", "12"),
            ("sub", "repo:"),
            ("sub", "repo:acme"),
            ("sub", "repo:/"),
            ("sub", "ref:refs/heads/"),
            ("sub", "system:serviceaccount:"),
            ("sub", "system:serviceaccount:ci"),
            ("sub", "spiffe:/"),
            ("sub", "spiffe://"),
            ("sub", "spiffe://acme.example"),
            ("job_workflow_ref", "acme"),
        ];
        assert_eq!(past.map(|(claim, start)| is_past_owner(claim, start)), [true; 7]);
        assert_eq!(within.map(|(claim, start)| is_past_owner(claim, start)), [false; 15]);
    }
}
