// A host's own store, written against 0.1.0, still serves both flows.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  checkPendingStore,
  createDeviceFlowHandlers,
  createPkceHandlers,
  toNodeHandler,
} from "../../dist/server/index.js";
import { Agent, REDIRECT } from "../harness/agent.js";
import { releasedStore } from "../harness/released-store.js";
import { listen, tally, times } from "../harness/scratch.js";

const routes = {};
const baseUrl = await listen((request, response) => routes[request.url.split("?")[0]](request, response));
const options = {
  ...{ baseUrl, pendingStore: releasedStore(), secret: "s".repeat(32), audit() {} },
  clients: [{ id: "cli", scopes: ["read"], redirectUris: [REDIRECT] }],
  resolveUserSession: () => ({ accountId: "7" }),
  issueAccessToken: ({ accountId, scopes }) => ({ token: `${accountId} may ${scopes}` }),
};
const [device, pkce] = [createDeviceFlowHandlers(options), createPkceHandlers(options)];
for (const [path, handler] of Object.entries({
  "/device/authorize": device.authorize,
  "/device/approve": device.approve,
  "/device/deny": device.deny,
  "/oauth/token": device.token,
  "/oauth/authorize": pkce.pkceAuthorize,
  "/oauth/consent": pkce.pkceConsent,
  "/code/token": pkce.pkceToken,
}))
  routes[path] = toNodeHandler(handler);
const agent = new Agent(baseUrl);

test("the store keeps the contract", async () => assert.ok((await checkPendingStore(releasedStore())).length >= 9));

test("a device waits, is approved and gets one token, or is denied", async () => {
  const [approved, denied] = [await agent.start(), await agent.start()];
  assert.equal((await agent.poll(approved)).error, "authorization_pending");
  await agent.approve(approved);
  await agent.deny(denied);
  const replies = await times(4, () => agent.poll(approved));
  assert.deepEqual(tally(replies.map((it) => it.error ?? it.json.access_token)), { "7 may read": 1, expired_token: 3 });
  assert.equal((await agent.poll(denied)).error, "access_denied");
});

test("an authorization code gives one token", async () => {
  const code = await agent.code();
  assert.equal((await agent.post("/code/token", code)).json.access_token, "7 may read");
  assert.equal((await agent.post("/code/token", code)).error, "invalid_grant");
});

test("wrong user codes are limited", async () => {
  const replies = await times(8, () => agent.approve({ user_code: "BBBB-BBBB" }));
  assert.deepEqual(tally(replies.map(({ status }) => status)), { 400: 5, 429: 3 });
});
