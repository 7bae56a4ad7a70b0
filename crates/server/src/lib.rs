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
mod registration;

// The core: the server, its ports and their records.
pub mod audit;
mod browser;
mod claims;
pub mod clients;
mod consent;
mod cookies;
mod documents;
mod dpop;
pub mod identity;
pub mod issuer;
pub mod limits;
pub mod pages;
mod pairings;
pub mod pending;
mod redemption;
mod server;
mod signatures;
mod token_request;
pub mod tokens;
mod wishes;

// The base, which knows nothing of the server. The views and the theme of `pages` belong here too.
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

pub use consent::login_required;
pub use failure::{Failure, Unavailable};
pub use route::Route;
pub use routes::misconfigured;
pub use runtime::Runtime;
pub use server::{Ports, Server};
