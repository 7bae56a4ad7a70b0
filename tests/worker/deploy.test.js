// `npm run deploy` with the real Wrangler, against a stand-in for Cloudflare's API.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { readArguments } from "../../scripts/deploy/arguments.ts";
import { startCloudflare } from "../harness/cloudflare.js";
import { folder, launch, root } from "../harness/scratch.js";

const LIVE = { name: "ROOT_SECRET", type: "secret_text", text: "the live secret, which nothing may replace" };
const PLACE = { store_id: "store", secret_name: "root" };
const STORED = { name: "ROOT_SECRET", type: "secrets_store_secret", ...PLACE };
const fromStore = { secrets_store_secrets: [{ binding: "ROOT_SECRET", ...PLACE }] };
const vars = { ISSUER: "https://auth.example.com" };
const configOf = (changes) =>
  JSON.stringify({ name: "fresh", main: "worker.js", compatibility_date: "2026-12-01", vars, ...changes });

/** Deploys from a folder of `files`. Nothing of this machine's own Cloudflare set-up is within reach. */
async function deploy({ args = [], env, config, files, workers = { "main/live": [LIVE] }, inFolder, ...api }) {
  const [home, { url, uploads }] = [folder(), await startCloudflare(workers, api)];
  const all = { "wrangler.json": configOf(config), "worker.js": "export default { fetch() {} };", ...files };
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), text);
  }
  const inherited = Object.keys(process.env).filter((name) => /^(CLOUDFLARE|CF|WRANGLER)_/.test(name));
  const place = inFolder ? ["--cwd", home] : ["--config", join(home, "wrangler.json")];
  const words = [...place, ...args.map((word) => word.replace("~", home))];
  const { status, stderr } = await launch("npm", ["run", "--silent", "deploy", "--", ...words], {
    cwd: root,
    env: {
      ...Object.fromEntries(inherited.map((name) => [name, undefined])),
      ...{ XDG_CONFIG_HOME: folder(), WRANGLER_CACHE_DIR: folder(), WRANGLER_SEND_ERROR_REPORTS: "false" },
      ...{ CLOUDFLARE_API_BASE_URL: url, CLOUDFLARE_API_TOKEN: "any", ...env },
    },
  }).ended;
  const textOf = (key, wanted = "ROOT_SECRET") => workers[key]?.find(({ name }) => name === wanted)?.text;
  return { status, stderr, uploads, textOf };
}

const staged = (changes) => ({ env: { staging: { vars, ...changes } } });

for (const [way, { target = "main/live", ...given }] of Object.entries({
  "--name": { args: ["--name", "live"] },
  "--name with --env": { args: ["--name=live", "-e", "staging"], config: staged() },
  WRANGLER_CI_OVERRIDE_NAME: { args: ["--name", "fresh"], env: { WRANGLER_CI_OVERRIDE_NAME: "live" } },
  "--env-file": { args: ["--envFile", "~/ci.env"], files: { "ci.env": "WRANGLER_CI_OVERRIDE_NAME=live" } },
  "--cwd and a CLOUDFLARE_ENV in .env": {
    inFolder: true,
    config: staged({ name: "live" }),
    files: { ".env": "CLOUDFLARE_ENV=staging" },
  },
  "an account in the environment's own .env": {
    ...{ inFolder: true, args: ["--env", "staging", "--name", "live"], config: staged() },
    files: { ".env": "CLOUDFLARE_ACCOUNT_ID=main", ".env.staging": "CLOUDFLARE_ACCOUNT_ID=second" },
    target: "second/live",
  },
  "--dry-run=false": { args: ["--dry-run=false"], config: { name: "live" } },
})) {
  test(`a live Worker that is reached by ${way} keeps its secret`, async () => {
    const { status, stderr, uploads, textOf } = await deploy({ ...given, workers: { [target]: [LIVE] } });
    assert.deepEqual([status, uploads, textOf(target)], [0, [target], LIVE.text], stderr);
  });
}

