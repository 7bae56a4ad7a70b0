//! Device-code phishing, played under the same faults. The victim approves whatever they are sent, and passes no digits
//! on. Each attacker is at another address.

use std::{cell::RefCell, rc::Rc};

use futures_util::future::{join, join_all, join4};
use postern_client::Client;
use postern_wire::DEVICE_GRANT;
use serde_json::{Value, json};

use crate::{
    Sabotage,
    actors::{FAULTS_LAST, person},
    browser::{Browser, borrowed},
    deployment::{self, ISSUER},
    device::Device,
    duties,
    neighbours::Neighbours,
    network::Network,
    world::World,
};

const CLIENT: &str = "tv";
const VICTIM: &str = "phished";

pub const BY_LINK: &str = "A forwarded link got a token";
pub const BY_PLAIN_CLIENT: &str = "A client that cannot confirm got a token from afar";
pub const BY_GUESSING: &str = "The digits were tried a fourth time";
pub const BY_RACING: &str = "A thief got the honest device's token";

/// Runs one seed with these actors alone, under a setting of `far_approval`, and gives the promises that were broken.
pub fn attack(seed: u64, far_approval: &str, sabotage: Option<Sabotage>) -> Vec<String> {
    let (world, mut pool) = World::new(seed, FAULTS_LAST);
    let mut settings = deployment::settings();
    settings["CLIENTS"][1]["far_approval"] = far_approval.into();
    let network = Network::new(&world, settings, Neighbours::new(&world, seed.is_multiple_of(2)), sabotage);
    let own = network.clone();
    if world.run(&mut pool, async move { play(&own).await }).is_none() {
        network.ledger.broke("The honest device did not finish once the faults had stopped");
    }
    duties::check_at_rest(&network);
    network.ledger.broken.take()
}

/// The `n`th of the six digits that are not these.
pub(crate) fn other_than(digits: &str, n: u32) -> String {
    format!("{:06}", (digits.parse::<u32>().unwrap() + 1 + n) % 1_000_000)
}

pub(crate) async fn play(network: &Network) {
    let victim = Rc::new(person(network, VICTIM).await);
    let (by_link, by_plain_client) = (forward(&victim, "true", BY_LINK), forward(&victim, "false", BY_PLAIN_CLIENT));
    join4(by_link, by_plain_client, guess(&victim), race(&victim)).await;
    // Time for an alarm whose pauses have grown.
    network.world.sleep(network.world.faults_left() + 400_000).await;
    check_mails(&victim);
}

/// Sends it until the server has answered.
async fn insist(browser: &Browser, path: &str, form: &[(&str, &str)]) -> Value {
    loop {
        match browser.ask(path, form).await {
            Some(reply) if reply.status != 429 && reply.status != 503 => return reply.json,
            _ => browser.network.world.sleep(2000).await,
        }
    }
}

/// Presses Approve twice, and gives the digits that the page showed.
async fn approve(victim: &Browser, user_code: &str) -> Option<String> {
    let fields = victim.confirm(user_code, "read").await;
    let form = borrowed(&fields);
    let press = async || insist(victim, "/device/approve", &form).await["confirmation_code"].as_str().map(String::from);
    let (first, second) = join(press(), press()).await;
    if first.as_ref().zip(second.as_ref()).is_some_and(|(first, second)| first != second) {
        victim.network.ledger.broke("A repeated Approve showed other digits");
    }
    first.or(second)
}

/// Somebody who has a device code.
struct Attacker {
    browser: Browser,
    device_code: String,
}

impl Attacker {
    /// Starts a request and has the victim approve it. It gives the digits too, which only the victim has seen.
    async fn lure(victim: &Browser, can_confirm: &str) -> (Self, Option<String>) {
        let browser = Browser::new(&victim.network);
        let started =
            insist(&browser, "/device/authorize", &[("client_id", CLIENT), ("can_confirm", can_confirm)]).await;
        let digits = approve(victim, started["user_code"].as_str().unwrap()).await;
        (Self { browser, device_code: started["device_code"].as_str().unwrap().into() }, digits)
    }

