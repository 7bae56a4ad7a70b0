//! The ways of signing in that are open to a client today.

use postern_wire::{DEVICE_GRANT, ErrorCode, Scope};
use serde::{Deserialize, Serialize};

use crate::{
    Failure,
    basis::{Basis, Distance, Flow},
    client::{Client, FarApproval},
    scopes,
    settings::Settings,
};

/// A refresh takes them to the grant's object. The default has every way open.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ways {
    closed: Vec<Flow>,
    pub(crate) far_approval: FarApproval,
}

impl Ways {
    pub(crate) fn of(client: &Client, settings: &Settings) -> Self {
        let all = [Flow::Device, Flow::Code, Flow::Pair, Flow::Client];
        Self {
            closed: all.into_iter().filter(|flow| !is_open(*flow, client, settings)).collect(),
            far_approval: client.far_approval.unwrap_or(settings.device.far_approval),
        }
    }

    /// One forwarded link must not be enough to take over the whole server.
    pub(crate) fn for_scope(self, scope: &Scope) -> Self {
        if self.far_approval == FarApproval::Allow && scope.contains(scopes::ADMIN) {
            return Self { far_approval: FarApproval::Confirm, ..self };
        }
        self
    }

    pub(crate) fn are_all_open(&self) -> bool {
        *self == Self::default()
    }

    /// Why a grant that came to be like this would not be given today.
    pub(crate) fn objection(&self, basis: &Basis) -> Option<&'static str> {
        if basis.flow.is_some_and(|flow| self.closed.contains(&flow)) {
            return Some("The app may no longer sign in the way that it did.");
        }
        match (basis.distance?, self.far_approval) {
            (Distance::Near, _) | (_, FarApproval::Allow) | (Distance::FarWithDigits, FarApproval::Confirm) => None,
            _ => Some("This sign-in was approved from another network, in a way that is no longer allowed."),
        }
    }
}

pub(crate) fn require(flow: Flow, client: &Client, settings: &Settings) -> Result<(), Failure> {
    if is_open(flow, client, settings) {
        return Ok(());
    }
    if client.lists_grant(grant_of(flow)) {
        let description = "A client that registered itself may not use the device grant here (DEVICE.self_registered).";
        return Err(Failure::new(ErrorCode::UnauthorizedClient, description));
    }
    Err(client.lacks_grant(grant_of(flow)))
}

/// A device needs no redirect, so without this anybody could start one under the name of any published client.
fn is_open(flow: Flow, client: &Client, settings: &Settings) -> bool {
    let is_kept_from = flow == Flow::Device && client.is_self_registered() && !settings.device.self_registered;
    client.lists_grant(grant_of(flow)) && !is_kept_from
}

fn grant_of(flow: Flow) -> &'static str {
    match flow {
        Flow::Device => DEVICE_GRANT,
        Flow::Code | Flow::Pair => "authorization_code",
        // A workload's way is opened by `TRUSTED_ISSUERS`, and is never asked about here.
        Flow::Client | Flow::Workload => "client_credentials",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_far_approval_stands_only_while_it_would_be_taken_and_an_older_grant_always() {
        let distances = [None, Some(Distance::Near), Some(Distance::FarWithDigits), Some(Distance::Far)];
        for (far_approval, stands) in [
            (FarApproval::Allow, [true, true, true, true]),
            (FarApproval::Confirm, [true, true, true, false]),
            (FarApproval::Deny, [true, true, false, false]),
        ] {
            let ways = Ways { far_approval, ..Ways::default() };
            assert_eq!(
                distances.map(|distance| ways.objection(&Basis { distance, ..Basis::default() }).is_none()),
                stands
            );
        }
    }

    #[test]
    fn a_closed_flow_takes_only_the_grants_that_are_known_to_be_its_own() {
        let ways = Ways { closed: vec![Flow::Device], ..Ways::default() };
        let flows = [None, Some(Flow::Code), Some(Flow::Device)];
        assert_eq!(
            flows.map(|flow| ways.objection(&Basis { flow, ..Basis::default() }).is_none()),
            [true, true, false]
        );
    }
}
