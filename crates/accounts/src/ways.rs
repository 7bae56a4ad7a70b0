//! The ways in, and the setting `SIGN_IN.methods` that switches them off.

use postern_server::settings::{Problem, Setting};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum WayIn {
    Email,
    Password,
    Provider,
    Passkey,
}

impl WayIn {
    pub(crate) const ALL: [Self; 4] = [Self::Email, Self::Password, Self::Provider, Self::Passkey];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Email => "email",
            Self::Password => "password",
            Self::Provider => "provider",
            Self::Passkey => "passkey",
        }
    }
}

/// The ways that the setting leaves out. A passkey is added from a session, so it cannot be the only way to one.
pub(crate) fn read_off(setting: &Setting, has_providers: bool) -> Result<Vec<WayIn>, Problem> {
    let named = setting.list(|name| name.one_of(&WayIn::ALL.map(WayIn::name)))?;
    let is_on = |way: WayIn| !setting.is_set() || named.contains(&way.name());
    if !(is_on(WayIn::Email) || is_on(WayIn::Password) || (is_on(WayIn::Provider) && has_providers)) {
        return Err(setting.problem(
            "leaves an admin no way in. List \"email\", \"password\", or \"provider\" with an entry in PROVIDERS",
        ));
    }
    Ok(WayIn::ALL.into_iter().filter(|way| !is_on(*way)).collect())
}
