//! Signing in with a password.

use postern_server::{Failure, http::Response};

use super::start;
use crate::{
    address::Address,
    directory,
    passwords::{self, Guesser},
    sign_in::{Goal, Password, Person, Purpose, Stage},
    steps, tail, under_way,
    visit::Visit,
    way_back,
};

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    start::or_again(visit, Purpose::SignIn, sign_in(visit).await)
}

async fn sign_in(visit: &Visit<'_>) -> Result<Response, Failure> {
    let address = Address::parse(visit.text("email")?)?;
    let sign_in =
        under_way::begin(visit, &format!("password {}", address.spelt()), way_back::read(visit)?, Goal::SignIn)?;
    if let Some(skipped) = start::skip_if_settled(visit, &sign_in, &address).await? {
        return Ok(skipped);
    }
    visit.count_start().await?;
    let subject = directory::find_or_decoy(visit, &address).await?.subject;
    let profile = passwords::check(visit, "password", &subject, Guesser::Stranger(address.mailbox())).await?;
    let is_repeat = |it: &_| matches!(it, Stage::Proved(person, _) if person.epoch == profile.epoch);
    if let Some(begun) = under_way::all(visit).into_iter().find(|it| it.id() == sign_in.id() && is_repeat(&it.stage)) {
        return steps::run(visit, begun, async |it| steps::resume(visit, it).await).await;
    }
    let mut person = Person::new(&subject, &profile, sign_in.derived("attempt"), Some("pwd"));
    if passwords::chosen(visit, "password", &profile.email).is_err() {
        person.password = Password::Weak;
    }
    steps::run(visit, sign_in, async |it| tail::enter(visit, it, person, &profile).await).await
}
