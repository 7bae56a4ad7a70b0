//! Gives the client an id at a server that a resource named. It registers there once (RFC 7591), and keeps the result.

use postern_wire::{ClientSecret, DEVICE_GRANT};
use serde_json::Value;

use crate::{
    endpoints::required,
    failure::Failure,
    fields::{Fields, json_text, object, to_json},
    flow::Flow,
    learnt::Learnt,
    link::Link,
    notes::Notes,
    ports::Ports,
    request::Call,
};

const REGISTRATIONS: &str = "registrations";
const MOST_KEPT: usize = 20;

/// The way of signing in that the client needs an id for.
#[derive(Clone, Copy)]
pub(crate) enum Way<'a> {
    Device,
    Browser { redirect_uri: &'a str, may_fall_back: bool },
}

impl<'a> Way<'a> {
    fn redirect_uri(self) -> Option<&'a str> {
        match self {
            Self::Device => None,
            Self::Browser { redirect_uri, .. } => Some(redirect_uri),
        }
    }

    fn is_served_by(self, registered: &Value) -> bool {
        match self.redirect_uri() {
            None => registered.flag("device"),
            Some(uri) => registered.text("redirectUri").is_some_and(|own| without_port(own) == without_port(uri)),
        }
    }
}

/// A server has to take any port on loopback (RFC 8252 §7.3).
fn without_port(uri: &str) -> String {
    match Link::parse(uri).filter(|link| link.origin.starts_with("http:")) {
        Some(link) => format!("{}{}", link.origin.rsplit_once(':').map_or("", |(host, _)| host), link.rest),
        None => uri.into(),
    }
}

impl<P: Ports> Flow<P> {
    /// Adds the client's id and how it authenticates: the program's own, its document's URL, or a new registration.
    pub(crate) async fn identify(&self, mut learnt: Learnt, way: Way<'_>) -> Result<Learnt, Failure> {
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
        } else if config.client_id.is_empty() && config.machine.is_none() {
            let (client, registered) = self.register(&metadata, &method, way).await?;
            method = client.text("token_endpoint_auth_method").map_or(method, Into::into);
            learnt.client_id = client.owned("client_id");
            learnt.client_secret = client.text("client_secret").filter(|_| method != "none").map(ClientSecret::new);
            learnt.registered = Some(registered);
        }
        learnt.client_auth = Some(if method == "client_secret_basic" { "basic" } else { "post" }.into());
        Ok(learnt)
    }

    /// The server's reply, and what the registration is good for.
    async fn register(&self, metadata: &Value, method: &str, way: Way<'_>) -> Result<(Value, Value), Failure> {
        let closed = || {
            Failure::config(
                "The server does not let clients register. Set clientId, or clientMetadataUrl if it takes one.",
            )
        };
        let url = required(Some(metadata.text("registration_endpoint").ok_or_else(closed)?), "registration")?;
        let redirect_uri = way.redirect_uri();
        let is_web = redirect_uri.is_some_and(|uri| uri.starts_with("https:"));
        let wants_device = match way {
            Way::Device => true,
            Way::Browser { may_fall_back, .. } => {
                may_fall_back && metadata.text("device_authorization_endpoint").is_some()
            }
        };
        let grants = [redirect_uri.map(|_| "authorization_code"), wants_device.then_some(DEVICE_GRANT)];
        let described = object([
            ("client_name", self.config.client_name.clone().into()),
            ("application_type", if is_web { "web" } else { "native" }.into()),
            ("redirect_uris", Vec::from_iter(redirect_uri).into()),
            ("grant_types", Vec::from_iter(grants.into_iter().flatten().chain(["refresh_token"])).into()),
            ("response_types", Vec::from_iter(redirect_uri.map(|_| "code")).into()),
            ("token_endpoint_auth_method", method.into()),
        ]);
        let mut call = Call::get(url);
        call.http.headers.push(("content-type", "application/json".into()));
        call.http.body = Some(json_text(&described.into()));
        let reply = self.send_patiently(&call).await?;
        if reply.body.text("client_id").is_none() || reply.refusal.is_some() {
            return Err(reply.failure());
        }
        let granted = reply.body.texts("grant_types");
        let has_device = wants_device && (granted.is_empty() || granted.contains(&DEVICE_GRANT));
        let registered = object([("redirectUri", redirect_uri.into()), ("device", has_device.into())]);
        Ok((reply.body, registered.into()))
    }

    /// `learnt` with an earlier registration at this server, if one serves. A store that has no notes has its record.
    pub(crate) async fn recall(&self, learnt: &Learnt, way: Way<'_>) -> Option<Learnt> {
        let notes = Notes::load(&self.ports).await.ok()?;
        let known: Vec<Learnt> = match notes.get(REGISTRATIONS).and_then(Value::as_array) {
            Some(list) => list.iter().map(Learnt::read).collect(),
            None => Vec::from_iter(self.ports.load().await.ok()??.learnt),
        };
        let serves = |it: &Learnt| it.registered.as_ref().is_some_and(|registered| way.is_served_by(registered));
        let Learnt { client_id, client_secret, client_auth, registered, .. } =
            known.into_iter().find(|it| it.issuer == learnt.issuer && serves(it))?;
        let is_wanted = self.config.client_id.is_empty();
        is_wanted.then(|| Learnt { client_id, client_secret, client_auth, registered, ..learnt.clone() })
    }

    /// Keeps this flow's registration, or drops it. It can be made again, so a store's failure is passed over.
    /// The caller holds the lock.
    pub(crate) async fn note_registration(&self, is_good: bool) {
        let Some(own) = self.config.learnt.as_ref().filter(|it| it.registered.is_some()) else { return };
        let Ok(notes) = Notes::load(&self.ports).await else { return };
        let mut list = Vec::new();
        if is_good {
            let of_server = Learnt { url: None, resource: None, dpop_key: None, ..own.clone() };
            list.push(to_json(&of_server.lasting()));
        }
        for other in notes.get(REGISTRATIONS).and_then(Value::as_array).into_iter().flatten() {
            let is_own = other.owned("issuer") == own.issuer && other.owned("clientId") == own.client_id;
            if !is_own && list.len() < MOST_KEPT {
                list.push(other.clone());
            }
        }
        _ = notes.save_with(&self.ports, REGISTRATIONS, list.into()).await;
    }

    /// As `note_registration`, for a caller that does not hold the lock.
    pub(crate) async fn settle_registration(&self, is_good: bool) {
        if self.config.learnt.as_ref().is_some_and(|it| it.registered.is_some()) && self.ports.lock().await.is_ok() {
            self.note_registration(is_good).await;
            _ = self.ports.unlock().await;
        }
    }
}
