//! What an admin can do to an account.

use postern_server::{
    Failure,
    audit::{Event, Kind},
};

use crate::{
    account::{Change, Ending, Op, Profile, Standing, Verdict},
    changes,
    messages::{self, Notice},
    visit::{Visit, mistake},
};

#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub enum Action {
    Disable,
    Enable,
    Delete,
    SignOut,
    ResetMfa,
    RequirePasswordChange,
    SetRoles(Vec<String>),
    /// One session or grant, by its id.
    End(String),
}

impl Action {
    pub fn named(name: &str) -> Result<Self, Failure> {
        Ok(match name {
            "disable" => Self::Disable,
            "enable" => Self::Enable,
            "delete" => Self::Delete,
            "sign_out" => Self::SignOut,
            "reset_mfa" => Self::ResetMfa,
            "require_password_change" => Self::RequirePasswordChange,
            _ => {
                return Err(mistake(
                    "action must be disable, enable, delete, sign_out, reset_mfa or require_password_change.",
                ));
            }
        })
    }

    pub fn closes(&self) -> bool {
        matches!(self, Self::Disable | Self::Delete)
    }

    /// With its event's detail.
    fn op(&self) -> (&'static str, Op) {
        match self {
            Self::Disable => ("disable", Op::SetStanding(Standing::Disabled)),
            Self::Enable => ("enable", Op::SetStanding(Standing::Active)),
            Self::Delete => ("delete", Op::SetStanding(Standing::Deleted)),
            Self::SignOut => ("sign_out", Op::End(Ending::AllBut(String::new()))),
            Self::ResetMfa => ("reset_mfa", Op::ResetMfa),
            Self::RequirePasswordChange => ("require_password_change", Op::RequirePasswordChange),
            Self::SetRoles(roles) => ("set_roles", Op::SetRoles(roles.clone())),
            Self::End(id) => ("revoke", Op::End(Ending::One(id.clone()))),
        }
    }
}

/// Who acts, and on whom.
pub(crate) struct Deed<'a> {
    pub(crate) actor: &'a str,
    /// An admin's account that has to stay open.
    pub(crate) remaining: Option<&'a str>,
    pub(crate) subject: &'a str,
    pub(crate) profile: &'a Profile,
}

pub(crate) async fn apply(visit: &Visit<'_>, deed: &Deed<'_>, action: &Action) -> Result<(), Failure> {
    if action.closes() && deed.remaining == Some(deed.subject) {
        return Err(mistake("You cannot close your own account."));
    }
    commit(visit, deed, action).await?;
    // Two admins may disable each other at the same moment. A deleted one can simply sign in again.
    if let Some(remaining) = deed.remaining.filter(|_| *action == Action::Disable && is_open_admin(visit, deed.profile))
        && !is_open_admin(visit, &changes::read(visit, remaining).await?)
    {
        commit(visit, deed, &Action::Enable).await?;
        return Err(mistake("That would leave no admin, so it was undone.").with_status(409));
    }
    Ok(())
}

pub(crate) fn is_open_admin(visit: &Visit, profile: &Profile) -> bool {
    let is_open = profile.summary().is_some_and(|summary| summary.standing == Standing::Active);
    is_open && visit.policy().access.is_admin(&profile.email)
}

async fn commit(
    visit: &Visit<'_>,
    Deed { actor, subject, profile, .. }: &Deed<'_>,
    action: &Action,
) -> Result<(), Failure> {
    let (detail, op) = action.op();
    let event = Event::new(Kind::AdminAction).account(subject).actor(actor).detail(detail);
    let mut change = Change::from(op).then([visit.server.report(visit.request, event)]);
    if *action == Action::ResetMfa {
        let notice = messages::notice(visit, &profile.email, Notice::MfaChanged);
        let event = Event::new(Kind::MfaChanged).account(subject).actor(actor);
        change = change.then([visit.server.report(visit.request, event)]).then(notice);
    }
    if let Action::End(id) = action {
        change = change.once(format!("admin ends {id}"));
    }
    if changes::commit(visit, subject, change).await?.verdict != Verdict::Done {
        return Err(mistake("An account that is only invited can only be deleted."));
    }
    Ok(())
}
