// Runs a Worker on `workerd serve`, with its objects on disk and nothing in front of it.
import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { folder, freePort, root, start } from "../processes.js";

/**
 * @param {Record<string, "esModule" | "wasm">} modules The entry first.
 * @param {Record<string, string>} objects Each binding's class.
 * @param {(origin: string) => object} variables
 * @param {string} [checkout] The built copy of this repository that has the modules.
 * @returns {Promise<import("./index.js").Running>}
 */
export async function onWorkerd(modules, objects, variables, checkout = root) {
  const [port, home, quote] = [await freePort(), folder(), JSON.stringify];
  const bindings = [
    ...Object.entries(objects).map(([name, kind]) => `(name = "${name}", durableObjectNamespace = "${kind}")`),
    ...Object.entries(variables(`http://127.0.0.1:${port}`)).map(
      ([name, value]) => `(name = "${name}", json = ${quote(quote(value))})`,
    ),
  ];
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "disk", disk = (path = ${quote(folder())}, writable = true)),
        (name = "main", worker = (
          compatibilityDate = "2026-12-01",
          modules = [${Object.entries(modules).map(([name, type]) => `(name = "${name}", ${type} = embed ${quote(relative(home, join(checkout, name)))})`)}],
          bindings = [${bindings}],
          durableObjectNamespaces = [${Object.values(objects).map((kind) => `(className = "${kind}", uniqueKey = "${kind}", enableSql = true)`)}],
          durableObjectStorage = (localDisk = "disk"),
        )),
      ],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`;
  writeFileSync(join(home, "config.capnp"), config);
  const { default: workerd } = await import("workerd");
  const inspect = process.env.INSPECT_PORT ? [`--inspector-addr=127.0.0.1:${process.env.INSPECT_PORT}`] : [];
  const origin = await start(workerd.default ?? workerd, ["serve", join(home, "config.capnp"), ...inspect], port);
  return { origin, start: `${origin}/device/authorize`, token: `${origin}/oauth/token` };
}
