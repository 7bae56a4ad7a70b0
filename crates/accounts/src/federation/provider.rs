//! What is asked of a provider: where to send a person, and who came back.

use postern_server::{
    Failure, Server, Unavailable,
    http::{Outgoing, with_query},
    jwt::Jwt,
};
use postern_wire::{
    Millis,
    pkce::{self, Verifier},
};
use serde_json::Value;

use crate::{
    address::Address,
    providers::{GITHUB, GOOGLE, Provider},
    visit::refusal,
};

/// What ties the two legs together.
pub(super) struct Leg {
    pub(super) redirect_uri: String,
    pub(super) verifier: Verifier,
    pub(super) nonce: String,
    /// For a step-up: a sign-in there from before this does not count.
    pub(super) since: Option<Millis>,
}

pub(super) struct Upstream {
    /// The issuer and the subject there.
    pub(super) key: String,
    pub(super) email: Option<Address>,
    pub(super) is_verified: bool,
    /// What the person is called there.
    pub(super) name: Option<String>,
}

fn name_in(claims: &Value) -> Option<String> {
    let name = ["login", "name", "preferred_username"].into_iter().find_map(|claim| text(claims, claim));
    name.map(|it| postern_wire::text::printable(it.trim(), 64)).filter(|it| !it.is_empty())
}

fn text<'a>(value: &'a Value, name: &str) -> Option<&'a str> {
    value.get(name)?.as_str()
}

fn untrusted() -> Failure {
    refusal("The provider's answer could not be trusted. Start again.")
}

impl Provider {
    async fn metadata(&self, server: &Server) -> Result<std::rc::Rc<Value>, Unavailable> {
        if self.issuer == GITHUB {
            let at = |path| format!("{GITHUB}/{path}");
            return Ok(serde_json::json!({ "issuer": GITHUB, "authorization_endpoint": at("authorize"), "token_endpoint": at("access_token") }).into());
        }
        let metadata =
            server.document(&format!("{}/.well-known/openid-configuration", self.issuer), 64 * 1024, |_| true).await?;
        let named = text(&metadata, "issuer").unwrap_or_default().trim_end_matches('/');
        let is_secure = |name| {
            text(&metadata, name)
                .and_then(|url| url.parse().ok())
                .is_some_and(|url| postern_wire::urls::is_secure(&url))
        };
        // Microsoft's shared endpoints name their issuer by a template.
        let is_own = named == self.issuer
            || (named.contains("{tenantid}") && self.issuer.starts_with("https://login.microsoftonline.com/"));
        if is_own && ["authorization_endpoint", "token_endpoint", "jwks_uri"].into_iter().all(is_secure) {
            return Ok(metadata);
        }
        Err(Unavailable(format!(
            "PROVIDERS: {} has no OpenID metadata with that issuer and https endpoints.",
            self.issuer
        )))
    }

    pub(super) async fn authorization_url(
        &self,
        server: &Server,
        leg: &Leg,
        state: &str,
    ) -> Result<String, Unavailable> {
        let metadata = self.metadata(server).await?;
        let scopes = metadata.get("scopes_supported").and_then(Value::as_array);
        let scope = match scopes.is_some_and(|all| all.iter().any(|it| it == "profile")) {
            _ if self.issuer == GITHUB => "user:email",
            true => "openid email profile",
            false => "openid email",
        };
        let pairs = [
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &leg.redirect_uri),
            ("scope", scope),
            ("state", state),
            ("nonce", &leg.nonce),
            ("code_challenge", &leg.verifier.challenge()),
            ("code_challenge_method", pkce::METHOD),
        ];
        // These two have no `prompt=login`.
        let prompt = if [GOOGLE, GITHUB].contains(&self.issuer.as_str()) { "select_account" } else { "login" };
        let afresh = [("prompt", prompt), ("max_age", "0")].into_iter().filter(|_| leg.since.is_some());
        let pairs: Vec<_> = pairs.into_iter().chain(afresh).collect();
        Ok(with_query(text(&metadata, "authorization_endpoint").unwrap_or_default(), &pairs))
    }

    /// Each provider has its own callback, which is what keeps one from passing off another's code (RFC 9700 §4.4.2).
    pub(super) async fn identify(&self, server: &Server, leg: &Leg, code: &str) -> Result<Upstream, Failure> {
        let metadata = self.metadata(server).await?;
        let reply = server.send(&self.token_request(&metadata, leg, code)).await?;
        let tokens: Value = reply.body.parse().unwrap_or_default();
        let Some(access_token) = text(&tokens, "access_token") else {
            let error = postern_wire::text::printable(text(&tokens, "error").unwrap_or_default(), 64);
            return Err(match error.as_str() {
                "invalid_grant" | "bad_verification_code" => untrusted(),
                _ => Unavailable(format!(
                    "PROVIDERS: {} answered {} {error}. Check its client_id and secret.",
                    self.id, reply.status
                ))
                .into(),
            });
        };
        if self.issuer == GITHUB {
            let upstream = from_github(server, access_token).await?;
            return Ok(Upstream { is_verified: upstream.is_verified && self.trust_email != Some(false), ..upstream });
        }
        let token = text(&tokens, "id_token").and_then(Jwt::parse).ok_or_else(untrusted)?;
        let issuer =
            text(&metadata, "issuer").unwrap_or_default().replace("{tenantid}", token.claim("tid").unwrap_or_default());
        let is_ours = token.audiences().contains(&self.client_id.as_str())
            && token.claim("azp").map_or(token.audiences().len() == 1, |party| party == self.client_id);
        // Google's older tokens name it with no scheme.
        let is_issuer =
            |named: &str| named == issuer || (issuer == GOOGLE && GOOGLE.strip_prefix("https://") == Some(named));
        let is_sound = token.claim("iss").is_some_and(is_issuer)
            && is_ours
            && token.is_current(server)
            && token.claim("nonce") == Some(&leg.nonce);
        if !(is_sound && token.is_signed_by_keys_at(server, text(&metadata, "jwks_uri").unwrap_or_default()).await?) {
            return Err(untrusted());
        }
        let is_stale =
            leg.since.zip(token.time("auth_time")).is_some_and(|(since, at)| at.saturating_add(60) < since / 1000);
        if is_stale && issuer != GOOGLE {
            return Err(refusal("The provider did not have you sign in again. Sign in another way."));
        }
        let subject = token.claim("sub").filter(|it| (1..=255).contains(&it.len())).ok_or_else(untrusted)?;
        let mut claims = Value::from(token.claims.clone());
        if let Some(url) = text(&metadata, "userinfo_endpoint").filter(|_| token.claim("email").is_none()) {
            claims = Some(ask(server, url, access_token).await?)
                .filter(|it| text(it, "sub") == Some(subject))
                .ok_or_else(untrusted)?;
        }
        let email = text(&claims, "email").and_then(|it| Address::parse(it).ok());
        let is_verified = email.as_ref().is_some_and(|email| match self.trust_email {
            Some(is_trusted) => is_trusted && !disowns(&claims),
            None => vouches_for(&issuer, email, &claims),
        });
        Ok(Upstream { key: format!("identity {issuer} {subject}"), email, is_verified, name: name_in(&claims) })
    }

    fn token_request(&self, metadata: &Value, leg: &Leg, code: &str) -> Outgoing {
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.extend_pairs([("grant_type", "authorization_code"), ("code", code), ("redirect_uri", &leg.redirect_uri)]);
        form.extend_pairs([("code_verifier", leg.verifier.expose()), ("client_id", &self.client_id)]);
        let methods = metadata.get("token_endpoint_auth_methods_supported").and_then(Value::as_array);
        let in_header =
            self.issuer != GITHUB && methods.is_none_or(|all| all.iter().any(|it| it == "client_secret_basic"));
        form.extend_pairs(self.secret.iter().filter(|_| !in_header).map(|secret| ("client_secret", secret)));
        let request = Outgoing::post(
            text(metadata, "token_endpoint").unwrap_or_default(),
            "application/x-www-form-urlencoded",
            form.finish(),
        );
        self.secret.iter().filter(|_| in_header).fold(request, |request, secret| {
            let pair = [&self.client_id, secret]
                .map(|it| form_urlencoded::byte_serialize(it.as_bytes()).collect::<String>())
                .join(":");
            request.with("authorization", format!("Basic {}", data_encoding::BASE64.encode(pair.as_bytes())))
        })
    }
}

