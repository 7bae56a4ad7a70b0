//! The built-in issuer: a JWT access token and a rotating refresh token for each grant.

pub(crate) mod access;

pub mod grants;

pub mod keyring;
mod refresh_token;
mod schedule;
mod vault;

use std::rc::Rc;

use async_trait::async_trait;
use postern_wire::{RefreshToken, TokenReply, base64url};

use self::{
    grants::{Grant, GrantRef, GrantStore},
    keyring::{KeyStore, Keyring, StoredKeys},
};
use crate::{
    Failure, Server, Unavailable,
    basis::SubjectKind,
    claims,
    client::Client,
    gate::Entitled,
    http::Response,
    issuer::{self, Approval, Issuer},
    jwt::Signer,
    scopes,
    secrets::Keys,
};

pub use crate::bearer::Bearer;

pub(crate) use refresh_token::SealedRefreshToken;

pub struct Tokens {
    pub(crate) grants: Rc<dyn GrantStore>,
    pub(crate) keyring: Keyring,
}

impl Tokens {
    pub fn new(grants: Rc<dyn GrantStore>, keys: Rc<dyn KeyStore>, signer: Rc<dyn Signer>) -> Self {
        Self { grants, keyring: Keyring::new(keys, signer) }
    }

    pub(crate) fn signer(&self) -> &dyn Signer {
        &*self.keyring.signer
    }

    /// Opens a grant, and gives its first tokens. One that is not `renewable` lasts as long as its access token.
    pub(crate) async fn grant(
        &self,
        server: &Server,
        id: &str,
        entitled: Entitled,
        id_token: Option<String>,
        is_renewable: bool,
    ) -> Result<TokenReply, Failure> {
        let (at, grant) = self.new_grant(server, id, &entitled, is_renewable);
        let reply = self.first_reply(server, (&at, &grant), entitled, id_token, is_renewable).await?;
        Self::require_open(&grant, self.grants.open(&at, &grant).await?).map(|()| reply)
    }

    pub(crate) fn new_grant(
        &self,
        server: &Server,
        id: &str,
        entitled: &Entitled,
        is_renewable: bool,
    ) -> (GrantRef, Grant) {
        let lifetimes = &server.settings.lifetimes;
        let grant = Grant {
            terms: entitled.terms().clone(),
            salt: base64url(&server.runtime().random::<32>()),
            generation: 0,
            bound_from: 0,
            used_at: server.now(),
            superseded: Vec::new(),
            expires_at: server.now() + if is_renewable { lifetimes.refresh_idle } else { lifetimes.access_token },
        };
        (GrantRef { subject: entitled.subject().into(), id: id.into() }, grant)
    }

    pub(crate) fn require_open(grant: &Grant, is_open: bool) -> Result<(), Failure> {
        match is_open {
            true => Ok(()),
            false if grant.terms.basis.kind == Some(SubjectKind::Host) && grant.terms.paired.is_none() => {
                Err(Failure::invalid_grant(
                    "The account's grants have been ended since this one was approved. Or else its accountId is that of a \
                     built-in account, so a host's user cannot have it.",
                ))
            }
            false => Err(issuer::ended_since()),
        }
    }

    pub(crate) async fn first_reply(
        &self,
        server: &Server,
        (at, grant): (&GrantRef, &Grant),
        entitled: Entitled,
        id_token: Option<String>,
        is_renewable: bool,
    ) -> Result<TokenReply, Unavailable> {
        let mut reply = self.reply(server, at, grant, entitled, id_token).await?;
        reply.refresh_token.take_if(|_| !is_renewable);
        Ok(reply)
    }

    /// An ID token, if the scope asks for one.
    pub(crate) async fn id_token(
        &self,
        server: &Server,
        entitled: &Entitled,
        client: &Client,
        nonce: Option<&str>,
    ) -> Result<Option<String>, Unavailable> {
        if !entitled.terms().scope.contains(scopes::OPENID) {
            return Ok(None);
        }
        let claims = claims::id_claims(server, entitled.subject(), entitled.terms(), nonce).await?;
        self.keyring.sign(server, client.id_token_algorithm, "JWT", &claims).await.map(Some)
    }

    pub(crate) async fn reply(
        &self,
        server: &Server,
        at: &GrantRef,
        grant: &Grant,
        entitled: Entitled,
        id_token: Option<String>,
    ) -> Result<TokenReply, Unavailable> {
        Ok(TokenReply {
            token_type: if entitled.terms().dpop_key.is_some() { "DPoP" } else { "Bearer" }.into(),
            scope: Some(entitled.terms().scope.as_str().into()),
            access_token: access::mint(server, &self.keyring, &at.id, entitled).await?,
            expires_in: (server.settings.lifetimes.access_token / 1000).try_into().ok(),
            refresh_token: Some(RefreshToken::new(server.secrets.seal(&SealedRefreshToken::current(at, grant)))),
            extra: id_token.map(|token| ("id_token".into(), token.into())).into_iter().collect(),
        })
    }
}

#[async_trait(?Send)]
impl Issuer for Tokens {
    async fn issue(&self, server: &Server, mut approval: Approval) -> Result<TokenReply, Failure> {
        let (id, client, nonce) = (approval.pending_id.clone(), Rc::clone(&approval.client), approval.nonce.take());
        let entitled = approval.into_entitled();
        let id_token = self.id_token(server, &entitled, &client, nonce.as_deref()).await?;
        self.grant(server, &id, entitled, id_token, client.may_refresh).await
    }

    fn is_built_in(&self) -> bool {
        true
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
    Ok(Response::json(&serde_json::json!({ "keys": keys }))
        .cached_for(schedule::notice(&server.settings).min(600_000) / 2000))
}

impl Server {
    /// The keys for secrets that are stored for good, which a change of `ROOT_SECRET` must not strand.
    pub async fn vault(&self) -> Result<Rc<Keys>, Failure> {
        Ok(Rc::clone(&built_in(self)?.keyring.load(self).await?.vault.sealing))
    }

    /// Decrypts what was put in the vault at any time.
    #[doc(hidden)]
    pub async fn open_from_vault(&self, text: &str) -> Result<Vec<u8>, Failure> {
        let keyring = &built_in(self)?.keyring;
        let mut opened = keyring.load(self).await?.vault.decrypt(text);
        // An import may have brought its key since this process last looked.
        if opened.is_none() && keyring.is_behind().await? {
            opened = keyring.load(self).await?.vault.decrypt(text);
        }
        let description = "Your authenticator app cannot be checked at present. Use a backup code.".into();
        opened.ok_or_else(|| Failure { description, ..Failure::misconfigured(vault::SHUT) })
    }

    /// What the operator has to do, if the vault has a key that no root secret opens.
    #[doc(hidden)]
    pub async fn vault_problem(&self) -> Result<Option<&'static str>, Failure> {
        Ok(built_in(self)?.keyring.load(self).await?.vault.is_partly_shut.then_some(vault::SHUT))
    }

    /// The signing keys and the vault's, encrypted as they are stored.
    #[doc(hidden)]
    pub async fn stored_keys(&self) -> Result<StoredKeys, Failure> {
        Ok(built_in(self)?.keyring.stored(self).await?)
    }

    /// Adds the keys of a backup, or without `writes` only says whether there are any to add.
    #[doc(hidden)]
    pub async fn adopt_keys(&self, backup: &StoredKeys, writes: bool) -> Result<bool, Failure> {
        Ok(built_in(self)?.keyring.adopt(self, backup, writes).await?)
    }
}
