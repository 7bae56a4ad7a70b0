//! What the real client runs on.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use postern_client::{Error, HttpReply, HttpRequest, Notice, Platform};
use postern_server::Runtime;
use serde_json::{Value, json};

use crate::{
    far,
    network::{Message, Network},
};

/// One process of a device. Its clones share a store, with no lock.
#[derive(Clone)]
pub struct Device {
    pub network: Network,
    pub address: String,
    pub skew: u64,
    pub stored: Rc<RefCell<Value>>,
    pub on_code: Rc<dyn Fn(String)>,
    /// Where its person reads the digits of a far approval, if it can ask for them.
    pub digits: Option<Rc<RefCell<Option<String>>>>,
}

impl Platform for Device {
    fn now(&self) -> u64 {
        self.network.world.now() + self.skew
    }

    async fn random(&self) -> Result<[u8; 32], Error> {
        Ok((&*self.network.world as &dyn Runtime).random())
    }

    async fn sign(&self, _: &Value, _: &str) -> Result<Vec<u8>, Error> {
        Ok(Vec::new())
    }

    async fn send(&self, request: &HttpRequest<'_>) -> Result<HttpReply, Error> {
        let headers = request.headers.iter().map(|(name, value)| ((*name).into(), value.clone())).collect();
        let message = Message {
            url: request.url.into(),
            headers,
            body: request.body.clone().map(Into::into),
            address: self.address.clone(),
            ..Message::default()
        };
        let reply = self.network.send(message).await.ok_or_else(|| Error::new("network_error", "lost"))?;
        Ok(HttpReply {
            status: reply.status,
            headers: json!(BTreeMap::from_iter(reply.headers)),
            body: Some(reply.json.to_string()),
        })
    }

    async fn sleep(&self, time: u64) -> Result<(), Error> {
        self.network.world.sleep(time).await;
        Ok(())
    }

    async fn load(&self) -> Result<Value, Error> {
        Ok(self.stored.borrow().clone())
    }

    async fn save(&self, record: Value) -> Result<(), Error> {
        self.stored.replace(record);
        Ok(())
    }

    async fn clear(&self) -> Result<(), Error> {
        self.save(Value::Null).await
    }

    async fn lock(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn unlock(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn notify(&self, notice: Notice<'_>) -> Result<(), Error> {
        if let Notice::CodeIssued(prompt) = notice {
            (self.on_code)(prompt.user_code.clone());
        }
        Ok(())
    }

    fn can_confirm(&self) -> bool {
        self.digits.is_some()
    }

    /// The person waits until their page shows the digits, and may mistype them at first.
    async fn confirmation(&self, was_wrong: bool) -> Result<String, Error> {
        let world = &self.network.world;
        for _ in 0..60 {
            world.sleep(3000).await;
            if let Some(digits) = self.digits.as_ref().and_then(|page| page.borrow().clone()) {
                return Ok(if !was_wrong && world.fault(30) { far::other_than(&digits, 0) } else { digits });
            }
        }
        Err(Error::new("aborted", "The page never showed any."))
    }
}
