//! Who takes access away, and from whom: an operator who redeploys, a host that denies, an admin who closes an account,
//! and a person who recovers theirs. Meanwhile each victim's apps keep asking for tokens.

use futures_util::future::{join, join3, join4};
use postern_server::Runtime;
use postern_wire::DEVICE_GRANT;
use serde_json::{Value, json};

use crate::{
    actors::person,
    authenticator,
    deployment::{ADMIN, ROOT_SECRET},
    duties::Duty,
    network::{Browser, Network},
};

const NEW_SECRET: &str = "the next root secret of a simulated server";

/// Gives the key of somebody's authenticator app.
pub async fn play(network: &Network) -> Option<String> {
    let staff = async {
        let person = person(network, "staff").await;
        join4(hold_tokens(&person), change_roles(&person), deny_for_a_while(&person), rotate_secret(network)).await
    };
    join4(staff, close_account(network), recover(network), add_authenticator(network)).await.3
}

/// Sends it until the server has answered.
async fn insist(browser: &Browser, path: &str, form: &[(&str, &str)]) -> Value {
    loop {
        match browser.ask(path, form).await {
            Some(reply) if reply.status != 503 => return reply.json,
            _ => browser.network.world.sleep(1000).await,
        }
    }
}

/// An app that the person approves now and then, and that refreshes in between, until the faults have stopped.
async fn hold_tokens(person: &Browser) {
    let (world, app) = (&person.network.world, Browser::new(&person.network));
    let mut held: Option<String> = None;
    loop {
        let is_calm = world.faults_left() == 0;
        let reply = match &held {
            Some(token) if world.below(4) > 0 => {
                let form = [("grant_type", "refresh_token"), ("client_id", "cli"), ("refresh_token", token)];
                insist(&app, "/oauth/token", &form).await
            }
            _ => {
                let started = insist(&app, "/device/authorize", &[("client_id", "cli")]).await;
                let [user_code, code] = ["user_code", "device_code"].map(|name| started[name].as_str().unwrap());
                insist(person, "/device/approve", &[("user_code", user_code), ("scope", "read")]).await;
                world.idle(15_000).await;
                let form = [("grant_type", DEVICE_GRANT), ("client_id", "cli"), ("device_code", code)];
                insist(&app, "/oauth/token", &form).await
            }
        };
        held = reply["refresh_token"].as_str().map(Into::into).or(held);
        if is_calm {
            return;
        }
        world.idle(40_000).await;
    }
}

async fn change_roles(Browser { network, account, .. }: &Browser) {
    for is_admin in [true, false] {
        network.world.idle(50_000).await;
        network.ledger.access.borrow_mut().admin = is_admin.then(|| account.borrow().clone());
        let admins: &[&str] = if is_admin { &[ADMIN, "staff@example.com"] } else { &[ADMIN] };
        network.redeploy(|settings| settings["SIGN_IN"]["admins"] = json!(admins));
    }
}

async fn deny_for_a_while(Browser { network, account, .. }: &Browser) {
    let (world, subject) = (&network.world, account.borrow().clone());
    if network.neighbours.has_policy {
        world.idle(50_000).await;
        let (from, until) = (world.now(), world.now() + world.below(50_000));
        network.ledger.access.borrow_mut().denial = Some((subject.clone(), from, until));
        network.neighbours.denied.borrow_mut().insert(subject);
        world.sleep(until - from).await;
        network.neighbours.denied.take();
    }
}

fn set_secrets(network: &Network, current: &'static str, previous: Option<&str>) {
    network.ledger.access.borrow_mut().root_secret = current;
    network.redeploy(|all| (all["ROOT_SECRET"], all["ROOT_SECRET_PREVIOUS"]) = (json!(current), json!(previous)));
}

