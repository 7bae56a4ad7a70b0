//! Builds a request to the server, and sends it again after a passing fault.

use base64::{Engine, engine::general_purpose::STANDARD};
use postern_wire::{ErrorCode, Millis};

use crate::{HttpRequest, failure::Failure, flow::Flow, ports::Ports, reply::Reply};

const TIMEOUT: Millis = 20_000;

/// The pauses before a second and a third try. They fit in a refresh token's grace window.
const PAUSES: [Millis; 2] = [250, 1000];

const SECRET_PARAMS: [&str; 6] =
    ["device_code", "confirmation_code", "code", "code_verifier", "refresh_token", "token"];

pub(crate) type Pairs<'a> = Vec<(&'a str, &'a str)>;

pub(crate) struct Call<'a> {
    pub(crate) http: HttpRequest<'a>,
    /// What must be blanked if the server quotes it back.
    secrets: Vec<&'a str>,
    /// Whether it carries a DPoP proof and a client assertion, where there is a key for them.
    proves: bool,
    /// Whether it carries the workload's assertion.
    pub(crate) is_workload: bool,
}

impl<'a> Call<'a> {
    pub(crate) fn get(url: &'a str) -> Self {
        let headers = vec![("accept", "application/json".into())];
        Self {
            http: HttpRequest { url, headers, body: None, timeout: TIMEOUT, cancellable: true },
            secrets: Vec::new(),
            proves: false,
            is_workload: false,
        }
    }
}

pub(crate) fn form(pairs: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

impl<P: Ports> Flow<P> {
    /// A form that says who the client is (RFC 6749 §2.3.1).
    pub(crate) fn post<'a>(&'a self, url: &'a str, mut pairs: Pairs<'a>) -> Call<'a> {
        let mut call = Call { proves: true, ..Call::get(url) };
        let (id, secret) = (&self.config.client_id, self.config.client_secret.as_ref().map(|it| it.expose()));
        call.secrets.extend(pairs.iter().filter(|(name, _)| SECRET_PARAMS.contains(name)).map(|(_, value)| *value));
        call.secrets.extend(secret);
        // A workload may have none.
        if !id.is_empty() {
            pairs.push(("client_id", id));
        }
        match secret {
            Some(secret) if self.config.basic_auth => {
                let [id, secret] =
                    [id, secret].map(|it| form_urlencoded::byte_serialize(it.as_bytes()).collect::<String>());
                call.http
                    .headers
                    .push(("authorization", format!("Basic {}", STANDARD.encode(format!("{id}:{secret}")))));
            }
            secret => pairs.extend(secret.map(|secret| ("client_secret", secret))),
        }
        call.http.headers.push(("content-type", "application/x-www-form-urlencoded".into()));
        call.http.body = Some(form(&pairs));
        call
    }

    /// What the first request of a sign-in asks for. Nothing is sent that the options did not name.
    pub(crate) fn wishes(&self) -> Pairs<'_> {
        let mut pairs = self.with_resource(Vec::new());
        if !self.config.scope.is_empty() {
            pairs.push(("scope", self.config.scope.as_str()));
        }
        for (name, value) in &self.config.extra_params {
            pairs.retain(|(own, _)| own != name);
            pairs.push((name, value));
        }
        pairs
    }

    pub(crate) fn with_resource<'a>(&'a self, mut pairs: Pairs<'a>) -> Pairs<'a> {
        pairs.extend(self.config.resource.as_deref().map(|resource| ("resource", resource)));
        pairs
    }

    /// A request is made once more if it lacked a DPoP nonce (RFC 9449 §8), and once if our clock spoilt it.
    pub(crate) async fn send(&self, call: &Call<'_>) -> Result<Reply, Failure> {
        let (mut may_add_nonce, mut may_correct_clock) = (true, true);
        loop {
            let (mut http, nonce) = (call.http.clone(), self.nonce.borrow().clone());
            let (mut secrets, mut assertions) = (call.secrets.clone(), Vec::new());
            if call.proves {
                http.headers
                    .extend(self.proof("POST", http.url, nonce.as_deref(), None).await?.map(|proof| ("dpop", proof)));
                // Afresh for each try, since a server may take one only once.
                assertions = self.assertions(call.is_workload).await?;
            }
            for (name, value) in &assertions {
                http.body = http.body.map(|body| format!("{body}&{}", form(&[(name, value)])));
                secrets.push(value);
            }
            let reply = Reply::read(http.url, self.ports.send(&http).await?, &secrets);
            self.nonce.replace(reply.head.dpop_nonce.clone().or(nonce));
            let is_dated = call.proves && (self.config.dpop_key.is_some() || self.config.client_key.is_some());
            let offset = self.offset.get().corrected(reply.head.date.filter(|_| is_dated), self.ports.now());
            self.offset.set(offset.unwrap_or(self.offset.get()));
            let may_repeat = match reply.refusal.as_ref().and_then(|it| ErrorCode::parse(&it.code)) {
                Some(ErrorCode::UseDpopNonce) => &mut may_add_nonce,
                Some(ErrorCode::InvalidDpopProof | ErrorCode::InvalidClient | ErrorCode::InvalidRequest)
                    if offset.is_some() =>
                {
                    &mut may_correct_clock
                }
                _ => return Ok(reply),
            };
            if !std::mem::take(may_repeat) {
                return Ok(reply);
            }
        }
    }

    pub(crate) async fn send_patiently(&self, call: &Call<'_>) -> Result<Reply, Failure> {
        let mut pauses = PAUSES.into_iter();
        loop {
            let outcome = self.send(call).await;
            let asked = match &outcome {
                Ok(reply) if reply.is_passing_fault() && reply.head.retry_after <= 5000 => reply.head.retry_after,
                Err(error) if error.is_network() => 0,
                _ => return outcome,
            };
            let Some(pause) = pauses.next() else { return outcome };
            self.ports.sleep(pause.max(asked)).await?;
        }
    }
}