for (const [why, complaint, given] of [
  [
    "a secrets file would replace the secret",
    /--secrets-file would replace/,
    { args: ["--secrets-file", "~/secrets"], files: { secrets: `ROOT_SECRET=${"x".repeat(40)}` } },
  ],
  ["a variable would replace it", /set as a variable/, { args: ["--var", `ROOT_SECRET:${"x".repeat(40)}`] }],
  ["the upload would drop it", /would drop/, { config: { unsafe: { metadata: { keep_bindings: [] } } } }],
  [
    "the live one is a variable",
    /not among its secrets/,
    { workers: { "main/live": [{ ...LIVE, type: "plain_text" }] } },
  ],
  [
    "the config is redirected",
    /redirects to .*built.json/,
    {
      inFolder: true,
      files: {
        ".wrangler/deploy/config.json": '{ "configPath": "../../built.json" }',
        "built.json": configOf({ name: "live" }),
      },
    },
  ],
  ["a Secrets Store would replace it", /another ROOT_SECRET/, { config: fromStore }],
  [
    "the live one is elsewhere in the Secrets Store",
    /another ROOT_SECRET/,
    { config: fromStore, workers: { "main/live": [{ ...STORED, secret_name: "other" }] } },
  ],
  ["the secrets cannot be listed", /Could not list/, { failing: /secrets$/ }],
  ["the account is a choice", /More than one account/, { accounts: ["main", "second"] }],
]) {
  test(`nothing is deployed when ${why}`, async () => {
    const { status, stderr, uploads } = await deploy({ ...given, config: { name: "live", ...given.config } });
    assert.deepEqual([status, uploads], [1, []], stderr);
    assert.match(stderr, /^Nothing was deployed/m);
    assert.match(stderr, complaint);
  });
}

test("a new Worker beside a live one gets a secret of its own, and those of a secrets file", async () => {
  const { stderr, uploads, textOf } = await deploy({
    config: { name: "live" },
    args: ["--name", "new", "--secrets-file", "~/secrets"],
    files: { secrets: "OTHER=kept" },
  });
  assert.deepEqual(
    [uploads, textOf("main/new", "OTHER"), textOf("main/live")],
    [["main/new"], "kept", LIVE.text],
    stderr,
  );
  assert.match(textOf("main/new"), /^[\w-]{43}$/);
});

test("a Worker that has only other secrets gets a root secret", async () => {
  const { stderr, textOf } = await deploy({ workers: { "main/fresh": [{ ...LIVE, name: "OTHER" }] } });
  assert.deepEqual([textOf("main/fresh")?.length, textOf("main/fresh", "OTHER")], [43, LIVE.text], stderr);
});

for (const [which, live] of Object.entries({ new: undefined, live: [STORED] })) {
  test(`a ${which} Worker whose root secret is in a Secrets Store is given no other`, async () => {
    const workers = { "main/fresh": live };
    const { status, stderr, uploads } = await deploy({ config: fromStore, workers });
    const roots = workers["main/fresh"]?.filter(({ name }) => name === "ROOT_SECRET");
    assert.deepEqual([status, uploads, roots], [0, ["main/fresh"], [STORED]], stderr);
  });
}

test("each spelling of a flag is read as Wrangler reads it, or is refused", () => {
  const read = (line) => readArguments(line.split(" "));
  assert.deepEqual(read("--minify --c=a -e=b --profile p --env-file x y --secretsFile s --tag -1 --dryRun"), {
    ...{ config: "a", env: "b", profile: "p", envFiles: ["x", "y"], secretsFile: "s", isDryRun: true },
    rest: ["--minify", "--tag", "-1"],
  });
  for (const line of ["--dry-run false", "--dry-run --no-dry-run"]) assert.equal(read(line).isDryRun, false);
  for (const line of ["-ve a", "--no-env", "--env.a b", "-- --name a"]) assert.throws(() => read(line), /unclear/);
  for (const line of ["--dispatchNamespace a", "--temporary", "--x-new-config"])
    assert.throws(() => read(line), /cannot be listed/);
  assert.throws(() => read("--env a -e b"), /given twice/);
  assert.throws(() => read("--name --minify"), /needs a value/);
});
