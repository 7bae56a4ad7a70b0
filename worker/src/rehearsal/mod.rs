//! Plays both sign-ins once as an isolate starts, on a server of its own that is then thrown away.
//!
//! V8 compiles a WASM function when it is first called, which would cost a first request several times the Free plan's
//! 10 ms. Starting may take a second. Nothing here touches the deployment's settings, secrets or objects.

mod sign_ins;
mod stand_in;

use std::rc::Rc;

use futures_util::FutureExt;
use js_sys::Reflect;
use postern_js_ports::{WebRuntime, web::plain};
use postern_server::{
    Runtime,
    jwt::{Jwk, Signer},
};
use postern_store::{Class, Transport};
use serde_json::{Map, Value, json};
use sign_ins::{ISSUER, REDIRECT};
use stand_in::StandIn;
use wasm_bindgen::prelude::*;
use worker::Env;

use crate::{
    assemble::{self, Platform},
    bindings::{Bindings, wait_until},
    entry, hop, servers,
};

/// It ends with a line in the log, which also has the runtime load its own code for that.
#[wasm_bindgen]
pub fn rehearse() {
    let runtime: &dyn Runtime = &WebRuntime::new(wait_until);
    if play().is_none() {
        runtime.warn("The rehearsal at start-up stopped short, so first requests will take more CPU time.");
    }
    runtime.log(concat!(r#"{"level":"info","message":"Postern "#, env!("CARGO_PKG_VERSION"), r#" has started."}"#));
}

fn play() -> Option<()> {
    let variables = variables()?;
    let env: Env = plain(&variables).ok()?;
    for class in Class::ALL {
        // Anything that is not plain data counts as a binding.
        Reflect::set(&env, &hop::binding_of(class).into(), &js_sys::Map::new()).ok()?;
    }

    let stand_in = Rc::new(StandIn::default());
    let platform = Platform { runtime: stand_in.clone(), objects: stand_in.clone(), signer: stand_in };
    let deployment = assemble::deployment(variables, Bindings::new(env.clone()), Some(platform)).ok()?;
    sign_ins::by_device(&deployment.server)?;
    sign_ins::by_browser(&deployment.server)?;

    // The real adapters get no further than their first step here, and it is the whole of a function that is compiled.
    deployment.objects.call(Class::Keys, "", "").now_or_never();
    deployment.objects.call_briefly(Class::Keys, "", "").now_or_never();
    deployment.objects.call_or_listen(Class::Keys, "", "", 0).now_or_never();
    WebRuntime::new(wait_until).import(&Jwk::new()).now_or_never();
    entry::serve(web_sys::Request::new_with_str(&format!("{ISSUER}/nothing")).ok()?, env);
    servers::forget_all();
    Some(())
}

fn variables() -> Option<Map<String, Value>> {
    let variables = json!({
        "ISSUER": ISSUER,
        "ROOT_SECRET": "0".repeat(32),
        "CLIENTS": [{ "id": "app", "name": "App", "scopes": ["profile", "openid"], "redirect_uris": [REDIRECT] }],
        "SIGN_IN": { "allow": ["@rehearsal.invalid"] },
        "LIFETIMES": { "access_token": 600 },
    });
    variables.as_object().cloned()
}