async fn ask(server: &Server, url: &str, access_token: &str) -> Result<Value, Unavailable> {
    let reply = server.send(&Outgoing::get(url).with("authorization", format!("Bearer {access_token}"))).await?;
    reply
        .body
        .parse()
        .ok()
        .filter(|_| reply.is_success())
        .ok_or_else(|| Unavailable(format!("{url} answered {}.", reply.status)))
}

async fn from_github(server: &Server, access_token: &str) -> Result<Upstream, Failure> {
    let user = ask(server, "https://api.github.com/user", access_token).await?;
    let id = user.get("id").and_then(Value::as_u64).ok_or_else(untrusted)?;
    let emails = ask(server, "https://api.github.com/user/emails", access_token).await?;
    let is = |entry: &Value, name| entry.get(name).is_some_and(|it| it == true);
    let primary = emails.as_array().into_iter().flatten().find(|entry| is(entry, "primary"));
    let email = primary.and_then(|entry| Address::parse(text(entry, "email")?).ok());
    Ok(Upstream {
        key: format!("identity {GITHUB} {id}"),
        email,
        is_verified: primary.is_some_and(|entry| is(entry, "verified")),
        name: name_in(&user),
    })
}

/// Even a provider that is trusted does not vouch for an address that it says is unproved.
fn disowns(claims: &Value) -> bool {
    ["email_verified", "xms_edov"].iter().any(|name| claims.get(name).is_some_and(|it| it == false || it == "false"))
}

/// Anybody can open a Google account under an address that they once held. Google knows who holds one now only for
/// Gmail, and for a domain that it hosts.
fn vouches_for(issuer: &str, email: &Address, claims: &Value) -> bool {
    let says_so = |name: &&str| claims.get(name).is_some_and(|it| it == true || it == "true");
    let is_gmail = ["@gmail.com", "@googlemail.com"].iter().any(|domain| email.mailbox().ends_with(domain));
    let knows = issuer != GOOGLE || is_gmail || text(claims, "hd").is_some_and(|domain| !domain.is_empty());
    knows && ["email_verified", "xms_edov"].iter().any(says_so)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn google_vouches_only_for_gmail_and_the_domains_that_it_hosts() {
        for (issuer, email, claims, vouches) in [
            (GOOGLE, "a@gmail.com", json!({ "email_verified": true }), true),
            (GOOGLE, "a@gmail.com", json!({ "email_verified": false }), false),
            (GOOGLE, "a@example.com", json!({ "email_verified": true }), false),
            (GOOGLE, "a@notgmail.com", json!({ "email_verified": true, "hd": "" }), false),
            (GOOGLE, "a@example.com", json!({ "email_verified": true, "hd": "example.com" }), true),
            ("https://id.example", "a@example.com", json!({ "email_verified": "true" }), true),
        ] {
            assert_eq!(vouches_for(issuer, &Address::parse(email).unwrap(), &claims), vouches, "{email} {claims}");
        }
    }
}
