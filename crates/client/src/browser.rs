//! The port to the person's browser, and the wait for it to come back.

use std::pin::pin;

use futures_util::future::{Either, select};
use postern_wire::Millis;

use crate::{Notice, code::Begun, failure::Failure, ports::Ports};

#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait Browser {
    type Channel: Channel;

    /// Whether the person is likely to see a page that is opened from here.
    fn has_browser(&self) -> bool;

    /// Starts to listen, or opens an empty popup. Fails with `no_browser` where there is none.
    async fn open_channel(&self) -> Result<Self::Channel, Failure>;
}

/// A way to send the person to the sign-in page and to hear where they came back to.
#[allow(async_fn_in_trait, reason = "clients run on one thread")]
pub trait Channel {
    fn redirect_uri(&self) -> String;

    async fn visit(&self, begun: &Begun) -> Result<Visit, Failure>;

    /// After `NotOpened`: the URL that the browser comes back to, if the person opens the link themselves.
    async fn arrival(&self) -> Result<String, Failure>;

    /// Tells the browser how it ended, where that is possible, and lets go of everything.
    async fn close(&self, is_signed_in: bool) -> Result<(), Failure>;
}

#[non_exhaustive]
pub enum Visit {
    /// With the URL that the browser came back to.
    Returned(String),
    /// The system's browser did not start. The link has been shown, and still works.
    NotOpened,
}

/// What to do when the system's browser does not start.
#[derive(Clone, Copy)]
pub(crate) enum IfNotOpened {
    Wait,
    GiveUp,
}

/// The URL that the browser came back to within `limit`.
pub(crate) async fn callback(
    ports: &impl Ports,
    channel: &impl Channel,
    begun: &Begun,
    if_not_opened: IfNotOpened,
    limit: Millis,
) -> Result<String, Failure> {
    let visit = async {
        match (channel.visit(begun).await?, if_not_opened) {
            (Visit::Returned(url), _) => Ok(url),
            (Visit::NotOpened, IfNotOpened::GiveUp) => Err(Failure::new("no_browser", "The browser did not open.")),
            (Visit::NotOpened, IfNotOpened::Wait) => {
                ports.notify(Notice::Warning("The browser did not open. Open the link yourself.")).await?;
                channel.arrival().await
            }
        }
    };
    match select(pin!(visit), pin!(ports.sleep(limit))).await {
        Either::Left((outcome, _)) => outcome,
        Either::Right((slept, _)) => {
            slept?;
            Err(Failure::new("timeout", format!("Nobody signed in within {} s. Sign in again.", in_seconds(limit))))
        }
    }
}

fn in_seconds(time: Millis) -> String {
    format!("{}.{:03}", time / 1000, time % 1000).trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_limit_is_told_in_seconds_with_no_idle_zeros() {
        assert_eq!([0, 50, 1500, 300_000].map(super::in_seconds), ["0", "0.05", "1.5", "300"]);
    }
}
