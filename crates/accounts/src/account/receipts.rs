//! Tells a repeat from a new change, and a sign-in's own changes of credentials from anybody else's.

use postern_server::limits::MINUTE;
use postern_wire::Millis;

use super::{Change, Op, Profile, Session, Standing, Verdict, profile::Receipt};

/// For this long, a step that is sent again gives what it gave the first time.
pub(crate) const REPEAT_WINDOW: Millis = MINUTE;

#[derive(Clone, Copy)]
pub(super) enum Hold {
    Holds,
    /// The sign-in has just opened its session, which still lives. It may repeat its steps, and take no other.
    Finished,
    Lost,
}

impl Profile {
    pub(crate) fn has_receipt(&self, key: &str, now: Millis) -> bool {
        self.live_receipts(now).any(|receipt| receipt.key == key)
    }

    pub(crate) fn has_finished(&self, flow: &str) -> bool {
        self.spent_flows.iter().any(|(id, _)| id == flow)
    }

    fn live_receipts(&self, now: Millis) -> impl Iterator<Item = &Receipt> {
        self.receipts.iter().filter(move |receipt| now < receipt.at + REPEAT_WINDOW)
    }
}

pub(super) fn hold(profile: Option<&Profile>, sessions: &[Session], change: &Change, now: Millis) -> Hold {
    if change.session.as_ref().is_some_and(|id| sessions.iter().all(|own| own.id != *id)) {
        return Hold::Lost;
    }
    let Some(guard) = &change.guard else { return Hold::Holds };
    let Some(profile) = profile.filter(|it| it.standing == Standing::Active && it.gave_way_to.is_none()) else {
        return Hold::Lost;
    };
    let own = profile.live_receipts(now).filter(|receipt| receipt.flow.as_ref() == Some(&guard.flow));
    let reached = own.fold(guard.epoch, |epoch, it| if it.epochs.0 == epoch { it.epochs.1 } else { epoch });
    let is_just_opened = |it: &Session| it.flow.as_ref() == Some(&guard.flow) && now < it.signed_in_at + REPEAT_WINDOW;
    match profile.has_finished(&guard.flow) {
        _ if reached != profile.epoch => Hold::Lost,
        false => Hold::Holds,
        true if sessions.iter().any(is_just_opened) => Hold::Finished,
        true => Hold::Lost,
    }
}

/// The verdict that this change had the first time.
pub(super) fn repeated(profile: &Profile, change: &Change, now: Millis) -> Option<Verdict> {
    let receipt = profile.live_receipts(now).filter(|receipt| Some(&receipt.key) == change.key.as_ref()).last()?;
    // A key must tell nothing of a password, so it is the stored hash that says whether this is the same one.
    if let Op::SetPassword { password, .. } = &change.op
        && (profile.must_change_password || !password.check(&mut profile.password.clone()))
    {
        return None;
    }
    Some(if receipt.was_new { Verdict::New } else { Verdict::Done })
}

pub(super) fn note(profile: &mut Profile, change: &Change, verdict: Verdict, epoch_before: u32, now: Millis) {
    profile.receipts.retain(|receipt| now < receipt.at + REPEAT_WINDOW);
    let (flow, epochs) = (change.guard.as_ref().map(|guard| guard.flow.clone()), (epoch_before, profile.epoch));
    let receipt = |key| Receipt { key, flow, at: now, was_new: verdict == Verdict::New, epochs };
    profile.receipts.extend(change.key.clone().map(receipt));
}
