//! The client's face to JavaScript. The build writes its TypeScript types, which `pkg/client` is checked against.
//!
//! It keeps nothing between calls, so there is nothing to free on engines with no `FinalizationRegistry`.

mod api;
mod browser;
mod channel;
mod command;
mod convert;
mod fields;
mod host;
mod http;
mod login;
mod pairing;
mod ports;
mod random;
mod waiting;
