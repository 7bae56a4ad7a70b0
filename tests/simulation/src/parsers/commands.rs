//! Three lines: what a command's flags and environment name, a profile's token file, and what Git asks about.

use postern_client::typed::{Named, Stored, is_git_host};
use serde_json::Value;

use super::{halves, owned, text, with_client};

pub fn samples() -> Vec<String> {
    owned(&[
        "{\"issuer\":\"https://Auth.example/\",\"clientIdVariable\":\"cli\",\"usualScope\":\"a b\",\"isWorkload\":false}\n{\"endpoint\":\"https://auth.example\",\"client_id\":\"cli\",\"requested_scope\":\"c\",\"token\":{\"access_token\":\"a\",\"scope\":\"a\"}}\nhttps://git.example/a https git.example:443",
        "{\"scope\":\"a,b\",\"usualResource\":\"https://a.example/mcp\",\"issuerVariable\":\"\"}\n{\"client_id\":\"cli\",\"learnt\":{\"url\":\"https://a.example/mcp\",\"issuer\":\"https://auth.example\"}}\nhttp://[::1]:80 http [::1]",
    ])
}

pub fn feed(data: &[u8]) -> bool {
    let (named, rest) = halves(data);
    let (record, git) = halves(rest);
    let (record, git): (Value, _) = (serde_json::from_slice(record).unwrap_or_default(), text(git));
    let is_given =
        matches!(git.splitn(3, ' ').collect::<Vec<_>>()[..], [own, protocol, host] if is_git_host(own, protocol, host));
    let Ok(named) = serde_json::from_slice::<Named>(named) else { return false };
    let Some(target) = named.target(Stored::read(&record).as_ref()) else { return false };
    with_client("", &record, &serde_json::to_value(target).unwrap(), async |client| {
        drop((client.stored(None).await, client.status().await, client.locate(None).await))
    });
    is_given
}
