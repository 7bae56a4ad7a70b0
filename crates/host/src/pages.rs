//! Pages that the host draws.

use async_trait::async_trait;
use postern_server::{
    Unavailable,
    http::{Request, Response},
    pages::{Page, Renderer},
    settings::{Problem, Setting},
};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::Host;

/// The pages of the flows. Without `HOST.pages` the hook is given these, and no others.
const OF_THE_FLOWS: [&str; 4] = ["code", "confirm", "consent", "outcome"];

pub(crate) fn read_names(setting: &Setting, has_hook: bool) -> Result<Option<Vec<&'static str>>, Problem> {
    let known = [&OF_THE_FLOWS, postern_accounts::PAGES].concat();
    let names = setting.list(|name| name.one_of(&known))?;
    if !names.is_empty() && !has_hook {
        return Err(setting.problem("needs \"pageRenderer\" in HOST.hooks"));
    }
    Ok(setting.is_set().then_some(names))
}

/// A JavaScript `Response`, as the hooks' side writes it.
#[derive(Deserialize)]
struct Written {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

/// `base` has the headers that hold unless the host sets them.
pub(crate) fn read_response(mut answer: Value, mut base: Response) -> Option<Response> {
    let Written { status, headers, body } = serde_json::from_value(answer.get_mut("response")?.take()).ok()?;
    let is_plain = |(name, value): &(String, String)| {
        !name.is_empty()
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
            && value.chars().all(|c| (' '..='ÿ').contains(&c))
    };
    if !(200..600).contains(&status) || !headers.iter().all(is_plain) {
        return None;
    }
    (base.status, base.body) = (status, if matches!(status, 204 | 205 | 304) { String::new() } else { body });
    let kept = headers.into_iter().map(|(name, value)| (name.to_ascii_lowercase(), value));
    let kept =
        kept.filter(|(name, _)| !matches!(name.as_str(), "content-length" | "content-encoding" | "transfer-encoding"));
    Some(kept.fold(base, |response, (name, value)| response.replacing(name, value)))
}

#[async_trait(?Send)]
impl Renderer for Host {
    async fn render(&self, request: &Request, page: &Page) -> Result<Option<Response>, Unavailable> {
        // The host knows what its page loads. That no other site may frame it still holds.
        let html = |body| Response::html(body, "frame-ancestors 'none'".into());
        let read = |answer| match answer {
            Value::Null => Ok(None),
            Value::String(body) => Ok(Some(html(body))),
            other => read_response(other, html(String::new())).map(Some).ok_or("HTML, a Response or nothing"),
        };
        let view = json!(page);
        let is_named =
            self.pages.is_none() || view.get("page").and_then(Value::as_str).is_some_and(|it| self.replaces(it));
        let own = if self.has("pageRenderer") && is_named {
            self.ask("pageRenderer", view, Some(request), read).await?
        } else {
            None
        };
        Ok(own.or_else(|| (!self.has_default_page).then(|| Response::json(page))))
    }

    fn replaces(&self, page: &str) -> bool {
        self.pages.as_ref().is_some_and(|names| names.contains(&page))
    }
}
