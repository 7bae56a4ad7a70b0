// What `postern deploy` finds before it uploads: wrong bindings, a missing route, and variables that would be lost.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { checkSettings, stillToSet } from "../../pkg/cli/project/deploy/checks.ts";
import { makeRootSecret } from "../../pkg/cli/project/deploy/root-secret.ts";
import { checkRoutes, routesOf } from "../../pkg/cli/project/deploy/routes.ts";
import { loadTools } from "../../pkg/cli/project/tools.ts";
import { deploy, durable_objects, LIVE, migrations, vars } from "../harness/deploy.js";
import { folder, root } from "../harness/scratch.js";

const text = (name, text) => ({ name, type: "plain_text", text });

for (const [why, complaint, given] of [
  [
    "an environment has no objects",
    /_OBJECTS: missing.*\[env.staging\] inherits no/,
    { args: ["--env", "staging", "--dry-run"], config: { env: { staging: { vars } } } },
  ],
  [
    "mail is bound and has no sender",
    /MAIL.from: missing/,
    { args: ["--dry-run"], config: { send_email: [{ name: "EMAIL" }] } },
  ],
  [
    "the classes have no SQLite",
    /new_sqlite_classes/,
    { args: ["--dry-run"], config: { migrations: [{ tag: "v1", new_classes: migrations[0].new_sqlite_classes }] } },
  ],
  [
    "a new Worker has no route",
    /No route.*pattern = "auth.example.com", custom_domain/,
    { config: { routes: undefined } },
  ],
  ["Wrangler has no such flag", /Unknown argument.*dry-rum.*--help/, { args: ["--dry-rum"] }],
]) {
  test(`one line says why nothing is deployed when ${why}`, async () => {
    const { status, stderr, uploads, saved } = await deploy(given);
    assert.deepEqual([status, uploads, saved], [1, [], undefined], stderr);
    assert.match(stderr, /^Nothing was deployed\. .*\n$/);
    assert.match(stderr, complaint);
  });
}

test("a host app by service binding is deployed, after a warning of the variables that go", async () => {
  const HOST = { hooks: ["resolveUserSession"], cookies: ["session"] };
  const ISSUER = `${vars.ISSUER}/a;b`;
  const { status, stderr, uploads, textOf } = await deploy({
    config: { vars: { ISSUER, HOST, SHARDS: "4" }, services: [{ binding: "HOST_APP", service: "app" }] },
    workers: { "main/fresh": [LIVE, text("ISSUER", ISSUER), text("BRAND", "{}"), text("SHARDS", "8")] },
    source: "dash",
  });
  assert.deepEqual([status, uploads, textOf("main/fresh")], [0, ["main/fresh"], LIVE.text], stderr);
  assert.ok(stderr.endsWith(`postern doctor '${ISSUER}'\n`), stderr);
  assert.match(stderr, /^Warning: .* drops: BRAND\. .*keep_vars.* replaces the values of: SHARDS\.$/m);
  assert.match(stderr, /Still to set:\n- npx wrangler secret put HOST_SECRET --config=\S+\n\n/);
});

test("at a terminal, no variable is lost without a yes", async () => {
  const workers = { "main/fresh": [LIVE, text("BRAND", "{}")] };
  const { status, stdout, uploads } = await deploy({ workers, answer: "\n" });
  assert.deepEqual([status, uploads], [1, []], stdout);
  assert.match(stdout, /drops: BRAND.*Nothing was deployed/s);
});

test("with keep_vars, the dashboard's variables are checked too", async () => {
  const workers = { "main/fresh": [LIVE, text("BRAND", '{ "primary_color": "red" }')] };
  const { stderr, uploads } = await deploy({ workers, config: { keep_vars: true } });
  assert.deepEqual(uploads, []);
  assert.match(stderr, /^Nothing was deployed. BRAND.primary_color/);
});

