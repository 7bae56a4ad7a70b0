//! The cookie that ties a request to the browser in which it began.

use serde::{Deserialize, Serialize};

use crate::{
    Server,
    http::{Cookie, Request, Response},
    secrets::{Random, Sealed, digest, same},
};

/// One for all the requests of a browser, so that tabs do not displace each other.
#[derive(Serialize, Deserialize)]
pub(crate) struct Browser(Random);

impl Sealed for Browser {
    const PREFIX: &'static str = "pst_br_";
}

impl Cookie for Browser {
    const NAME: &'static str = "postern_browser";
}

impl Browser {
    pub(crate) fn of(server: &Server, request: &Request) -> Self {
        server.cookie(request).unwrap_or_else(|| Self(server.runtime().random()))
    }

    /// What a request keeps, to know this browser by.
    pub(crate) fn mark(&self) -> String {
        digest(&self.0)
    }

    pub(crate) fn remember(&self, server: &Server, response: Response) -> Response {
        let lifetimes = &server.settings.lifetimes;
        server.set_cookie(response, self, lifetimes.auth_request.max(lifetimes.device_code))
    }
}

impl Server {
    /// Whether the request comes from the browser that has this mark.
    #[doc(hidden)]
    pub fn is_browser(&self, request: &Request, mark: &str) -> bool {
        self.cookie::<Browser>(request).is_some_and(|browser| same(browser.mark().as_bytes(), mark.as_bytes()))
    }
}
