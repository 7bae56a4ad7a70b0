//! Stores a new request of either flow, within the limit on starts from its address.
//!
//! Where the store can, the request goes to the shard that has its address's count, and one hop does both.

use crate::{
    Failure, Server,
    http::Request,
    limits::{Hit, Limit, MINUTE},
    pending::{FlowKind, Put, Record},
};

pub(crate) struct Start<'a> {
    server: &'a Server,
    request: &'a Request,
    limit: Limit,
    network: String,
    /// `None` if it has been counted already, or the limit is off.
    hit: Option<Hit>,
}

impl<'a> Start<'a> {
    pub(crate) async fn begin(server: &'a Server, request: &'a Request, flow: FlowKind) -> Result<Self, Failure> {
        let (name, most) = match flow {
            FlowKind::Device => ("device_starts", server.settings.limits.device_starts_per_minute),
            _ => ("browser_starts", server.settings.limits.browser_starts_per_minute),
        };
        let limit =
            Limit { name, most, window: MINUTE, complaint: "Too many sign-ins were started from this address." };
        let (network, mut hit) = (request.network(), None);
        if server.ports.pending.joins_steps() {
            hit = limit.throttling(server, &network)?;
        } else {
            limit.throttle(server, request, &network).await?;
        }
        Ok(Self { server, request, limit, network, hit })
    }

    /// The shard that the request has to lie in, if it may not lie in any.
    pub(crate) fn shard(&self) -> Option<u16> {
        self.hit.as_ref().map(|hit| hit.shard)
    }

    pub(crate) async fn store(&self, record: &mut Record) -> Result<Put, Failure> {
        let pending = &self.server.ports.pending;
        let Some(hit) = &self.hit else { return Ok(pending.put(record).await?) };
        record.asked.counted_as = Some(hit.key.clone());
        let put = pending.put_counted(record, hit).await?;
        put.map_err(|wait| self.limit.refusal(self.server, self.request, &self.network, wait))
    }

    /// For a start that is refused and logged, and so leaves no record to be counted by.
    pub(crate) async fn count_unstored(&self) -> Result<(), Failure> {
        if self.hit.is_some() { self.limit.throttle(self.server, self.request, &self.network).await } else { Ok(()) }
    }
}
