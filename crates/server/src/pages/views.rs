//! What each page shows. Host apps are given these as JSON, so their names are public.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::scopes::EMAIL_WORDS;

#[derive(Serialize, Deserialize)]
#[serde(tag = "page", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Page {
    Code(CodeView),
    Confirm(ConfirmView),
    Consent(ConsentView),
    Outcome(OutcomeView),
    /// A page of the built-in users. A renderer is given only those that it [asks for](super::Renderer::replaces).
    #[doc(hidden)]
    #[serde(untagged, skip_deserializing)]
    Account(AccountView),
}

/// The form that takes a user code.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CodeView {
    pub(crate) action: String,
    pub(crate) user_code: String,
    pub(crate) error: Option<String>,
}

/// A request as a person is shown it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub(crate) account: String,
    pub(crate) client_id: String,
    pub(crate) client_name: String,
    /// Whether the client chose its own name.
    pub(crate) unverified: bool,
    /// The host that publishes the client's metadata document.
    pub(crate) client_host: Option<String>,
    pub(crate) scopes: Vec<ScopeWords>,
    /// Left out when it is the default.
    pub(crate) resource: Option<String>,
}

impl Summary {
    /// One box for scopes that say the same, with all their names. `profile` shows the address too.
    pub(crate) fn choices(&self) -> Vec<ScopeWords> {
        let profile = self.scopes.iter().find(|it| it.name == "profile").map(|it| it.description.as_str());
        let mut choices: Vec<ScopeWords> = Vec::new();
        for ScopeWords { name, description } in &self.scopes {
            let is_said =
                name == "email" && description == EMAIL_WORDS && profile.is_some_and(|it| it.contains("email"));
            let description = profile.filter(|_| is_said).unwrap_or(description);
            match choices.iter_mut().find(|it| it.description == description) {
                Some(choice) => choice.name = format!("{} {name}", choice.name),
                None => choices.push(ScopeWords { name: name.clone(), description: description.into() }),
            }
        }
        choices
    }
}

#[derive(Serialize, Deserialize)]
pub struct ScopeWords {
    pub(crate) name: String,
    pub(crate) description: String,
}

/// A device's request, with where its three forms go.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ConfirmView {
    pub(crate) user_code: String,
    #[serde(flatten)]
    pub(crate) summary: Summary,
    /// In seconds since the epoch.
    pub(crate) started_at: u64,
    /// Pages show this, as one with no script does not know the reader's time zone.
    pub(crate) minutes_ago: u64,
    pub(crate) started_from: Option<String>,
    pub(crate) started_near: Option<String>,
    /// Whether the request began at the address that this browser has.
    pub(crate) same_address: bool,
    /// The device's own claim.
    pub(crate) device_name: Option<String>,
    /// Whether Approve leads to six digits, which the device then needs.
    pub(crate) needs_confirmation: bool,
    pub(crate) approve_action: String,
    pub(crate) deny_action: String,
    pub(crate) switch_action: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ConsentView {
    pub(crate) request_id: String,
    pub(crate) account_id: String,
    #[serde(flatten)]
    pub(crate) summary: Summary,
    pub(crate) redirect_host: String,
    pub(crate) action: String,
}

/// How something ended.
#[derive(Serialize, Deserialize)]
pub struct OutcomeView {
    pub(crate) good: bool,
    pub(crate) title: String,
    pub(crate) text: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) way_on: Option<WayOn>,
    /// The digits to type into the device. `text` has them too, for a host that draws only that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) confirmation_code: Option<String>,
}

#[doc(hidden)]
#[derive(Serialize)]
#[non_exhaustive]
pub struct AccountView {
    /// With `page`, as the other views have.
    #[serde(flatten)]
    pub(crate) shown: Map<String, Value>,
    /// The built-in page and its Content Security Policy.
    #[serde(skip)]
    pub(crate) built_in: (String, String),
    /// Where the same page can be asked for again.
    #[serde(skip)]
    pub(crate) again: String,
}

/// A link, so that a page is no dead end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WayOn {
    pub(crate) label: String,
    pub(crate) url: String,
}

impl Page {
    pub fn outcome(good: bool, title: &str, text: &str) -> Self {
        Self::Outcome(OutcomeView {
            good,
            title: title.into(),
            text: text.into(),
            way_on: None,
            confirmation_code: None,
        })
    }

    /// Gives an outcome its way on.
    #[doc(hidden)]
    pub fn leading_to(mut self, label: &str, url: String) -> Self {
        if let Self::Outcome(view) = &mut self {
            view.way_on = Some(WayOn { label: label.into(), url });
        }
        self
    }
}
