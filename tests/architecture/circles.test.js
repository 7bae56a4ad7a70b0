// Nothing imports itself by way of others, but for `Server` and its ports.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../harness/scratch.js";
import { circlesOf } from "./circles.js";
import { importsOf } from "./rust-imports.js";
import { importsUnder } from "./script-imports.js";

/** The released ports take `&Server`, which holds them. */
const ALLOWED = [
  // `Server`, and the cache that it holds.
  ...["server", "documents"],
  // Each of these declares a port.
  ...["audit", "claims", "clients", "clients/managed", "clients/registry", "follow_ups", "identity", "issuer"],
  ...["journal", "limits", "pages", "pairings", "pending", "tokens/grants", "tokens/keyring"],
  // What a port takes, gives or stores.
  ...["audit/kept", "backchannel", "gate", "standing"],
  // The built-in `Clients` and `Issuer`, which `Ports` names.
  ...["clients/described", "clients/document", "tokens", "tokens/access", "tokens/refresh_token"],
];

const CRATES = [...readdirSync(join(root, "crates")).map((name) => `crates/${name}`), "worker"];
const graphs = new Map(CRATES.map((crate) => [crate, importsOf(crate)]));

test("every crate's imports are read", () => {
  const countOf = (graph) => [...graph.values()].flatMap((all) => [...all]).length;
  assert.ok(graphs.size >= 12, `${graphs.size} crates`);
  assert.deepEqual(
    CRATES.filter((crate) => countOf(graphs.get(crate)) < (graphs.get(crate).size - 1) / 2),
    [],
  );
});

for (const crate of CRATES.filter((it) => it !== "crates/server")) {
  test(`in ${crate}, no file imports itself by way of others`, () =>
    assert.deepEqual(circlesOf(graphs.get(crate)), []));
}

test("in crates/server, only the server and its ports import one another in a circle", () => {
  const strangers = (circle) => (circle.includes("server") ? circle.filter((it) => !ALLOWED.includes(it)) : circle);
  assert.deepEqual(circlesOf(graphs.get("crates/server")).flatMap(strangers), []);
});

test("in pkg, scripts and the demo, no file imports itself by way of others", () => {
  const graph = importsUnder(["pkg", "scripts", "www/demo"]);
  const imported = [...graph.values()].flat();
  assert.ok(graph.size > 150 && imported.length > 400, `${graph.size} files, ${imported.length} imports`);
  assert.deepEqual(
    imported.filter((path) => !graph.has(path)),
    [],
  );
  assert.deepEqual(circlesOf(graph), []);
});
