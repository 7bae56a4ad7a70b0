//! Proving an address: by typing its code in the sign-in that asked for it, or by opening its link in any browser.

use postern_server::{
    Failure,
    audit::Kind,
    http::Response,
    limits::{HOUR, Limit},
};

use super::{ask::recipient, link::Link};
use crate::{
    account::{Change, Op, Verdict},
    challenge,
    changes::{self, no_sign_in},
    codes::{Tried, Way},
    directory::{self, Entry},
    screens::{self, Confirm, Setting},
    sign_in::{Goal, Password, Person, Purpose, Sent, SignIn, Stage, Step},
    steps, tail, under_way,
    visit::{Visit, refusal},
    way_back,
};

pub(crate) async fn take_code(visit: &Visit<'_>) -> Result<Response, Failure> {
    let typed = async |sign_in: &mut SignIn| {
        let sent = sign_in.sent().cloned().ok_or_else(no_sign_in)?;
        prove(visit, sign_in, &sent, visit.text("code")?, Way::Typed).await
    };
    steps::take(visit, steps::named(visit).await?, Step::Code, typed).await
}

/// A mail scanner opens this page, and does not press its button.
pub(crate) fn show_link(visit: &Visit) -> Result<Response, Failure> {
    let Link { sent, code, next } = Link::read(visit)?;
    let view = Confirm {
        email: sent.address.spelt().into(),
        token: visit.text("token")?.into(),
        is_invite: false,
        already_accepted: false,
        code_for_there: way_back::is_elsewhere(visit, &next).then_some(code),
    };
    Ok(screens::show(visit, &view, &Setting::of(visit, visit.random(), &next), None))
}

pub(crate) async fn take_link(visit: &Visit<'_>) -> Result<Response, Failure> {
    let Link { sent, code, next } = Link::read(visit)?;
    let source = Some(sent.challenge.handle().id);
    let mut own: Vec<SignIn> = under_way::all(visit).into_iter().filter(|it| it.source == source).collect();
    own.sort_by_key(|it| it.next.path() != next.path());
    let sign_in = match own.into_iter().next() {
        Some(own) => own,
        None => {
            let goal = if sent.purpose == Purpose::Recovery { Goal::Recover } else { Goal::SignIn };
            let mut new = under_way::begin(visit, &format!("link {source:?}"), next, goal)?;
            new.source = source;
            new
        }
    };
    let opened = async |sign_in: &mut SignIn| match &sign_in.stage {
        Stage::Naming(_) => prove(visit, sign_in, &sent, &code, Way::LinkElsewhere).await,
        Stage::Proving(..) => match steps::skip_if_settled(visit, sign_in).await? {
            Some(skipped) => Ok(skipped),
            None => prove(visit, sign_in, &sent, &code, Way::Link).await,
        },
        _ => steps::resume(visit, sign_in).await,
    };
    steps::run(visit, sign_in, opened).await
}

async fn prove(
    visit: &Visit<'_>,
    sign_in: &mut SignIn,
    sent: &Sent,
    code: &str,
    way: Way,
) -> Result<Response, Failure> {
    let Sent { challenge, address, purpose, by_sms } = sent;
    // Each new code brings five new tries, so wrong ones are also capped by the day. A link is not, as nobody guesses it.
    let lockout = visit.lockout("wrong_sign_in_codes");
    let daily = Limit {
        most: if way == Way::Typed { lockout.most.saturating_mul(4) } else { 0 },
        window: 24 * HOUR,
        ..lockout
    };
    // Asked first too, so that a right code past the cap does not spend its link.
    daily.pass(visit.server, visit.request, address.mailbox(), false).await?;
    let channel = match challenge.drawn_at {
        // A code that was texted works only while that phone is still the account's.
        _ if *by_sms => recipient(visit, *purpose, address, true).await?.unwrap_or_default(),
        None => address.spelt().into(),
        Some(_) => directory::spelling(visit, address).await?,
    };
    let answered = challenge::attempt(visit, sign_in, challenge, code, &channel, way).await?;
    // The count decides whether the caller may learn the result, so parallel guesses cannot pass it.
    daily.pass(visit.server, visit.request, address.mailbox(), matches!(answered.tried, Tried::Wrong { .. })).await?;
    challenge::require_right(visit, &answered.tried)?;

    let attempt = sign_in.derived(&format!("attempt {} {:?}", challenge.handle().id, challenge.drawn_at));
    let may_open = *purpose != Purpose::Recovery && visit.policy().admits(address.mailbox());
    let enter = |Entry { subject, email }: &Entry| {
        Change::from(Op::Enter { email: email.clone(), may_open })
            .once(attempt.clone())
            .if_new([visit.report(Kind::SignedUp, subject)])
    };
    let (subject, verdict, profile) = if may_open {
        directory::open(visit, address, enter).await.map(|it| (it.subject, it.verdict, it.profile))?
    } else {
        let entry = directory::find_or_decoy(visit, address).await?;
        changes::commit(visit, &entry.subject, enter(&entry))
            .await
            .map(|it| (entry.subject.clone(), it.verdict, it.profile))?
    };
    if !verdict.is_done() {
        return Err(refusal("This account may not sign in."));
    }
    let is_awaited = answered.live_since.is_some() && way_back::is_elsewhere(visit, &sign_in.next);
    let person = Person {
        channels: vec![channel],
        password: if verdict == Verdict::New && *purpose == Purpose::SignUp {
            Password::Offered
        } else {
            Password::Settled
        },
        code_for_there: is_awaited.then(|| code.into()),
        ..Person::new(&subject, &profile, attempt, Some(if *by_sms { "sms" } else { "email" }))
    };
    tail::enter(visit, sign_in, person, &profile).await
}
