//! The sign-in flows and a token's life afterwards. Time, randomness, HTTP and storage come in through ports, so this
//! crate calls nothing of JavaScript. With the feature `typescript`, the types that cross to it also declare themselves.
//!
//! Replies and records are read from `serde_json::Value` into their types by hand: providers and people with editors
//! bend every rule that a derive would enforce.

mod audience;
mod browser;
mod challenge;
mod client;
mod clock;
mod code;
mod command;
mod config;
mod device;
mod discovery;
mod dpop;
mod endpoints;
mod error;
mod failure;
mod fetch;
mod fields;
mod flow;
mod learnt;
mod link;
mod login;
mod machine;
mod notes;
mod options;
mod pairing;
mod platform;
mod ports;
mod record;
mod refresh;
mod registration;
mod reply;
mod request;
mod resource;
#[cfg(test)]
mod scripted;
mod sign_out;
mod status;
mod stored;
mod token;

pub use client::{Client, remedy};
pub use error::Error;
pub use platform::{HttpReply, HttpRequest, Notice, Platform};

/// The typed client, for `postern-client-js`. It may change with any release.
#[doc(hidden)]
pub mod typed {
    pub use crate::{
        audience::{Credentials, Held},
        browser::{Browser, Channel, Visit},
        code::Begun,
        command::{Named, Target, is_git_host},
        failure::Failure,
        fetch::{Api, ApiRequest},
        fields::{json_text, to_json},
        login::Login,
        options::Options,
        pairing::{Offers, Page, Pairing, PairingCode, PairingState},
        ports::{Head, KeyMaker, Ports, Response},
        status::Status,
        stored::Stored,
        token::Token,
    };
}
