//! Moving an account to another address, which is proved by a code. The subject stays.

use postern_server::{Failure, audit::Kind, http::Response, secrets::digest};

use super::{owner, too_slow};
use crate::{
    account::{Change, Method, Op, Verdict},
    address::{Address, key_of},
    caller::Caller,
    challenge,
    changes::{self, no_sign_in},
    directory,
    messages::{self, Notice},
    screens::{self, ChangeEmail, Setting},
    sign_in::{Goal, Owed, Person, SignIn, Step},
    steps, tail, under_way,
    visit::{Visit, mistake},
    way_back,
};

pub(crate) async fn show(visit: &Visit<'_>) -> Result<Response, Failure> {
    owner(visit, visit.policy().has_self_service).await?;
    Ok(form(visit, None))
}

fn form(visit: &Visit, error: Option<&Failure>) -> Response {
    let email = postern_wire::text::printable(visit.text("email").unwrap_or_default(), 254);
    screens::show(visit, &ChangeEmail { email, is_sent: false, sends: 0 }, &Setting::default(), error)
}

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    let caller = owner(visit, visit.policy().has_self_service).await?;
    let (goal, name) = (Goal::Move(caller.session.id.clone()), under_way::name(visit)?);
    let mut moves = under_way::all(visit);
    moves.retain(|it| it.goal == goal);
    if visit.params.optional("code")?.is_some() {
        let sign_in = moves.into_iter().find(|it| name.is_none_or(|name| it.is_named(name))).ok_or_else(no_sign_in)?;
        return steps::take(visit, sign_in, Step::NewAddress, async |it| confirm(visit, it, &caller).await).await;
    }
    match ask(visit, &caller, &moves).await {
        Err(failure) if failure.is_mistake() => Ok(form(visit, Some(&failure))),
        outcome => outcome,
    }
}

/// Whether the address has an account is told only to somebody who has proved it.
async fn ask(visit: &Visit<'_>, caller: &Caller, moves: &[SignIn]) -> Result<Response, Failure> {
    let (Caller { subject, profile, session, .. }, now) = (caller, visit.server.now());
    let address = Address::parse(visit.text("email")?)?;
    require_fit(visit, caller, &address)?;
    // The same session that asks for the same address is the same sign-in, so a second click sends no second mail.
    let seed = format!("{} {} {}", session.id, profile.epoch, address.mailbox());
    let seed = visit.server.secrets.current().hash("change of address", seed.as_bytes());
    let mut sign_in = SignIn::new(&seed, way_back::to_account(visit), Goal::Move(session.id.clone()), now);
    sign_in.prove(Person::new(subject, profile, sign_in.derived("attempt"), None), now);
    let earlier = moves.iter().find(|it| it.id() == sign_in.id());
    let last = if let Some(Owed::NewAddress(_, last)) = earlier.and_then(SignIn::owed) { Some(last) } else { None };
    let Some(sent) = challenge::send_to_person(visit, &sign_in, last, "change_email", address.mailbox()).await? else {
        return Ok(screens::present(visit, earlier.ok_or_else(no_sign_in)?, None));
    };
    sign_in.ask_for(Owed::NewAddress(address, sent.challenge));
    let failure = sent.delivery.err().map(|unavailable| visit.server.logged(unavailable.into()));
    Ok(screens::present(visit, &sign_in, failure.as_ref()))
}

fn require_fit(visit: &Visit, Caller { profile, .. }: &Caller, address: &Address) -> Result<(), Failure> {
    if address.is(&profile.email) {
        return Err(mistake("That is your address already."));
    }
    if !visit.policy().admits(address.mailbox()) {
        return Err(mistake("That address cannot be used here."));
    }
    if !visit.policy().has_password(profile) && profile.factor(Method::Email).is_some_and(|it| address.is(it)) {
        return Err(mistake("That mailbox is your second step. Change that first, or set a password."));
    }
    Ok(())
}

async fn confirm(visit: &Visit<'_>, sign_in: &mut SignIn, caller: &Caller) -> Result<Response, Failure> {
    let Some(Owed::NewAddress(address, challenge)) = sign_in.owed().cloned() else { return Err(no_sign_in()) };
    let Caller { subject, profile, session, .. } = caller;
    // A repeat whose first reply was lost finds the change made.
    if address.is(&profile.email) {
        return tail::advance(visit, sign_in).await;
    }
    require_fit(visit, caller, &address)?;
    challenge::check_for_name(visit, sign_in, &challenge, address.mailbox()).await?;
    let email = directory::spelling(visit, &address).await?;
    if !directory::reserve(visit, subject, &key_of(&email)).await? {
        return Err(mistake("That address has an account already.").with_status(409));
    }
    changes::record_disclosure(visit, sign_in, profile, &email).await?;
    let (step, notice) =
        (digest(email.as_bytes()), messages::notice(visit, &profile.email, Notice::EmailChanged(&email)));
    let change = Change::from(Op::SetEmail { email, session: session.id.clone() })
        .then([visit.report(Kind::EmailChanged, subject)])
        .then(notice);
    if changes::commit_in(visit, sign_in, &step, change).await?.verdict != Verdict::Done {
        return Err(too_slow());
    }
    tail::advance(visit, sign_in).await
}
