// Loads the Rust client (crates/client-js), whose types the build writes beside it.
import * as glue from "../../build/client/core_bg.js";
import { runtime } from "./runtime/node.ts";

export type Core = typeof glue;

let loading: Promise<Core> | undefined;

async function load(): Promise<Core> {
  const exports = await runtime.instantiate({ "./core_bg.js": glue });
  glue.__wbg_set_wasm(exports);
  (exports.__wbindgen_start as (() => void) | undefined)?.();
  return glue;
}

export function loadCore(): Promise<Core> {
  loading ??= load();
  return loading;
}