/// Half the operators leave the secret alone, and half of the others change their minds. Nobody may be signed out.
async fn rotate_secret(network: &Network) {
    // The keys and the vault are made under the first secret.
    insist(&Browser::new(network), "/.well-known/jwks.json", &[]).await;
    for (current, previous) in [(NEW_SECRET, ROOT_SECRET), (ROOT_SECRET, NEW_SECRET)] {
        if network.world.below(2) == 0 {
            return;
        }
        network.world.idle(50_000).await;
        set_secrets(network, current, Some(previous));
    }
}

/// Notes when `act` was asked for and when it was acknowledged. It ends all that this browser has approved.
async fn end(victim: &Browser, act: impl Future<Output = ()>) {
    let Network { world, ledger, .. } = &victim.network;
    world.idle(80_000).await;
    ledger.access.borrow_mut().endings.insert(victim.address.clone(), None);
    act.await;
    ledger.access.borrow_mut().endings.insert(victim.address.clone(), Some(world.now()));
}

async fn close_account(network: &Network) {
    let (admin, victim) = join(person(network, "admin"), person(network, "leaver")).await;
    let (action, subject) = (["disable", "delete"][network.world.below(2) as usize], victim.account.borrow().clone());
    let close = async {
        let reply = insist(&admin, &format!("/auth/accounts/{subject}"), &[("action", action)]).await;
        assert_eq!(reply["done"], action);
        network.ledger.owe(Duty::Report("admin_action", subject.clone()));
        if action == "delete" {
            network.ledger.owe(Duty::FreeAddress(subject));
        }
    };
    join(hold_tokens(&victim), end(&victim, close)).await;
}

async fn recover(network: &Network) {
    let (intruder, email) = (person(network, "robbed").await, "robbed@example.com");
    let recover = async {
        loop {
            let owner = Browser::new(network);
            insist(&owner, "/auth/recovery", &[("email", email)]).await;
            network.world.sleep(500).await;
            insist(&owner, "/auth/login/code", &[("code", &network.neighbours.last_sent(email, "code"))]).await;
            let form = [("new_password", "a long walk on Fridays")];
            if insist(&owner, "/auth/change-password", &form).await["step"] == "recovered" {
                break;
            }
        }
        network.ledger.owe(Duty::Report("recovered", intruder.account.borrow().clone()));
        network.ledger.owe(Duty::Mail("password_changed", email));
    };
    let come_back = async {
        end(&intruder, recover).await;
        hold_tokens(&person(network, "robbed").await).await;
    };
    join3(hold_tokens(&intruder), hold_tokens(&intruder), come_back).await;
}

async fn add_authenticator(network: &Network) -> Option<String> {
    let person = person(network, "careful").await;
    network.world.idle(100_000).await;
    let key = insist(&person, "/auth/mfa", &[("action", "add"), ("method", "totp")]).await["secret"].take();
    let key = key.as_str().unwrap();
    let reply = insist(&person, "/auth/mfa", &[("code", &authenticator::code(key, network.world.now()))]).await;
    (reply["step"] == "backup_codes").then(|| {
        network.ledger.owe(Duty::Report("mfa_changed", person.account.borrow().clone()));
        network.ledger.owe(Duty::Mail("mfa_changed", "careful@example.com"));
        key.into()
    })
}

/// Goes back to the first deployment, which knows no other secret. That may sign people out, but they can come back.
pub async fn roll_back(network: &Network, key: &str) {
    set_secrets(network, ROOT_SECRET, None);
    let (browser, email) = (Browser::new(network), "careful@example.com");
    insist(&browser, "/auth/login/email", &[("email", email)]).await;
    network.world.sleep(500).await;
    insist(&browser, "/auth/login/code", &[("code", &network.neighbours.last_sent(email, "code"))]).await;
    let reply = browser.ask("/auth/mfa", &[("code", &authenticator::code(key, network.world.now()))]).await;
    if reply.is_none_or(|reply| reply.json["step"] != "done") {
        network.ledger.broke("A change of the root secret cost somebody their authenticator app");
    }
}
