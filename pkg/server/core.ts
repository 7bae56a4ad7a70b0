// The Rust server (crates/server-js), started on first use.
import * as glue from "../../build/server/core.js";
import { finish } from "../ports/task.ts";
import { compiled } from "./runtime/node.ts";

let isStarted = false;

export function core(): typeof glue {
  if (!isStarted) glue.initSync({ module: compiled() });
  isStarted = true;
  return glue;
}

export const run = <T>(first: glue.Step<T>): Promise<T> => finish(glue, first);

export const randomSecret = (): string => crypto.randomUUID() + crypto.randomUUID();
