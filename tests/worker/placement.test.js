// Local workerd ignores a location hint and has no jurisdictions, so this tests what the Worker asks of the platform.
import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../harness/scratch.js";
import { PLACED, startServer } from "../harness/server.js";

const CLASSES = ["ACCOUNT", "DIRECTORY", "KEYS", "LIMITS", "PENDING"].map((name) => `${name}_OBJECTS`);
const distinct = (hops, key) => [...new Set(hops.map((hop) => hop[key]))].sort();
const start = (server) => server.agent().post("/device/authorize", { client_id: "cli" });

/** It reaches every class, by a call and by a socket. */
async function signIn(server) {
  const person = await server.person("owner@example.com");
  const started = await person.start();
  await person.poll(started, {}, { prefer: "wait=1" });
  await person.approve(started);
  const { status, json } = await person.poll(started);
  assert.equal(status, 200);
  return { person, tokens: json };
}

async function assertRefused(server, place) {
  const replies = [await start(server), await server.agent().get("/.well-known/oauth-authorization-server")];
  for (const { status, json } of replies) {
    assert.equal(status, 503);
    assert.match(json.error_description, new RegExp(`PLACEMENT.jurisdiction: this deployment has data in ${place}`));
    assert.match(json.error_description, /postern admin export.*postern admin import/);
  }
  await server.probe("asked");
  assert.equal((await server.agent().post("/auth/login/email", { email: "late@example.com" })).status, 503);
  assert.deepEqual(await server.probe("asked"), []);
}

test("a location hint goes with every hop, and may change under data", async () => {
  const server = await startServer({ PLACEMENT: { location_hint: " WEur " } }, PLACED);
  const { person, tokens } = await signIn(server);
  const asked = await server.probe("asked");
  assert.deepEqual([distinct(asked, "binding"), distinct(asked, "hint")], [CLASSES, ["weur"]]);
  assert.deepEqual(distinct(asked, "jurisdiction"), [undefined]);

  await server.restart({ PLACEMENT: { location_hint: "apac" } });
  assert.equal((await person.refresh(tokens)).status, 200);

  await server.restart({ PLACEMENT: { jurisdiction: "eu" } });
  await assertRefused(server, "no jurisdiction");
  await server.restart({ PLACEMENT: {} });
  assert.equal((await person.get("/auth/status")).json.account_id, person.id);
});

test("a jurisdiction has every object but the note of it, and its data is not hidden by another or by none", async () => {
  // While it has no data, the setting can be corrected.
  const server = await startServer({ PLACEMENT: { jurisdiction: "us" } }, PLACED);
  assert.equal((await start(server)).status, 200);
  await server.restart({ PLACEMENT: { jurisdiction: "EU" } });
  assert.equal((await start(server)).status, 200);

  await server.restart({ PLACEMENT: { jurisdiction: "eu" } });
  const { person, tokens } = await signIn(server);
  const { eu, undefined: outside, ...others } = Object.groupBy(await server.probe("asked"), (hop) => hop.jurisdiction);
  assert.deepEqual([distinct(eu, "binding"), others], [CLASSES, {}]);
  assert.deepEqual([distinct(outside, "name"), distinct(outside, "call")], [["placement"], ["find"]]);

  for (const PLACEMENT of [{}, { jurisdiction: "fedramp" }]) {
    await server.restart({ PLACEMENT });
    await assertRefused(server, "'eu'");
  }
  await server.restart({ PLACEMENT: { jurisdiction: "eu" } });
  assert.equal((await person.refresh(tokens)).status, 200);
});

test("an account that has never had a token is data too", async () => {
  const server = await startServer({}, PLACED);
  await server.person();
  await server.restart({ PLACEMENT: { jurisdiction: "eu" } });
  await assertRefused(server, "no jurisdiction");
});

test("where the runtime has no jurisdictions, a local server says so and goes on, and a public one refuses", async () => {
  const server = await startServer({ PLACEMENT: { jurisdiction: "eu" } });
  assert.equal((await start(server)).status, 200);
  await eventually(() => server.logs.some((line) => /PLACEMENT.jurisdiction.*goes on without/.test(line)));
  for (const [changes, problem] of [
    [{ ISSUER: "https://auth.example" }, /PLACEMENT.jurisdiction: this runtime cannot keep objects in one/],
    [{ PLACEMENT: { jurisdiction: "europe" } }, /PLACEMENT.jurisdiction: 'europe' must be one of eu, us/],
    [{ PLACEMENT: { location_hint: "eu" } }, /PLACEMENT.location_hint: 'eu' must be one of wnam/],
    [{ PLACEMENT: { locationhint: "weur" } }, /PLACEMENT.locationhint.*location_hint/],
  ]) {
    await server.restart(changes);
    const { status, json } = await start(server);
    assert.equal(status, 503);
    assert.match(json.error_description, problem);
  }
});
