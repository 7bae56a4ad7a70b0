//! Who takes access away, and from whom: an operator who redeploys, a host that denies, an admin who closes an account,
//! and a person who recovers theirs. Meanwhile each victim's apps keep asking for tokens.

use futures_util::future::{join, join3, join4};
use postern_server::Runtime;
use serde_json::{Value, json};

use crate::{
    actors::person,
    admins::Admin,
    app::App,
    authenticator,
    browser::Browser,
    deployment::{ADMIN, ROOT_SECRET},
    duties::Duty,
    network::Network,
};

const NEW_SECRET: &str = "the next root secret of a simulated server";

/// Gives the key of somebody's authenticator app.
pub async fn play(network: &Network) -> Option<String> {
    let staff = async {
        let person = person(network, "staff").await;
        join4(hold_tokens(&person), change_roles(&person), deny_for_a_while(&person), rotate_secret(network)).await
    };
    join(staff, add_authenticator(network)).await.1
}

async fn hold_tokens(person: &Browser) {
    App::new(person, &[("client_id", "cli")]).hold_tokens().await;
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
    Browser::new(network).insist("/.well-known/jwks.json", &[]).await;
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

/// By the route of the accounts, or by the admin API.
pub async fn close_account(network: &Network) {
    let (admin, victim) = join(Admin::new(network), person(network, "leaver")).await;
    let subject = victim.account.borrow().clone();
    let (old, user) = (format!("/auth/accounts/{subject}"), format!("/admin/users/{subject}"));
    let ways = [
        ("POST", format!("{user}/revoke"), Value::Null, Some("active")),
        ("PATCH", user.clone(), json!({ "standing": "disabled" }), Some("disabled")),
        ("DELETE", user, Value::Null, None),
        ("POST", old.clone(), json!({ "action": "disable" }), Some("disabled")),
        ("POST", old, json!({ "action": "delete" }), None),
    ];
    let (method, path, body, standing) = &ways[network.world.below(if admin.is_person { 5 } else { 3 }) as usize];
    let close = async {
        let reply = admin.insist(method, path, body).await;
        network.ledger.require(reply.status == 200, "An admin's change was refused");
        network.ledger.owe(Duty::Report("admin_action", subject.clone()));
        network.ledger.owe(Duty::Listing(subject.clone(), *standing));
        if standing.is_none() {
            network.ledger.owe(Duty::FreeAddress(subject));
        }
    };
    join(hold_tokens(&victim), end(&victim, close)).await;
}

pub async fn recover(network: &Network) {
    let (intruder, email) = (person(network, "robbed").await, "robbed@example.com");
    let recover = async {
        loop {
            let owner = Browser::new(network);
            owner.insist("/auth/recovery", &[("email", email)]).await;
            network.world.sleep(500).await;
            owner.insist("/auth/login/code", &[("code", &network.neighbours.last_sent(email, "code"))]).await;
            let form = [("new_password", "a long walk on Fridays")];
            if owner.insist("/auth/change-password", &form).await["step"] == "recovered" {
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
    let key = person.insist("/auth/mfa", &[("action", "add"), ("method", "totp")]).await["secret"].take();
    let key = key.as_str().unwrap();
    let reply = person.insist("/auth/mfa", &[("code", &authenticator::code(key, network.world.now()))]).await;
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
    browser.insist("/auth/login/email", &[("email", email)]).await;
    network.world.sleep(500).await;
    browser.insist("/auth/login/code", &[("code", &network.neighbours.last_sent(email, "code"))]).await;
    let reply = browser.ask("/auth/mfa", &[("code", &authenticator::code(key, network.world.now()))]).await;
    if reply.is_none_or(|reply| reply.json["step"] != "done") {
        network.ledger.broke("A change of the root secret cost somebody their authenticator app");
    }
}
