// `npm run build`: makes dist/ from the sources, and does nothing for the parts that are up to date.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./shell.ts";

function filesOf(path: string): string[] {
  if (statSync(path).isFile()) return [path];
  return readdirSync(path)
    .sort()
    .filter((name) => name !== "tests")
    .flatMap((name) => filesOf(join(path, name)));
}

/** Runs `make` unless `output` was made from the same content as `inputs` have now. */
async function step(name: string, output: string, inputs: string[], make: () => Promise<void>): Promise<void> {
  const hash = createHash("sha256");
  for (const file of inputs.flatMap((input) => filesOf(join(root, input)))) hash.update(readFileSync(file));
  const [stamp, digest] = [join(root, "build", `${name}.stamp`), hash.digest("hex")];
  if (existsSync(join(root, output)) && existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Building ${output}`);
  rmSync(stamp, { force: true });
  await make();
  mkdirSync(join(root, "build"), { recursive: true });
  writeFileSync(stamp, digest);
}

const crates = (...names: string[]): string[] => [
  ...["Cargo.toml", "Cargo.lock", "scripts/wasm.ts"],
  ...names.map((name) => `crates/${name}`),
];
const CLIENT = crates("wire", "client", "client-js");
const SERVER = [
  ...crates("wire", "server", "accounts", "host", "store", "js-ports"),
  "www/templates",
  "www/locales",
  "www/passkeys.js",
  "www/style.css",
];

export async function build(): Promise<void> {
  const wasm = (): Promise<typeof import("./wasm.ts")> => import("./wasm.ts");
  await step("client", "build/client", CLIENT, async () => (await wasm()).buildClient());

  await step("worker", "build/worker", [...SERVER, "worker"], async () => (await wasm()).buildWorker());
  await step("server", "build/server", [...SERVER, "crates/server-js"], async () => (await wasm()).buildServer());
  const stamps = ["client", "worker", "server"].map((name) => `build/${name}.stamp`);
  const inputs = [...stamps, "pkg", "www/demo", "scripts/bundle.ts", "package.json"];
  await step("dist", "dist", inputs, async () => (await import("./bundle.ts")).bundle());
}

if (process.argv[1] === import.meta.filename) await build();
