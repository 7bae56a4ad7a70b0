//! An account's recent events, as its owner is told them.

use postern_server::{Unavailable, audit::Kind, journal::Kept, limits::MINUTE};
use serde::Serialize;

use crate::{user_agent, visit::Visit};

#[derive(Serialize)]
pub(crate) struct Activity {
    #[serde(rename = "type")]
    kind: Kind,
    /// In seconds since the epoch.
    at: u64,
    pub(crate) text: String,
    pub(crate) client_id: Option<String>,
    /// Where it came from. An admin's address and browser are not the owner's to see.
    pub(crate) address: Option<String>,
    browser: Option<String>,
    #[serde(skip)]
    pub(crate) minutes_ago: u64,
}

fn words(kind: Kind) -> &'static str {
    match kind {
        Kind::SignedIn => "Signed in",
        Kind::SignedOut => "Signed out",
        Kind::SignedUp | Kind::InviteAccepted => "Account made",
        Kind::SignInRefused => "A sign-in was refused",
        Kind::MfaPassed => "Two-step verification passed",
        Kind::ImpossibleTravel | Kind::Alerted => "An unusual sign-in",
        Kind::Approved => "An app was approved",
        Kind::FarApproval => "A device on another network was approved",
        Kind::Denied => "An app was denied",
        Kind::Issued => "An app was signed in",
        Kind::Revoked => "A sign-in was ended",
        Kind::RefreshReuse => "A token was used twice, so its app was signed out",
        Kind::PasswordChanged => "Password changed",
        Kind::Recovered => "Account recovered",
        Kind::MfaChanged => "Two-step verification changed",
        Kind::PasskeyAdded => "Passkey added",
        Kind::PasskeyRemoved => "Passkey removed",
        Kind::Linked => "Provider linked",
        Kind::Unlinked => "Provider unlinked",
        Kind::EmailChanged => "Address changed",
        Kind::UsernameChanged => "Username changed",
        Kind::TermsAnswered => "Terms answered",
        Kind::Invited => "Invited",
        Kind::AdminAction => "An admin changed the account",
        _ => "Other activity",
    }
}

/// The account's page does without them in an outage.
pub(crate) async fn of(visit: &Visit<'_>, subject: &str) -> Vec<Activity> {
    let Some(journal) = visit.server.journal() else { return Vec::new() };
    let (theme, now) = (visit.server.theme(visit.request), visit.server.now());
    let told = |event: Kept| {
        let is_own = event.actor_id.is_none_or(|actor| actor == subject);
        Activity {
            kind: event.kind,
            at: event.at / 1000,
            text: theme.say(words(event.kind)),
            client_id: event.client_id,
            address: event.address.filter(|_| is_own),
            browser: event.user_agent.filter(|_| is_own).map(|agent| user_agent::describe(theme, Some(&agent))),
            minutes_ago: now.saturating_sub(event.at) / MINUTE,
        }
    };
    let events = journal.recent(subject).await.inspect_err(|Unavailable(cause)| visit.server.runtime().warn(cause));
    events.unwrap_or_default().into_iter().map(told).collect()
}
