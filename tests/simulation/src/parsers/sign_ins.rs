//! What a browser sends to sign in or out. The first word says which kind, and is followed by:
//!
//! - `name`: a login name or an address, which goes to each form that takes one.
//! - `cookie`: a route, a form and the JSON of a sign-in, which is sealed here. Each has a line.
//! - `logout`: a query, and on the next line the claims of its `id_token_hint`.

use postern_server::{jwt::Jwt, secrets::Sealed};
use postern_wire::base64url;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    form, halves, owned,
    stage::{Stage, plausible},
    text,
};
use crate::{
    deployment::{ISSUER, SITE},
    network::Message,
    sweep::entry::EMAIL,
};

/// Each cookie also goes to these.
const STEPS: [&str; 5] = ["login/code", "login/continue", "login/passkey/options", "mfa", "terms"];

/// As `postern_accounts` seals it.
#[derive(Serialize, Deserialize)]
struct SignIn(String);

impl Sealed for SignIn {
    const PREFIX: &'static str = "pst_si_";
}

/// The cookies are those of real sign-ins, each with the step that it waits for.
pub fn samples() -> Vec<String> {
    let mut stage = Stage::new();
    let (server, neighbours) = (stage.scene.network.server(), stage.scene.network.neighbours.clone());
    let (newcomer, owner, traveller) = (stage.stranger(), stage.stranger(), stage.stranger());
    let claims = Value::from(Jwt::parse(&stage.id_token).unwrap().claims);
    let mut all = owned(&["name Ada+a＠Bücher.example", "name  Ada.L ", "name 0044 (20) 7946-0000"]);
    all.push(format!("logout client_id=site&post_logout_redirect_uri={SITE}&state=<fuzz>\n{claims}"));
    all.push(format!("logout confirm=true&client_id=site&post_logout_redirect_uri={SITE}"));
    let steps = [
        (&newcomer, "/auth/login/email", "email", "b@example.com", "/auth/login/continue\n"),
        (&newcomer, "/auth/login/code", "code", "b@example.com", "/auth/login\n"),
        (&owner, "/auth/recovery", "email", EMAIL, "/auth/recovery\nemail=a@example.com"),
        (&owner, "/auth/login/code", "code", EMAIL, "/auth/login/continue\n"),
        (&traveller, "/auth/oauth/github?next=/device", "", "", "/auth/login\n"),
    ];
    for (browser, route, field, email, next) in steps {
        let code = neighbours.last_sent(email, "code");
        let form = [(field, if field == "code" { code.as_str() } else { email })];
        let reply = stage.send(browser.message(route, if field.is_empty() { &[] } else { &form }));
        browser.keep_cookies(&reply);
        stage.settle();
        let mut cookies = reply.headers.iter().filter_map(|(_, line)| line.split(['=', ';']).nth(1));
        let SignIn(json) = cookies.find_map(|value| server.secrets.open(value)).unwrap();
        all.push(format!("cookie {next}\n{json}"));
    }
    all
}

pub fn feed(data: &[u8]) -> bool {
    Stage::with(|stage| match text(data).split_once(' ') {
        Some(("name", typed)) => name(stage, typed),
        Some(("cookie", rest)) => cookie(stage, rest.as_bytes()),
        Some(("logout", rest)) => logout(stage, rest.as_bytes()),
        _ => false,
    })
}

fn name(stage: &mut Stage, typed: &str) -> bool {
    for (route, field) in [("/auth/username", "username"), ("/auth/name", "name"), ("/auth/change-email", "email")] {
        stage.send(stage.person.message(route, &[(field, typed)]));
    }
    stage.look_at(&format!("/users?{}", text(&form(&[("q", typed)]))));
    stage.send(stage.stranger().message("/auth/signup", &[("email", typed)]).with("accept", "text/html"));
    stage.send(stage.stranger().message("/auth/login/email", &[("email", typed)])).status == 200
}

fn cookie(stage: &mut Stage, data: &[u8]) -> bool {
    let (route, rest) = halves(data);
    let (body, json) = halves(rest);
    let Ok(mut sign_in) = serde_json::from_slice::<Value>(json) else { return false };
    // A password would cost an Argon2 hash a run.
    if !route.starts_with(b"/auth/") || text(route).contains("password") {
        return false;
    }
    plausible(&mut sign_in);
    let sealed = stage.scene.network.server().secrets.seal(&SignIn(sign_in.to_string()));
    let message = stage.stranger().message(&text(route), &[]).with("cookie", &format!("__Host-postern_flow={sealed}"));
    let message = Message { body: Some(body.to_vec()).filter(|body| !body.is_empty()), ..message };
    stage.send(message.clone().with("accept", "text/html"));
    for step in STEPS {
        stage.send(Message {
            url: format!("{ISSUER}/auth/{step}"),
            body: Some([b"code=000000&", body].concat()),
            ..message.clone()
        });
    }
    stage.send(message).status < 400
}

fn logout(stage: &mut Stage, data: &[u8]) -> bool {
    let ((query, claims), header) = (halves(data), stage.id_token.split('.').next().unwrap());
    let hint =
        if claims.is_empty() { String::new() } else { format!("&id_token_hint={header}.{}.AA", base64url(claims)) };
    let (query, browser) = (text(query) + &hint, stage.stranger());
    let posted = Message { body: Some(query.clone().into()), ..browser.navigation("/oauth/logout") };
    let replies = [browser.navigation(&format!("/oauth/logout?{query}")), posted].map(|message| stage.send(message));
    let mut places =
        replies.iter().flat_map(|it| &it.headers).filter(|(name, _)| name == "location").map(|(_, url)| url);
    let is_sites = |url: &str| url.strip_prefix(SITE).is_some_and(|rest| rest.is_empty() || rest.starts_with('?'));
    assert!(places.clone().all(|url| is_sites(url) || url.starts_with("/oauth/logout")), "a logout led elsewhere");
    places.any(|url| is_sites(url))
}
