//! The requests of a rehearsal. Each gives `None` if a reply is not the one that a real sign-in gets.

use futures_util::FutureExt;
use postern_server::{
    Server,
    http::{Envelope, Request, with_query},
    secrets::{Random, Sealed},
};
use postern_wire::{DEVICE_GRANT, pkce::Verifier};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(super) const ISSUER: &str = "https://rehearsal.invalid";
pub(super) const REDIRECT: &str = "http://127.0.0.1/callback";
const PAGE: &str = "text/html";
const JSON: &str = "application/json";

pub(super) fn by_device(server: &Server) -> Option<()> {
    let mut visit = Visit::new(server);
    let started = visit.post("/device/authorize", &[], 200)?;
    let (poll, code) =
        ([("grant_type", DEVICE_GRANT), field(&started, "device_code")?], [field(&started, "user_code")?]);
    visit.post("/oauth/token", &poll, 400)?;
    visit.send("GET", &with_query("/device", &code), PAGE, 200)?;
    visit.send("POST", &with_query("/device/approve", &code), PAGE, 200)?;
    let tokens = visit.post("/oauth/token", &poll, 200)?;
    visit.post("/oauth/token", &[("grant_type", "refresh_token"), field(&tokens, "refresh_token")?], 200).map(drop)
}

pub(super) fn by_browser(server: &Server) -> Option<()> {
    let (mut visit, verifier) = (Visit::new(server), Verifier::from_random(&[0; 32]));
    let (challenge, redirect) = (verifier.challenge(), ("redirect_uri", REDIRECT));
    let pkce = [("code_challenge", challenge.as_str()), ("code_challenge_method", "S256")];
    let asked = [[("response_type", "code"), ("client_id", "app")], [("state", "rehearsal"), redirect], pkce].concat();
    let path = with_query("/oauth/authorize", &asked);
    visit.send("GET", &path, PAGE, 200)?;
    let shown = visit.send("GET", &path, JSON, 200)?;
    let given = visit.post("/oauth/consent", &[field(&shown, "request_id")?, ("decision", "approve")], 200)?;
    let code = field(&given, "redirect_to")?.1.split(['?', '&']).find_map(|pair| pair.strip_prefix("code="))?;
    let exchange =
        [("grant_type", "authorization_code"), ("code", code), ("code_verifier", verifier.expose()), redirect];
    visit.post("/oauth/token", &exchange, 200).map(drop)
}

fn field<'a>(reply: &'a Value, name: &'a str) -> Option<(&'a str, &'a str)> {
    Some((name, reply.get(name)?.as_str()?))
}

/// The form of a session's cookie.
#[derive(Serialize, Deserialize)]
struct Session(String, Random);

impl Sealed for Session {
    const PREFIX: &'static str = "pst_se_";
}

/// A browser that is signed in, and its app.
struct Visit<'a> {
    server: &'a Server,
    cookies: Vec<String>,
}

impl<'a> Visit<'a> {
    fn new(server: &'a Server) -> Self {
        let session = server.secrets.seal(&Session("person".into(), [0; 16]));
        Self { server, cookies: vec![format!("__Host-postern_session={session}")] }
    }

    fn post(&mut self, path: &str, form: &[(&str, &str)], status: u16) -> Option<Value> {
        self.send("POST", &with_query(path, &[form, &[("client_id", "app")]].concat()), JSON, status)
    }

    /// A POST has its query as its body.
    fn send(&mut self, method: &str, target: &str, accept: &'static str, status: u16) -> Option<Value> {
        let (path, form) = target.split_once('?').filter(|_| method == "POST").unwrap_or((target, ""));
        let envelope = Box::new(Headers { accept, cookie: self.cookies.join("; ") });
        let request =
            Request { method: method.into(), url: format!("{ISSUER}{path}"), body: Some(form.into()), envelope };
        let reply = self.server.handle(&request).now_or_never()?;
        let set = reply.headers.iter().filter(|(name, _)| name == "set-cookie");
        self.cookies.extend(set.filter_map(|(_, line)| Some(line.split_once(';')?.0.into())));
        (reply.status == status).then(|| reply.body.parse().unwrap_or_default())
    }
}

struct Headers {
    accept: &'static str,
    cookie: String,
}

impl Envelope for Headers {
    fn header(&self, name: &str) -> Option<String> {
        match name {
            "accept" => Some(self.accept.into()),
            "cookie" => Some(self.cookie.clone()),
            "content-type" => Some("application/x-www-form-urlencoded".into()),
            "origin" => Some(ISSUER.into()),
            "user-agent" => Some("Postern".into()),
            _ => None,
        }
    }

    fn address(&self) -> Option<String> {
        Some("192.0.2.1".into())
    }

    fn vouches_for_address(&self) -> bool {
        true
    }
}
