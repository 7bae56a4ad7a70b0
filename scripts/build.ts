// `npm run build`: makes dist/ from the sources, and does nothing for the parts that are up to date.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Job } from "./jobs.ts";
import { root } from "./shell.ts";
import { step } from "./steps.ts";

const crates = (...names: string[]): string[] => [
  ...["Cargo.toml", "Cargo.lock", ".cargo", "scripts/wasm.ts", "crates/bindgen"],
  ...names.map((name) => `crates/${name}`),
];
const SERVER = [
  ...crates("wire", "server", "accounts", "host", "store", "js-ports"),
  "www/templates",
  "www/locales",
  "www/passkeys.js",
  "www/style.css",
];
const INPUTS = {
  client: crates("wire", "client", "client-js"),
  worker: [...SERVER, "crates/admin", "www/admin.css", "worker"],
  server: [...SERVER, "crates/server-js"],
  dist: ["pkg", "www/demo", "scripts/bundle.ts", "package.json"],
};
type Part = keyof typeof INPUTS;

const SERVERS = ["worker", "server"] as const;
const ALL = ["client", ...SERVERS] as const;
const TO_SERVE = ["client", "worker"] as const;

function filesOf(path: string): string[] {
  if (statSync(path).isFile()) return [path];
  return readdirSync(path)
    .sort()
    .filter((name) => name !== "tests")
    .flatMap((name) => filesOf(join(path, name)));
}

const stampOf = (part: Part): string => join(root, "build", `${part}.stamp`);

/** What a part was last made from, if it is there. */
function madeFrom(part: Part): string | undefined {
  const isThere = existsSync(join(root, part === "dist" ? part : `build/${part}`)) && existsSync(stampOf(part));
  return isThere ? readFileSync(stampOf(part), "utf8") : undefined;
}

function digestOf(part: Part): string {
  const hash = createHash("sha256");
  for (const file of INPUTS[part].flatMap((input) => filesOf(join(root, input)))) hash.update(readFileSync(file));
  if (part === "dist") hash.update(ALL.map(madeFrom).join());
  return hash.digest("hex");
}

/** A quick part is marked as one, so that it is never taken for the real thing. */
const quick = (digest: string): string => `${digest} quick`;

async function make(title: string, job: Job, parts: readonly Part[], mark = (digest: string) => digest): Promise<void> {
  const stamps = parts.map((part) => [stampOf(part), mark(digestOf(part))] as const);
  for (const [path] of stamps) rmSync(path, { force: true });
  await step(title, job);
  mkdirSync(join(root, "build"), { recursive: true });
  for (const [path, stamp] of stamps) writeFileSync(path, stamp);
}

const isBuilt = (part: Part): boolean => madeFrom(part) === digestOf(part);
const isUsable = (part: Part): boolean => isBuilt(part) || madeFrom(part) === quick(digestOf(part));
const prepareTools = (): Promise<void> => step("Preparing Rust and wasm-bindgen", "tools");

export async function build(): Promise<void> {
  if (!ALL.every(isBuilt)) await prepareTools();
  if (!isBuilt("client")) await make("Compiling the client", "client", ["client"]);
  if (!SERVERS.every(isBuilt)) await make("Compiling the Worker and the library", "servers", SERVERS);
  if (!isBuilt("dist")) await make("Bundling dist/", "dist", ["dist"]);
}

/** Only what a local server and a sign-in need, with no optimising. A whole build that is up to date is kept. */
export async function buildToServe(): Promise<void> {
  if (ALL.every(isBuilt)) return build();
  if (!TO_SERVE.every(isUsable)) {
    await prepareTools();
    await make("Compiling the Worker and the client, unoptimised", "quick", TO_SERVE, quick);
  }
  if (!isUsable("dist")) await make("Bundling them", "quickDist", ["dist"], quick);
}

if (process.argv[1] === import.meta.filename) await build();
