//! Asking for a code, and the link that is mailed with it: to sign in, to sign up or to recover.
//!
//! An address that is not welcome gets the same replies after the same steps, but no mail and no answer that works.

use postern_server::{Failure, http::Response};

use super::{link::Link, start};
use crate::{
    account::{Method, Standing},
    address::Address,
    challenge::{Errand, Turn},
    changes, directory, screens,
    sign_in::{Challenge, Goal, Purpose, Sent, SignIn, Stage},
    steps, under_way,
    visit::Visit,
    way_back,
};

/// What the form asks for.
struct Asked {
    address: Address,
    purpose: Purpose,
    by_sms: bool,
}

impl Asked {
    fn is_awaited_by(&self, sign_in: &SignIn) -> bool {
        sign_in.sent().is_some_and(|it| {
            it.purpose == self.purpose && it.by_sms == self.by_sms && it.address.spelt() == self.address.spelt()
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
        Sent { challenge, address: self.address.clone(), purpose: self.purpose, by_sms: self.by_sms }
    }
}

pub(crate) async fn take(visit: &Visit<'_>, purpose: Purpose) -> Result<Response, Failure> {
    start::or_again(visit, purpose, ask(visit, purpose).await)
}

async fn ask(visit: &Visit<'_>, purpose: Purpose) -> Result<Response, Failure> {
    let by_sms = purpose == Purpose::Recovery && visit.text("channel")? == "sms" && visit.accounts.mailer.sends_sms();
    let asked = Asked { address: Address::parse(visit.text("email")?)?, purpose, by_sms };
    let (what, next) = (format!("{} {by_sms} {}", asked.kind(), asked.address.spelt()), way_back::read(visit)?);
    let mut new =
        under_way::begin(visit, &what, next, if purpose == Purpose::Recovery { Goal::Recover } else { Goal::SignIn })?;
    if let Some(skipped) = start::skip_if_settled(visit, &new, &asked.address).await? {
        return Ok(skipped);
    }
    let (all, name) = (under_way::all(visit), under_way::name(visit)?);
    let own = all.iter().find(|it| it.id() == new.id() || name == Some(&it.id()));
    if let Some(begun) = own.filter(|it| matches!(it.stage, Stage::Proved(..))) {
        return steps::run(visit, begun.clone(), async |it| steps::resume(visit, it).await).await;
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
    turn.count(visit, if is_recovery { "recovery" } else { "sign_in" }, asked.address.mailbox()).await?;
    let to = recipient(visit, asked.purpose, &asked.address, asked.by_sms).await?;
    let link = |challenge: &Challenge, code: &str| {
        (!asked.by_sms).then(|| {
            Link { sent: asked.sent(challenge.clone()), code: code.into(), next: sign_in.next.clone() }.url(visit)
        })
    };
    let is_prompt = !is_recovery && visit.policy().admits_anyone();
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

pub(super) async fn recipient(
    visit: &Visit<'_>,
    purpose: Purpose,
    address: &Address,
    by_sms: bool,
) -> Result<Option<String>, Failure> {
    if purpose != Purpose::Recovery {
        let new = || visit.policy().admits(address.mailbox()).then(|| address.mailbox().into());
        return Ok(directory::find(visit, address).await?.map(|entry| entry.email).or_else(new));
    }
    let profile = changes::read(visit, &directory::find_or_decoy(visit, address).await?.subject).await?;
    let to = if by_sms { profile.factor(Method::Sms) } else { Some(profile.email.as_str()) };
    Ok(to.filter(|to| !to.is_empty() && profile.standing == Standing::Active).map(Into::into))
}
