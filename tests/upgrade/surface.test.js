// The public surface may grow and not shrink. After adding to it, run with UPDATE=1 and review tests/fixtures/surface.txt.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { parse } from "yaml";
import { filesUnder, output, root } from "../harness/scratch.js";
import { SETTINGS, startServer } from "../harness/server.js";

const read = (path) => readFileSync(path, "utf8");
const api = parse(read(join(root, "docs/openapi.yaml")));
const routes = Object.entries(api.paths).flatMap(([path, methods]) =>
  Object.entries(methods)
    .filter(([name]) => name !== "parameters")
    .map(([method, operation]) => ({ method: method.toUpperCase(), path, ...operation })),
);
const CLIENTS = [...SETTINGS.CLIENTS, { id: "oidc", scopes: ["openid"] }];
const server = await startServer({
  CLIENTS,
  REGISTRATION: { dynamic: true },
  PROVIDERS: [{ id: "github", client_id: "id" }],
});

test("each route in the OpenAPI file answers with a status that it lists", async () => {
  assert.ok(routes.length > 50);
  for (const { method, path, responses } of routes) {
    const { status, text } = await server.agent().send(method, path.replace(/\{\w+\}/, "github"));
    assert.ok(status in responses, `${method} ${path} answered ${status} ${text}`);
  }
});

test("each route in the source is in the OpenAPI file", () => {
  const shape = (path) => path.replace(/\{\w+\}/g, "*");
  const own = [...read(join(root, "crates/server/src/route.rs")).matchAll(/\("(\/[^"]+)", Route/g)].map(
    ([, path]) => path,
  );
  const tables = ["accounts", "admin"].map((name) => read(join(root, "crates", name, "src/routes.rs"))).join("");
  const accounts = [...tables.matchAll(/", \[(".*?)\]\)/g)].map(([, parts]) =>
    parts
      .split(", ")
      .map((part) => (part.startsWith('"') ? `/${JSON.parse(part)}` : "/*"))
      .join(""),
  );
  assert.deepEqual(new Set([...own, ...accounts]), new Set(Object.keys(api.paths).map(shape)));
});

test("the replies of a sign-in have the fields that the OpenAPI file requires", async () => {
  const person = await server.person();
  for (const [schema, reply] of [
    ["DeviceAuthorization", await person.start()],
    ["Token", await person.tokens()],
    ["Error", (await person.poll({})).json],
  ]) {
    const { required, properties } = api.components.schemas[schema];
    assert.deepEqual(
      [required.filter((name) => !(name in reply)), Object.keys(reply).filter((name) => !(name in properties))],
      [[], []],
    );
  }
});

/** The server names the keys that a table takes when it is given one that it does not. */
async function settings() {
  const [found, wrong] = [[], { zzzzzzzzzzzz: {} }];
  const terms = { id: "a", version: "1", title: "A", url: "https://example.com", ...wrong };
  const tables = Object.fromEntries(
    [
      "LIFETIMES",
      "LIMITS",
      "BRAND",
      "SIGN_IN",
      "PASSWORDS",
      "MFA",
      "SESSIONS",
      "MAIL",
      "PAIRING",
      "REGISTRATION",
      "DPOP",
      "DEVICE",
      "EVENTS",
      "PLACEMENT",
    ].map((name) => [name, wrong]),
  );
  const lists = {
    CLIENTS: [{ id: "a", ...wrong }],
    TERMS: [terms],
    TRUSTED_ISSUERS: [{ issuer: "https://example.com", client: "cli", claims: { sub: "a" }, ...wrong }],
    PROVIDERS: [{ id: "github", client_id: "a", ...wrong }],
    HOST: { url: "https://example.com", ...wrong },
  };
  for (const [name, value] of Object.entries({ ...tables, ...lists, ZZZZZZZZZZZZ: {} })) {
    await server.restart({ HOST_SECRET: "a secret of some length", [name]: value });
    const [, keys] = /Use one of (.*)\./.exec((await server.agent().get("/device")).json.error_description);
    found.push(...keys.split(", ").map((key) => `setting ${name.startsWith("ZZ") ? "" : `${name}.`}${key}`));
  }
  return found.filter((line) => !line.endsWith("API_SECRET"));
}

test("no type, route, flag or setting has gone or changed", async () => {
  const bare = (path) => read(path).replace(/\/\*\*[\s\S]*?\*\/|\/\/.*/g, "");
  const files = filesUnder(join(root, "dist/types")).sort();
  const entries = files.filter((path) => path.endsWith("index.d.ts"));
  const exported = entries.flatMap((path) =>
    [...bare(path).matchAll(/^export (?:type )?\{(.*)\}|^export (?:declare )?\w+ (\w+)/gm)]
      .flatMap((match) => (match[1] ?? match[2]).replaceAll("type ", "").split(","))
      .map((name) => [basename(dirname(path)), name.trim()]),
  );
  // One line for each member of a declaration, and for each choice of a union, so that adding one changes no other.
  const declared = files
    .flatMap((path) => bare(path).split(/^(?=export |declare |interface |type |import )/m))
    .flatMap((block) => {
      const [, name] = /^export (?:declare )?\w+ (\w+)/.exec(block) ?? [];
      const parts = block
        .split(/\n| \| /)
        .map((part) => part.trim())
        .filter((part) => /\w/.test(part));
      return exported.some(([, own]) => own === name) ? parts.map((part) => `type ${name} ${part}`) : [];
    });
  const types = [...exported.filter(([, name]) => name).map((pair) => `export ${pair.join(" ")}`), ...declared];
  const flags = (await output(process.execPath, ["dist/cli/main.js", "--help"]))
    .match(/^ {2}[\w-]+/gm)
    .map((word) => `command ${word.trim()}`);
  const now = new Set([
    ...routes.map(({ method, path }) => `route ${method} ${path}`),
    ...(await settings()),
    ...flags,
    ...types,
  ]);
  const snapshot = join(root, "tests/fixtures/surface.txt");
  if (process.env.UPDATE) writeFileSync(snapshot, `${[...now].join("\n")}\n`);
  assert.deepEqual(
    read(snapshot)
      .trim()
      .split(/\r?\n/)
      .filter((line) => !now.has(line)),
    [],
  );
});
