//! The routes, and the usual path of each.

#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    Metadata,
    Keys,
    DeviceAuthorize,
    Token,
    Revoke,
    Introspect,
    DevicePage,
    Approve,
    Deny,
    SwitchAccount,
    Authorize,
    Consent,
    PairStart,
    PairExchange,
    PairEvents,
    Register,
    UserInfo,
    EndDevice,
    Logout,
}

/// A route's first path is the one that is advertised.
pub(crate) const PATHS: &[(&str, Route)] = &[
    ("/oauth/token", Route::Token),
    ("/device/token", Route::Token),
    ("/device/authorize", Route::DeviceAuthorize),
    ("/.well-known/oauth-authorization-server", Route::Metadata),
    ("/.well-known/openid-configuration", Route::Metadata),
    ("/.well-known/jwks.json", Route::Keys),
    ("/oauth/revoke", Route::Revoke),
    ("/oauth/introspect", Route::Introspect),
    ("/device", Route::DevicePage),
    ("/device/approve", Route::Approve),
    ("/device/deny", Route::Deny),
    ("/device/switch", Route::SwitchAccount),
    ("/device/end", Route::EndDevice),
    ("/oauth/authorize", Route::Authorize),
    ("/oauth/consent", Route::Consent),
    ("/oauth/register", Route::Register),
    ("/oauth/userinfo", Route::UserInfo),
    ("/oauth/logout", Route::Logout),
    ("/pair/start", Route::PairStart),
    ("/pair/exchange", Route::PairExchange),
    ("/pair/events", Route::PairEvents),
];

impl Route {
    pub(crate) fn path(self) -> &'static str {
        PATHS.iter().find(|(_, route)| *route == self).map_or("/", |(path, _)| path)
    }

    pub(crate) fn methods(self) -> &'static [&'static str] {
        match self {
            Self::Metadata | Self::Keys => &["GET", "HEAD"],
            Self::DevicePage | Self::PairEvents => &["GET"],
            Self::Authorize | Self::Logout | Self::UserInfo | Self::EndDevice => &["GET", "POST"],
            _ => &["POST"],
        }
    }

    /// A client's makers wrote the request, so its refusal is for the operator to see.
    pub(crate) fn is_from_client(self) -> bool {
        matches!(
            self,
            Self::Authorize
                | Self::Logout
                | Self::DeviceAuthorize
                | Self::Token
                | Self::Revoke
                | Self::Introspect
                | Self::Register
                | Self::UserInfo
        )
    }

    /// Programs call these, with no cookie, so any origin may. The rest are for people.
    pub(crate) fn is_api(self) -> bool {
        !matches!(
            self,
            Self::DevicePage
                | Self::Approve
                | Self::Deny
                | Self::SwitchAccount
                | Self::EndDevice
                | Self::Authorize
                | Self::Consent
                | Self::Logout
        )
    }
}
