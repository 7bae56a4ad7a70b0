//! The built-in issuer: a JWT access token and a rotating refresh token for each grant.

pub(crate) mod access;
mod bearer;

pub mod grants;

pub mod keyring;
mod refresh_token;

use std::rc::Rc;

use async_trait::async_trait;
pub use bearer::Bearer;
pub(crate) use bearer::{holder, invalid_token};

use postern_wire::{RefreshToken, Scope, TokenReply, base64url};
pub(crate) use refresh_token::SealedRefreshToken;

use self::{
    grants::{Grant, GrantRef, GrantStore, Terms},
    keyring::{KeyStore, Keyring},
};
use crate::{
    Failure, Server, Unavailable,
    http::Response,
    issuer::{self, Approval, Issuer},
    jwt::Signer,
    secrets::Keys,
};

pub struct Tokens {
    pub(crate) grants: Rc<dyn GrantStore>,
    pub(crate) keyring: Keyring,
}

/// What one reply has that its grant does not.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extras<'a> {
    /// With one, the scope `openid` gives an ID token.
    pub(crate) id_token_algorithm: Option<&'a str>,
    pub(crate) nonce: Option<&'a str>,

    /// For a grant that cannot be refreshed.
    pub(crate) lifetime: Option<postern_wire::Millis>,
}

impl Tokens {
    pub fn new(grants: Rc<dyn GrantStore>, keys: Rc<dyn KeyStore>, signer: Rc<dyn Signer>) -> Self {
        Self { grants, keyring: Keyring::new(keys, signer) }
    }

    pub(crate) fn signer(&self) -> &dyn Signer {
        &*self.keyring.signer
    }

    /// Opens a grant, and gives its first tokens.
    pub(crate) async fn grant(
        &self,
        server: &Server,
        at: &GrantRef,
        terms: Terms,
        extras: Extras<'_>,
    ) -> Result<TokenReply, Failure> {
        let grant = Grant {
            terms,
            salt: base64url(&server.runtime().random::<32>()),
            generation: 0,
            bound_from: 0,
            used_at: server.now(),
            superseded: Vec::new(),
            expires_at: server.now() + extras.lifetime.unwrap_or(server.settings.lifetimes.refresh_idle),
        };
        let reply = self.reply(server, at, &grant, &grant.terms.scope, extras).await?;
        if self.grants.open(at, &grant).await? {
            return Ok(reply);
        }
        Err(issuer::ended_since())
    }

    pub(crate) async fn reply(
        &self,
        server: &Server,
        at: &GrantRef,
        grant: &Grant,
        scope: &Scope,
        extras: Extras<'_>,
    ) -> Result<TokenReply, Unavailable> {
        let mut extra = serde_json::Map::new();
        if let Some(algorithm) = extras.id_token_algorithm.filter(|_| scope.contains(crate::scopes::OPENID)) {
            let claims = crate::claims::id_claims(server, &at.subject, &grant.terms, scope, extras.nonce).await?;
            extra.insert("id_token".into(), self.keyring.sign(server, algorithm, "JWT", &claims).await?.into());
        }
        let dpop_key = grant.terms.dpop_key.as_deref();
        Ok(TokenReply {
            access_token: access::mint(server, &self.keyring, at, &grant.terms, scope, dpop_key).await?,
            token_type: if dpop_key.is_some() { "DPoP" } else { "Bearer" }.into(),
            expires_in: (server.settings.lifetimes.access_token / 1000).try_into().ok(),
            refresh_token: Some(RefreshToken::new(server.secrets.seal(&SealedRefreshToken::current(at, grant)))),
            scope: Some(scope.as_str().into()),
            extra,
        })
    }
}

#[async_trait(?Send)]
impl Issuer for Tokens {
    async fn issue(&self, server: &Server, approval: Approval) -> Result<TokenReply, Failure> {
        let Approval {
            pending_id,
            subject,
            client_id,
            scope,
            resource,
            claims,
            approved_at,
            place,
            client,
            nonce,
            dpop_key,
        } = approval;
        let client_name = client.is_self_registered().then(|| client.name.clone());
        let terms = Terms {
            client_id,
            scope,
            resource,
            claims,
            place,
            client_name,
            dpop_key,
            granted_at: approved_at,
            paired: None,
        };
        let extras = Extras {
            id_token_algorithm: Some(client.id_token_algorithm),
            nonce: nonce.as_deref(),
            ..Extras::default()
        };
        self.grant(server, &GrantRef { subject, id: pending_id }, terms, extras).await
    }

    async fn withdraw(&self, _: &Server, subject: &str, pending_id: &str) -> Result<(), Unavailable> {
        self.grants.revoke(&GrantRef { subject: subject.into(), id: pending_id.into() }).await
    }
}

pub(crate) fn built_in(server: &Server) -> Result<&Tokens, Failure> {
    server
        .ports
        .tokens
        .as_deref()
        .ok_or_else(|| Failure::invalid_request("This server issues no tokens of its own.").with_status(404))
}

/// The JSON Web Key Set (RFC 7517 §5).
pub(crate) async fn publish_keys(server: &Server) -> Result<Response, Failure> {
    let keys = built_in(server)?.keyring.public_keys(server).await?;
    Ok(Response::json(&serde_json::json!({ "keys": keys })).cached_for(keyring::notice(server).min(600_000) / 2000))
}

impl Server {
    /// The keys for secrets that are stored for good, which a change of `ROOT_SECRET` must not strand.
    pub async fn vault(&self) -> Result<Rc<Keys>, Failure> {
        Ok(Rc::clone(&built_in(self)?.keyring.load(self).await?.vault))
    }
}
