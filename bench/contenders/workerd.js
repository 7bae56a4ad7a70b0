// Runs a Worker on `workerd serve`, with its objects on disk and nothing in front of it.
import { readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { folder, freePort, root, start } from "../processes.js";

const quote = JSON.stringify;

/** @type {(file: string, n: number) => string} A copy with a section of its own, whose code V8 cannot share. */
function unshared(file, n) {
  const copy = join(folder(), "core.wasm");
  writeFileSync(copy, Buffer.concat([readFileSync(file), Buffer.from([0, 3, 1, 0x6e, n])]));
  return copy;
}

/**
 * @param {Record<string, "esModule" | "wasm">} modules The entry first.
 * @param {Record<string, string>} objects Each binding's class.
 * @param {(origin: string) => object} variables
 * @param {{ checkout?: string, spares?: number }} [options] `checkout` is the built copy of this repository that has the
 *   modules. A spare is another isolate of the Worker, on a port of its own, that uses the first one's objects.
 * @returns {Promise<import("./index.js").Running>}
 */
export async function onWorkerd(modules, objects, variables, { checkout = root, spares = 0 } = {}) {
  const [ports, home] = [new Set(), folder()];
  while (ports.size <= spares) ports.add(await freePort());
  const origins = [...ports].map((port) => `http://127.0.0.1:${port}`);
  const bindings = [
    ...Object.entries(objects).map(
      ([name, kind]) => `(name = "${name}", durableObjectNamespace = (className = "${kind}", serviceName = "main0"))`,
    ),
    ...Object.entries(variables(origins[0])).map(
      ([name, value]) => `(name = "${name}", json = ${quote(quote(value))})`,
    ),
  ];
  const embedded = (name, type, n) => {
    const file = type === "wasm" && n > 0 ? unshared(join(checkout, name), n) : join(checkout, name);
    return `(name = "${name}", ${type} = embed ${quote(relative(home, file))})`;
  };
  const storage = `durableObjectStorage = (localDisk = "disk"), durableObjectNamespaces = [
    ${Object.values(objects).map((kind) => `(className = "${kind}", uniqueKey = "${kind}", enableSql = true)`)}]`;
  const service = (_, n) => `(name = "main${n}", worker = (
    compatibilityDate = "2026-12-01",
    modules = [${Object.entries(modules).map(([name, type]) => embedded(name, type, n))}],
    bindings = [${bindings}],
    ${n === 0 ? storage : ""}
  ))`;
  const socket = (port, n) => `(name = "http${n}", address = "127.0.0.1:${port}", http = (), service = "main${n}")`;
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "disk", disk = (path = ${quote(folder())}, writable = true)), ${origins.map(service)}],
      sockets = [${[...ports].map(socket)}],
    );`;
  writeFileSync(join(home, "config.capnp"), config);
  const { default: workerd } = await import("workerd");
  const inspect = process.env.INSPECT_PORT ? [`--inspector-addr=127.0.0.1:${process.env.INSPECT_PORT}`] : [];
  const args = ["serve", join(home, "config.capnp"), ...inspect];
  const origin = await start(workerd.default ?? workerd, args, [...ports][0]);
  return { origin, start: `${origin}/device/authorize`, token: `${origin}/oauth/token`, spares: origins.slice(1) };
}
