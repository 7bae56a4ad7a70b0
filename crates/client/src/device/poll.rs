//! Polls until the person decides (RFC 8628 §3.4, §3.5), with held polls where the server offers them.

use postern_wire::{DEVICE_GRANT, ErrorCode, Millis, TokenReply};

use super::start::Started;
use crate::{Notice, failure::Failure, fields::Fields, flow::Flow, ports::Ports, reply::Reply};

const LONGEST_BACK_OFF: Millis = 60_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    UntilDecided,
    /// Only asks how things stand.
    Once,
}

/// When to poll next, and how.
struct Pace {
    interval: Millis,
    /// The seconds to ask a poll to be held for.
    wait: Option<u32>,
    was_slowed: bool,
    faults: u32,
    /// Held polls in a row that ended at once.
    hasty: u32,
    /// How often the person was asked for digits.
    asked: u32,
}

impl Pace {
    /// After a `slow_down` this clock is suspect: some run 10% fast.
    fn beat(&self) -> Millis {
        if self.was_slowed { self.interval * 9 / 8 } else { self.interval }
    }

    fn after_pending(&mut self, poll_now: bool, took: Millis) -> Millis {
        self.faults = 0;
        self.hasty = if poll_now && took < 500 { self.hasty + 1 } else { 0 };
        if poll_now && self.wait.is_some() && self.hasty < 3 { 0 } else { self.beat() }
    }

    /// A person's typing is pause enough, but a program may answer at once and for ever.
    fn after_asking(&mut self) -> Millis {
        self.asked += 1;
        if self.asked <= 3 { 0 } else { self.beat() }
    }

    fn after_slow_down(&mut self, reply: &Reply) -> Millis {
        let named = reply.body.number("interval").unwrap_or_default().min(3600) * 1000;
        (self.interval, self.was_slowed) = (named.max(self.interval + 5000), true);
        self.beat().max(reply.head.retry_after)
    }

    /// A proxy may be cutting held polls off, so the rest are plain.
    fn after_fault(&mut self, retry_after: Millis) -> Millis {
        let back_off = (self.beat() << self.faults.min(6)).min(LONGEST_BACK_OFF);
        (self.wait, self.faults) = (None, self.faults + 1);
        back_off.max(self.beat()).max(retry_after)
    }
}

impl<P: Ports> Flow<P> {
    pub(super) async fn poll(&self, started: &Started, patience: Patience) -> Result<TokenReply, Failure> {
        let (interval, may_wait) = (Millis::from(started.reply.prompt.interval) * 1000, patience != Patience::Once);
        let (deadline, wait) = (started.at + started.lifetime(), started.reply.max_wait);
        let mut pace =
            Pace { interval, wait: wait.filter(|_| may_wait), was_slowed: false, faults: 0, hasty: 0, asked: 0 };
        let is_due = wait.is_some() || self.ports.now() >= started.at + interval;
        let mut pause = if is_due { 0 } else { interval };
        let (mut fault, mut digits) = (None, String::new());
        for _ in 0..self.config.max_polls.unwrap_or(u64::MAX) {
            let left = deadline.saturating_sub(self.ports.now());
            if pause > 0 {
                self.ports.sleep(pause.min(left)).await?;
            }
            let sent_at = self.ports.now();
            if pause >= left || sent_at >= deadline {
                return Err(expired(fault));
            }
            fault = None;
            let reply = match self.poll_once(started, pace.wait, &digits).await {
                Err(error) if error.is_network() && may_wait => {
                    (pause, fault) = (pace.after_fault(0), Some(error));
                    continue;
                }
                outcome => outcome?,
            };
            pause = match &reply.refusal {
                Some(_) if reply.body.flag("confirmation_required") && self.ports.can_confirm() => {
                    digits = self.ports.confirmation(pace.asked > 0).await?;
                    digits.retain(|c| !c.is_whitespace());
                    pace.after_asking()
                }
                Some(error)
                    if !may_wait && (error.is(ErrorCode::AuthorizationPending) || error.is(ErrorCode::SlowDown)) =>
                {
                    return Err(Failure::new(ErrorCode::AuthorizationPending.as_str(), "Nobody has approved yet."));
                }
                Some(error) if error.is(ErrorCode::AuthorizationPending) => {
                    pace.after_pending(reply.body.flag("poll_now"), self.ports.now().saturating_sub(sent_at))
                }
                Some(error) if error.is(ErrorCode::SlowDown) => {
                    let pause = pace.after_slow_down(&reply);
                    self.ports.notify(Notice::SlowDown((pace.interval / 1000) as u32)).await?;
                    pause
                }
                _ if reply.is_passing_fault() && may_wait => {
                    let pause = pace.after_fault(reply.head.retry_after);
                    fault = Some(reply.failure());
                    pause
                }
                _ => return reply.token(),
            };
        }
        Err(Failure::new("timeout", "Nobody approved within maxPolls polls. Sign in again, or raise maxPolls."))
    }

    async fn poll_once(&self, started: &Started, wait: Option<u32>, digits: &str) -> Result<Reply, Failure> {
        let mut pairs = vec![("grant_type", DEVICE_GRANT), ("device_code", started.reply.device_code.expose())];
        pairs.extend(started.verifier.as_ref().map(|verifier| ("code_verifier", verifier.expose())));
        if !digits.is_empty() {
            pairs.push(("confirmation_code", digits));
        }
        let mut call = self.post(&started.token_endpoint, self.with_resource(pairs));
        if let Some(wait) = wait {
            call.http.headers.push(("prefer", format!("wait={wait}")));
            call.http.timeout = Millis::from(wait) * 1000 + 10_000;
        }
        self.send(&call).await
    }
}

fn expired(last_fault: Option<Failure>) -> Failure {
    let cause = last_fault.map(|error| format!(" The last poll failed: {}", error.message)).unwrap_or_default();
    Failure::new(
        ErrorCode::ExpiredToken.as_str(),
        format!("The code expired before it was approved. Sign in again.{cause}"),
    )
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::ports::{Head, Response};

    fn held() -> Pace {
        Pace { interval: 5000, wait: Some(25), was_slowed: false, faults: 0, hasty: 0, asked: 0 }
    }

    #[test]
    fn faults_end_held_polls_and_double_the_pause_up_to_a_minute() {
        let mut pace = held();
        assert_eq!(
            [0, 0, 0, 0, 0, 90_000].map(|asked| pace.after_fault(asked)),
            [5000, 10_000, 20_000, 40_000, 60_000, 90_000]
        );
        assert_eq!((pace.after_pending(true, 25_000), pace.after_fault(0)), (5000, 5000));
    }

    #[test]
    fn a_server_that_ends_held_polls_at_once_is_not_spun_on() {
        let mut pace = held();
        assert_eq!([10, 10, 10, 25_000].map(|took| pace.after_pending(true, took)), [0, 0, 5000, 0]);
    }

    #[test]
    fn slow_down_adds_five_seconds_or_takes_the_servers_longer_word() {
        for (interval, retry_after, pause) in [(1, "", 11_250), (16, "", 18_000), (1, " 30.5 ", 30_000)] {
            let head = Head::read(400, |_| Some(retry_after.into()));
            let reply = Reply::read("", Response::new(head, Some(json!({ "interval": interval }).to_string())), &[]);
            assert_eq!(held().after_slow_down(&reply), pause);
        }
    }
}
