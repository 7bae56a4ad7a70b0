//! Applies a change to an account. The store runs this in one transaction.

use postern_server::{follow_ups::FollowUp, tokens::grants::Terms};
use postern_wire::Millis;

use super::{
    Change, Changed, EndGrants, Op, Passkey, Profile, Session, Standing, Verdict, arrivals,
    changed::CutOff,
    clients, entry, factors, identities, mark_of, names, passkeys, password,
    receipts::{self, Hold},
    sessions,
};
use crate::task;

/// An account as it is stored, with its live sessions.
pub struct Book {
    pub profile: Option<Profile>,
    pub sessions: Vec<Session>,
}

impl Book {
    pub fn apply(&mut self, change: &Change, now: Millis) -> (Changed, EndGrants) {
        self.apply_with(change, None, now)
    }

    /// A store that keeps no table of passkeys can be given none.
    #[doc(hidden)]
    pub fn apply_with(
        &mut self,
        change: &Change,
        mut table: Option<&mut Vec<Passkey>>,
        now: Millis,
    ) -> (Changed, EndGrants) {
        // An invitation from an earlier release learns here whose address to free when it expires.
        if let Some(invited) = self.profile.as_mut().filter(|it| it.standing == Standing::Invited && it.id.is_none()) {
            invited.id.clone_from(&change.subject);
        }
        self.profile.iter_mut().for_each(|profile| profile.reserved.retain(|(_, until)| now < *until));
        let (mut ends, mut follow_ups, mut cut_off) = (EndGrants::None, Vec::new(), None);
        let hold = receipts::hold(self.profile.as_ref(), &self.sessions, change, now);
        let verdict = match (hold, self.profile.as_ref().and_then(|it| receipts::repeated(it, change, now))) {
            (Hold::Lost, _) => Verdict::Stale,
            (_, Some(verdict)) => verdict,
            (Hold::Finished, None) if !matches!(change.op, Op::Read) => Verdict::Stale,
            (_, None) if change.is_question() => self.run(change, None, &mut ends, now),
            (_, None) => {
                let before = (self.profile.clone(), self.sessions.clone(), table.as_deref().cloned());
                let verdict = self.run(change, table.as_deref_mut(), &mut ends, now);
                let is_same = (&before.0, &before.1, before.2.as_ref())
                    == (&self.profile, &self.sessions, table.as_deref())
                    && matches!(ends, EndGrants::None);
                if verdict.is_done() && (!is_same || matches!(change.op, Op::Announce)) {
                    follow_ups = self.conclude(change, verdict, &before.0.unwrap_or_default(), now);
                    let subject = self.profile.as_ref().and_then(|it| it.id.as_deref());
                    follow_ups.extend(
                        subject.into_iter().flat_map(|it| clients::logouts(it, &before.1, &self.sessions, now)),
                    );
                    cut_off = match &change.op {
                        Op::Unlink { provider, .. } => Some(CutOff::Provider(provider.clone())),
                        Op::Withdraw(client_id) => Some(CutOff::Client(client_id.clone())),
                        _ => None,
                    };
                }
                verdict
            }
        };
        let is_wanted = |session: &&Session| if let Op::Visit(id) = &change.op { session.id == *id } else { true };
        let sessions = self.sessions.iter().filter(is_wanted).cloned().collect();
        let profile = self.profile.clone().unwrap_or_default();
        table.iter_mut().for_each(|all| all.retain(|passkey| profile.passkeys.contains(&mark_of(&passkey.id))));
        let passkeys = table.filter(|_| matches!(change.op, Op::Passkey(_))).cloned().unwrap_or_default();
        (Changed { verdict, profile, sessions, passkeys, follow_ups, cut_off }, ends)
    }

    /// For a grant that is opening. False if it may not.
    #[doc(hidden)]
    pub fn note_grant(&mut self, terms: &Terms) -> bool {
        self.profile.as_mut().is_none_or(|profile| clients::note_grant(profile, &mut self.sessions, terms))
    }

    /// When an account that is only invited, or has given way to another, is to go.
    #[doc(hidden)]
    pub fn expires_at(&self) -> Option<Millis> {
        let profile = self.profile.as_ref()?;
        let invite = profile.invite.as_ref().filter(|_| profile.standing == Standing::Invited);
        invite.map(|invite| invite.expires_at).or(profile.gave_way_to.as_ref().map(|(_, until)| *until))
    }

    /// Drops an account whose time has come, and gives the follow-ups that free its address and take it off the list.
    #[doc(hidden)]
    pub fn expire(&mut self, now: Millis) -> Vec<FollowUp> {
        let is_due = self.expires_at().is_some_and(|at| at <= now);
        let Some(gone) = self.profile.take_if(|_| is_due) else { return Vec::new() };
        let unlisted = gone.id.as_deref().and_then(|subject| Profile::default().relist(&gone, subject, now));
        let unlisted = unlisted.map(|listing| task::list(listing, now));
        freed(gone.id.as_deref(), gone.keys(), now).into_iter().chain(unlisted).collect()
    }

    fn conclude(&mut self, change: &Change, verdict: Verdict, before: &Profile, now: Millis) -> Vec<FollowUp> {
        let Some(profile) = &mut self.profile else { return Vec::new() };
        profile.id = change.subject.clone().or(profile.id.take());
        receipts::note(profile, change, verdict, before.epoch, now);
        let (mut lost, kept) = (before.keys(), profile.keys());
        lost.retain(|key| !kept.contains(key));
        let asked_for = change.then.iter().chain(change.if_new.iter().filter(|_| verdict == Verdict::New));
        let listing = change.subject.as_deref().and_then(|subject| profile.relist(before, subject, now));
        let listing = listing.map(|listing| task::list(listing, now).prompt(change.op.is_admins()));
        // A caller that names no subject runs the previous release, and frees the keys itself.
        freed(change.subject.as_deref(), lost, now).into_iter().chain(listing).chain(asked_for.cloned()).collect()
    }

