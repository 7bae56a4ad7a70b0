//! Finds the server from a resource's URL alone (RFC 9728), and gives the client an id there (RFC 7591).

use postern_wire::{ClientSecret, DEVICE_GRANT, Scope, text::printable};
use serde_json::Value;

use crate::{
    challenge::challenged,
    endpoints::required,
    failure::Failure,
    fields::{Fields, json_text, object},
    flow::Flow,
    learnt::Learnt,
    link::Link,
    ports::Ports,
    request::Call,
};

impl<P: Ports> Flow<P> {
    /// The issuer, the resource's own name and the scope to ask for. `challenge` is from a refusal, if there was one.
    pub(crate) async fn locate(&self, challenge: Option<&str>) -> Result<Learnt, Failure> {
        let url = self.config.resource_url.as_deref().unwrap_or_default();
        let challenge = match challenge {
            Some(header) => header.into(),
            None => self.send_patiently(&Call::get(url)).await?.head.challenge.unwrap_or_default(),
        };
        let metadata = self.resource_metadata(&Link::secure("resource", url)?, &challenge).await?;
        let issuer = Link::secure(
            "The resource's server",
            metadata.texts("authorization_servers").first().copied().unwrap_or_default(),
        )?;
        let issuer = String::from(issuer).trim_end_matches('/').to_owned();
        let endpoints = self.discover(&issuer).await?;

        // What is held stays, or two operations would keep trading their scopes for each other's.
        let resource = metadata.owned("resource");
        let stored = self.ports.load().await?.filter(|it| it.endpoint == issuer && it.resource == resource);
        let held = stored.and_then(|it| it.token?.scope);
        let offered =
            if self.config.scope.is_empty() { metadata.texts("scopes_supported").join(" ") } else { String::new() };
        let offline =
            endpoints.metadata.texts("scopes_supported").contains(&"offline_access").then_some("offline_access");
        let all = [
            Some(self.config.scope.as_str()),
            held.as_deref(),
            Some(challenged(&challenge, "scope").unwrap_or(&offered)),
        ];
        let scope = Scope::parse(&all.map(Option::unwrap_or_default).join(" "));
        let scope: Scope = scope.iter().chain(offline.filter(|_| !scope.is_empty())).collect();
        Ok(Learnt {
            url: Some(url.into()),
            issuer: Some(issuer),
            resource,
            scope: Some(scope.as_str().into()),
            discovered: Some(endpoints.to_metadata()),
            ..Learnt::default()
        })
    }

    async fn resource_metadata(&self, url: &Link, challenge: &str) -> Result<Value, Failure> {
        let places = match challenged(challenge, "resource_metadata") {
            Some(named) => vec![Link::secure("resource_metadata", named)?.into()],
            None => {
                [url.path(), ""].map(|path| format!("{}/.well-known/oauth-protected-resource{path}", url.origin)).into()
            }
        };
        let mut failure = Failure::config("Set issuer.");
        for place in &places {
            let reply = self.send_patiently(&Call::get(place)).await?;
            let Some(named) = reply.body.text("resource").filter(|_| reply.head.status == 200) else {
                failure = reply.invalid("no protected resource metadata. Check the URL, or set issuer");
                continue;
            };
            // Otherwise one server could have us get a token for another, and send it there (§7.3).
            let covers = |own: Link| {
                own.origin == url.origin && format!("{}/", url.path()).starts_with(&format!("{}/", own.path()))
            };
            if Link::parse(named).is_some_and(covers) {
                return Ok(reply.body);
            }
            return Err(reply.invalid(&format!("the metadata of another resource, {}", printable(named, 200))));
        }
        Err(failure)
    }

    /// Adds the client's id and how it authenticates: the program's own, its document's URL, or a new registration.
    pub(crate) async fn identify(&self, mut learnt: Learnt, redirect_uri: Option<&str>) -> Result<Learnt, Failure> {
        let (config, metadata) = (&self.config, self.endpoints().await?.metadata);
        let methods = metadata.texts("token_endpoint_auth_methods_supported");
        let method = ["none", "client_secret_basic", "client_secret_post"]
            .into_iter()
            .find(|it| methods.contains(it) && (*it != "none" || config.client_secret.is_none()));
        let document =
            config.document_url.as_deref().filter(|_| metadata.flag("client_id_metadata_document_supported"));
        let mut method = method.unwrap_or("client_secret_basic").to_owned();
        if config.client_id.is_empty() && document.is_some() {
            learnt.client_id = document.map(Into::into);
        } else if config.client_id.is_empty() {
            let client = self.register(&metadata, &method, redirect_uri).await?;
            method = client.text("token_endpoint_auth_method").map_or(method, Into::into);
            learnt.client_id = client.owned("client_id");
            learnt.client_secret = client.text("client_secret").filter(|_| method != "none").map(ClientSecret::new);
        }
        learnt.client_auth = Some(if method == "client_secret_basic" { "basic" } else { "post" }.into());
        Ok(learnt)
    }

    async fn register(&self, metadata: &Value, method: &str, redirect_uri: Option<&str>) -> Result<Value, Failure> {
        let closed = || {
            Failure::config(
                "The server does not let clients register. Set clientId, or clientMetadataUrl if it takes one.",
            )
        };
        let url = required(Some(metadata.text("registration_endpoint").ok_or_else(closed)?), "registration")?;
        let is_web = redirect_uri.is_some_and(|uri| uri.starts_with("https:"));
        let grant = if redirect_uri.is_some() { "authorization_code" } else { DEVICE_GRANT };
        let described = object([
            ("client_name", self.config.client_name.clone().into()),
            ("application_type", if is_web { "web" } else { "native" }.into()),
            ("redirect_uris", Vec::from_iter(redirect_uri).into()),
            ("grant_types", vec![grant, "refresh_token"].into()),
            ("response_types", Vec::from_iter(redirect_uri.map(|_| "code")).into()),
            ("token_endpoint_auth_method", method.into()),
        ]);
        let mut call = Call::get(url);
        call.http.headers.push(("content-type", "application/json".into()));
        call.http.body = Some(json_text(&described.into()));
        let reply = self.send_patiently(&call).await?;
        if reply.body.text("client_id").is_some() && reply.refusal.is_none() {
            Ok(reply.body)
        } else {
            Err(reply.failure())
        }
    }
}
