//! The mail that tells a person of a device which was approved from another network.

use postern_server::{
    follow_ups::{FollowUp, GIVEN_UP_AFTER},
    identity::FarDevice,
};

use crate::{mail::Message, messages, visit::Visit};

/// `None` if there is no way to send one.
pub(crate) fn notice(visit: &Visit, device: &FarDevice) -> Option<FollowUp> {
    let email = device.approver.claims.get("email")?.as_str().filter(|_| visit.accounts.mailer.missing().is_none())?;
    let theme = visit.server.theme(visit.request);
    let subject = "A device on another network was approved for your {} account";
    let app = if device.is_unverified { "App: {} (unverified)" } else { "App: {}" };
    let from: Vec<_> = device.address.into_iter().chain(device.place).collect();
    let facts = [
        Some(theme.fill(app, device.client_name)),
        device.name.as_ref().map(|name| theme.fill("The device calls itself “{}”", name)),
        (!from.is_empty()).then(|| theme.fill("From: {}", from.join(", "))),
    ];
    let advice = match &device.end_url {
        Some(url) => format!("{}\n{url}", theme.say("If that device is not yours, end its sign-in:")),
        None => theme.fill("If that device is not yours, tell {} at once.", &theme.service_name),
    };
    // The advice comes first, so that no name which a stranger chose can pose as it.
    let paragraphs = [
        format!("{}.", theme.fill(subject, &theme.service_name)),
        advice,
        facts.into_iter().flatten().collect::<Vec<_>>().join("\n"),
    ];
    let message = messages::compose(visit, "far_approval", email, subject, &paragraphs);
    Some(messages::queue(visit, &Message { url: device.end_url.clone(), ..message }, GIVEN_UP_AFTER))
}