test("a secret is checked by its value where that is known, and is otherwise taken to be there", async () => {
  const objects = durable_objects.bindings.map((it) => ({ ...it, type: "durable_object_namespace" }));
  const check = (...more) => checkSettings(loadTools(root), [text("ISSUER", vars.ISSUER), ...objects, ...more]);
  await check(text("CLIENTS", '[{ "id": "api", "secret_var": "API" }]'), { name: "CACHE", type: "kv_namespace" });
  const unreadable = ["MAIL", "SIGN_IN", "CLIENTS", "ROOT_SECRET_PREVIOUS"].map((name) => ({
    name,
    type: "secret_text",
  }));
  const withMail = [...unreadable, { name: "EMAIL", type: "send_email" }];
  await check(...withMail);
  assert.deepEqual(stillToSet(withMail, []), []);
  await assert.rejects(check({ ...LIVE, text: "short" }), /ROOT_SECRET: too short/);
  await assert.rejects(check({ name: "MAIL_API_KEY", type: "secrets_store_secret" }), /MAIL.from: missing/);
});

test("a route serves the issuer only if it takes every path under it", () => {
  const verdict = (issuer, config, { words = [], ...more } = {}) => {
    const routing = { worker: "auth", routes: routesOf(config, words), workersDev: config.workers_dev, isNew: true };
    try {
      return checkRoutes(new URL(issuer), { ...routing, ...more }) ? "unsure" : "served";
    } catch (error) {
      assert.match(error.message, /ISSUER/);
      return "refused";
    }
  };
  const [own, under, dev] = ["https://auth.example.com", "https://example.com/auth/", "https://auth.acme.workers.dev"];
  const domain = (pattern, more) => ({ routes: [{ pattern, custom_domain: true, ...more }] });
  const cases = {
    served: [
      [own, domain("Auth.Example.com")],
      ["https://auth.müller.example", domain("auth.xn--mller-kva.example")],
      ["https://auth.xn--mller-kva.example", { route: "*.müller.example/*" }],
      [own, { routes: ["other.example/*", { pattern: "https://*.example.com/*", zone_name: "example.com" }] }],
      [under, { route: "*example.com/auth*" }],
      [under, { route: "example.com/auth/*" }],
      [own, {}, { words: ["--minify", "--domains", "a.example", "auth.example.com"] }],
      [dev, {}],
      [dev, { route: "a.example/*", workers_dev: true }],
    ],
    refused: [
      [own, {}],
      [own, domain("example.com")],
      [own, domain("auth.example.com", { enabled: false })],
      [own, { route: "auth.example.com" }],
      [own, { route: "http://auth.example.com/*" }],
      [own, { route: "auth.example.com/oauth/*" }],
      [under, { route: "*.example.com/*" }],
      [under, { route: "example.com/authors/*" }],
      [own, domain("auth.example.com"), { words: ["--route=a.example/*", "--tag", "auth.example.com/*"] }],
      ["https://other.acme.workers.dev", {}],
      [dev, { route: "a.example/*" }],
    ],
    unsure: [
      [own, { workers_dev: false }],
      [own, {}, { isNew: false }],
      ["https://app.acme.workers.dev/auth", { workers_dev: false }],
    ],
  };
  const all = Object.entries(cases).flatMap(([wanted, rows]) => rows.map((row) => [wanted, row]));
  assert.equal(all.length, 23);
  for (const [wanted, row] of all) assert.equal(verdict(...row), wanted, JSON.stringify(row));
});

test("a root secret that cannot be saved is not made", () => {
  process.env.XDG_CONFIG_HOME = join(folder(), "a file");
  writeFileSync(process.env.XDG_CONFIG_HOME, "");
  assert.throws(() => makeRootSecret("auth"), /cannot be saved in .*--secrets-file/);
});

test("a jurisdiction passes the local check, although local workerd has none, and a mistyped one does not", async () => {
  const objects = durable_objects.bindings.map((it) => ({ ...it, type: "durable_object_namespace" }));
  const check = (jurisdiction) =>
    checkSettings(loadTools(root), [
      ...objects,
      text("ISSUER", vars.ISSUER),
      text("PLACEMENT", JSON.stringify({ jurisdiction })),
    ]);
  await check("eu");
  await assert.rejects(check("europe"), /PLACEMENT.jurisdiction: 'europe' must be one of/);
});
