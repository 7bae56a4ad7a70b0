//! The way from a caller to the server, and the two kinds of caller: a browser, and the real client.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use postern_client::{Error, HttpReply, HttpRequest, Notice, Platform};
use postern_server::{
    Runtime, Server,
    http::{Envelope, Request},
};
use serde_json::{Value, json};

use crate::{
    Sabotage,
    deployment::{ISSUER, Inbox, deploy, settings},
    ledger::Ledger,
    objects::Objects,
    world::World,
};

#[derive(Clone, Default)]
pub struct Message {
    pub url: String,
    pub headers: BTreeMap<String, String>,
    pub body: Option<Vec<u8>>,
    pub address: String,
    /// The account that the sender is signed in to. Only the ledger reads it.
    pub account: String,
}

impl Envelope for Message {
    fn header(&self, name: &str) -> Option<String> {
        self.headers.get(name).cloned()
    }

    fn address(&self) -> Option<String> {
        Some(self.address.clone())
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub json: Value,
}

#[derive(Clone)]
pub struct Network {
    pub world: Rc<World>,
    pub objects: Objects,
    pub inbox: Inbox,
    pub ledger: Rc<Ledger>,
    /// Two isolates, each with its own caches.
    servers: [Rc<Server>; 2],
}

impl Network {
    pub fn new(world: &Rc<World>, sabotage: Option<Sabotage>) -> Self {
        let (objects, inbox) = (Objects::new(world, sabotage), Inbox::default());
        let servers = [0, 1].map(|_| Rc::new(deploy(settings(), world, &objects, &inbox).unwrap()));
        objects.server.replace(Rc::downgrade(&servers[0]));
        Self { world: Rc::clone(world), objects, inbox, ledger: Rc::default(), servers }
    }

    async fn arrive(&self, message: &Message) -> Reply {
        let began = self.world.now();
        self.ledger.note_arrival(message, began);
        let reply = self.clone().unwatched(message.clone()).await;
        self.ledger.check(message, &reply, began, self.world.now());
        reply
    }

    pub async fn unwatched(self, message: Message) -> Reply {
        let method = if message.body.is_some() { "POST" } else { "GET" }.into();
        let request = Request {
            method,
            url: message.url.clone(),
            body: Some(message.body.clone().unwrap_or_default()),
            envelope: Box::new(message.clone()),
        };
        let response = self.servers[self.world.below(2) as usize].handle(&request).await;
        let headers = response.headers.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
        Reply { status: response.status, headers, json: response.body.parse().unwrap_or_default() }
    }

    /// `None` if the request or its reply was lost.
    pub async fn send(&self, message: Message) -> Option<Reply> {
        if self.world.fault(8) {
            let (network, twin) = (self.clone(), message.clone());
            self.world.spawn(async move {
                network.world.idle(if network.world.fault(20) { 45_000 } else { 200 }).await;
                network.arrive(&twin).await;
            });
        }
        self.world.idle(if self.world.fault(10) { 3000 } else { 60 }).await;
        if self.world.fault(5) {
            return None;
        }
        Some(self.arrive(&message).await).filter(|_| !self.world.fault(5))
    }
}

pub struct Browser {
    pub network: Network,
    pub address: String,
    pub account: RefCell<String>,
    cookies: RefCell<BTreeMap<String, String>>,
}

impl Browser {
    pub fn new(network: &Network) -> Self {
        let address = std::net::Ipv4Addr::from(network.world.below(1 << 32) as u32).to_string();
        Self { network: network.clone(), address, account: RefCell::default(), cookies: RefCell::default() }
    }

    /// A GET if `form` is empty.
    pub async fn ask(&self, url: &str, form: &[(&str, &str)]) -> Option<Reply> {
        let cookie = self.cookies.borrow().iter().map(|(name, value)| format!("{name}={value}; ")).collect();
        let headers = [("accept", "application/json".into()), ("origin", ISSUER.into()), ("cookie", cookie)];
        let message = Message {
            url: if url.starts_with('/') { format!("{ISSUER}{url}") } else { url.into() },
            headers: headers.map(|(name, value)| (name.into(), value)).into(),
            body: (!form.is_empty())
                .then(|| form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish().into()),
            address: self.address.clone(),
            account: self.account.borrow().clone(),
        };
        let reply = self.network.send(message).await?;
        let set = reply
            .headers
            .iter()
            .filter(|(name, _)| name == "set-cookie")
            .filter_map(|(_, line)| line.split(';').next()?.split_once('='));
        self.cookies.borrow_mut().extend(set.map(|(name, value)| (name.into(), value.into())));
        Some(reply)
    }
}

/// One process of a device. Its clones share a store, with no lock.
#[derive(Clone)]
pub struct Device {
    pub network: Network,
    pub address: String,
    pub skew: u64,
    pub stored: Rc<RefCell<Value>>,
    pub on_code: Rc<dyn Fn(String)>,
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
}
