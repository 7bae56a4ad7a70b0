//! What each screen shows. What is not skipped is its JSON too, for an app that draws its own.

use qrcode::{QrCode, render::svg};
use serde::Serialize;

use crate::{account::Method, names::Names, sign_in::Purpose, terms_list::Terms, ways::WayIn};

#[derive(Serialize)]
pub(crate) struct Start {
    /// Each provider's id and name.
    pub(crate) providers: Vec<(String, String)>,
    /// The provider that will be linked once the account is proved.
    pub(crate) linking: Option<String>,
    pub(crate) offers_sms: bool,
    #[serde(skip)]
    pub(crate) purpose: Purpose,
    #[serde(skip)]
    pub(crate) with_password: bool,
    /// The ways in that are on. Proving the address of an identity that waits counts as `Email`.
    #[serde(skip)]
    pub(crate) ways: Vec<WayIn>,
    #[serde(skip)]
    pub(crate) names: Names,
    /// The session that the browser has now.
    #[serde(skip)]
    pub(crate) under: String,
    /// What its links carry.
    #[serde(skip)]
    pub(crate) query: String,
    #[serde(skip)]
    pub(crate) email: String,
}

impl Start {
    pub(crate) fn offers_codes(&self) -> bool {
        self.ways.contains(&WayIn::Email)
    }

    pub(crate) fn offers_passwords(&self) -> bool {
        self.ways.contains(&WayIn::Password)
    }

    pub(crate) fn offers_passkeys(&self) -> bool {
        self.purpose == Purpose::SignIn && self.ways.contains(&WayIn::Passkey)
    }

    /// Where its form goes. With providers alone there is none.
    pub(crate) fn action(&self) -> Option<&'static str> {
        let has_form = self.purpose == Purpose::Recovery || self.offers_codes() || self.offers_passwords();
        has_form.then_some(if self.with_password { "/auth/login/password" } else { self.purpose.routes().1 })
    }
}

/// It says nothing in JSON that could differ between two addresses.
#[derive(Serialize)]
pub(super) struct Code {
    pub(super) expires_in: u64,
    #[serde(skip)]
    pub(super) email: String,
    #[serde(skip)]
    pub(super) purpose: Purpose,
    #[serde(skip)]
    pub(super) by_sms: bool,
    #[serde(skip)]
    pub(super) is_local: bool,
    #[serde(skip)]
    pub(super) sends: u32,
    /// What the link to the first page carries.
    #[serde(skip)]
    pub(super) query: String,
}

/// The button behind a link in a mail, which a scanner does not press.
#[derive(Serialize)]
pub(crate) struct Confirm {
    pub(crate) email: String,
    pub(crate) token: String,
    pub(crate) is_invite: bool,
    pub(crate) already_accepted: bool,
    /// What to type into the browser where an app waits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) code_for_there: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Mfa {
    pub(super) methods: Vec<Method>,
    /// The one that the form asks for.
    pub(super) method: Method,
    pub(super) is_sent: bool,
    pub(super) may_trust: bool,
    #[serde(skip)]
    pub(super) sends: u32,
}

#[derive(Serialize)]
pub(super) struct NewPassword {
    pub(super) optional: bool,
    pub(super) min_length: usize,
}

#[derive(Serialize)]
pub(crate) struct ChangePassword {
    pub(crate) has_password: bool,
}

#[derive(Serialize)]
pub(crate) struct DisplayName {
    pub(crate) name: String,
}

#[derive(Serialize)]
pub(crate) struct Username {
    pub(crate) username: String,
}

#[derive(Serialize)]
pub(crate) struct ChangeEmail {
    /// The new one.
    pub(crate) email: String,
    /// Whether the form asks for the code that was sent there.
    pub(crate) is_sent: bool,
    #[serde(skip)]
    pub(crate) sends: u32,
}

#[derive(Serialize)]
pub(crate) struct CloseAccount {
    pub(crate) email: String,
}

#[derive(Serialize)]
pub(crate) struct BackupCodes {
    pub(crate) backup_codes: Vec<String>,
    pub(crate) in_flow: bool,
}

#[derive(Serialize)]
pub(super) struct AskTerms {
    pub(super) terms: Vec<Terms>,
}

#[derive(Serialize)]
pub(super) struct SessionLimit {}

/// A step was passed, and the next could not be worked out.
#[derive(Serialize)]
pub(super) struct GoOn {}

/// A link has signed this browser in, while the app waits in another.
#[derive(Serialize)]
pub(crate) struct GoBack {
    pub(crate) code_for_there: Option<String>,
}

#[derive(Default, Serialize)]
pub(crate) struct Enrolment {
    pub(crate) methods: Vec<Method>,
    pub(crate) secret: Option<String>,
    pub(crate) otpauth_uri: Option<String>,
    pub(crate) sent_to: Option<String>,
    /// How that code was sent, and how many times.
    #[serde(skip)]
    pub(crate) sent: Option<(Method, u32)>,
}

impl Enrolment {
    /// The URI as a QR code, in a `data:` URL.
    pub(crate) fn qr(&self) -> String {
        let image = QrCode::new(self.otpauth_uri.as_deref().unwrap_or_default())
            .map(|code| code.render::<svg::Color>().build());
        format!("data:image/svg+xml;base64,{}", data_encoding::BASE64.encode(image.unwrap_or_default().as_bytes()))
    }
}
