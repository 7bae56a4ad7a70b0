//! The way from a caller to the server.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use futures_util::future::{Either, select};
use postern_admin::AdminApi;
use postern_server::{
    Runtime, Server,
    http::{Envelope, Request},
};
use serde_json::Value;

use crate::{
    Sabotage,
    deployment::{Deployment, ISSUER, deploy},
    ledger::Ledger,
    neighbours::Neighbours,
    objects::Objects,
    world::World,
};

#[derive(Clone, Default)]
pub struct Message {
    /// Unless it is named, it is POST with a body and GET without.
    pub method: Option<&'static str>,
    pub url: String,
    pub headers: BTreeMap<String, String>,
    pub body: Option<Vec<u8>>,
    pub address: String,
    /// The account that the sender is signed in to. Only the ledger reads it.
    pub account: String,
}

impl Message {
    pub fn with(mut self, header: &str, value: &str) -> Self {
        self.headers.insert(header.into(), value.into());
        self
    }

    /// As a program sends it, with no cookie.
    pub fn with_bearer(mut self, token: &str) -> Self {
        self.headers.retain(|name, _| name == "accept");
        self.with("authorization", &format!("Bearer {token}"))
    }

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
    pub body: String,
    pub json: Value,
}

impl Reply {
    /// A string in its JSON, or a hidden field of its page.
    pub fn field(&self, name: &str) -> Option<String> {
        let mut tags = self.body.split("<input").skip(1).filter_map(|rest| rest.split('>').next());
        let hidden =
            || tags.find(|tag| tag.contains(&format!("name=\"{name}\"")))?.split("value=\"").nth(1)?.split('"').next();
        self.json[name].as_str().or_else(hidden).map(Into::into)
    }

    /// A parameter of the URL that it sends the browser to.
    pub fn sends_back(&self, name: &str) -> Option<String> {
        let location = self.headers.iter().find(|(name, _)| name == "location").map(|(_, url)| url.as_str());
        parameter_of(location.or(self.json["redirect_to"].as_str())?, name)
    }
}

pub fn parameter_of(url: &str, name: &str) -> Option<String> {
    form_urlencoded::parse(url.split_once('?')?.1.as_bytes()).find(|(own, _)| own == name).map(|(_, it)| it.into())
}

#[derive(Clone)]
pub struct Network {
    pub world: Rc<World>,
    pub objects: Objects,
    pub neighbours: Rc<Neighbours>,
    pub ledger: Rc<Ledger>,
    /// Two isolates, each with its own caches.
    isolates: Rc<RefCell<Vec<Rc<Deployment>>>>,
    settings: Rc<RefCell<Value>>,
}

impl Network {
    pub fn new(world: &Rc<World>, settings: Value, neighbours: Rc<Neighbours>, sabotage: Option<Sabotage>) -> Self {
        let (objects, settings) = (Objects::new(world, sabotage), Rc::new(settings.into()));
        let (ledger, isolates) = Default::default();
        let network = Self { world: Rc::clone(world), objects, neighbours, ledger, isolates, settings };
        network.redeploy(|_| ());
        network
    }

    /// Requests that are under way finish on the deployment that they began on.
    pub fn redeploy(&self, change: impl FnOnce(&mut Value)) {
        change(&mut self.settings.borrow_mut());
        let isolate = || deploy(self.settings.borrow().clone(), &self.world, &self.objects, &self.neighbours).unwrap();
        let stale = self.isolates.take().pop().filter(|_| self.objects.sabotage == Some(Sabotage::StaleIsolate));
        self.isolates.replace(vec![isolate().into(), stale.unwrap_or_else(|| isolate().into())]);
        self.objects.server.replace(Rc::downgrade(&self.server()));
    }

    pub fn server(&self) -> Rc<Server> {
        Rc::clone(&self.isolates.borrow()[0].server)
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
        let method = message.method.unwrap_or(if message.body.is_some() { "POST" } else { "GET" }).into();
        let request = Request {
            method,
            url: message.url.clone(),
            body: Some(message.body.clone().unwrap_or_default()),
            envelope: Box::new(message.clone()),
        };
        let isolate = Rc::clone(&self.isolates.borrow()[self.world.below(2) as usize]);
        let response = match AdminApi::serves(&isolate.server, &request) {
            true => isolate.admin.handle(&isolate.server, &request).await,
            false => isolate.server.handle(&request).await,
        };
        let headers = response.headers.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
        Reply { status: response.status, headers, json: response.body.parse().unwrap_or_default(), body: response.body }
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
