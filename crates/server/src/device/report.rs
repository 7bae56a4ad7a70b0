//! Reports an approval from another network: to the audit log, and to the person who gave it.

use super::end;
use crate::{
    Server,
    audit::{Event, Kind},
    client::Client,
    follow_ups::FollowUp,
    http::Request,
    identity::{FarDevice, Visitor},
    pending::Record,
};

/// To be recorded with the approval.
pub(super) fn of_far_approval(
    server: &Server,
    request: &Request,
    record: &Record,
    client: &Client,
    approver: &Visitor,
) -> Vec<FollowUp> {
    let device = FarDevice {
        approver,
        client_name: &client.name,
        is_unverified: client.is_self_registered(),
        name: record.asked.device_name(),
        address: record.asked.address.as_deref(),
        place: record.asked.place.as_deref(),
        end_url: server.ports.has_built_in_issuer().then(|| end::url(server, record, client, &approver.subject)),
    };
    let event = server.report(request, Event::about(Kind::FarApproval, record).account(&approver.subject));
    std::iter::once(event).chain(server.ports.identity.notice_of(server, request, &device)).collect()
}
