//! The claims that each scope gives in an ID token and at userinfo (OpenID Connect Core §5).

use async_trait::async_trait;
use postern_wire::Scope;
use serde_json::{Map, Value, json};

use crate::{Server, Unavailable, basis::PROTOCOL_CLAIMS, tokens::grants::Terms};

/// For the metadata. A host may add others.
pub(crate) const SUPPORTED: [&str; 15] = [
    "iss",
    "sub",
    "aud",
    "exp",
    "iat",
    "nonce",
    "auth_time",
    "amr",
    "sid",
    "email",
    "email_verified",
    "name",
    "preferred_username",
    "roles",
    "groups",
];

/// The port for claims that an approval does not have.
#[async_trait(?Send)]
pub trait ClaimSource {
    async fn claims(&self, subject: &str, client_id: &str, scope: &Scope) -> Result<Map<String, Value>, Unavailable>;
}

/// Core §5.4. Here `profile` is also the scope that shows an email address.
fn is_given(name: &str, scope: &Scope) -> bool {
    match name {
        "email" | "email_verified" => scope.contains("email") || scope.contains("profile"),
        "phone_number" | "phone_number_verified" => scope.contains("phone"),
        "groups" => scope.contains("groups") || scope.contains("profile"),
        "address" => scope.contains("address"),
        _ => scope.contains("profile"),
    }
}

pub(crate) async fn claims(server: &Server, subject: &str, terms: &Terms) -> Result<Map<String, Value>, Unavailable> {
    let (mut claims, scope) = (terms.claims.clone(), &terms.scope);
    claims.retain(|name, _| is_given(name, scope));
    let known = |name| terms.claims.get(name).cloned();
    if let Some(email) =
        known("email").filter(|_| scope.contains("profile") && known("email_verified") == Some(json!(true)))
    {
        claims.entry("preferred_username").or_insert(email);
    }
    if scope.contains("groups") {
        claims.entry("groups").or_insert(known("roles").unwrap_or(json!([])));
    }
    if let Some(source) = &server.ports.claims {
        claims.extend(source.claims(subject, &terms.client_id, scope).await?);
    }
    claims.retain(|name, _| !PROTOCOL_CLAIMS.contains(&name.as_str()));
    claims.insert("sub".into(), subject.into());
    Ok(claims)
}

/// The claims of an ID token (Core §2).
pub(crate) async fn id_claims(
    server: &Server,
    subject: &str,
    terms: &Terms,
    nonce: Option<&str>,
) -> Result<Map<String, Value>, Unavailable> {
    let (mut claims, now) = (claims(server, subject, terms).await?, server.now() / 1000);
    let own = [
        ("iss", json!(server.settings.issuer.url())),
        ("aud", json!(terms.client_id)),
        ("iat", json!(now)),
        ("exp", json!(now + server.settings.lifetimes.access_token / 1000)),
        ("nonce", json!(nonce)),
        ("auth_time", json!(terms.claims.get("auth_time"))),
        ("amr", json!(terms.claims.get("amr"))),
        ("sid", json!(terms.basis.session)),
    ];
    claims.extend(own.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.into(), value)));
    Ok(claims)
}
