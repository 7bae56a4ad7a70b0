//! A line of an export. Its JSON is a stored format.
//!
//! Each line ends with a MAC of its own text and of the export's id, and has its number in that text. The last says
//! that it is the last. So a line cannot be changed, dropped, moved or borrowed from another export.

use postern_accounts::account::Standing;
use postern_server::{Server, secrets::same};
use postern_wire::{Millis, text::trimmed};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

pub(super) const VERSION: u32 = 1;

const BEFORE_MAC: &str = ",\"mac\":\"";
const PURPOSE: &str = "line of an export";

/// What is readable is there for people. An import goes by `sealed`, and by the ids.
#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Content {
    PosternExport {
        version: u32,
        id: String,
        issuer: String,
        at: Millis,
    },
    Keys {
        sealed: String,
    },
    Client {
        id: String,
        name: Option<String>,
        sealed: String,
    },
    /// `hash` is that of its id.
    RegisteredClient {
        hash: String,
        id: Option<String>,
        name: Option<String>,
        sealed: String,
    },
    Account {
        id: String,
        email: String,
        name: Option<String>,
        roles: Vec<String>,
        standing: Standing,
        links: Vec<String>,
        sealed: String,
    },
    /// `ended_at` is when its account had last ended all its sign-ins. A host's user has no account.
    Grant {
        id: String,
        account_id: String,
        client_id: String,
        scope: String,
        ended_at: Option<Millis>,
        sealed: String,
    },
    End,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    #[serde(flatten)]
    pub(super) content: Content,
    /// From 1.
    pub(super) line: u64,
}

/// All that the first line of any version has.
#[derive(Deserialize)]
pub(super) struct Heading {
    pub(super) version: u32,
    pub(super) id: String,
}

impl Line {
    pub(super) fn write(&self, server: &Server, export: &str) -> String {
        let json = serde_json::to_string(self).unwrap_or_default();
        let text = json.strip_suffix('}').unwrap_or_default();
        format!(
            "{text}{BEFORE_MAC}{}\"}}",
            server.secrets.current().hash(PURPOSE, format!("{export} {text}").as_bytes())
        )
    }

    /// `None` unless that export wrote it, under a root secret that the server has.
    pub(super) fn read(server: &Server, export: &str, line: &str) -> Option<Self> {
        let (text, mac) = trimmed(line).strip_suffix("\"}")?.rsplit_once(BEFORE_MAC)?;
        let signed = format!("{export} {text}");
        server.secrets.all().find(|keys| same(keys.hash(PURPOSE, signed.as_bytes()).as_bytes(), mac.as_bytes()))?;
        serde_json::from_str(trimmed(line)).ok()
    }
}

pub(super) fn seal(server: &Server, value: &impl Serialize) -> String {
    let json = serde_json::to_vec(value).unwrap_or_default();
    server.secrets.current().encrypt(server.runtime().random(), &json).unwrap_or_default()
}

pub(super) fn open<T: DeserializeOwned>(server: &Server, sealed: &str) -> Option<T> {
    serde_json::from_slice(&server.secrets.all().find_map(|keys| keys.decrypt(sealed))?).ok()
}
