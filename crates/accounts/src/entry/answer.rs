//! Proving an address: by typing its code in the sign-in that asked for it, or by opening its link in any browser.

use postern_server::{Failure, http::Response, limits::Limit};

use super::{ask::channel_of, link::Link};
use crate::{
    address::Address,
    challenge,
    changes::no_sign_in,
    codes::{Tried, Way},
    directory, newcomers,
    screens::{self, Confirm, Setting},
    sign_in::{Goal, Newcomer, Purpose, Sent, SignIn, Stage, Step, Vouching},
    steps, strangers, under_way,
    visit::Visit,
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
        email: sent.name.spelt().into(),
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
            let mut new = under_way::begin(visit, &format!("link {source:?}"), next, Goal::of(sent.purpose))?;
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
    let Sent { challenge, name, purpose, by_sms } = sent;
    // A link is not capped, as nobody guesses it.
    let cap = challenge::daily_cap(visit);
    let daily = Limit { most: if way == Way::Typed { cap.most } else { 0 }, ..cap };
    // Asked first too, so that a right code past the cap does not spend its link.
    daily.pass(visit.server, visit.request, name.canonical(), false).await?;
    // The code works only while the name still leads to where it was sent.
    let (channel, account) = match name.address().filter(|_| !by_sms) {
        Some(address) if challenge.drawn_at.is_none() => (address.spelt().into(), None),
        Some(address) => (directory::spelling(visit, address).await?, None),
        None => {
            let account = directory::account_of(visit, name).await?;
            (account.as_ref().and_then(|it| channel_of(it, *by_sms)).unwrap_or_default(), account)
        }
    };
    let account_key = strangers::account_key(name, account.as_ref());
    let bound = if strangers::has_room(visit, &daily, &account_key, false).await? { &channel } else { "" };
    let answered = challenge::attempt(visit, sign_in, challenge, code, bound, way).await?;
    // The counts decide whether the caller may learn the result, so parallel guesses cannot pass them.
    let is_wrong = matches!(answered.tried, Tried::Wrong { .. });
    let has_room = strangers::has_room(visit, &daily, &account_key, is_wrong).await?;
    daily.pass(visit.server, visit.request, name.canonical(), is_wrong).await?;
    challenge::require_right(visit, if has_room || is_wrong { &answered.tried } else { &Tried::Gone })?;

    let address = name.address().cloned().map_or_else(|| Address::parse(&account.unwrap_or_default().email), Ok)?;
    let is_awaited = answered.live_since.is_some() && way_back::is_elsewhere(visit, &sign_in.next);
    let may_open =
        *purpose != Purpose::Recovery && name.address().is_some() && visit.policy().admits(address.mailbox());
    let newcomer = Newcomer {
        address,
        attempt: sign_in.derived(&format!("attempt {} {:?}", challenge.handle().id, challenge.drawn_at)),
        proof: Vouching::Code {
            channel,
            is_sign_up: *purpose == Purpose::SignUp,
            code_for_there: is_awaited.then(|| code.into()),
        },
    };
    if may_open {
        newcomers::enter(visit, sign_in, newcomer).await
    } else {
        newcomers::enter_known(visit, sign_in, newcomer).await
    }
}
