// DPoP as it is met in the field: with nonces, behind a proxy, and from a machine whose clock is wrong.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createDeviceFlow } from "../../dist/client/index.js";
import { createGuard } from "../../dist/guard/index.js";
import { toNodeHandler } from "../../dist/server/index.js";
import { home, program } from "../commands/scene.js";
import { listen } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

let handle;
const statuses = [];
const api = await listen(
  toNodeHandler(async (request) => {
    const response = await handle(request);
    statuses.push(/error="(\w+)"/.exec(response.headers.get("www-authenticate"))?.[1] ?? response.status);
    return response;
  }),
);
const server = await startServer({ RESOURCES: [api, `${api}/v1`] });
const person = await server.person();
const guarded = (options) =>
  createGuard({ issuer: server.issuer, audience: api, ...options }).protect(() => new Response("ok"));
const SECRET = "thirty-two characters, or more than that";

async function signedIn(options) {
  const onCodeIssued = (prompt) => person.approve(prompt);
  const flow = createDeviceFlow({
    issuer: server.issuer,
    clientId: "cli",
    resource: api,
    dpop: true,
    onCodeIssued,
    ...options,
  });
  await flow.run();
  return flow;
}

test("a nonce is asked for once, is handed on with each reply, and is good only here and for two minutes", async (t) => {
  const sent = [];
  const flow = await signedIn({ fetch: (url, init) => sent.push(init.headers) && fetch(url, init) });
  const asked = () => flow.fetch(api).then(() => statuses.splice(0));
  const withSecret = (nonceSecret) => guarded({ dpop: { requireNonce: true, nonceSecret } });
  handle = withSecret(SECRET);
  assert.deepEqual([await asked(), await asked()], [["use_dpop_nonce", 200], [200]]);
  assert.equal((await fetch(api, { headers: sent.at(-1) })).status, 401);
  handle = withSecret(SECRET);
  assert.deepEqual(await asked(), ["invalid_dpop_proof", 200]);
  handle = withSecret(undefined);
  assert.deepEqual(await asked(), ["use_dpop_nonce", 200]);

  const [real, later] = [Date.now, { by: 0 }];
  t.mock.method(Date, "now", () => real() + later.by);
  for (const [by, outcome] of [
    [90_000, [200]],
    [180_000, [200]],
    [330_000, ["use_dpop_nonce", 200]],
  ]) {
    later.by = by;
    assert.deepEqual(await asked(), outcome);
  }
  assert.throws(() => withSecret("short"), /32 characters/);
});

test("behind a proxy that strips a prefix, the audience or publicUrl gives it back, and no other path passes", async () => {
  const behind = (guard, from, to) => (request) =>
    guard(new Request(request.url.replace(api + from, `http://inner${to}`), request));
  const [prefixed, plain] = [await signedIn({ resource: `${api}/v1` }), await signedIn()];
  const publicUrl = `${api}/v1/`;
  for (const [flow, options] of [
    [prefixed, { audience: `${api}/v1` }],
    [plain, { publicUrl }],
  ]) {
    const status = async (path, from, to) => {
      handle = behind(guarded(options), from, to);
      return (await flow.fetch(api + path)).status;
    };
    assert.deepEqual([await status("/v1/notes?a", "/v1", ""), await status("/v1", "/v1", "/")], [200, 200]);
    assert.deepEqual([await status("/v1/%7Ea", "/v1/%7E", "/~"), await status("/v1/notes", "/v1", "/v1")], [200, 200]);
    assert.deepEqual(
      [await status("/v2/notes", "/v2", ""), await status("/v1/notes", "/v1/notes", "/keys")],
      [401, 401],
    );
  }
  handle = behind(guarded({ audience: `${api}/v1`, publicUrl }), "/v1", "");
  const [, place] = /resource_metadata="(.+?)"/.exec((await fetch(`${api}/v1/notes`)).headers.get("www-authenticate"));
  assert.deepEqual([place.startsWith(publicUrl), (await (await fetch(place)).json()).resource], [true, `${api}/v1`]);
});

test("a client whose clock is five minutes fast or slow signs in, renews and calls the API", async () => {
  handle = guarded();
  for (const skew of [300_000, -300_000]) {
    const script = program(`import { createDeviceFlow, createMemoryAuthStore } from "@postern/auth/client";
      const [real, store] = [Date.now, createMemoryAuthStore()];
      Date.now = () => real() + ${skew};
      const flow = createDeviceFlow({ issuer: "${server.issuer}", clientId: "cli", resource: "${api}", dpop: true, store });
      await flow.run();
      const record = await store.load();
      await store.save({ ...record, token: { ...record.token, expires_at: 1 } });
      for (const _ of [1, 2]) await flow.fetch("${api}");`);
    const client = home({ script }).start();
    statuses.length = 0;
    await person.approve({ user_code: (await client.prints(/[A-Z]{4}-[A-Z]{4}/))[0] });
    assert.deepEqual([(await client.ended).status, statuses], [0, ["invalid_dpop_proof", 200, 200]]);
  }
});
