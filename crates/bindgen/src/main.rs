//! Writes the JavaScript glue of a WASM file. `wasm-bindgen-cli` does the same, but compiles a test runner, an HTTP
//! server and a TLS client first.

use std::{env, error::Error};

use wasm_bindgen_cli_support::Bindgen;

const USAGE: &str = "Usage: postern-bindgen client|server|worker FILE.wasm FOLDER";

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [part, input, folder] = args.as_slice() else { return Err(USAGE.into()) };
    let mut bindgen = Bindgen::new();
    bindgen.input_path(input).out_name("core").typescript(true);
    match part.as_str() {
        "client" => bindgen.bundler(true)?.omit_default_module_path(false),
        "server" | "worker" => bindgen.web(true)?.omit_default_module_path(true).remove_name_section(true),
        _ => return Err(USAGE.into()),
    };
    // The Worker replaces its instance after a panic.
    bindgen.reset_state_function(part == "worker");
    Ok(bindgen.generate(folder)?)
}
