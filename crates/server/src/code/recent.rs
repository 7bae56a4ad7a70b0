//! The last few requests that a browser began. Back loads an authorization URL again, which must not begin another
//! request, and an expired request's page needs the way back to its app when the record has gone.

use serde::{Deserialize, Serialize};

use super::{redirect::TrustedRedirect, sealed::RequestId};
use crate::{
    Server,
    http::{Cookie, Request, Response},
    pending::{Callback, Handle, Record},
    secrets::{Sealed, digest},
    time::HOUR,
};

const MOST: usize = 4;
/// A longer way back is not kept, which holds the cookie under 2.5 KB.
const LONGEST_WAY_BACK: usize = 350;

/// Newest first.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Recent(Vec<Begun>);

#[derive(Serialize, Deserialize)]
struct Begun {
    url: String,
    request: RequestId,
    way_back: Option<TrustedRedirect>,
}

impl Sealed for Recent {
    const PREFIX: &'static str = "pst_rr_";
}

impl Cookie for Recent {
    const NAME: &'static str = "postern_requests";
}

fn mark_of(request: &Request) -> String {
    digest(request.url.as_bytes()).chars().take(16).collect()
}

impl Recent {
    pub(super) fn of(server: &Server, request: &Request) -> Self {
        server.cookie(request).unwrap_or_default()
    }

    /// The request that this very URL began.
    pub(super) fn begun_by(self, request: &Request) -> Option<Handle> {
        self.0.into_iter().find(|it| it.url == mark_of(request)).map(|it| it.request.into())
    }

    pub(super) fn way_back(self, handle: &Handle) -> Option<TrustedRedirect> {
        self.0.into_iter().find(|it| it.request.id == handle.id)?.way_back
    }

    pub(super) fn remember(
        mut self,
        server: &Server,
        request: &Request,
        record: &Record,
        response: Response,
    ) -> Response {
        let is_short =
            |it: &&Callback| it.redirect_uri.len() + it.state.as_ref().map_or(0, String::len) <= LONGEST_WAY_BACK;
        let way_back = record.asked.callback.as_ref().filter(is_short).and(TrustedRedirect::stored(&record.asked));
        // The way back is a link, which posts no form.
        let way_back = way_back.filter(|it| !it.is_posted());
        self.0.truncate(MOST - 1);
        self.0.insert(0, Begun { url: mark_of(request), request: record.handle.clone().into(), way_back });
        server.set_cookie(response, &self, server.settings.lifetimes.auth_request + 24 * HOUR)
    }
}
