//! Who uses the admin API, and the life of a client that they add.

use futures_util::future::join;
use serde_json::{Value, json};

use crate::{
    access::{Ban, impose},
    actors::person,
    app::App,
    browser::Browser,
    deployment::CLIENT_SECRET,
    duties::Duty,
    network::{Network, Reply},
};

/// How long a change to a client may take to reach every isolate.
const SPREAD: u64 = 60_000;

pub const OPERATOR: [(&str, &str); 4] = [
    ("grant_type", "client_credentials"),
    ("client_id", "ops"),
    ("client_secret", CLIENT_SECRET),
    ("scope", "postern:admin"),
];

/// A person with a session, or a script with a client's own token.
pub struct Admin {
    browser: Browser,
    pub is_person: bool,
}

impl Admin {
    pub async fn new(network: &Network) -> Self {
        let is_person = network.world.below(2) == 0;
        Self { browser: if is_person { person(network, "admin").await } else { Browser::new(network) }, is_person }
    }

    pub async fn insist(&self, method: &'static str, path: &str, body: &Value) -> Reply {
        let message = self.browser.call(method, path, body).with("idempotency-key", path);
        if self.is_person {
            return self.browser.insist_on(|| message.clone()).await;
        }
        loop {
            let token = self.browser.insist("/oauth/token", &OPERATOR).await;
            let signed =
                message.clone().with_bearer(token["access_token"].as_str().unwrap()).with("idempotency-key", path);
            // The token may expire while the faults go on.
            let reply = self.browser.insist_on(|| signed.clone()).await;
            if reply.status != 401 {
                return reply;
            }
        }
    }
}

/// The client keeps asking for tokens, for a person and for itself, while something is taken from it for good.
pub async fn manage_client(network: &Network) {
    let Network { world, ledger, .. } = network;
    let (admin, user) = join(Admin::new(network), person(network, "customer")).await;
    let draft = json!({ "id": "app", "scopes": ["read", "write"], "confidential": true });
    let added = admin.insist("POST", "/admin/clients", &draft).await;
    ledger.require(matches!(added.status, 201 | 409), "An admin's change was refused");
    ledger.owe(Duty::Report("admin_action", "app".into()));
    // A repeat is shown the secret for a minute only.
    let Some(secret) = added.field("client_secret") else { return };

    let changes = [
        ("PATCH", "", json!({ "disabled": true }), Ban::Tokens("A client that was disabled got a token")),
        ("DELETE", "", Value::Null, Ban::Tokens("A client that was deleted got a token")),
        ("POST", "/secret", json!({ "overlap": 0 }), Ban::Tokens("A secret that was replaced got a token")),
        ("PATCH", "", json!({ "scopes": ["read"] }), Ban::Scope("write")),
    ];
    let (method, route, body, ban) = &changes[world.below(4) as usize];
    let change = async {
        let status = admin.insist(method, &format!("/admin/clients/app{route}"), body).await.status;
        ledger.require(status == 200 || (status == 409 && *route == "/secret"), "An admin's change was refused");
        ledger.owe(Duty::Report("admin_action", "app".into()));
    };
    let take = async {
        world.idle(80_000).await;
        impose(network, "app", *ban, SPREAD, change).await;
        world.sleep(SPREAD).await;
    };
    let credentials = [("client_id", "app"), ("client_secret", secret.as_str())];
    let mut app = App::new(&user, &credentials);
    app.scope = "read write";
    join(app.hold_tokens(), take).await;
    app.refresh().await;
    for _ in 0..3 {
        let own = app.ask("/oauth/token", &[("grant_type", "client_credentials")]).await;
        ledger.require(matches!(ban, Ban::Tokens(_)) || own["scope"] == "read", "A client lost more than was taken");
    }
    let strangers = user.insist_on(|| user.call("GET", "/admin/users", &Value::Null)).await;
    ledger.require(strangers.status == 403, "Somebody who is no admin was let into the admin API");
}
