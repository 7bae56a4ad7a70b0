//! The OAuth endpoints and their pages. Time, randomness, storage and users come in through ports, so this crate
//! knows nothing of Cloudflare.
//!
//! The modules stand on four floors, and imports point down. `tests/architecture` holds them to that.

// Routes.
mod metadata;
mod routes;
mod token_endpoint;

// Features, which do not import one another.
mod client_credentials;
mod code;
mod device;
mod inspect;
pub mod oidc;
pub mod pairing;
mod refresh;
mod refusals;
mod registration;
mod remembered;
mod workload;

// The core: the server, its ports and their records.
mod admission;
pub mod audit;
mod backchannel;
mod bearer;
mod browser;
mod claims;
pub mod clients;
mod consent;
mod cookies;
mod decision;
mod documents;
mod dpop;
#[doc(hidden)]
pub mod follow_ups;
mod gate;
pub mod identity;
pub mod issuer;
#[doc(hidden)]
pub mod journal;
pub mod limits;
pub mod pages;
mod pairings;
pub mod pending;
mod redemption;
mod server;
mod signatures;
mod spent;
#[doc(hidden)]
pub mod standing;
mod starts;
mod token_request;
pub mod tokens;
mod wishes;

// The base, which knows nothing of the server. The views and the theme of `pages` belong here too.
#[doc(hidden)]
pub mod basis;
mod client;
mod failure;
pub mod http;
pub mod jwt;
pub mod pin;
mod redirects;
mod route;
mod runtime;
mod scopes;
pub mod secrets;
pub mod settings;
mod time;
mod ways;

pub use consent::login_required;
pub use failure::{Failure, Unavailable};
pub use route::Route;
pub use routes::misconfigured;
pub use runtime::Runtime;
#[doc(hidden)]
pub use scopes::ADMIN as ADMIN_SCOPE;
pub use server::{Ports, Server};
