//! A site that signs a person in with OpenID Connect. Their consent is remembered, may be withdrawn, and they log out.

use futures_util::future::join;
use postern_server::jwt::Jwt;
use postern_wire::base64url;

use crate::{
    access::{Ban, impose},
    actors::person,
    app::App,
    browser::{Browser, borrowed},
    deployment::{CLIENT_SECRET, FORGED, SITE},
    duties::Duty,
    network::{Network, Reply},
};

/// The pair in RFC 7636, appendix B.
pub const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
pub const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

pub const CREDENTIALS: [(&str, &str); 2] = [("client_id", "site"), ("client_secret", CLIENT_SECRET)];
pub const SCOPE: &str = "openid read";

pub fn link(scope: &str, state: u64) -> String {
    format!(
        "/oauth/authorize?response_type=code&client_id=site&redirect_uri={SITE}&state={state:08}&scope={}\
         &code_challenge={CHALLENGE}&code_challenge_method=S256",
        scope.replace(' ', "+")
    )
}

pub fn exchange(code: &str) -> [(&str, &str); 4] {
    [("grant_type", "authorization_code"), ("redirect_uri", SITE), ("code_verifier", VERIFIER), ("code", code)]
}

pub fn logout_link(id_token: &str) -> String {
    format!("/oauth/logout?id_token_hint={id_token}&post_logout_redirect_uri={SITE}&state=bye")
}

/// It sends a code back at once if the consent is remembered, and is the consent page otherwise.
async fn visit(person: &Browser, scope: &str) -> Reply {
    let url = link(scope, person.network.world.below(u64::MAX));
    person.insist_on(|| person.navigation(&url)).await
}

async fn approve(person: &Browser, page: &Reply) -> Option<String> {
    let form = [("request_id", page.field("request_id")?), ("decision", "approve".into()), ("scope", SCOPE.into())];
    person.insist_on(|| person.message("/oauth/consent", &borrowed(&form))).await.sends_back("code")
}

pub async fn play(network: &Network) {
    let (Network { world, ledger, .. }, person) = (network, person(network, "reader").await);
    let mut site = App::new(&person, &CREDENTIALS);
    let mut page = visit(&person, SCOPE).await;
    ledger.require(page.sends_back("code").is_none(), "A consent that was never given was remembered");
    // A reply with tokens may be lost.
    let id_token = loop {
        let code = if let Some(code) = page.sends_back("code") { Some(code) } else { approve(&person, &page).await };
        if let Some(token) = site.ask_for_token(&exchange(&code.unwrap_or_default())).await["id_token"].as_str() {
            break token.to_owned();
        }
        page = visit(&person, SCOPE).await;
    };
    world.idle(40_000).await;
    let wider = visit(&person, "openid read write").await;
    ledger.require(wider.sends_back("code").is_none(), "A consent that was never given was remembered");
    let Some(in_hand) = visit(&person, SCOPE).await.sends_back("code") else {
        return ledger.broke("A consent was forgotten");
    };
    if world.below(2) == 0 {
        withdraw(&person, &mut site).await;
        // The ledger objects to a token.
        site.ask_for_token(&exchange(&in_hand)).await;
    }
    log_out(&person, &id_token).await;
    let late = site.ask_for_token(&exchange(&in_hand)).await;
    ledger.require(late["id_token"].is_null(), "A site was signed in by a session that had ended");
    site.refresh().await;
}

async fn withdraw(person: &Browser, site: &mut App<'_>) {
    let Network { ledger, .. } = &person.network;
    let act = async {
        let reply = person.insist("/auth/withdraw", &[("client_id", "site")]).await;
        ledger.require(reply["withdrawn"] == true, "A consent could not be withdrawn");
        ledger.owe(Duty::Report("revoked", person.account.borrow().clone()));
    };
    let ban = Ban::Tokens("A client got a token after its consent was withdrawn");
    join(impose(&person.network, "site", ban, 0, act), site.refresh()).await;
    site.refresh().await;
    let is_asked = visit(person, SCOPE).await.sends_back("code").is_none();
    ledger.require(is_asked, "A consent was remembered after it was withdrawn");
}

async fn log_out(person: &Browser, id_token: &str) {
    let (Network { world, ledger, .. }, frame) = (&person.network, Browser::new(&person.network));
    // It keeps the cookies, whatever later replies say.
    let status = person.message("/auth/status", &[]);
    let is_signed_in = async || frame.insist_on(|| status.clone()).await.json["authenticated"] == true;
    let forged = format!("{}.{}", id_token.rsplit_once('.').unwrap().0, base64url(FORGED));
    for link in ["/oauth/logout?client_id=site".into(), logout_link(&forged)] {
        person.insist_on(|| person.navigation(&link)).await;
    }
    if !is_signed_in().await {
        return ledger.broke("A link alone signed somebody out");
    }
    world.idle(30_000).await;
    let message = match world.below(3) {
        0 => person.navigation(&logout_link(id_token)),
        1 => Browser::new(&person.network).navigation(&logout_link(id_token)),
        _ => person.message(
            "/oauth/logout",
            &[("client_id", "site"), ("post_logout_redirect_uri", SITE), ("state", "bye"), ("confirm", "true")],
        ),
    };
    let reply = person.insist_on(|| message.clone()).await;
    ledger.require(reply.sends_back("state").as_deref() == Some("bye"), "A logout did not lead back to its site");
    ledger.require(!is_signed_in().await, "A session outlived its logout");
    let token = Jwt::parse(id_token).unwrap();
    ledger.owe(Duty::Logout(["sub", "sid"].map(|name| token.claim(name).unwrap().into())));
    ledger.owe(Duty::Report("signed_out", person.account.borrow().clone()));
}
