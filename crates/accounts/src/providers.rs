//! The `PROVIDERS` setting.

use postern_server::settings::{Problem, Table};

/// Each preset's id, name and issuer. GitHub has no ID tokens, so its API says who the person is.
const PRESETS: [(&str, &str, &str); 3] = [
    ("google", "Google", GOOGLE),
    ("microsoft", "Microsoft", "https://login.microsoftonline.com/common/v2.0"),
    ("github", "GitHub", GITHUB),
];

pub(crate) const GITHUB: &str = "https://github.com/login/oauth";
pub(crate) const GOOGLE: &str = "https://accounts.google.com";

const SHARED_TENANTS: [&str; 2] =
    ["https://login.microsoftonline.com/common/", "https://login.microsoftonline.com/organizations/"];

pub(crate) struct Provider {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) issuer: String,
    pub(crate) client_id: String,
    pub(crate) secret: Option<String>,
    /// Whether an address that it gives counts as proved. `None` leaves that to what it says of each.
    pub(crate) trust_email: Option<bool>,
}

impl Provider {
    pub(crate) fn read(table: &Table, root: &Table) -> Result<Self, Problem> {
        let (id, issuer) = (table.get("id").required_text("google")?.to_lowercase(), table.get("issuer"));
        if !id.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-') {
            return Err(table.get("id").problem("may hold only letters, digits and hyphens"));
        }
        let preset = PRESETS.iter().find(|(own, ..)| *own == id);
        let trust = table.get("trust_email");
        let provider = Self {
            trust_email: trust.is_set().then(|| trust.flag(false)).transpose()?,
            name: table.get("name").text()?.or(preset.map(|(_, name, _)| *name)).unwrap_or(&id).into(),
            issuer: match preset.filter(|_| !issuer.is_set()) {
                Some((.., url)) => (*url).into(),
                None => issuer.secure_url("https://id.example.com")?.as_str().trim_end_matches('/').into(),
            },
            client_id: table.get("client_id").required_text("the id that the provider gave you")?.into(),
            secret: table
                .get("secret_var")
                .text()?
                .map(|name| root.get(name).required_secret(1))
                .transpose()?
                .map(Into::into),
            id,
        };
        if provider.trust_email == Some(true) && SHARED_TENANTS.iter().any(|it| provider.issuer.starts_with(it)) {
            return Err(trust.problem("cannot be true for Microsoft's shared issuer, where any tenant can give any address. Set issuer to your own tenant's"));
        }
        Ok(provider)
    }
}
