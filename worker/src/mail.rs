//! The `MAIL` setting, and the ways in which a Worker sends a message.

use std::rc::Rc;

use async_trait::async_trait;
use postern_accounts::mail::{Mailer, Message};
use postern_js_ports::WebRuntime;
use postern_server::{
    Runtime, Unavailable,
    http::{Incoming, Outbound, Outgoing},
    settings::{Problem, Settings, Table},
};
use postern_wire::Millis;
use serde_json::json;

use crate::bindings::Bindings;

const RESEND: &str = "https://api.resend.com/emails";

const TRIES: u32 = 3;
const LONGEST_PAUSE: Millis = 2000;

pub(crate) struct Mail {
    from: String,
    way: Way,
    bindings: Bindings,
    runtime: Rc<WebRuntime>,
}

enum Way {
    Api { url: String, key: String },
    Binding,
    Terminal,
    None,
}

impl Mail {
    pub(crate) fn read(
        root: &Table,
        settings: &Settings,
        bindings: Bindings,
        runtime: Rc<WebRuntime>,
    ) -> Result<Self, Problem> {
        let key = root.get("MAIL_API_KEY").secret(1)?;
        root.get("MAIL").table(|table| {
            let url = table.get("api_url");
            let url = url.text()?.map(|_| url.secure_url(RESEND)).transpose()?.map_or(RESEND.into(), String::from);
            let way = match key {
                Some(key) => Way::Api { url, key: key.into() },
                None if bindings.has("EMAIL") && !bindings.has("LOCAL_OUTBOX") => Way::Binding,
                None if settings.issuer.is_loopback() => Way::Terminal,
                None => Way::None,
            };
            let from = table.get("from");
            let is_sent = matches!(way, Way::Api { .. } | Way::Binding);
            let from = if is_sent { from.required_text("sign-in@example.com")? } else { "" };
            Ok(Self { from: from.into(), way, bindings, runtime })
        })
    }

    /// A busy API is asked again at once, as a person is waiting. After that it is the alarm's turn.
    async fn post(&self, url: &str, key: &str, id: &str, email: String) -> Result<(), Unavailable> {
        let request = Outgoing::post(url, "application/json", email)
            .with("authorization", format!("Bearer {key}"))
            .with("idempotency-key", id);
        let mut reply = self.runtime.send(&request).await?;
        for _ in 1..TRIES {
            let Some(pause) = pause_after(&reply) else { break };
            self.runtime.pause(pause).await;
            reply = self.runtime.send(&request).await?;
        }
        let advice = if reply.status == 429 {
            "It is busy, or the plan's quota is used up."
        } else {
            "Check MAIL_API_KEY and MAIL.from."
        };
        if reply.is_success() { Ok(()) } else { Err(Unavailable(format!("{url} answered {}. {advice}", reply.status))) }
    }
}

#[async_trait(?Send)]
impl Mailer for Mail {
    async fn send(&self, message: &Message) -> Result<(), Unavailable> {
        let email = json!({ "from": self.from, "to": message.to, "subject": message.subject, "text": message.text });
        match &self.way {
            Way::Api { url, key } => self.post(url, key, &message.id, email.to_string()).await,
            Way::Binding => self.bindings.send_email(&email).await,
            Way::Terminal => self.bindings.show_locally(message).await,
            Way::None => Err(Unavailable(self.missing().unwrap_or_default())),
        }
    }

    fn missing(&self) -> Option<Problem> {
        let advice = "MAIL: no way to send mail is set. Set MAIL.from, and the secret MAIL_API_KEY or a send_email binding named EMAIL.";
        matches!(self.way, Way::None).then(|| advice.into())
    }

    fn is_local(&self) -> bool {
        matches!(self.way, Way::Terminal)
    }
}

/// How long to wait before asking again, if that may help soon.
fn pause_after(reply: &Incoming) -> Option<Millis> {
    let asked = reply
        .headers
        .iter()
        .find(|(name, _)| name == "retry-after")
        .and_then(|(_, it)| it.trim().parse::<Millis>().ok());
    let pause = asked.map_or(500, |seconds| seconds.saturating_mul(1000));
    ((reply.status == 429 || reply.status >= 500) && pause <= LONGEST_PAUSE).then_some(pause)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_busy_api_is_asked_again_and_not_sooner_than_it_says() {
        let pause = |status, after: &str| {
            pause_after(&Incoming { status, headers: vec![("retry-after".into(), after.into())], body: String::new() })
        };
        assert_eq!(
            [pause(429, "1"), pause(503, "soon"), pause(429, "60"), pause(401, "1"), pause(200, "")],
            [Some(1000), Some(500), None, None, None]
        );
    }
}
