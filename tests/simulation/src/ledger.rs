//! Watches all that the server is asked and answers, and notes each promise that is broken.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
};

use serde_json::Value;

use crate::{
    access::{Access, Approver},
    duties::Duty,
    machines::WORKLOAD_GRANT,
    network::{Message, Reply, parameter_of},
    objects::SKEW,
};

const GRACE: u64 = 30_000;

#[derive(Default)]
pub struct Request {
    /// Each account that asked to approve it, with the scope.
    offers: BTreeSet<(String, String)>,
    /// The decision that was acknowledged: the approval, or `None` for a denial.
    pub decision: Option<Option<(String, String)>>,
    pub decided_by: Option<String>,
    /// The last who asked to approve it. Nothing is taken from an account that has a rival.
    approver: Approver,
    pub tokens: u32,
    /// Its approval led to digits, so wrong ones may end it.
    has_digits: bool,
}

#[derive(Default)]
struct RefreshToken {
    grant: String,
    first_presented: Option<u64>,
    /// When its successor was first handed out.
    replaced_at: Option<u64>,
}

#[derive(Default)]
pub struct Books {
    /// By user code, or by authorization code.
    pub requests: BTreeMap<String, Request>,
    pub device_codes: BTreeMap<String, String>,
    refresh_tokens: BTreeMap<String, RefreshToken>,
    /// Grants that have given the server a reason to end them.
    may_end: BTreeSet<String>,
    /// When each grant was known to have ended.
    ended: BTreeMap<String, u64>,
    exchanges: BTreeMap<String, u32>,
    /// By address and root secret: a count is kept under a keyed hash, so a new secret starts it afresh.
    answered_guesses: BTreeMap<(String, &'static str), Vec<(u64, u64)>>,
    wrong_tries: BTreeMap<String, u32>,
    secrets: BTreeSet<String>,
}

#[derive(Default)]
pub struct Ledger {
    pub books: RefCell<Books>,
    pub access: RefCell<Access>,
    pub duties: RefCell<Vec<Duty>>,
    pub broken: RefCell<Vec<String>>,
}

/// When a request began, and how things stood then.
pub struct Arrival {
    began: u64,
    access: Access,
}

struct Form(BTreeMap<String, String>);

impl Form {
    fn of(message: &Message) -> Self {
        Self(form_urlencoded::parse(message.body.as_deref().unwrap_or_default()).into_owned().collect())
    }

    fn get(&self, name: &str) -> String {
        self.0.get(name).cloned().unwrap_or_default()
    }
}

fn text(json: &Value, name: &str) -> String {
    json[name].as_str().unwrap_or_default().into()
}

impl Ledger {
    pub fn broke(&self, promise: &str) {
        self.broken.borrow_mut().push(promise.into());
    }

    pub fn owe(&self, duty: Duty) {
        self.duties.borrow_mut().push(duty);
    }

    pub fn require(&self, holds: bool, promise: &str) {
        if !holds {
            self.broke(promise);
        }
    }

    pub fn note_arrival(&self, message: &Message, now: u64) -> Arrival {
        let (form, books) = (Form::of(message), &mut *self.books.borrow_mut());
        if message.url.ends_with("/device/approve") {
            let request = books.requests.entry(form.get("user_code")).or_default();
            request.offers.insert((message.account.clone(), form.get("scope")));
            (request.approver.account, request.approver.address) = (message.account.clone(), message.address.clone());
        }
        if message.url.ends_with("/oauth/revoke") {
            books.may_end.extend(books.refresh_tokens.get(&form.get("token")).map(|token| token.grant.clone()));
        }
        if let Some(token) = books.refresh_tokens.get_mut(&form.get("refresh_token")) {
            // A hop may take 400 ms.
            if now + 500 >= *token.first_presented.get_or_insert(now) + GRACE {
                books.may_end.insert(token.grant.clone());
            }
        }
        if form.get("grant_type") == "authorization_code" {
            let presented = books.exchanges.entry(form.get("code")).or_default();
            *presented += 1;
            books.may_end.extend((*presented > 1).then(|| form.get("code")));
        }
        Arrival { began: now, access: self.access.borrow().clone() }
    }

