//! How far an approval is from its device, and whether it may be given from there.
//!
//! Somebody who forwards a link to steal its approval is seldom on their victim's network (RFC 10027).

use postern_wire::urls;
use url::Url;

use crate::{
    Server,
    basis::Distance,
    client::{Client, FarApproval},
    http::Request,
    pending::{Device, Record},
    ways::Ways,
};

/// Where a starting device is. A stranger's page could start one from its victim's own browser, so that is nowhere.
pub(super) fn network_of_device(server: &Server, request: &Request, client: &Client) -> Option<String> {
    let is_strangers = request.header("origin").is_some_and(|origin| is_strangers(&origin, server, client));
    request.own_network(&server.settings).filter(|_| !is_strangers)
}

fn is_strangers(origin: &str, Server { settings, .. }: &Server, client: &Client) -> bool {
    // Any page can have its origin sent as `null`, but none can pose as an installed app or a page on loopback.
    let Ok(url) = Url::parse(origin) else { return true };
    let is_on_web = matches!(url.scheme(), "http" | "https") && !urls::is_loopback(&url);
    let is_redirect = |uri: &String| Url::parse(uri).is_ok_and(|uri| uri.origin() == url.origin());
    let is_known = origin == settings.issuer.origin()
        || settings.trusted_origins.iter().any(|it| it == origin)
        || (!client.is_self_registered() && client.redirect_uris.iter().any(is_redirect));
    is_on_web && !is_known
}

/// What an approval by this request would be. `None` if it is too far to be taken.
pub(super) fn of(server: &Server, request: &Request, record: &Record, client: &Client) -> Option<Distance> {
    let far_approval = Ways::of(client, &server.settings).for_scope(&record.asked.scope).far_approval;
    judge(record.asked.device.as_ref(), request.own_network(&server.settings).as_deref(), far_approval)
}

fn judge(device: Option<&Device>, network: Option<&str>, far_approval: FarApproval) -> Option<Distance> {
    if network.is_some() && device.and_then(|it| it.network.as_deref()) == network {
        return Some(Distance::Near);
    }
    match far_approval {
        FarApproval::Allow => Some(Distance::Far),
        FarApproval::Confirm if device.is_some_and(|it| it.can_confirm) => Some(Distance::FarWithDigits),
        FarApproval::Confirm | FarApproval::Deny => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_known_and_equal_network_is_near_and_far_follows_the_setting() {
        use Distance::{Far, FarWithDigits, Near};
        let device = |network: Option<&str>, can_confirm| {
            Some(Device { network: network.map(Into::into), can_confirm, name: None })
        };
        for (device, network, outcomes) in [
            (device(Some("a"), false), Some("a"), [Some(Near); 3]),
            (device(Some("a"), true), Some("b"), [Some(Far), Some(FarWithDigits), None]),
            (device(Some("a"), false), Some("b"), [Some(Far), None, None]),
            (device(None, true), None, [Some(Far), Some(FarWithDigits), None]),
            (None, Some("a"), [Some(Far), None, None]),
            (None, None, [Some(Far), None, None]),
        ] {
            let settings = [FarApproval::Allow, FarApproval::Confirm, FarApproval::Deny];
            assert_eq!(settings.map(|it| judge(device.as_ref(), network, it)), outcomes, "{device:?} from {network:?}");
        }
    }
}
