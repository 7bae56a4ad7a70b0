// `postern deploy` makes a Worker's first root secret, and never costs one its own.
import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { readArguments } from "../../pkg/cli/project/deploy/arguments.ts";
import { configOf, deploy, durable_objects, LIVE, vars } from "../harness/deploy.js";
import { folder } from "../harness/scratch.js";

const PLACE = { store_id: "store", secret_name: "root" };
const STORED = { name: "ROOT_SECRET", type: "secrets_store_secret", ...PLACE };
const fromStore = { secrets_store_secrets: [{ binding: "ROOT_SECRET", ...PLACE }] };
const staged = (changes) => ({ env: { staging: { vars, durable_objects, ...changes } } });

for (const [way, { target = "main/live", ...given }] of Object.entries({
  "--name, with --dry-run=false,": { args: ["--name", "live", "--dry-run=false"] },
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
})) {
  test(`a live Worker that is reached by ${way} keeps its secret`, async () => {
    const { status, stderr, uploads, textOf, saved } = await deploy({ ...given, workers: { [target]: [LIVE] } });
    assert.deepEqual([status, uploads, textOf(target), saved], [0, [target], LIVE.text, undefined], stderr);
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

test("a new Worker beside a live one gets its domain, a secret that is saved first, and those of a file", async () => {
  const outfile = join(folder(), "made/upload");
  const { stdout, stderr, uploads, domains, textOf, settings, saved, savedText } = await deploy({
    config: { name: "live" },
    args: ["--name", "new", "--secrets-file", "~/secrets", "--outfile", outfile],
    files: { secrets: "OTHER=kept" },
  });
  assert.deepEqual(
    [uploads, textOf("main/new", "OTHER"), textOf("main/live")],
    [["main/new"], "kept", LIVE.text],
    stderr,
  );
  assert.match(textOf("main/new"), /^[\w-]{43}$/);
  assert.deepEqual(
    [domains, savedText, statSync(saved).mode & 0o777, readFileSync(join(dirname(saved), ".gitignore"), "utf8")],
    [["auth.example.com"], `ROOT_SECRET=${textOf("main/new")}\n`, 0o600, "*\n"],
  );
  const written = readFileSync(outfile, "utf8");
  assert.ok(saved.startsWith(settings) && written.includes("worker.js"));
  assert.ok(!(stdout + stderr + written).includes(textOf("main/new")));
});

test("a Worker that has only other secrets, and no deployment, gets a root secret", async () => {
  const { stderr, textOf } = await deploy({ workers: { "main/fresh": [{ ...LIVE, name: "OTHER" }] }, isIdle: true });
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
