//! The server, put together from a host's options, its hooks and its store.

use std::rc::Rc;

use js_sys::TypeError;
use postern_host::{Hooks, Host};
use postern_js_ports::{JsEnvelope, read_request, task, web::sendable_headers};
use postern_server::{
    Ports, Route, Server,
    settings::{Problem, Settings, Table},
};
use serde::Serialize;
use serde_json::{Map, Value};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::{
    convert::{read, write},
    hooks::HookPorts,
    host_store::{HostStore, StorePort},
    mount::{Endpoint, Mount, SWITCH},
    options::{Options, in_words_of_options},
};

/// The keys of the `paths` option.
const PATHS: [(&str, Route); 8] = [
    ("token", Route::Token),
    ("authorize", Route::DeviceAuthorize),
    ("devicePage", Route::DevicePage),
    ("approve", Route::Approve),
    ("deny", Route::Deny),
    ("pkceAuthorize", Route::Authorize),
    ("pkceConsent", Route::Consent),
    ("pkceToken", Route::Token),
];

#[wasm_bindgen(typescript_custom_section)]
const CALLER: &str = r#"
/** The parts of a request that are fetched only when they are wanted. */
export interface Caller {
  header(name: string): string | null | undefined;
  address(): string | undefined;
  /** False for a socket's address, which may be a proxy's. */
  readonly vouchesForAddress: boolean;
  place(): string | undefined;
  position(): string | undefined;
  /** For a hook. */
  request(): Request;
}
"#;

#[derive(Serialize, Tsify)]
struct Reply<'a> {
    status: u16,
    headers: Vec<(&'a str, &'a str)>,
    body: &'a str,
}

#[wasm_bindgen]
pub struct Handlers(Rc<Mount>);

#[wasm_bindgen]
impl Handlers {
    /// Throws a `TypeError` that names the first wrong option.
    #[wasm_bindgen(constructor)]
    pub fn new(options: &Ts<Options>, hooks: HookPorts, store: StorePort) -> Result<Self, JsValue> {
        let settings =
            read(options).map_err(|_| TypeError::new("An option holds a value that JSON cannot."))?.settings();
        let has_code_flow = hooks.has("validateRedirectUri") || lists_redirects(&settings);
        let server = assemble(&Table::root(&settings), hooks, store)
            .map_err(|problem| TypeError::new(&in_words_of_options(&problem)))?;
        Ok(Self(Rc::new(Mount { server, has_code_flow })))
    }

    /// `body` is left out when it is too long.
    #[wasm_bindgen(unchecked_return_type = "Step<Reply>")]
    pub fn serve(
        &self,
        endpoint: Endpoint,
        method: String,
        url: String,
        body: Option<Vec<u8>>,
        #[wasm_bindgen(unchecked_param_type = "Caller")] caller: JsEnvelope,
    ) -> JsValue {
        let mount = Rc::clone(&self.0);
        let request = read_request(method, url, body, caller);
        task::try_start(async move {
            let response = mount.answer(endpoint, &request).await;
            let headers = sendable_headers(&response).collect();
            Ok(write(&Reply { status: response.status, headers, body: &response.body })?.js_value())
        })
    }
}

fn lists_redirects(settings: &Map<String, Value>) -> bool {
    let mut clients = settings.get("CLIENTS").and_then(Value::as_array).into_iter().flatten();
    clients
        .any(|client| client.get("redirect_uris").is_some_and(|uris| !uris.is_null() && *uris != Value::Array(vec![])))
}

fn assemble(root: &Table, hooks: HookPorts, store: StorePort) -> Result<Server, Problem> {
    let (mut settings, secrets) = Settings::read(root)?;
    // There is one store, so every user code that is drawn will do.
    settings.shards = postern_server::settings::MAX_SHARDS;
    root.get("paths").table(|paths| {
        for (name, route) in PATHS {
            match paths.get(name).text()? {
                Some(path) if path.starts_with('/') && !path.starts_with("//") => {
                    settings.issuer.move_route(route, path.into())
                }
                Some(_) => return Err(paths.get(name).problem("must be a path, such as \"/activate\"")),
                None => {}
            }
        }
        Ok(())
    })?;
    settings.issuer.move_route(Route::SwitchAccount, settings.issuer.path_of(Route::Deny) + SWITCH);

    let runtime = crate::runtime();
    let mut host = Host::new(Rc::new(hooks), runtime.clone());
    host.takes_any_client = !root.get("CLIENTS").is_set();
    host.has_default_page = root.get("defaultPage").one_of(&["vanilla", "none"])? == "vanilla";
    let mut ports = Ports::new(runtime.clone(), Rc::new(HostStore(store)), host.identity(None), host.issuer());
    ports.signer = Some(runtime);
    Ok(Server::new(settings, secrets, host.take_over(ports)))
}
