// The servers that start device sign-ins and answer polls.
import { join } from "node:path";
import { folder, freePort, root, start } from "../processes.js";
import { postern } from "./postern.js";
import { onWorkerd } from "./workerd.js";

/** @typedef {{ origin: string, start: string, token: string, json?: boolean, codes?: number, spares?: string[] }} Running */

/** @type {(script: string, paths: [string, string], store?: string, checkout?: string) => Promise<Running>} */
async function onNode(script, [startPath, tokenPath], store = "", checkout = root) {
  const port = await freePort();
  const origin = await start(
    process.execPath,
    [join(checkout, "bench/contenders", script), String(port), folder(), store],
    port,
  );
  return { origin, start: origin + startPath, token: origin + tokenPath };
}

/** @type {Record<string, (checkout?: string) => Promise<Running>>} Ours can be run from another built checkout. */
export const CONTENDERS = {
  postern: (checkout) => postern({}, { checkout }),
  floor: () => onWorkerd({ "bench/contenders/floor.js": "esModule" }, { SHARDS: "Shard" }, () => ({})),
  "better-auth": async () => ({
    ...(await onNode("better-auth.js", ["/api/auth/device/code", "/api/auth/device/token"])),
    json: true,
  }),
  // They poll fast enough to come back to one of 10,000 codes too soon.
  "library-memory": async (checkout) => ({
    ...(await onNode("library.js", ["/authorize", "/token"], "memory", checkout)),
    codes: 40_000,
  }),
  "library-sqlite": async (checkout) => ({
    ...(await onNode("library.js", ["/authorize", "/token"], "sqlite", checkout)),
    codes: 40_000,
  }),
  "oidc-provider": () => onNode("oidc-provider.js", ["/device/auth", "/token"]),
};
