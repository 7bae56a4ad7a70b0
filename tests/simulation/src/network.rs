//! The way from a caller to the server, and the two kinds of caller: a browser, and the real client.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use futures_util::future::{Either, select};
use postern_client::{Error, HttpReply, HttpRequest, Notice, Platform};
use postern_server::{
    Runtime, Server,
    http::{Envelope, Request},
};
use serde_json::{Value, json};

use crate::{
    Sabotage,
    deployment::{ISSUER, deploy},
    far,
    ledger::Ledger,
    neighbours::Neighbours,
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

impl Message {
    pub fn path(&self) -> &str {
        self.url.split('?').next().unwrap().strip_prefix(ISSUER).unwrap_or_default()
    }
}

impl Envelope for Message {
    fn header(&self, name: &str) -> Option<String> {
        self.headers.get(name).cloned()
    }

    fn address(&self) -> Option<String> {
        Some(self.address.clone())
    }

    fn vouches_for_address(&self) -> bool {
        true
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
    pub neighbours: Rc<Neighbours>,
    pub ledger: Rc<Ledger>,
    /// Two isolates, each with its own caches.
    servers: Rc<RefCell<Vec<Rc<Server>>>>,
    settings: Rc<RefCell<Value>>,
}

impl Network {
    pub fn new(world: &Rc<World>, settings: Value, neighbours: Rc<Neighbours>, sabotage: Option<Sabotage>) -> Self {
        let (objects, settings) = (Objects::new(world, sabotage), Rc::new(settings.into()));
        let (ledger, servers) = Default::default();
        let network = Self { world: Rc::clone(world), objects, neighbours, ledger, servers, settings };
        network.redeploy(|_| ());
        network
    }

    /// Requests that are under way finish on the deployment that they began on.
    pub fn redeploy(&self, change: impl FnOnce(&mut Value)) {
        change(&mut self.settings.borrow_mut());
        let isolate = || deploy(self.settings.borrow().clone(), &self.world, &self.objects, &self.neighbours).unwrap();
        self.servers.replace(vec![isolate().into(), isolate().into()]);
        self.objects.server.replace(Rc::downgrade(&self.servers.borrow()[0]));
    }

    /// `None` if the caller hung up, which stops the request wherever it is.
    async fn arrive(&self, message: &Message) -> Option<Reply> {
        let arrival = self.ledger.note_arrival(message, self.world.now());
        let answer = Box::pin(self.clone().unwatched(message.clone()));
        // The ledger has to see each token. To lose its reply is the same to a client, and the sweep cuts these off.
        let reply = if message.path() != "/oauth/token" && self.world.fault(4) {
            let Either::Left((reply, _)) = select(answer, Box::pin(self.world.idle(200))).await else { return None };
            reply
        } else {
            answer.await
        };
        self.ledger.check(message, &reply, &arrival, self.world.now());
        Some(reply)
    }

    pub async fn unwatched(self, message: Message) -> Reply {
        let method = if message.body.is_some() { "POST" } else { "GET" }.into();
        let request = Request {
            method,
            url: message.url.clone(),
            body: Some(message.body.clone().unwrap_or_default()),
            envelope: Box::new(message.clone()),
        };
        let server = Rc::clone(&self.servers.borrow()[self.world.below(2) as usize]);
        let response = server.handle(&request).await;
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
        self.arrive(&message).await.filter(|_| !self.world.fault(5))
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
        self.network.send(self.message(url, form)).await.inspect(|reply| self.keep_cookies(reply))
    }

    pub fn message(&self, url: &str, form: &[(&str, &str)]) -> Message {
        let cookie = self.cookies.borrow().iter().map(|(name, value)| format!("{name}={value}; ")).collect();
        let headers = [("accept", "application/json".into()), ("origin", ISSUER.into()), ("cookie", cookie)];
        Message {
            url: if url.starts_with('/') { format!("{ISSUER}{url}") } else { url.into() },
            headers: headers.map(|(name, value)| (name.into(), value)).into(),
            body: (!form.is_empty())
                .then(|| form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish().into()),
            address: self.address.clone(),
            account: self.account.borrow().clone(),
        }
    }

    pub fn keep_cookies(&self, reply: &Reply) {
        let set = reply
            .headers
            .iter()
            .filter(|(name, _)| name == "set-cookie")
            .filter_map(|(_, line)| line.split(';').next()?.split_once('='));
        self.cookies.borrow_mut().extend(set.map(|(name, value)| (name.into(), value.into())));
        self.cookies.borrow_mut().retain(|_, value| !value.is_empty());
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
