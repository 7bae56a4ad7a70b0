//! The round trip to a provider.

use postern_server::{
    Failure,
    http::{Response, SameSite},
    pages::Page,
    secrets::{Sealed, same},
};
use postern_wire::pkce::Verifier;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::provider::{Leg, Upstream};
use crate::{
    account::{Federated, Verdict},
    caller,
    changes::{self, no_sign_in},
    directory, newcomers,
    providers::Provider,
    sign_in::{Finished, Goal, Newcomer, Next, Person, SignIn, Stage, Trip, Vouching},
    steps, tail, under_way,
    visit::{Visit, mistake, refusal},
    way_back,
};

/// It names the sign-in that the trip belongs to, and is worth nothing without that one's cookie.
#[derive(Serialize, Deserialize)]
struct State(String);

impl Sealed for State {
    const PREFIX: &'static str = "pst_st_";
}

fn leg(visit: &Visit, trip: &Trip, next: &Next) -> Leg {
    let redirect_uri = visit.url(&format!("/auth/oauth/{}/callback", trip.provider));
    Leg {
        redirect_uri,
        verifier: Verifier::from_random(&trip.secret),
        nonce: trip.derived("nonce"),
        since: next.is_step_up.then(|| trip.began_at()),
    }
}

pub(super) fn provider<'a>(visit: &'a Visit, id: &str) -> Result<&'a Provider, Failure> {
    visit
        .policy()
        .providers
        .iter()
        .find(|it| it.id == id)
        .ok_or_else(|| mistake("There is no such provider.").with_status(404))
}

pub(crate) async fn start(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    leave(visit, id, Goal::SignIn).await
}

pub(crate) async fn start_link(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    let caller = caller::person(visit).await?.fresh(visit)?;
    leave(visit, id, Goal::Link { subject: caller.subject, session: caller.session.id }).await
}

async fn leave(visit: &Visit<'_>, id: &str, goal: Goal) -> Result<Response, Failure> {
    let (server, provider) = (visit.server, provider(visit, id)?);
    let (trip, next) = (Trip::new(id, server.runtime().random(), server.now()), way_back::read(visit)?);
    let url = provider
        .authorization_url(server, &leg(visit, &trip, &next), &server.secrets.seal(&State(trip.derived("state"))))
        .await?;
    let mut sign_in = SignIn::new(&visit.random(), next, goal, server.now());
    sign_in.under = caller::session_mark(visit);
    sign_in.leave(trip, server.now());
    Ok(under_way::keep(visit, &sign_in, visit.answer(&json!({ "redirect_to": url }), url.clone())))
}

pub(crate) async fn callback(visit: &Visit<'_>, id: &str) -> Result<Response, Failure> {
    let (provider, state) = (provider(visit, id)?, visit.server.secrets.open::<State>(visit.text("state")?));
    let is_own = |it: &SignIn| {
        it.source.as_ref().zip(state.as_ref()).is_some_and(|(own, State(named))| same(own.as_bytes(), named.as_bytes()))
    };
    let sign_in = under_way::all(visit).into_iter().find(is_own).ok_or_else(no_sign_in)?;
    let come_back = async |sign_in: &mut SignIn| match sign_in.stage.clone() {
        Stage::Away(trip) if trip.provider == id && visit.server.now() < trip.expires_at => {
            come_back(visit, sign_in, provider, &trip).await
        }
        Stage::Away(_) => Err(no_sign_in()),
        _ => steps::resume(visit, sign_in).await,
    };
    Ok(from_this_site(visit, steps::run(visit, sign_in, come_back).await?))
}

async fn come_back(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    provider: &Provider,
    trip: &Trip,
) -> Result<Response, Failure> {
    let code = visit.params.optional("code")?.ok_or_else(|| mistake("The provider did not sign you in."))?;
    visit.count_start().await?;
    let upstream = provider.identify(visit.server, &leg(visit, trip, &sign_in.next), code).await?;
    let label = upstream.email.as_ref().map_or(provider.name.as_str(), |email| email.spelt()).into();
    let (key, name) = (upstream.key.clone(), upstream.name.clone());
    let identity = Federated { provider: provider.id.clone(), key, label, name, ..Federated::default() };
    let Goal::Link { subject, session } = sign_in.goal.clone() else {
        return enter(visit, sign_in, upstream, identity).await;
    };
    let caller =
        caller::holder_of(visit, &subject, &session).await?.ok_or_else(|| refusal("You are not signed in."))?;
    let link = directory::prepare_link(visit, &subject, &caller.profile, identity).await?;
    if caller.commit(visit, link).await?.verdict == Verdict::Refused {
        return Err(directory::other_identity());
    }
    tail::close(visit, sign_in, Finished::Changed).await
}

/// A redirect would go on with the provider's navigation, which is sent no `Strict` cookie. A page starts a new one.
fn from_this_site(visit: &Visit, response: Response) -> Response {
    if response.status != 303 || visit.policy().sessions.same_site != SameSite::Strict {
        return response;
    }
    let page = Page::outcome(true, "Signed in", "You are being taken back.").into();
    response.headers.into_iter().fold(page, |page: Response, (name, value)| match name.as_ref() {
        "location" => page.with("refresh", format!("0; url={value}")),
        _ => page.replacing(name, value),
    })
}

async fn enter(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    upstream: Upstream,
    identity: Federated,
) -> Result<Response, Failure> {
    let attempt = sign_in.derived("attempt");
    if let Some(subject) = visit.accounts.store.find(&identity.key).await? {
        let profile = changes::read(visit, &subject).await?;
        if let Some(linked) = profile.identities.iter().find(|own| own.key == identity.key) {
            // The session rests on the link, which may be from when the settings had another id for this issuer.
            let provider = Some(linked.provider.clone());
            let person = Person { provider, ..Person::new(&subject, &profile, attempt, Some("fed")) };
            return tail::enter(visit, sign_in, person, &profile).await;
        }
        visit.accounts.store.unclaim(&identity.key, &subject).await?;
    }
    let address = upstream.email.ok_or_else(|| {
        refusal("The provider gave no email address. Sign in another way, and link it from your account.")
    })?;
    if upstream.is_verified && visit.policy().admits(address.mailbox()) {
        return newcomers::enter(visit, sign_in, Newcomer { address, attempt, proof: Vouching::Provider(identity) })
            .await;
    }
    Ok(newcomers::ask_to_prove(visit, sign_in, identity, address))
}
