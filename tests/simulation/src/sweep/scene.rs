//! A deployment with its default limits, and callers who try again until they have an answer.

use std::{cell::RefCell, rc::Rc};

use futures_util::future::{Either, select};
use serde_json::{Value, json};

use super::outcome;
use crate::{
    browser::Browser,
    deployment::{ADMIN, settings},
    neighbours::Neighbours,
    network::{Message, Network, Reply, parameter_of},
    site::CREDENTIALS,
    trap::Plan,
    world::World,
};

/// How long a caller waits before it hangs up.
const PATIENCE: u64 = 5000;

pub struct Scene {
    pub network: Network,
    plan: Plan,
    title: String,
    browsers: RefCell<Vec<Rc<Browser>>>,
    /// Each with whether it is the site's.
    refresh_tokens: RefCell<Vec<(String, bool)>>,
    /// The answers that callers were left with. A 503 is none.
    answers: RefCell<Vec<String>>,
    hops: RefCell<Option<Vec<String>>>,
}

impl Scene {
    pub fn new(world: &Rc<World>, has_policy: bool, plan: Plan, title: String) -> Self {
        let mut settings = settings();
        settings["CLIENTS"][0]["scopes"] = json!(["read", "write", "pair"]);
        let own = json!({
            "SIGN_IN": { "allow": ["@example.com"], "admins": [ADMIN], "roles": ["editor"], "names": ["username"], "self_service": true },
            "PROVIDERS": [{ "id": "github", "client_id": "postern" }],
            "PAIRING": { "url": "https://app.example/" },
            "LIFETIMES": {},
            "LIMITS": {},
        });
        settings.as_object_mut().unwrap().extend(own.as_object().unwrap().clone());
        let network = Network::new(world, settings, Neighbours::new(world, has_policy), None);
        let (browsers, refresh_tokens, answers, hops) = Default::default();
        Self { network, plan, title, browsers, refresh_tokens, answers, hops }
    }

    /// The operation starts here, once no step of the arrangements can count as a repeat.
    pub async fn begin(&self) {
        self.network.world.sleep(70_000).await;
        self.answers.take();
        self.network.world.trap.arm(self.plan);
    }

    /// The operation ends here, once the alarms have had their time. What is asked afterwards meets no fault.
    pub async fn end(&self) {
        if self.hops.borrow().is_none() {
            self.network.world.sleep(100_000).await;
            self.hops.replace(Some(self.network.world.trap.disarm()));
        }
    }

    /// The hops that the operation made, and the facts of its outcome. Among them is what each cookie and token opens.
    pub async fn finish(self) -> (Vec<String>, Vec<String>) {
        self.end().await;
        self.network.world.sleep(1000).await;
        let mut facts = outcome::facts(&self.network);
        for browser in self.browsers.take() {
            self.get(&browser, "/auth/status").await;
        }
        for (token, is_sites) in self.refresh_tokens.take() {
            let [grant, cli, token] = refresh_form(&token);
            let client = if is_sites { CREDENTIALS.as_slice() } else { &[cli] };
            self.try_post(&self.browser(), "/oauth/token", &[&[grant, token], client].concat()).await;
        }
        facts.extend(self.answers.take());
        (self.hops.take().unwrap(), outcome::comparable(&self.network, facts))
    }

    pub fn browser(&self) -> Rc<Browser> {
        let browser = Rc::new(Browser::new(&self.network));
        self.browsers.borrow_mut().push(Rc::clone(&browser));
        browser
    }

    /// The random name that a page puts in a first step's form.
    pub fn ticket(&self) -> String {
        format!("{:022}", self.network.world.below(u64::MAX))
    }

    /// A part of the last message to an address, after a wait in which a late one arrives.
    pub async fn read_mail(&self, to: &str, part: &str) -> String {
        self.network.world.sleep(25_000).await;
        self.network.neighbours.last_sent(to, part)
    }

    /// Starts afresh once, if the first go ends in a refusal.
    pub async fn persist<T>(&self, go: impl AsyncFn() -> Option<T>) -> T {
        match go().await {
            Some(done) => done,
            None => go().await.unwrap_or_else(|| self.stuck()),
        }
    }

    pub async fn get(&self, browser: &Browser, url: &str) -> Value {
        self.post(browser, url, &[]).await
    }

    pub async fn post(&self, browser: &Browser, url: &str, form: &[(&str, &str)]) -> Value {
        self.try_post(browser, url, form).await.unwrap_or_else(|| self.stuck())
    }

    /// `None` for a refusal. It is a GET if `form` is empty.
    pub async fn try_post(&self, browser: &Browser, url: &str, form: &[(&str, &str)]) -> Option<Value> {
        let reply = self.insist(browser, || browser.message(url, form)).await;
        (reply.status < 400).then_some(reply.json)
    }

    pub async fn insist(&self, browser: &Browser, message: impl Fn() -> Message) -> Reply {
        let world = &self.network.world;
        for _ in 0..4 {
            let (message, network) = (message(), self.network.clone());
            let path = message.path().to_owned();
            // When the wait wins, the request's future is dropped.
            let Either::Left((reply, _)) =
                select(Box::pin(network.unwatched(message)), Box::pin(world.sleep(PATIENCE))).await
            else {
                continue;
            };
            browser.keep_cookies(&reply);
            if reply.status != 503 {
                self.answers.borrow_mut().push(format!("answer {path} {} {}", reply.status, reply.json));
                let is_sites = reply.json["id_token"].is_string();
                self.refresh_tokens.borrow_mut().extend(reply.field("refresh_token").map(|it| (it, is_sites)));
            }
            if !matches!(reply.status, 429 | 503) {
                return reply;
            }
            let (_, seconds) = reply.headers.iter().find(|(name, _)| name == "retry-after").expect("no Retry-After");
            world.sleep(seconds.parse::<u64>().unwrap() * 1000).await;
        }
        self.stuck()
    }

    fn stuck(&self) -> ! {
        panic!("{} got stuck after {:#?}", self.title, self.answers.borrow())
    }
}

pub fn refresh_form(token: &str) -> [(&str, &str); 3] {
    [("grant_type", "refresh_token"), ("client_id", "cli"), ("refresh_token", token)]
}

pub fn text<'a>(json: &'a Value, name: &str) -> &'a str {
    json[name].as_str().unwrap_or_else(|| panic!("no {name} in {json}"))
}

/// A parameter of a URL's query.
pub fn parameter(url: &str, name: &str) -> String {
    parameter_of(url, name).unwrap_or_else(|| panic!("no {name} in {url}"))
}
