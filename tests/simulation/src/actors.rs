//! Who acts at once: people at browsers, devices that sign in and renew, thieves of old tokens, and guessers.
//! Each seed draws the others who join them.

use std::rc::Rc;

use futures_util::future::{LocalBoxFuture, join, join_all, join3};
use postern_client::Client;
use postern_wire::DEVICE_GRANT;
use serde_json::{Value, json};

use crate::{
    admins,
    browser::{Browser, borrowed},
    deployment::{ISSUER, REDIRECT},
    device::Device,
    duties::Duty,
    far, machines,
    network::Network,
    passkeys, site, takings,
};

pub const FAULTS_LAST: u64 = 120_000;

type Scenario = fn(&Network) -> LocalBoxFuture<'_, ()>;

/// Each is in one seed of three.
const SCENARIOS: [Scenario; 7] = [
    |network| Box::pin(takings::close_account(network)),
    |network| Box::pin(takings::recover(network)),
    |network| Box::pin(admins::manage_client(network)),
    |network| Box::pin(far::play(network)),
    |network| Box::pin(machines::play(network)),
    |network| Box::pin(passkeys::play(network)),
    |network| Box::pin(site::play(network)),
];

pub async fn play(network: Network) {
    let drawn = join_all(SCENARIOS.iter().filter(|_| network.world.below(3) == 0).map(|play| play(&network)));
    let sign_in = async {
        let people: Rc<[Browser]> = join_all(["a", "b"].map(|name| person(&network, name))).await.into();
        let devices = join_all((0..4).map(|n| device(&network, &people, n == 0)));
        join3(devices, guess_user_codes(&network), guess_sign_in_codes(&network)).await;
    };
    let ((), key, _) = join3(sign_in, takings::play(&network), drawn).await;

    // Whatever was approved and not collected must still be there, and nothing else.
    network.world.sleep(network.world.faults_left() + 60_000).await;
    let (codes, browser) = (network.ledger.books.borrow().device_codes.clone(), Browser::new(&network));
    for code in codes.keys() {
        browser.ask("/oauth/token", &[("grant_type", DEVICE_GRANT), ("client_id", "cli"), ("device_code", code)]).await;
    }
    if let Some(key) = key {
        takings::roll_back(&network, &key).await;
    }
    // Time for an alarm whose pauses have grown.
    network.world.sleep(400_000).await;
}

pub async fn person(network: &Network, name: &str) -> Browser {
    let (browser, email) = (Browser::new(network), format!("{name}@example.com"));
    loop {
        browser.ask("/auth/login/email", &[("email", &email)]).await;
        network.world.sleep(500).await;
        let code = network.neighbours.last_sent(&email, "code");
        if let Some(id) = browser
            .ask("/auth/login/code", &[("code", &code)])
            .await
            .and_then(|it| it.json["account_id"].as_str().map(String::from))
        {
            network.ledger.owe(Duty::Report("signed_in", id.clone()));
            browser.account.replace(id);
            return browser;
        }
    }
}

/// Presses the button until the server has answered. While there are faults, somebody else may press another.
async fn decide(people: Rc<[Browser]>, user_code: String) {
    let world = &people[0].network.world;
    let press = async |person: &Browser, path, scope| {
        let form = person.confirm(&user_code, scope).await;
        while person.ask(path, &borrowed(&form)).await.is_none_or(|reply| reply.status > 400) {
            world.sleep(2000).await;
        }
    };
    world.idle(40_000).await;
    let rival = async {
        if world.fault(50) {
            press(&people[1], if world.fault(50) { "/device/deny" } else { "/device/approve" }, "write").await;
        }
    };
    join(press(&people[0], "/device/approve", "read"), rival).await;
}

async fn by_browser(client: &Client<Device>, person: &Browser) -> Option<Value> {
    let begun = client.begin_by_browser(REDIRECT).await.ok()?;
    let shown = person.ask(begun["url"].as_str()?, &[]).await?.json;
    let form = [("request_id", shown["request_id"].as_str()?), ("decision", "approve"), ("scope", "read")];
    client
        .finish_by_browser(&begun, person.ask("/oauth/consent", &form).await?.json["redirect_to"].as_str()?)
        .await
        .ok()
}

/// It ends signed in, after the faults have stopped, and then signs out.
async fn device(network: &Network, people: &Rc<[Browser]>, has_browser: bool) {
    let (world, spawner, deciders) = (&network.world, Rc::clone(&network.world), Rc::clone(people));
    let on_code = Rc::new(move |code| spawner.spawn(decide(Rc::clone(&deciders), code)));
    let device = Device {
        network: network.clone(),
        address: Browser::new(network).address,
        skew: world.below(600_000),
        stored: Rc::default(),
        on_code,
        digits: None,
    };
    let options = json!({ "issuer": ISSUER, "clientId": "cli", "scope": ["read", "write"] });
    let open = async || Client::open(device.clone(), &options, None).await.unwrap();
    let (client, twin, thief) = (open().await, open().await, Browser::new(network));
    let refresh = async |token: &Value| {
        let form = [
            ("grant_type", "refresh_token"),
            ("client_id", "cli"),
            ("refresh_token", token.as_str().unwrap_or_default()),
        ];
        thief.ask("/oauth/token", &form).await
    };
    let mut stolen = Value::Null;
    loop {
        let is_calm = world.faults_left() == 0;
        match join(client.stored(None), twin.stored(None)).await {
            (Ok(Some(token)), Ok(Some(_))) if is_calm => {
                client.sign_out().await.unwrap();
                refresh(&token["refresh_token"]).await;
                return;
            }
            (Ok(Some(token)), _) if stolen.is_null() => stolen = token["refresh_token"].clone(),
            (Ok(None), _) if has_browser => drop(by_browser(&client, &people[0]).await),
            (Ok(None), _) => drop(client.sign_in_by_device().await),
            _ if world.fault(10) => drop(refresh(&stolen).await),
            _ => {}
        }
        world.idle(25_000).await;
    }
}

async fn guess_user_codes(network: &Network) {
    let browser = Browser::new(network);
    for _ in 0..2 {
        join_all((0..8).map(|_| browser.ask("/device?user_code=BBBBBBBB", &[]))).await;
        network.world.idle(90_000).await;
    }
}

async fn guess_sign_in_codes(network: &Network) {
    let browser = Browser::new(network);
    let ask = async |email| {
        browser.ask("/auth/login/email", &[("email", email)]).await.filter(|it| it.status == 200).map(|it| it.json)
    };
    if let (Some(unknown), Some(known)) = (ask("nobody@elsewhere.example").await, ask("a@example.com").await)
        && unknown != known
    {
        network.ledger.broke("A reply told whether an account exists");
    }
    join_all((0..8).map(|_| browser.ask("/auth/login/code", &[("code", "000000")]))).await;
}