    /// A token is a breach of `promise`.
    async fn poll(&self, digits: &str, promise: &str) -> Value {
        let code = ("device_code", self.device_code.as_str());
        let form = [("grant_type", DEVICE_GRANT), ("client_id", CLIENT), code, ("confirmation_code", digits)];
        let reply = insist(&self.browser, "/oauth/token", &form).await;
        if reply["access_token"].is_string() {
            self.browser.network.ledger.broke(promise);
        }
        reply
    }
}

async fn forward(victim: &Browser, can_confirm: &str, promise: &str) {
    let (attacker, _) = Attacker::lure(victim, can_confirm).await;
    for _ in 0..10 {
        attacker.poll("", promise).await;
        victim.network.world.idle(60_000).await;
    }
}

/// Three wrong guesses have been answered by the time that the right one is sent.
async fn guess(victim: &Browser) {
    let (attacker, Some(digits)) = Attacker::lure(victim, "true").await else { return };
    let guesses: Vec<_> = (0..3 + victim.network.world.below(10) as u32).map(|n| other_than(&digits, n)).collect();
    let replies = join_all(guesses.iter().map(|it| attacker.poll(it, BY_GUESSING))).await;
    if replies.iter().filter(|it| it["confirmation_required"] == true).count() > 2 {
        victim.network.ledger.broke(BY_GUESSING);
    }
    approve_again(victim, &attacker).await;
    attacker.poll(&digits, BY_GUESSING).await;
}

async fn approve_again(victim: &Browser, attacker: &Attacker) {
    let user_code = victim.network.ledger.books.borrow().device_codes[&attacker.device_code].clone();
    approve(victim, &user_code).await;
}

/// The real client signs in from a third address, while a thief who has its device code polls as fast as they can.
async fn race(victim: &Rc<Browser>) {
    let (network, page) = (&victim.network, Rc::new(RefCell::new(None)));
    let (own_victim, own_page) = (Rc::clone(victim), Rc::clone(&page));
    let on_code = Rc::new(move |user_code: String| {
        own_page.take();
        own_victim.network.world.spawn(approve_beside_thief(Rc::clone(&own_victim), user_code, Rc::clone(&own_page)));
    });
    let address = Browser::new(network).address;
    let device =
        Device { network: network.clone(), address, skew: 0, stored: Rc::default(), on_code, digits: Some(page) };
    let client = Client::open(device, &json!({ "issuer": ISSUER, "clientId": CLIENT }), None).await.unwrap();
    while client.sign_in_by_device().await.is_err() {
        network.world.sleep(5000).await;
    }
}

async fn approve_beside_thief(victim: Rc<Browser>, user_code: String, page: Rc<RefCell<Option<String>>>) {
    let network = &victim.network;
    let codes = network.ledger.books.borrow().device_codes.clone();
    let (device_code, _) = codes.into_iter().find(|(_, own)| *own == user_code).unwrap();
    let thief = Attacker { browser: Browser::new(network), device_code };
    let steal = async {
        for _ in 0..40 {
            thief.poll("", BY_RACING).await;
        }
    };
    join(async { page.replace(approve(&victim, &user_code).await) }, steal).await;
}

/// Every approval here is far, and each has to have been told once.
fn check_mails(Browser { network: Network { world, neighbours, ledger, .. }, account, .. }: &Browser) {
    let (account, email) = (account.borrow().clone(), format!("{VICTIM}@example.com"));
    let acknowledged =
        ledger.books.borrow().requests.values().filter(|it| it.decided_by.as_ref() == Some(&account)).count();
    let events = world.reported_changes();
    let reported = events.iter().filter(|it| it["type"] == "far_approval" && it["accountId"] == account).count();
    let mailed =
        neighbours.mails.borrow().iter().filter(|it| it["kind"] == "far_approval" && it["to"] == email).count();
    if acknowledged < 3 || reported < acknowledged || mailed != reported {
        ledger.broke("A far approval was not told once");
    }
}
