//! Reads the settings, and gives the server a part for each of its ports.

use std::rc::Rc;

use postern_accounts::{Accounts, Policy, mail::Mailer};
use postern_host::Webhooks;
use postern_js_ports::WebRuntime;
use postern_server::{
    Ports, Runtime, Server,
    settings::{Problem, Settings, Table, read_variables},
    tokens::Tokens,
};
use postern_store::Remote;
use serde_json::{Map, Value};

use crate::{bindings::Bindings, hop::Objects, mail::Mail};

pub(crate) fn server(variables: Map<String, Value>, bindings: Bindings) -> Result<Server, Problem> {
    let runtime = Rc::new(WebRuntime::new(crate::bindings::wait_until));
    let server = read_variables(variables, &*runtime, |root| assemble(root, &runtime, bindings));
    server.inspect_err(|problem| (&*runtime as &dyn Runtime).warn(problem))
}

fn assemble(root: &Table, runtime: &Rc<WebRuntime>, bindings: Bindings) -> Result<Server, Problem> {
    let objects = Objects::of(&bindings)?;
    let (settings, secrets) = Settings::read(root)?;
    let to_host = bindings.host_app().unwrap_or_else(|| runtime.clone());
    let host = Webhooks::read(root, runtime.clone(), to_host, bindings.has("HOST_APP"))?;
    let store = Rc::new(Remote(objects));

    let mut mail: Rc<dyn Mailer> = Rc::new(Mail::read(root, &settings, bindings, Rc::clone(runtime))?);
    if let Some(host) = host.as_ref().filter(|host| host.has("deliver")) {
        mail = Rc::new(host.clone());
    }
    let hook = host.clone().filter(|host| host.has("accountPolicy")).map(|host| Rc::new(host) as _);
    let prepare = host.clone().filter(|host| host.has("prepareUser")).map(|host| Rc::new(host) as _);
    let accounts = Accounts::new(Policy::read(root, &settings)?, store.clone(), mail);
    let accounts = Rc::new(accounts.with_policy_hook(hook).with_prepare_hook(prepare));
    let tokens = Rc::new(Tokens::new(store.clone(), store.clone(), runtime.clone()));
    let mut ports = Ports::new(runtime.clone(), store.clone(), accounts, tokens.clone());
    ports.tokens = Some(tokens);
    ports.outbound = Some(runtime.clone());
    ports.registry = Some(store.clone());
    ports.follow_ups = Some(store.clone());
    ports.pairings = Some(store);
    Ok(Server::new(settings, secrets, host.iter().fold(ports, |ports, host| host.take_over(ports))))
}
