//! The client for Rust programs: each step of a flow, with JSON in and out. It only translates for the typed `Flow`.

use postern_wire::{AccessToken, Millis};
use serde_json::Value;

use crate::{
    Error, HttpRequest, Notice, Platform,
    audience::Held,
    challenge::Remedy,
    code::Begun,
    failure::Failure,
    fields::{Fields, to_json},
    flow::Flow,
    learnt::Learnt,
    options::Options,
    ports::{Head, Ports, Response},
    registration::Way,
    stored::Stored,
    token::Token,
};

pub struct Client<P>(Flow<Translated<P>>);

impl<P: Platform> Client<P> {
    /// `options` has the names of the npm package's options. `learnt` is what a sign-in under way has found out.
    /// Without it, what the stored one found out is used.
    pub async fn open(platform: P, options: &Value, learnt: Option<&Value>) -> Result<Self, Error> {
        let (ports, options) = (Translated(platform), Options::read(options));
        Ok(Self(match learnt {
            Some(learnt) => Flow::new(ports, &options, Some(Learnt::read(learnt)))?,
            None => Flow::resume(ports, &options).await?,
        }))
    }

    /// A token that needs no prompt, if there is one. `rejected` is an access token that an API has just refused.
    pub async fn stored(&self, rejected: Option<&str>) -> Result<Option<Value>, Error> {
        Ok(self.0.stored(rejected).await?.map(whole))
    }

    /// Shows a code, waits for the decision, and stores the token.
    pub async fn sign_in_by_device(&self) -> Result<Value, Error> {
        Ok(whole(self.0.sign_in_by_device().await?))
    }

    /// Whether the server has an endpoint for signing in by browser.
    pub async fn offers_browser_flow(&self) -> Result<bool, Error> {
        Ok(self.0.offers_browser_flow().await?)
    }

    /// The first half. The result has the `url` to open, and all that the second half needs even in a new page.
    pub async fn begin_by_browser(&self, redirect_uri: &str) -> Result<Value, Error> {
        Ok(self.0.begin_by_browser(redirect_uri).await?.to_json())
    }

    /// The second half: checks the URL that the browser came back to, exchanges its code and stores the token.
    pub async fn finish_by_browser(&self, begun: &Value, callback: &str) -> Result<Value, Error> {
        Ok(whole(self.0.finish_by_browser(&Begun::read(begun), callback).await?))
    }

    /// The issuer, the resource's own name and the scope to ask for. `challenge` is from a refusal, if there was one.
    pub async fn locate(&self, challenge: Option<&str>) -> Result<Value, Error> {
        Ok(to_json(&self.0.locate(challenge).await?))
    }

    /// The client's id and how it authenticates: the program's own, its document's URL, or a new registration.
    pub async fn identify(&self, redirect_uri: Option<&str>) -> Result<Value, Error> {
        let way = redirect_uri.map_or(Way::Device, |redirect_uri| Way::Browser { redirect_uri, may_fall_back: false });
        Ok(to_json(&Learnt { registered: None, ..self.0.identify(Learnt::default(), way).await? }))
    }

    /// The headers for a request with `url`, `method`, the `token` and perhaps a DPoP `nonce`. The URL has to be at the
    /// server, at the resource, at the token's own audience or in `apiOrigins`.
    pub async fn authorize(&self, request: &Value) -> Result<Value, Error> {
        let field = |name| request.get("token").and_then(|token| token.owned(name)).unwrap_or_default();
        let token = Held {
            access_token: AccessToken::new(field("access_token")),
            token_type: field("token_type"),
            scope: None,
        };
        let (method, url) = (request.text("method").unwrap_or("GET"), request.text("url").unwrap_or_default());
        Ok(to_json(&self.0.authorize(method, url, &token, request.text("nonce")).await?))
    }

    /// Who is signed in according to the store, or null. It makes no request and gives no secret.
    pub async fn status(&self) -> Result<Value, Error> {
        Ok(to_json(&self.0.status().await?))
    }

    /// Clears the store, and revokes the grant where the server allows it.
    pub async fn sign_out(&self) -> Result<(), Error> {
        Ok(self.0.sign_out().await?)
    }
}

/// What may cure an API's refusal, from its `status`, its `challenge` and the `scope` that the token had.
pub fn remedy(refusal: &Value) -> Option<&'static str> {
    let (status, challenge) = (refusal.number("status")?.try_into().ok()?, refusal.text("challenge"));
    Some(match Remedy::of(status, challenge.unwrap_or_default(), &refusal.scope("scope").unwrap_or_default())? {
        Remedy::Nonce => "nonce",
        Remedy::Renew => "renew",
        Remedy::StepUp => "stepUp",
    })
}

fn whole(mut token: Token) -> Value {
    let mut fields = std::mem::take(&mut token.others);
    if let Value::Object(known) = to_json(&token) {
        fields.extend(known);
    }
    fields.into()
}

struct Translated<P>(P);

impl<P: Platform> Ports for Translated<P> {
    fn now(&self) -> Millis {
        self.0.now()
    }

    async fn random(&self) -> Result<[u8; 32], Failure> {
        Ok(self.0.random().await?)
    }

    async fn sign(&self, key: &Value, data: &str) -> Result<Vec<u8>, Failure> {
        Ok(self.0.sign(key, data).await?)
    }

    async fn send(&self, request: &HttpRequest<'_>) -> Result<Response, Failure> {
        let reply = self.0.send(request).await?;
        let header = |name: &str| reply.headers.owned(name).or_else(|| Some(reply.headers.number(name)?.to_string()));
        Ok(Response::new(Head::read(reply.status, header), reply.body))
    }

    async fn sleep(&self, time: Millis) -> Result<(), Failure> {
        Ok(self.0.sleep(time).await?)
    }

    async fn load(&self) -> Result<Option<Stored>, Failure> {
        Ok(Stored::read(&self.0.load().await?))
    }

    async fn save(&self, record: &Stored) -> Result<(), Failure> {
        Ok(self.0.save(to_json(record)).await?)
    }

    async fn clear(&self) -> Result<(), Failure> {
        Ok(self.0.clear().await?)
    }

    async fn lock(&self) -> Result<(), Failure> {
        Ok(self.0.lock().await?)
    }

    async fn unlock(&self) -> Result<(), Failure> {
        Ok(self.0.unlock().await?)
    }

    async fn notify(&self, notice: Notice<'_>) -> Result<(), Failure> {
        Ok(self.0.notify(notice).await?)
    }

    fn can_confirm(&self) -> bool {
        self.0.can_confirm()
    }

    async fn confirmation(&self, was_wrong: bool) -> Result<String, Failure> {
        Ok(self.0.confirmation(was_wrong).await?)
    }
}

#[cfg(test)]
mod tests;
