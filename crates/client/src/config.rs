//! A program's options, checked.

use postern_wire::{ClientSecret, Scope};
use serde_json::Value;

use crate::{
    endpoints::Endpoints,
    failure::Failure,
    fields::json_text,
    learnt::Learnt,
    link::Link,
    options::{Machine, Options},
};

/// Parameters that a flow's safety rests on.
const RESERVED: [&str; 7] =
    ["client_id", "client_secret", "response_type", "redirect_uri", "state", "code_challenge", "code_challenge_method"];

pub(crate) struct Config {
    /// Set when the options name a resource and no server.
    pub(crate) resource_url: Option<String>,
    pub(crate) document_url: Option<String>,
    pub(crate) client_name: Option<String>,
    pub(crate) dpop_key: Option<Value>,
    pub(crate) learnt: Option<Learnt>,
    pub(crate) host: Option<String>,
    /// With no slash at the end.
    pub(crate) issuer: Option<String>,
    /// The ones that the options name. They win over discovered ones.
    pub(crate) named: Endpoints,
    /// Set when there is no need for discovery.
    pub(crate) endpoints: Option<Endpoints>,
    pub(crate) client_id: String,
    pub(crate) client_secret: Option<ClientSecret>,
    pub(crate) client_key: Option<Value>,
    pub(crate) basic_auth: bool,
    pub(crate) machine: Option<Machine>,
    pub(crate) scope: Scope,
    pub(crate) resource: Option<String>,
    pub(crate) extra_params: Vec<(String, String)>,
    pub(crate) api_origins: Vec<String>,
    pub(crate) device_pkce: bool,
    pub(crate) device_name: Option<String>,
    pub(crate) max_polls: Option<u64>,
}

impl Config {
    /// What was `learnt` stands in for the options that the program left out.
    pub(crate) fn new(options: &Options, learnt: Option<Learnt>) -> Result<Self, Failure> {
        let nothing = Learnt::default();
        let found = learnt.as_ref().unwrap_or(&nothing);
        let url = |name, text: Option<&String>| text.map(|text| Link::secure(name, text).map(String::from)).transpose();
        let issuer = url("issuer", options.issuer.as_ref().or(found.issuer.as_ref()))?;
        let issuer = issuer.map(|issuer| issuer.trim_end_matches('/').to_owned());
        let named = Endpoints {
            authorization: url("authorizeEndpoint", options.authorize_endpoint.as_ref())?,
            device: url("deviceEndpoint", options.device_endpoint.as_ref())?,
            token: url("tokenEndpoint", options.token_endpoint.as_ref())?,
            revocation: url("revocationEndpoint", options.revocation_endpoint.as_ref())?,
            ..Endpoints::default()
        };
        let resource_url = options.resource_url();
        if !options.names_server() && resource_url.is_none() {
            return Err(Failure::config("Set issuer, or authorizeEndpoint and tokenEndpoint, or resource."));
        }
        let machine = options.machine();
        let may_lack_id = machine.map_or(resource_url.is_some(), |it| it == Machine::Workload);
        let client_id = options.client_id.as_deref().or(found.client_id.as_deref()).or(may_lack_id.then_some(""));
        let is_whole = named.token.is_some()
            && (issuer.is_none() || machine.is_some() || named.authorization.is_some() || named.device.is_some());
        let endpoints = if is_whole {
            Some(Endpoints { issuer: issuer.clone(), ..named.clone() })
        } else {
            // What an earlier call discovered may be of a server that the resource no longer names.
            let remembered = options.discovered.as_ref().filter(|_| resource_url.is_none());
            remembered.or(found.discovered.as_ref()).map(Endpoints::from_metadata)
        };
        // A scope that was just worked out from the resource already holds the program's own.
        let scope = found.scope.clone().filter(|_| found.discovered.is_some() || options.scope.is_empty());
        let origin = |text: &String| Link::secure("apiOrigins", text).map(|link| link.origin);
        Ok(Self {
            resource_url: resource_url.map(Into::into),
            document_url: options.client_metadata_url.clone(),
            client_name: options.client_name.as_ref().or(options.host.as_ref()).cloned(),
            dpop_key: options.dpop_key.as_ref().or(found.dpop_key.as_ref()).cloned(),
            host: options.host.clone(),
            client_id: client_id
                .ok_or_else(|| Failure::config("Set clientId to the id that the server knows."))?
                .into(),
            client_secret: options.client_secret.clone().map(ClientSecret::new).or(found.client_secret.clone()),
            client_key: options.client_key.clone(),
            machine,
            basic_auth: is_basic(options.client_auth.as_deref().or(found.client_auth.as_deref()))?,
            scope: Scope::parse(&scope.unwrap_or_else(|| options.scope.join(" "))),
            resource: found.resource.as_ref().or(options.resource.as_ref()).cloned(),
            extra_params: extra_params(options)?,
            api_origins: options.api_origins.iter().map(origin).collect::<Result<_, _>>()?,
            device_pkce: options.device_pkce,
            device_name: options.device_name.clone(),
            max_polls: options.max_polls,
            issuer,
            named,
            endpoints,
            learnt,
        })
    }

