//! Reads the settings, and gives the server a part for each of its ports.

use std::rc::Rc;

use postern_accounts::{Accounts, Policy};
use postern_admin::{AdminApi, Recorder};
use postern_host::Webhooks;
use postern_js_ports::WebRuntime;
use postern_server::{
    Ports, Runtime, Server,
    jwt::Signer,
    settings::{Problem, Settings, Table, read_variables},
    tokens::Tokens,
};
use postern_store::{Remote, Transport, records::Records};
use serde_json::{Map, Value};

use crate::{bindings::Bindings, mail::Mail, placement::Placed, rsa::MadeInObject};

pub(crate) struct Deployment {
    pub(crate) server: Server,
    pub(crate) admin: AdminApi,
    pub(crate) objects: Placed,
}

/// What a rehearsal has stand-ins for.
pub(crate) struct Platform {
    pub(crate) runtime: Rc<dyn Runtime>,
    pub(crate) objects: Rc<dyn Transport>,
    pub(crate) signer: Rc<dyn Signer>,
}

impl Platform {
    fn real(web: &Rc<WebRuntime>, objects: Rc<dyn Transport>) -> Self {
        let signer = Rc::new(MadeInObject { objects: Rc::clone(&objects), signer: Rc::clone(web) });
        Self { runtime: web.clone(), objects, signer }
    }
}

pub(crate) fn deployment(
    variables: Map<String, Value>,
    bindings: Bindings,
    stand_in: Option<Platform>,
) -> Result<Deployment, Problem> {
    let web = Rc::new(WebRuntime::new(crate::bindings::wait_until));
    let deployment = read_variables(variables, &*web, |root| assemble(root, &web, bindings, stand_in));
    deployment.inspect_err(|problem| (&*web as &dyn Runtime).warn(problem))
}

fn assemble(
    root: &Table,
    web: &Rc<WebRuntime>,
    bindings: Bindings,
    stand_in: Option<Platform>,
) -> Result<Deployment, Problem> {
    let (settings, secrets) = Settings::read(root)?;
    let placed = Placed::read(root, &settings, &bindings, &**web)?;
    let Platform { runtime, objects, signer } =
        stand_in.unwrap_or_else(|| Platform::real(web, Rc::new(placed.clone())));
    let to_host = bindings.host_app().unwrap_or_else(|| web.clone());
    let host = Webhooks::read(root, runtime.clone(), to_host, bindings.has("HOST_APP"))?;
    let (records, store) = (Rc::new(Records::new(Rc::clone(&objects))), Rc::new(Remote(objects)));
    let recorder = Recorder::read(root, Rc::clone(&records), runtime.clone())?;
    let told = recorder.clone();
    let host = host.map(|host| host.telling(move |hook, cause| told.note_failure(hook, cause)));
    if host.as_ref().is_some_and(|host| host.has("resolveUserSession")) {
        recorder.note_holders(settings.lifetimes.refresh_idle);
    }

    let mut mail = recorder.watching(Rc::new(Mail::read(root, &settings, bindings, Rc::clone(web))?));
    if let Some(host) = host.as_ref().filter(|host| host.has("deliver")) {
        mail = Rc::new(host.clone());
    }
    let hook = host.clone().filter(|host| host.has("accountPolicy")).map(|host| Rc::new(host) as _);
    let prepare = host.clone().filter(|host| host.has("prepareUser")).map(|host| Rc::new(host) as _);
    let accounts = Accounts::new(Policy::read(root, &settings)?, store.clone(), mail);
    let accounts = Rc::new(accounts.with_policy_hook(hook).with_prepare_hook(prepare));
    let tokens = Rc::new(Tokens::new(store.clone(), store.clone(), signer));
    let mut ports = Ports::new(runtime.clone(), store.clone(), accounts.clone(), tokens.clone());
    ports.tokens = Some(tokens);
    ports.outbound = Some(web.clone());
    ports.registry = Some(store.clone());
    ports.follow_ups = Some(store.clone());
    ports.pairings = Some(store);
    ports.managed = Some(records.clone());
    ports.journal = Some(Rc::new(recorder.clone()));
    let server = Server::new(settings, secrets, host.iter().fold(ports, |ports, host| host.take_over(ports)));
    Ok(Deployment { server, admin: AdminApi::new(accounts, records, recorder), objects: placed })
}
