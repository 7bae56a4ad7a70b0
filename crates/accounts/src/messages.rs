//! The messages that a person is sent, each as a follow-up of the change that it tells of.

use postern_server::{
    Failure,
    follow_ups::{FollowUp, GIVEN_UP_AFTER},
};
use postern_wire::{Millis, text::printable};
use serde_json::json;

use crate::{mail::Message, task::Task, user_agent, visit::Visit};

#[derive(Clone, Copy)]
pub(crate) enum Notice<'a> {
    /// With the host's reason.
    Alert(&'a str),
    /// With the new address. It goes to the old one.
    EmailChanged(&'a str),
    AccountClosed,
    PasskeyAdded,
    PasskeyRemoved,
    NewDevice,
    ImpossibleTravel,
    PasswordChanged,
    MfaChanged,
    IdentitiesChanged,
}

/// A message in the request's language. `subject` has `{}` for the service's name.
pub(crate) fn compose(visit: &Visit, kind: &'static str, to: &str, subject: &str, paragraphs: &[String]) -> Message {
    let theme = visit.server.theme(visit.request);
    let message = Message::new(kind, to, theme.fill(subject, &theme.service_name), paragraphs.join("\n\n"));
    Message { device_label: device_label(visit), login_at: visit.server.now(), ..message }
}

fn device_label(visit: &Visit) -> String {
    user_agent::describe(visit.server.theme(visit.request), visit.request.user_agent().as_deref())
}

/// By default it goes after the reply, so that neither the time that it takes nor its failure tells the caller anything.
pub(crate) fn queue(visit: &Visit, message: &Message, lifetime: Millis) -> FollowUp {
    let (server, name) = (visit.server, format!("a message of kind {}", message.kind));
    let encrypted = server.secrets.current().encrypt(server.runtime().random(), json!(message).to_string().as_bytes());
    let task = json!(Task::Send(encrypted.unwrap_or_default()));
    FollowUp::for_identity(server.follow_up_id(), server.now() + lifetime, &name, task)
        .prompt(visit.accounts.mailer.is_local())
}

pub(crate) fn with_code(visit: &Visit, kind: &'static str, to: &str, code: String, url: Option<String>) -> Message {
    let theme = visit.server.theme(visit.request);
    let mut paragraphs = vec![theme.fill("Your code for {}:", &theme.service_name), format!("    {code}")];
    paragraphs.extend(url.iter().map(|url| format!("{}\n{url}", theme.say("Or open this link:"))));
    let lifetime = visit.server.settings.lifetimes.sign_in_code;
    paragraphs.push(theme.fill(
        "It works once, for {} min. Do not pass it on. If you did not ask for it, ignore this message.",
        lifetime.div_ceil(60_000),
    ));
    let subject = match kind {
        "recovery" => "Recover your {} account",
        "change_email" => "Confirm your new address for {}",
        _ => "Your {} sign-in code",
    };
    Message { code: Some(code), url, expires_in_ms: Some(lifetime), ..compose(visit, kind, to, subject, &paragraphs) }
}

pub(crate) fn require_mail(visit: &Visit) -> Result<(), Failure> {
    if visit.server.settings.issuer.is_loopback() && !visit.request.is_loopback() {
        return Err(Failure::misconfigured("ISSUER: is a loopback URL. Set it to this server's public https URL."));
    }
    visit.accounts.mailer.missing().map_or(Ok(()), |problem| Err(Failure::misconfigured(&problem)))
}

/// A security mail, if there is a way to send one.
pub(crate) fn notice(visit: &Visit, email: &str, notice: Notice) -> Option<FollowUp> {
    let (kind, subject) = match notice {
        Notice::Alert(_) => ("alert", "A sign-in to your {} account needs your attention"),
        Notice::EmailChanged(_) => ("email_changed", "The address of your {} account was changed"),
        Notice::AccountClosed => ("account_closed", "Your {} account was closed"),
        Notice::PasskeyAdded => ("passkey_added", "A passkey was added to your {} account"),
        Notice::PasskeyRemoved => ("passkey_removed", "A passkey was removed from your {} account"),
        Notice::NewDevice => ("new_device", "A new device signed in to your {} account"),
        Notice::ImpossibleTravel => ("impossible_travel", "Somebody far away is signing in to your {} account"),
        Notice::PasswordChanged => ("password_changed", "Your {} password was changed"),
        Notice::MfaChanged => ("mfa_changed", "Two-step verification of your {} account was changed"),
        Notice::IdentitiesChanged => ("identities_changed", "The ways to sign in to your {} account were changed"),
    };
    let theme = visit.server.theme(visit.request);
    let from = [Some(device_label(visit)), visit.request.place()];
    let detail = match notice {
        Notice::Alert(reason) => Some(printable(reason, 500)),
        Notice::EmailChanged(new) => Some(theme.fill("It is now {}.", new)),
        _ => None,
    };
    let advice = match notice {
        // This address no longer leads to the account.
        Notice::EmailChanged(_) | Notice::AccountClosed => {
            theme.fill("If that was not you, tell the people who run {} at once.", &theme.service_name)
        }
        _ => format!("{}\n{}", theme.say("If that was not you, recover your account:"), visit.url("/auth/recovery")),
    };
    let opening = format!("{}.", theme.fill(subject, &theme.service_name));
    let from = from.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let paragraphs: Vec<_> = [opening].into_iter().chain(detail).chain([from, advice]).collect();
    let can_send = visit.accounts.mailer.missing().is_none();
    can_send.then(|| queue(visit, &compose(visit, kind, email, subject, &paragraphs), GIVEN_UP_AFTER))
}
