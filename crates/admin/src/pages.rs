//! Draws a view as a page of the console, or answers with its JSON. The console is in English.

use postern_server::{
    http::{Response, with_query},
    pages::Theme,
};
use postern_wire::Millis;
use serde::Serialize;

use crate::{dates, visit::Visit};

/// What every page's template has beside its view.
pub(crate) struct Frame {
    /// The path of `/admin`.
    pub(crate) base: String,
    pub(crate) account_path: String,
    pub(crate) style: String,
    /// Where to sign in, if that has to come before a change. A form that is sent first would be lost.
    pub(crate) step_up_path: Option<String>,
    pub(crate) ticket: String,
}

impl Frame {
    pub(crate) fn minute(&self, time: &Millis) -> String {
        dates::minute(*time)
    }

    pub(crate) fn day(&self, seconds: &u64) -> String {
        dates::day(seconds * 1000)
    }
}

pub(crate) trait View: Serialize {
    fn draw(&self, theme: &Theme, frame: &Frame) -> Response;
}

/// Gives a view its template.
macro_rules! drawn_by {
    ($view:ty, $path:literal) => {
        impl $crate::pages::View for $view {
            fn draw(
                &self,
                theme: &postern_server::pages::Theme,
                frame: &$crate::pages::Frame,
            ) -> postern_server::http::Response {
                #[derive(askama::Template)]
                #[template(path = $path, blocks = ["title"])]
                struct Page<'a> {
                    theme: &'a postern_server::pages::Theme,
                    frame: &'a $crate::pages::Frame,
                    view: &'a $view,
                }
                // A form may lead to a sign-in, and so to a provider.
                theme.page(&Page { theme, frame, view: self }, postern_server::pages::Forms::MayLeave)
            }
        }
    };
}
pub(crate) use drawn_by;

pub(crate) fn show(visit: &Visit, view: &impl View) -> Response {
    if visit.wants_json() {
        return Response::json(view);
    }
    let frame = Frame {
        base: visit.path(""),
        account_path: format!("{}/account", visit.server.settings.issuer.base_path()),
        // Browsers hash a style sheet after turning CRLF into LF.
        style: include_str!("../../../www/admin.css").replace('\r', ""),
        step_up_path: (!visit.admin.is_fresh).then(|| visit.desk.sign_in_path(visit.request.path(), true)),
        ticket: visit.ticket(),
    };
    view.draw(visit.server.english_theme(), &frame).allowing_style(&frame.style)
}

/// The route of one user or client.
pub(crate) fn route_of(list: &str, id: &str) -> String {
    let query = with_query("", &[("", id)]);
    format!("/{list}/{}", query.trim_start_matches("?=").replace('+', "%20"))
}

/// The link to the next page of a list, with the same filters.
pub(crate) fn next_link(visit: &Visit, route: &str, filters: &[&str], cursor: Option<&String>) -> Option<String> {
    let kept = filters.iter().chain(&["limit"]).filter_map(|name| Some((*name, visit.optional(name).ok()??)));
    Some(with_query(&visit.path(route), &kept.chain([("cursor", cursor?.as_str())]).collect::<Vec<_>>()))
}