    /// How a record names this server.
    pub(crate) fn server(&self) -> &str {
        self.issuer.as_ref().or(self.named.token.as_ref()).map_or("", String::as_str)
    }
}

fn is_basic(client_auth: Option<&str>) -> Result<bool, Failure> {
    match client_auth {
        None | Some("post") => Ok(false),
        Some("basic") => Ok(true),
        Some(_) => Err(Failure::config("clientAuth must be \"post\" or \"basic\".")),
    }
}

fn extra_params(options: &Options) -> Result<Vec<(String, String)>, Failure> {
    let mut pairs = Vec::new();
    for (name, value) in options.extra_params.as_ref().and_then(Value::as_object).into_iter().flatten() {
        if RESERVED.contains(&name.as_str()) {
            return Err(Failure::config(format!("extraParams cannot set {name}: the flow sets it.")));
        }
        pairs.push((name.clone(), value.as_str().map_or_else(|| json_text(value), Into::into)));
    }
    Ok(pairs)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn config(options: Value, learnt: Value) -> Result<Config, Failure> {
        Config::new(&Options::read(&options), Some(Learnt::read(&learnt)))
    }

    #[test]
    fn what_was_learnt_fills_gaps_and_names_the_resource() {
        let learnt = json!({ "issuer": "https://as.example/", "resource": "https://api.example", "clientId": "theirs",
            "clientSecret": "s", "clientAuth": "basic", "scope": "old" });
        let options = json!({ "resource": "https://api.example/mcp", "clientId": "own", "scope": "read" });
        let config = config(options, learnt).unwrap();
        assert_eq!([config.server(), &config.client_id, config.scope.as_str()], ["https://as.example", "own", "read"]);
        assert_eq!(config.resource.as_deref(), Some("https://api.example"));
        assert!(config.basic_auth && config.client_secret.is_some());
    }

    #[test]
    fn a_fresh_look_at_the_resource_decides_the_scope_and_the_endpoints() {
        let learnt = json!({ "scope": "read write", "discovered": { "token_endpoint": "https://new.example" } });
        let options = json!({ "resource": "https://api.example", "scope": "read",
            "discovered": { "token_endpoint": "https://old.example" } });
        let config = config(options, learnt).unwrap();
        assert_eq!(config.scope.as_str(), "read write");
        assert_eq!(config.endpoints.unwrap().token().unwrap(), "https://new.example");
    }

    #[test]
    fn a_bad_option_is_named() {
        for (name, value) in [
            ("issuer", json!("http://as.example")),
            ("tokenEndpoint", json!("as.example")),
            ("clientId", json!(" ")),
            ("clientAuth", json!("jwt")),
            ("extraParams", json!({ "state": "1" })),
            ("apiOrigins", json!(["http://api.example"])),
        ] {
            let mut options = json!({ "issuer": "https://as.example", "clientId": "cli" });
            options[name] = value;
            let failure = config(options, json!({})).err().unwrap();
            assert!(failure.code == "invalid_config" && failure.message.contains(name), "{failure:?}");
        }
    }
}
