// The built Worker, with two more routes for the benchmark: its WASM memory, and the last mail.
import { seen } from "../../tests/harness/memory.js";

const { default: worker, ...classes } = await import("../../dist/worker/index.js");
export const { Pending, Account, Directory, Limits, Keys } = classes;

let mail;
let withOutbox;

async function keep(_, { body }) {
  mail = body;
}

/** @type {(env: object, wrap: (namespace: object) => object) => object} */
export const withObjects = (env, wrap) =>
  Object.fromEntries(Object.entries(env).map(([name, it]) => [name, name.endsWith("_OBJECTS") ? wrap(it) : it]));

export default {
  fetch(request, env) {
    if (request.method === "GET" && request.url.endsWith("/memory"))
      return Response.json(seen.memory.buffer.byteLength);
    if (request.method === "GET" && request.url.endsWith("/mail")) return new Response(mail);
    withOutbox ??= { ...env, LOCAL_OUTBOX: Object.create({ fetch: keep }) };
    return worker.fetch(request, withOutbox);
  },
};
