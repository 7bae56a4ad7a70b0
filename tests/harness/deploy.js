// `postern deploy` with the real Wrangler, against a stand-in for Cloudflare's API.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { experimental_readRawConfig } from "wrangler";
import { startCloudflare } from "./cloudflare.js";
import { folder, launch, root } from "./scratch.js";
import { inTerminal } from "./terminal.js";

export const LIVE = { name: "ROOT_SECRET", type: "secret_text", text: "the live secret, which nothing may replace" };
export const vars = { ISSUER: "https://auth.example.com" };
export const routes = [{ pattern: "auth.example.com", custom_domain: true }];
export const { durable_objects, migrations } = experimental_readRawConfig({
  config: join(root, "wrangler.toml"),
}).rawConfig;

const usual = { name: "fresh", main: "worker.js", compatibility_date: "2026-12-01" };
export const configOf = (changes) =>
  JSON.stringify({ ...usual, vars, routes, durable_objects, migrations, ...changes });

// The checks run the package's own Worker, so the one that is uploaded can be small.
const classes = durable_objects.bindings.map(({ class_name }) => `export class ${class_name} {}`);
const WORKER = `export default { fetch() {} }; ${classes.join(" ")}`;
// Each deploy starts Wrangler several times.
const NODE_COMPILE_CACHE = process.env.NODE_COMPILE_CACHE ?? folder();

/** Deploys from a folder of `files`. Nothing of this machine's own Cloudflare set-up is within reach. */
export async function deploy({
  args = [],
  env,
  config,
  files,
  workers = { "main/live": [LIVE] },
  inFolder,
  answer,
  ...api
}) {
  const [home, settings, { url, ...seen }] = [folder(), folder(), await startCloudflare(workers, api)];
  for (const [name, text] of Object.entries({ "wrangler.json": configOf(config), "worker.js": WORKER, ...files })) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), text);
  }
  const inherited = Object.keys(process.env).filter((name) => /^(CLOUDFLARE|CF|WRANGLER)_/.test(name));
  const place = inFolder ? ["--cwd", home] : ["--config", join(home, "wrangler.json")];
  const words = [join(root, "dist/cli/main.js"), "deploy", ...place, ...args.map((word) => word.replace("~", home))];
  const running = (answer ? inTerminal : launch)(process.execPath, words, {
    env: {
      ...Object.fromEntries(inherited.map((name) => [name, undefined])),
      ...{ XDG_CONFIG_HOME: settings, WRANGLER_CACHE_DIR: folder(), WRANGLER_SEND_ERROR_REPORTS: "false" },
      ...{ CLOUDFLARE_API_BASE_URL: url, CLOUDFLARE_API_TOKEN: "any", NODE_COMPILE_CACHE, ...env },
    },
  });
  if (answer) await running.prints(/\? \(no\)/).then(() => running.child.stdin.write(answer));
  const textOf = (key, wanted = "ROOT_SECRET") => workers[key]?.find(({ name }) => name === wanted)?.text;
  const ended = await running.ended;
  const saved = /saved it in (.*)/.exec(ended.stderr)?.[1];
  return { ...ended, ...seen, textOf, settings, saved, savedText: saved && readFileSync(saved, "utf8") };
}
