//! Finds the server from a resource's URL alone (RFC 9728).

use postern_wire::{Scope, text::printable};
use serde_json::Value;

use crate::{
    challenge::challenged, failure::Failure, fields::Fields, flow::Flow, learnt::Learnt, link::Link, ports::Ports,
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
        let has_offline = endpoints.metadata.texts("scopes_supported").contains(&"offline_access");
        let offline = (has_offline && self.config.machine.is_none()).then_some("offline_access");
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
}