    fn run(
        &mut self,
        Change { op, guard, seed, .. }: &Change,
        table: Option<&mut Vec<Passkey>>,
        ends: &mut EndGrants,
        now: Millis,
    ) -> Verdict {
        let is_new = self.profile.is_none();
        if is_new {
            self.profile = entry::opened_by(op);
        }
        let Self { profile: Some(profile), sessions } = self else {
            // An address with no account costs the same work as one with.
            return Verdict::of(matches!(op, Op::CheckPassword(password) if password.check(&mut None)));
        };
        if let Some(seed) = seed.clone().filter(|_| entry::takes_seed(profile, op, now)) {
            (profile.roles, profile.claims) = (seed.roles, seed.claims);
        }
        match op {
            Op::Read | Op::Announce => Verdict::Done,
            // The directory has led here by an address that the account has given up, or has not taken yet.
            Op::Enter { email, .. } | Op::EnterByProvider { email, .. } | Op::Invite { email, .. }
                if *email != profile.email =>
            {
                Verdict::Refused
            }
            Op::MoveIn(_) | Op::Restore(_) if !is_new => Verdict::Already,
            Op::MoveIn(row) => arrivals::move_in(profile, row, now),
            Op::Restore(backup) => arrivals::restore(profile, table.unwrap_or(&mut Vec::new()), backup),
            Op::GiveWay(heir) => arrivals::give_way(profile, heir, now),
            Op::SetRoles(roles) => entry::set_roles(profile, roles),
            Op::Record(answers) => {
                profile.record(answers);
                Verdict::Done
            }

            Op::Enter { may_open, .. } => entry::enter(profile, *may_open, now),
            Op::EnterByProvider { identity, .. } => entry::enter_by_provider(profile, identity, now),
            Op::Invite { invite, .. } => entry::invite(profile, invite, now),
            Op::AcceptInvite { hash } => entry::accept_invite(profile, hash, now),
            Op::SetStanding(standing) => entry::set_standing(profile, sessions, *standing, ends, now),

            Op::CheckPassword(secret) => Verdict::of(secret.check(&mut profile.password)),
            Op::SetPassword { password, keep, is_recovery: false } => {
                password::set(profile, sessions, password, keep.as_ref())
            }
            Op::SetPassword { password, is_recovery: true, .. } => {
                password::recover(profile, sessions, password, ends, now)
            }
            Op::Recover { needs_identity } => password::recover_without(profile, sessions, *needs_identity, ends, now),
            Op::SetName(name) => {
                profile.name.clone_from(name);
                Verdict::Done
            }
            Op::Withdraw(client_id) => clients::withdraw(profile, client_id),
            Op::Reserve(key) => names::reserve(profile, key, now),
            Op::Forgo(key) => Verdict::of(!profile.keys().contains(key)),
            Op::SetUsername(username) => names::set_username(profile, username.as_ref()),
            Op::NamePhone => {
                names::settle_phone(profile);
                Verdict::Done
            }
            Op::SetEmail { email, session } => names::set_email(profile, sessions, email, session),
            Op::RequirePasswordChange => {
                profile.must_change_password = true;
                Verdict::Done
            }

            Op::UseTotpStep(step) => factors::use_totp_step(profile, *step),
            Op::UseBackupCode(hash) => factors::use_backup_code(profile, hash),
            Op::AddFactor { session: Some(id), .. } if !sessions::raise(sessions, id) => Verdict::Stale,
            Op::AddFactor { factor, backup_codes, totp_step, .. } => {
                factors::add(profile, factor, backup_codes, *totp_step)
            }
            Op::RemoveFactor { method, may_be_last, passkey_suffices } => {
                factors::remove(profile, *method, *may_be_last || (*passkey_suffices && !profile.passkeys.is_empty()))
            }
            Op::SetBackupCodes(hashes) => factors::set_backup_codes(profile, hashes),
            Op::ResetMfa => {
                passkeys::remove_all(profile);
                sessions.retain(|session| session.passkey.is_none());
                factors::remove_where(profile, |_| true)
            }
            Op::Passkey(op) => table.map_or(Verdict::Refused, |all| passkeys::run(op, profile, sessions, all, now)),

            Op::Link(identity) => identities::link(profile, identity, now),
            Op::Unlink { provider, may_be_last, keep } => {
                identities::unlink(profile, sessions, provider, *may_be_last, keep.as_ref())
            }

            Op::Open(arrival) => {
                guard.as_ref().map_or(Verdict::Stale, |it| sessions::open(profile, sessions, arrival, it, now))
            }
            Op::Visit(id) => sessions::visit(sessions, id, now),
            Op::Renew { id, active_until, expires_at } => {
                sessions::renew(sessions, id, *active_until, *expires_at, now)
            }
            Op::End(ending) => sessions::end(profile, sessions, ending, ends, now),
        }
    }
}

fn freed(subject: Option<&str>, keys: Vec<String>, now: Millis) -> Vec<FollowUp> {
    subject.map_or_else(Vec::new, |subject| keys.into_iter().map(|key| task::reconcile(key, subject, now)).collect())
}
