//! The scopes that mean something to the server itself.

use postern_wire::Scope;

/// It switches OpenID Connect on.
pub(crate) const OPENID: &str = "openid";
/// It lets a token start a pairing. No paired browser gets it.
pub(crate) const PAIR: &str = "pair";
/// Any client may ask for it, and it changes nothing: a grant comes with a refresh token anyway.
pub(crate) const OFFLINE_ACCESS: &str = "offline_access";
/// These give power over an account here. No self-registered client may ask for them.
pub(crate) const OF_THE_ACCOUNT: [&str; 2] = [PAIR, "account"];

/// It opens `/admin`. Only `CLIENTS` can list it, it has to be asked for by name, and it is not advertised.
pub const ADMIN: &str = "postern:admin";

/// Consent to these is never remembered.
pub(crate) const ALWAYS_ASKED: [&str; 3] = [PAIR, "account", ADMIN];

pub(crate) const PROFILE_WORDS: &str = "See your name and email address";
pub(crate) const EMAIL_WORDS: &str = "See your email address";

pub(crate) fn without_offline_access(scope: &Scope) -> Scope {
    scope.iter().filter(|name| *name != OFFLINE_ACCESS).collect()
}

/// A client may list these without their being in `SCOPES`.
pub(crate) const BUILT_IN: [(&str, &str); 6] = [
    ("openid", "Know who you are"),
    ("profile", PROFILE_WORDS),
    ("email", EMAIL_WORDS),
    ("groups", "See your roles"),
    ("pair", "Sign browsers in as you"),
    ("account", "Manage your account"),
];

/// The consent page's words for a scope that `SCOPES` does not have.
pub(crate) fn words_of(name: &str) -> &str {
    let admin = [(ADMIN, "Manage every user and app of this service")];
    BUILT_IN.into_iter().chain(admin).find(|(own, _)| *own == name).map_or(name, |(_, words)| words)
}
