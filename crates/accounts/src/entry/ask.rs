//! Asking for a code, and the link that is mailed with it: to sign in, to sign up or to recover.
//!
//! An address that is not welcome gets the same replies after the same steps, but no mail and no answer that works.

use postern_server::{Failure, http::Response};

use super::{link::Link, start};
use crate::{
    account::{Method, Profile, Standing},
    address::Address,
    challenge::{Errand, Turn},
    directory,
    names::LoginName,
    screens,
    sign_in::{Challenge, Goal, Purpose, Sent, SignIn, Stage},
    steps, under_way,
    visit::Visit,
    way_back,
    ways::WayIn,
};

/// What the form asks for.
struct Asked {
    name: LoginName,
    purpose: Purpose,
    by_sms: bool,
}

impl Asked {
    fn is_awaited_by(&self, sign_in: &SignIn) -> bool {
        sign_in.sent().is_some_and(|it| {
            it.purpose == self.purpose && it.by_sms == self.by_sms && it.name.spelt() == self.name.spelt()
        })
    }

    fn kind(&self) -> &'static str {
        match self.purpose {
            Purpose::SignIn => "sign_in",
            Purpose::SignUp => "sign_up",
            Purpose::Recovery => "recovery",
        }
    }

    fn sent(&self, challenge: Challenge) -> Sent {
        Sent { challenge, name: self.name.clone(), purpose: self.purpose, by_sms: self.by_sms }
    }
}

pub(crate) async fn take(visit: &Visit<'_>, purpose: Purpose) -> Result<Response, Failure> {
    screens::or_start_again(visit, purpose, ask(visit, purpose).await)
}

async fn ask(visit: &Visit<'_>, purpose: Purpose) -> Result<Response, Failure> {
    let by_sms = purpose == Purpose::Recovery && visit.text("channel")? == "sms" && visit.accounts.mailer.sends_sms();
    let name = match purpose {
        Purpose::SignUp => LoginName::Address(Address::parse(visit.text("email")?)?),
        Purpose::SignIn | Purpose::Recovery => visit.login_name()?,
    };
    let asked = Asked { name, purpose, by_sms };
    let (what, next) = (format!("{} {by_sms} {}", asked.kind(), asked.name.spelt()), way_back::read(visit)?);
    let mut new = under_way::begin(visit, &what, next, Goal::of(purpose))?;
    // A provider's identity may have to wait for its address to be proved, whichever ways are on.
    let is_for_link = new.link_for(asked.name.canonical()).is_some();
    if !(is_for_link || purpose == Purpose::Recovery || (purpose == Purpose::SignUp && visit.policy().has_sign_up())) {
        visit.require_way(WayIn::Email)?;
    }
    if let Some(skipped) = start::skip_if_settled(visit, &new, &asked.name).await? {
        return Ok(skipped);
    }
    let (all, name) = (under_way::all(visit), under_way::name(visit)?);
    let own = all.iter().find(|it| it.id() == new.id() || name == Some(&it.id()));
    if let Some(begun) = own.filter(|it| matches!(it.stage, Stage::Vouched(..) | Stage::Proved(..))) {
        return steps::take_up(visit, begun.clone()).await;
    }
    // Back loads the form afresh, so a sign-in that waits for the same code on the way to the same place is this one.
    let awaiting =
        || all.iter().filter(|it| asked.is_awaited_by(it) && it.linking().is_some() == new.linking().is_some());
    let same = own.filter(|it| asked.is_awaited_by(it)).or_else(|| {
        awaiting().find(|it| it.next.path() == new.next.path() && it.next.is_step_up == new.next.is_step_up)
    });
    if let Some(same) = same {
        let again = async |it: &mut SignIn| match steps::skip_if_settled(visit, it).await? {
            Some(skipped) if name.is_some() => Ok(skipped),
            _ => send(visit, it, &asked).await,
        };
        let mut same = same.clone();
        if name != Some(&same.id()) {
            (same.under, same.ticket) = (new.under, new.ticket.or(same.ticket));
        }
        return steps::run(visit, same, again).await;
    }
    let other_tabs = awaiting().find_map(|it| it.sent().cloned());
    match (send(visit, &mut new, &asked).await, other_tabs) {
        // It is too soon for another message, and this browser has been sent one.
        (Err(failure), Some(sent)) if failure.status() == 429 => {
            new.await_code(sent, visit.server.now());
            Ok(screens::present(visit, &new, None))
        }
        // The code is stored, and its message is still being tried.
        (Err(failure), _) if failure.status() == 503 && new.sent().is_some() => {
            steps::run(visit, new, async |_| Err(failure)).await
        }
        (outcome, _) => outcome,
    }
}

async fn send(visit: &Visit<'_>, sign_in: &mut SignIn, asked: &Asked) -> Result<Response, Failure> {
    let (last, is_recovery) = (sign_in.sent().map(|it| it.challenge.clone()), asked.purpose == Purpose::Recovery);
    let is_first_form = visit.params.optional("under")?.is_some();
    let Some(turn) = Turn::after(visit, sign_in, last.as_ref(), is_first_form)? else {
        return Ok(screens::present(visit, sign_in, None));
    };
    turn.count(visit, if is_recovery { "recovery" } else { "sign_in" }, asked.name.canonical()).await?;
    let to = recipient(visit, &asked.name, is_recovery, asked.by_sms).await?;
    let link = |challenge: &Challenge, code: &str| {
        (!asked.by_sms).then(|| {
            Link { sent: asked.sent(challenge.clone()), code: code.into(), next: sign_in.next.clone() }.url(visit)
        })
    };
    let is_prompt = !is_recovery && asked.name.address().is_some() && visit.policy().admits_anyone();
    let errand = Errand {
        kind: asked.kind(),
        to: to.as_deref(),
        bound: to.as_deref().unwrap_or_default(),
        subject: None,
        is_prompt,
        link: &link,
    };
    let dispatched = turn.send(visit, sign_in, last.as_ref(), &errand).await?;
    sign_in.await_code(asked.sent(dispatched.challenge), visit.server.now());
    match dispatched.delivery {
        Err(unavailable) if is_prompt => return Err(unavailable.into()),
        Err(unavailable) => visit.server.runtime().warn(&unavailable.0),
        Ok(()) => {}
    }
    Ok(screens::present(visit, sign_in, None))
}

async fn recipient(
    visit: &Visit<'_>,
    name: &LoginName,
    is_recovery: bool,
    by_sms: bool,
) -> Result<Option<String>, Failure> {
    if let Some(address) = name.address().filter(|_| !is_recovery) {
        let new = || visit.policy().admits(address.mailbox()).then(|| address.mailbox().into());
        return Ok(directory::find(visit, address).await?.map(|entry| entry.email).or_else(new));
    }
    Ok(directory::account_of(visit, name).await?.and_then(|profile| channel_of(&profile, by_sms)))
}

/// A phone that only names the account is sent nothing: the code goes to the mailbox, as for any other name.
pub(super) fn channel_of(profile: &Profile, by_sms: bool) -> Option<String> {
    let to = if by_sms { profile.factor(Method::Sms) } else { Some(profile.email.as_str()) };
    to.filter(|_| profile.standing == Standing::Active).map(Into::into)
}
