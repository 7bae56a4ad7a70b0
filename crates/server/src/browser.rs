//! The cookie that ties a request to the browser in which it began.

use serde::{Deserialize, Serialize};

use crate::{
    Server,
    http::{Cookie, Jar, Request, Response},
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

    /// Two tabs that load at once in a new browser each draw a mark, and one's cookie overwrites the other's. So a new
    /// mark is also kept under a name of its own.
    pub(crate) fn remember(&self, server: &Server, request: &Request, mut response: Response) -> Response {
        let lifetimes = &server.settings.lifetimes;
        let lifetime = lifetimes.auth_request.max(lifetimes.device_code);
        if server.cookie::<Self>(request).is_none() {
            response = own_jar(server, &self.mark()).set(server, response, &server.secrets.seal(self), lifetime);
        }
        server.set_cookie(response, self, lifetime)
    }
}

fn own_jar(server: &Server, mark: &str) -> Jar {
    Jar::new(server, &format!("{}_{mark:.8}", Browser::NAME), "/", None)
}

impl Server {
    /// Whether the request comes from the browser that has this mark.
    #[doc(hidden)]
    pub fn is_browser(&self, request: &Request, mark: &str) -> bool {
        let has_mark = |browser: Browser| same(browser.mark().as_bytes(), mark.as_bytes());
        self.cookie(request).is_some_and(has_mark) || own_jar(self, mark).get(self, request).is_some_and(has_mark)
    }
}
