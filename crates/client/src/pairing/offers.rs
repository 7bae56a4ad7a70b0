//! What a page arrives with: a link's code and a handed token. A fault is no verdict, so neither is lost to one.

use serde::Deserialize;

use super::{Page, Pairing, PairingCode, longer};
use crate::{failure::Failure, ports::Ports, reply::is_passing};

/// A code soon expires, and while it is tried the person is not asked to type another.
const TRIES_OF_A_CODE: u32 = 5;

#[derive(Deserialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Offers {
    link: Option<PairingCode>,
    /// Whether the page's URL names a pairing of the Worker's, where any account can make a link.
    link_names_pairing: bool,
    auth_token: Option<String>,
}

/// What became of a link.
enum Linked {
    Paired,
    PairedBefore,
    Refused,
}

impl<P: Ports + Clone, G: Page> Pairing<P, G> {
    /// Whether an offer was taken. If none was, `follow` is still to be started.
    pub async fn take(&self, offers: &Offers) -> bool {
        let (mut link, mut pause, mut tries) = (offers.link.as_ref(), 0, 0);
        loop {
            if let Some(code) = link {
                tries += 1;
                match self.take_link(code, offers.link_names_pairing).await {
                    Ok(Linked::Paired) => return true,
                    Ok(Linked::PairedBefore) => return false,
                    Err(failure) if may_pass(&failure) && tries < TRIES_OF_A_CODE => {}
                    Ok(Linked::Refused) | Err(_) => link = None,
                }
            }
            if link.is_none() {
                let Some(token) = offers.auth_token.as_deref().filter(|token| !token.is_empty()) else { return false };
                match self.trust_with_token(token).await {
                    Ok(is_trusted) => return is_trusted,
                    // Asking again would mend neither the store nor a request that the server finds malformed.
                    Err(failure) if failure.is_store() || matches!(failure.status, Some(400 | 413)) => return false,
                    Err(_) => {}
                }
            }
            pause = longer(pause);
            if self.ports.sleep(pause).await.is_err() {
                return false;
            }
        }
    }

    async fn take_link(&self, code: &PairingCode, names_pairing: bool) -> Result<Linked, Failure> {
        // Somebody else's link must not move a browser that is paired to their account.
        if names_pairing
            && let Some(held) = self.token().await?
            && self.present(&held).await?.is_trusted
        {
            return Ok(Linked::PairedBefore);
        }
        Ok(if self.trust_with_code(code).await? { Linked::Paired } else { Linked::Refused })
    }
}

fn may_pass(failure: &Failure) -> bool {
    failure.is_network() || failure.status.is_some_and(is_passing)
}
