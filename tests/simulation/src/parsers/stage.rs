//! A deployment with some of everything, and the credentials that get a parser's input past the front door.

use std::{cell::RefCell, net::Ipv4Addr, rc::Rc};

use futures_executor::LocalPool;
use serde_json::{Value, json};

use crate::{
    browser::Browser,
    network::{Message, Reply},
    sweep::{admin_api::Script, openid::at_site, passkeys, scene::Scene},
    world::World,
};

/// After so many inputs it is made anew, as they wear it down: one may delete its user.
const INPUTS: u32 = 150;

pub struct Stage {
    pub scene: Rc<Scene>,
    pool: LocalPool,
    /// Somebody with a session, a grant, a remembered consent and a passkey.
    pub person: Rc<Browser>,
    pub id_token: String,
    admin_token: String,
    pub inputs: u32,
}

impl Stage {
    pub fn new() -> Self {
        let (world, mut pool) = World::new(0, 0);
        let scene = Rc::new(Scene::new(&world, false, None, "The fuzzer's stage".into()));
        scene.network.redeploy(|all| {
            all["SIGN_IN"]["names"] = json!(["username", "phone"]);
            all["LIFETIMES"] = json!({ "access_token": 86_400, "step_up": 86_400, "sign_in_resend": 0 });
            all["LIMITS"] = json!({ "sign_in_codes_per_hour": 0, "wrong_tries_per_lockout": 0 });
        });
        let own = Rc::clone(&scene);
        let arrange = async move {
            let ((person, id_token), script) = (at_site(&own).await, Script::new(&own).await);
            passkeys::add(&own, &person).await;
            script.add_client().await;
            (person, id_token, script.token)
        };
        let (person, id_token, admin_token) = world.run(&mut pool, arrange).unwrap();
        Self { scene, pool, person, id_token, admin_token, inputs: 0 }
    }

    pub fn with<T>(feed: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static CURRENT: RefCell<Option<Stage>> = const { RefCell::new(None) });
        CURRENT.with_borrow_mut(|current| {
            current.take_if(|stage| stage.inputs == INPUTS);
            let stage = current.get_or_insert_with(Self::new);
            stage.inputs += 1;
            feed(stage)
        })
    }

    pub fn subject(&self) -> String {
        self.person.account.borrow().clone()
    }

    pub fn stranger(&self) -> Browser {
        Browser::new(&self.scene.network)
    }

    /// From an address of this input's own. It panics at an answer of 500 or more, and at a header that could split.
    pub fn send(&mut self, message: Message) -> Reply {
        let (network, url) = (&self.scene.network, message.url.clone());
        let message = Message { address: Ipv4Addr::from(self.inputs).to_string(), ..message };
        let reply = network.world.run(&mut self.pool, network.clone().unwatched(message)).unwrap();
        assert!(
            reply.status < 500,
            "{} for {url}: {} {:?}",
            reply.status,
            reply.body,
            network.world.logs.borrow().last()
        );
        assert!(reply.headers.iter().all(|(_, value)| !value.contains(['\r', '\n', '\0'])));
        let is_page = reply.headers.iter().any(|(name, value)| name == "content-type" && value.contains("html"));
        assert!(!(is_page && reply.body.contains(MARKUP)), "text became markup at {url}");
        reply
    }

    /// Waits for what follows a reply, such as a mail.
    pub fn settle(&mut self) {
        let world = Rc::clone(&self.scene.network.world);
        self.scene.network.world.run(&mut self.pool, async move { world.sleep(1000).await });
    }

    pub fn as_admin(&self, method: &'static str, route: &str, body: &Value) -> Message {
        self.person.call(method, &format!("/admin{route}"), body).with_bearer(&self.admin_token)
    }

    pub fn admin(&mut self, method: &'static str, route: &str, body: &Value) -> Reply {
        self.send(self.as_admin(method, route, body))
    }

    /// A page of the console.
    pub fn look_at(&mut self, route: &str) -> Reply {
        self.send(self.as_admin("GET", route, &Value::Null).with("accept", "text/html"))
    }
}

/// Samples have it, and no page may.
const MARKUP: &str = "<fuzz>";

/// Brings each number down to one that a clock could give. Only the server makes what is sealed, so it never holds more.
pub fn plausible(value: &mut Value) {
    match value {
        Value::Number(number) => *value = number.as_u64().map_or(0, |it| it.min(4_000_000_000_000)).into(),
        Value::Array(all) => all.iter_mut().for_each(plausible),
        Value::Object(all) => all.values_mut().for_each(plausible),
        _ => {}
    }
}
