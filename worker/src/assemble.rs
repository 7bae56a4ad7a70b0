//! Reads the settings, and gives the server a part for each of its ports.

use std::rc::Rc;

use postern_accounts::{Accounts, Policy};
use postern_admin::{AdminApi, Recorder};
use postern_host::Webhooks;
use postern_js_ports::WebRuntime;
use postern_server::{
    Ports, Runtime, Server,
    settings::{Problem, Settings, Table, read_variables},
    tokens::Tokens,
};
use postern_store::{Remote, records::Records};
use serde_json::{Map, Value};

use crate::{bindings::Bindings, mail::Mail, placement::Placed, rsa::MadeInObject};

pub(crate) struct Deployment {
    pub(crate) server: Server,
    pub(crate) admin: AdminApi,
    pub(crate) objects: Placed,
}

pub(crate) fn deployment(variables: Map<String, Value>, bindings: Bindings) -> Result<Deployment, Problem> {
    let runtime = Rc::new(WebRuntime::new(crate::bindings::wait_until));
    let deployment = read_variables(variables, &*runtime, |root| assemble(root, &runtime, bindings));
    deployment.inspect_err(|problem| (&*runtime as &dyn Runtime).warn(problem))
}

fn assemble(root: &Table, runtime: &Rc<WebRuntime>, bindings: Bindings) -> Result<Deployment, Problem> {
    let (settings, secrets) = Settings::read(root)?;
    let objects = Placed::read(root, &settings, &bindings, &**runtime)?;
    let to_host = bindings.host_app().unwrap_or_else(|| runtime.clone());
    let host = Webhooks::read(root, runtime.clone(), to_host, bindings.has("HOST_APP"))?;
    let (records, store) = (Rc::new(Records::new(objects.clone())), Rc::new(Remote(objects.clone())));
    let recorder = Recorder::read(root, Rc::clone(&records), runtime.clone())?;
    let told = recorder.clone();
    let host = host.map(|host| host.telling(move |hook, cause| told.note_failure(hook, cause)));
    if host.as_ref().is_some_and(|host| host.has("resolveUserSession")) {
        recorder.note_holders(settings.lifetimes.refresh_idle);
    }

    let mut mail = recorder.watching(Rc::new(Mail::read(root, &settings, bindings, Rc::clone(runtime))?));
    if let Some(host) = host.as_ref().filter(|host| host.has("deliver")) {
        mail = Rc::new(host.clone());
    }
    let hook = host.clone().filter(|host| host.has("accountPolicy")).map(|host| Rc::new(host) as _);
    let prepare = host.clone().filter(|host| host.has("prepareUser")).map(|host| Rc::new(host) as _);
    let accounts = Accounts::new(Policy::read(root, &settings)?, store.clone(), mail);
    let accounts = Rc::new(accounts.with_policy_hook(hook).with_prepare_hook(prepare));
    let signer = Rc::new(MadeInObject { objects: objects.clone(), signer: runtime.clone() });
    let tokens = Rc::new(Tokens::new(store.clone(), store.clone(), signer));
    let mut ports = Ports::new(runtime.clone(), store.clone(), accounts.clone(), tokens.clone());
    ports.tokens = Some(tokens);
    ports.outbound = Some(runtime.clone());
    ports.registry = Some(store.clone());
    ports.follow_ups = Some(store.clone());
    ports.pairings = Some(store);
    ports.managed = Some(records.clone());
    ports.journal = Some(Rc::new(recorder.clone()));
    let server = Server::new(settings, secrets, host.iter().fold(ports, |ports, host| host.take_over(ports)));
    Ok(Deployment { server, admin: AdminApi::new(accounts, records, recorder), objects })
}
