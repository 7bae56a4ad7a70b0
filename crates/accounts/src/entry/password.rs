//! Signing in with a password.

use postern_server::{Failure, http::Response};

use super::start;
use crate::{
    directory,
    passwords::{self, Guesser},
    screens,
    sign_in::{Goal, Password, Person, Purpose, Stage},
    steps, tail, under_way,
    visit::Visit,
    way_back,
    ways::WayIn,
};

pub(crate) async fn take(visit: &Visit<'_>) -> Result<Response, Failure> {
    visit.require_way(WayIn::Password)?;
    screens::or_start_again(visit, Purpose::SignIn, sign_in(visit).await)
}

async fn sign_in(visit: &Visit<'_>) -> Result<Response, Failure> {
    let name = visit.login_name()?;
    let sign_in = under_way::begin(visit, &format!("password {}", name.spelt()), way_back::read(visit)?, Goal::SignIn)?;
    if let Some(skipped) = start::skip_if_settled(visit, &sign_in, &name).await? {
        return Ok(skipped);
    }
    visit.count_start().await?;
    let subject = directory::subject_of(visit, &name).await?;
    let profile = passwords::check(visit, "password", &subject, Guesser::Stranger(&name)).await?;
    let is_repeat = |it: &_| matches!(it, Stage::Proved(person, _) if person.epoch == profile.epoch);
    if let Some(begun) = under_way::all(visit).into_iter().find(|it| it.id() == sign_in.id() && is_repeat(&it.stage)) {
        return steps::take_up(visit, begun).await;
    }
    let mut person = Person::new(&subject, &profile, sign_in.derived("attempt"), Some("pwd"));
    if passwords::chosen(visit, "password", &profile.email).is_err() {
        person.password = Password::Weak;
    }
    steps::run(visit, sign_in, async |it| tail::enter(visit, it, person, &profile).await).await
}