    pub fn check(&self, message: &Message, reply: &Reply, arrival: &Arrival, now: u64) {
        let began = arrival.began;
        let (form, books, json) = (Form::of(message), &mut *self.books.borrow_mut(), &reply.json);
        self.require(
            reply.status < 500 || (reply.status == 503 && reply.headers.iter().any(|(name, _)| name == "retry-after")),
            "A fault was not a 503 with Retry-After",
        );
        books.secrets.extend(
            ["device_code", "user_code", "access_token", "refresh_token", "id_token", "client_secret"]
                .map(|name| text(json, name)),
        );
        let is_for_machine = ["client_credentials", WORKLOAD_GRANT].contains(&form.get("grant_type").as_str());
        match message.path() {
            "/device/authorize" if reply.status == 200 => {
                books.device_codes.insert(text(json, "device_code"), text(json, "user_code"));
                books.requests.entry(text(json, "user_code")).or_default().approver.client_id = form.get("client_id");
            }
            path @ ("/device/approve" | "/device/deny") if reply.status == 200 => {
                let decision = (path == "/device/approve").then(|| (message.account.clone(), form.get("scope")));
                let request = books.requests.entry(form.get("user_code")).or_default();
                request.has_digits |= json["confirmation_code"].is_string();
                if request.decided_by.is_none() {
                    self.owe(Duty::Report(
                        if decision.is_some() { "approved" } else { "denied" },
                        message.account.clone(),
                    ));
                }
                let first = request.decided_by.get_or_insert_with(|| message.account.clone());
                let is_first_or_repeat =
                    *first == message.account && *request.decision.get_or_insert_with(|| decision.clone()) == decision;
                self.require(is_first_or_repeat, "A decision was taken twice");
            }
            // A consent that is remembered needs no form.
            "/oauth/consent" | "/oauth/authorize" if let Some(code) = reply.sends_back("code") => {
                let scope = parameter_of(&message.url, "scope").unwrap_or_else(|| form.get("scope"));
                books.secrets.insert(code.clone());
                books.requests.entry(code).or_default().offers.insert((message.account.clone(), scope));
            }
            "/device" if reply.status == 400 && message.url.ends_with("BBBBBBBB") => {
                let answered =
                    books.answered_guesses.entry((message.address.clone(), arrival.access.root_secret)).or_default();
                answered.push((began, now));
                self.require(
                    answered.iter().filter(|(at, _)| now + SKEW < at + 60_000).count() <= 5,
                    "A sixth wrong user code was answered in a minute",
                );
            }
            "/auth/login/code" if text(json, "error_description").starts_with("That code is wrong") => {
                let tries = books.wrong_tries.entry(message.headers["cookie"].clone()).or_default();
                *tries += 1;
                self.require(*tries <= 5, "A sign-in code was tried a sixth time");
            }
            "/oauth/revoke" if reply.status == 200 => {
                books
                    .ended
                    .extend(books.refresh_tokens.get(&form.get("token")).map(|token| (token.grant.clone(), now)));
            }
            "/oauth/token" if form.get("grant_type") == "refresh_token" => {
                self.check_refresh(books, &form.get("refresh_token"), reply, began, now)
            }
            "/oauth/token" if is_for_machine => {}
            "/oauth/token" => {
                let code =
                    books.device_codes.get(&form.get("device_code")).cloned().unwrap_or_else(|| form.get("code"));
                if form.get("grant_type") == "authorization_code" {
                    books.requests.entry(code.clone()).or_default().approver.client_id = form.get("client_id");
                }
                self.check_redemption(books, code, reply);
            }
            _ => {}
        }
        if let Some(token) = json["access_token"].as_str() {
            let claims = postern_server::jwt::Jwt::parse(token).unwrap().claims.into();
            arrival.access.ban_on(&claims, began).into_iter().for_each(|it| self.broke(it));
            if is_for_machine {
                let is_a_machines = ["client:", "workload:"].iter().any(|it| text(&claims, "sub").starts_with(it));
                return self.require(
                    is_a_machines && json["refresh_token"].is_null(),
                    "A machine got a person's kind of token",
                );
            }
            let request = &books.requests[&books.refresh_tokens[&text(json, "refresh_token")].grant];
            arrival.access.objection(&request.approver, &claims, began, now).into_iter().for_each(|it| self.broke(it));
        }
    }

    fn check_redemption(&self, books: &mut Books, code: String, reply: &Reply) {
        let request = books.requests.entry(code.clone()).or_default();
        let is_approved = matches!(request.decision, Some(Some(_))) && !request.has_digits;
        self.require(!(is_approved && reply.json["error"] == "access_denied"), "An approval became a denial");
        if reply.status != 200 {
            return;
        }
        let claims = postern_server::jwt::Jwt::parse(reply.json["access_token"].as_str().unwrap()).unwrap();
        let (account, scope) = (claims.claim("sub").unwrap(), claims.claim("scope").unwrap());
        let (access, client_id) = (self.access.borrow(), request.approver.client_id.clone());
        let is_bought =
            |(own, approved): &(String, String)| own == account && access.may_give(&client_id, approved, scope);
        request.tokens += 1;
        self.require(request.tokens == 1, "One approval bought two tokens");
        let is_as_decided = request.decision.as_ref().is_none_or(|decision| decision.as_ref().is_some_and(is_bought));
        self.require(
            request.offers.iter().any(is_bought) && is_as_decided,
            "A token is not for the account and scope that approved",
        );
        books
            .refresh_tokens
            .insert(text(&reply.json, "refresh_token"), RefreshToken { grant: code, ..Default::default() });
    }

    fn check_refresh(&self, books: &mut Books, presented: &str, reply: &Reply, began: u64, now: u64) {
        let Some(token) = books.refresh_tokens.get_mut(presented) else { return };
        let grant = token.grant.clone();
        if reply.status == 200 {
            // Rotations in one second share the end of their window.
            self.require(
                began < *token.replaced_at.get_or_insert(now) + GRACE + 1000,
                "An old refresh token worked after the grace window",
            );
            self.require(
                books.ended.get(&grant).is_none_or(|ended| began <= *ended),
                "A grant that had ended was refreshed",
            );
            books.refresh_tokens.entry(text(&reply.json, "refresh_token")).or_default().grant = grant;
        } else if reply.json["error"] == "invalid_grant" {
            let (access, approver) = (self.access.borrow(), &books.requests[&grant].approver);
            // A refusal ends nothing, so it excuses no later one.
            if access.may_deny(approver, began, now) {
                return;
            }
            self.require(
                books.may_end.contains(&grant) || access.may_have_ended(approver),
                "A refresh signed somebody out for no reason",
            );
            books.ended.entry(grant).or_insert(now);
        }
    }

    pub fn check_at_rest(&self, stored_and_logged: &str) {
        let books = self.books.borrow();
        self.require(
            !books.secrets.iter().any(|it| !it.is_empty() && stored_and_logged.contains(it)),
            "A secret is stored or logged in the clear",
        );
        self.require(
            books
                .requests
                .values()
                .filter(|it| !it.has_digits && !self.access.borrow().may_have_ended(&it.approver))
                .all(|it| !matches!(it.decision, Some(Some(_))) || it.tokens > 0),
            "An acknowledged approval was lost",
        );
    }
}
