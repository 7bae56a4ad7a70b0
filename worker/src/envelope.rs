//! What Cloudflare says of a request's sender.

use postern_server::http::Envelope;
use wasm_bindgen::intern;
use worker::worker_sys::ext::RequestExt;

/// What Cloudflare gives as the address of every caller that is a Worker. It names their zone in `CF-Worker`.
const ANY_WORKER: &str = "2a06:98c0:3600::103";

pub(crate) struct Incoming {
    pub(crate) request: web_sys::Request,
    pub(crate) headers: web_sys::Headers,
}

impl Envelope for Incoming {
    fn header(&self, name: &str) -> Option<String> {
        self.headers.get(intern(name)).ok()?
    }

    fn address(&self) -> Option<String> {
        match self.header("cf-connecting-ip")? {
            address if address == ANY_WORKER => Some(format!("zone {}", self.header("cf-worker").unwrap_or_default())),
            address => Some(address),
        }
    }

    fn vouches_for_address(&self) -> bool {
        true
    }

    fn place(&self) -> Option<String> {
        let cf = self.request.cf()?;
        let parts = [cf.city(), cf.country()].into_iter().filter_map(|part| part.ok()?.filter(|it| !it.is_empty()));
        parts.reduce(|city, country| format!("{city}, {country}"))
    }

    fn position(&self) -> Option<(f64, f64)> {
        let cf = self.request.cf()?;
        Some((cf.latitude().ok()??.parse().ok()?, cf.longitude().ok()??.parse().ok()?))
    }
}
