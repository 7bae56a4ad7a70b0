//! The `MAIL` setting, and the ways in which a Worker sends a message.

use std::rc::Rc;

use async_trait::async_trait;
use postern_accounts::mail::{Mailer, Message};
use postern_server::{
    Unavailable,
    http::{Outbound, Outgoing},
    settings::{Problem, Settings, Table},
};
use serde_json::json;

use crate::bindings::Bindings;

const RESEND: &str = "https://api.resend.com/emails";

pub(crate) struct Mail {
    from: String,
    way: Way,
    bindings: Bindings,
    outbound: Rc<dyn Outbound>,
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
        outbound: Rc<dyn Outbound>,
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
            Ok(Self { from: from.into(), way, bindings, outbound })
        })
    }

    async fn post(&self, url: &str, key: &str, email: String) -> Result<(), Unavailable> {
        let request = Outgoing::post(url, "application/json", email).with("authorization", format!("Bearer {key}"));
        match self.outbound.send(&request).await? {
            reply if reply.is_success() => Ok(()),
            reply => Err(Unavailable(format!("{url} answered {}. Check MAIL_API_KEY and MAIL.from.", reply.status))),
        }
    }
}

#[async_trait(?Send)]
impl Mailer for Mail {
    async fn send(&self, message: &Message) -> Result<(), Unavailable> {
        let email = json!({ "from": self.from, "to": message.to, "subject": message.subject, "text": message.text });
        match &self.way {
            Way::Api { url, key } => self.post(url, key, email.to_string()).await,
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
