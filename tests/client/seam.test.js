// What crosses between JavaScript and the Rust client arrives as it was sent.
import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import { AuthFlowError, createDeviceFlow, createMemoryAuthStore, createPkceFlow } from "../../dist/client/index.js";
import { recordFor, scripted, TOKEN } from "../harness/provider.js";

const NAMED = { authorizeEndpoint: "https://as.example/authorize", tokenEndpoint: "https://as.example/token" };

/** A flow whose stored token has to be renewed, through the program's own `fetch`. */
async function renewing(fetch) {
  const store = createMemoryAuthStore();
  await store.save(recordFor({ origin: "https://as.example" }));
  return createDeviceFlow({ ...NAMED, clientId: "cli", store, fetch });
}

test("a token's further fields reach the program and the store whole, whatever their names and values", async () => {
  const further = '"id":18446744073709551615,"none":null,"deep":{"a":[1.5,{"__proto__":1}]},"__proto__":{"admin":true}';
  const provider = await scripted({ "/token": { body: `{"access_token":"at-1",${further}}` } });
  const store = createMemoryAuthStore();
  const flow = createDeviceFlow({ ...provider.options, store });
  const expected = JSON.parse(`{"access_token":"at-1","token_type":"Bearer",${further}}`);
  for (const token of [await flow.run(), (await store.load()).token, await flow.run()])
    assert.deepEqual(token, expected);
});

test("options are read by JSON's rules, and one of the wrong kind counts as left out", async () => {
  const provider = await scripted({ "/token": { body: TOKEN } });
  await createDeviceFlow({
    ...provider.options,
    tokenEndpoint: new URL(provider.options.tokenEndpoint),
    extraParams: { max_age: 0, audience: undefined },
    scope: ["a", null],
    clientSecret: null,
    resource: 7,
  }).run();
  assert.deepEqual(provider.requests[0].params, { client_id: "cli", scope: "a", max_age: "0" });
});

test("whatever a callback throws comes back as that very value", async () => {
  const provider = await scripted({});
  for (const thrown of [new RangeError("mine"), "text", undefined, Object.create(null)]) {
    const onCodeIssued = () => {
      throw thrown;
    };
    const outcome = createDeviceFlow({ ...provider.options, onCodeIssued }).run();
    assert.equal(await outcome.then(assert.fail, (error) => error), thrown);
  }
});

test("of two faults, the error is the one that ended the call", async () => {
  const [first, last] = [new Error("cut"), new Error("cut")];
  const causes = [first, first, last];
  const flow = await renewing(() => Promise.reject(causes.shift()));
  assert.equal((await flow.getAccessToken().catch((error) => error)).cause, last);
});

test("a fetch that throws, or gives no response, is a network_error with its cause, and the next call works", async () => {
  const cause = new TypeError("mine");
  const throwing = () => {
    throw cause;
  };
  const used = new Response("{}");
  await used.text();
  for (const [fetch, isCause] of [
    [throwing, (it) => it === cause],
    [async () => undefined, (it) => it instanceof Error],
    [async () => ({}), (it) => it instanceof Error],
    [async () => used, (it) => it instanceof TypeError],
  ]) {
    const error = await (await renewing(fetch)).getAccessToken().catch((thrown) => thrown);
    assert.ok(error instanceof AuthFlowError && error.code === "network_error" && isCause(error.cause), error);
  }
  assert.equal(await (await renewing(() => Response.json(TOKEN))).getAccessToken(), "at-1");
});

test("a finished sign-in leaves no listener on its signal and no timer", async () => {
  const [provider, { signal }] = [await scripted({ "/token": { body: TOKEN } }), new AbortController()];
  const timers = () => process.getActiveResourcesInfo().filter((name) => name === "Timeout").length;
  const before = timers();
  const openBrowser = (url) => `app:/done?code=c&state=${new URL(url).searchParams.get("state")}`;
  await createDeviceFlow({ ...provider.options, signal }).run();
  await createPkceFlow({
    ...provider.options,
    signal,
    redirectUri: "app:/done",
    openBrowser,
    timeoutMs: Infinity,
  }).run();
  assert.deepEqual([getEventListeners(signal, "abort").length, timers()], [0, before]);
});

test("random bytes come from crypto.getRandomValues, whether it fills its array or returns another", async (t) => {
  const stateFrom = async (source) => {
    const mock = t.mock.method(globalThis.crypto, "getRandomValues", source);
    const openBrowser = (url) => Promise.reject(new URL(url).searchParams.get("state"));
    const flow = createPkceFlow({ ...NAMED, clientId: "cli", redirectUri: "app:/done", openBrowser });
    return flow
      .run()
      .catch((thrown) => thrown.code ?? thrown)
      .finally(() => mock.mock.restore());
  };
  const sevens = Buffer.alloc(32, 7).toString("base64url");
  assert.equal(await stateFrom((bytes) => bytes.fill(7)), sevens);
  assert.equal(await stateFrom((bytes) => bytes.map(() => 7)), sevens);
  assert.equal(await stateFrom((bytes) => bytes), "invalid_config");
});
