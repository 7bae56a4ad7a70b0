//! The pages: what each one shows, how it is drawn, and the port through which a host app draws its own.

mod language;
mod theme;
mod themes;
mod views;

use async_trait::async_trait;
use serde_json::{Map, Value};
pub use theme::{Forms, Theme};
pub(crate) use themes::Themes;
#[doc(hidden)]
pub use views::AccountView;
pub(crate) use views::WayOn;
pub use views::{CodeView, ConfirmView, ConsentView, OutcomeView, Page, ScopeWords, Summary};

use crate::{
    Failure, Server, Unavailable,
    http::{Request, Response},
};

#[async_trait(?Send)]
pub trait Renderer {
    /// `None` leaves the page to the built-in templates.
    async fn render(&self, request: &Request, page: &Page) -> Result<Option<Response>, Unavailable>;

    /// Whether it is to be given this page of the built-in users.
    #[doc(hidden)]
    fn replaces(&self, _page: &str) -> bool {
        false
    }
}

impl Server {
    /// The theme in the language that the request prefers.
    pub fn theme(&self, request: &Request) -> &Theme {
        self.themes().best(&request.header("accept-language").unwrap_or_default())
    }

    #[doc(hidden)]
    pub fn english_theme(&self) -> &Theme {
        self.themes().best("en")
    }

    /// Whether the host draws this page of the built-in users.
    #[doc(hidden)]
    pub fn is_replaced(&self, page: &str) -> bool {
        self.ports.renderer.as_ref().is_some_and(|renderer| renderer.replaces(page))
    }

    /// The way on of a failure that knows no better one.
    pub(crate) fn with_way_on(&self, request: &Request, failure: Failure) -> Failure {
        let (site, query) = (&self.settings.issuer, request.url.split_once('?').map_or("", |(_, query)| query));
        if request.method == "GET" && matches!(failure.status, 429 | 503) {
            return failure.or_leading_to("Try again", format!("{}{}?{query}", site.origin(), request.path()));
        }
        failure.or_leading_to("Go to the start page", self.ports.identity.home(self))
    }

    /// Gives a response that names a page its body.
    pub(crate) async fn draw(&self, request: &Request, mut response: Response) -> Response {
        let Some(page) = response.page.take() else { return response };
        let own = match &self.ports.renderer {
            Some(renderer) => renderer.render(request, &page).await,
            None => Ok(None),
        };
        match own {
            Ok(own) => response.filled_with(own.unwrap_or_else(|| self.theme(request).draw(&page))),
            Err(unavailable) => {
                let mut failure = self.logged(unavailable.into());
                if let Page::Account(view) = &*page {
                    failure = failure.or_leading_to("Try again", view.again.clone());
                }
                let failure = self.with_way_on(request, failure);
                let notice = failure.mark(self.theme(request).draw(&Page::failure(&failure)));
                match *page {
                    // A page that only tells of a decision must not hide that it was taken.
                    Page::Outcome(_) => response.filled_with(self.theme(request).draw(&page)),
                    // Its cookies hold the step that was passed.
                    Page::Account(_) => response.filled_with(notice),
                    _ => notice,
                }
            }
        }
    }
}

impl Failure {
    /// Its page, or its JSON for an app with its own screens.
    #[doc(hidden)]
    pub fn shown_to(&self, request: &Request) -> Response {
        if request.wants_json() { self.to_json() } else { self.mark(Page::failure(self).into()) }
    }
}

impl Page {
    /// A view for the host, with the page to show if it draws none.
    #[doc(hidden)]
    pub fn of_account(shown: Map<String, Value>, built_in: Response, again: String) -> Self {
        let policy = built_in.headers.iter().find(|(name, _)| name == "content-security-policy");
        let policy = policy.map(|(_, value)| value.to_string()).unwrap_or_default();
        Self::Account(AccountView { shown, built_in: (built_in.body, policy), again })
    }

    fn failure(failure: &Failure) -> Self {
        let title = match failure.status {
            401 => "Sign in first",
            404 => "Page not found",
            429 => "Too many tries",
            503 => "Try again shortly",
            _ => "That did not work",
        };
        let page = Self::outcome(false, title, &failure.description);
        failure.way_on.iter().fold(page, |page, way| page.leading_to(&way.label, way.url.clone()))
    }

    /// The page, or its JSON for an app with its own screens.
    pub(crate) fn shown_to(self, request: &Request) -> Response {
        if request.wants_json() { Response::json(&self) } else { self.into() }
    }
}
