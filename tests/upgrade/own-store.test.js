// A host's own store, written against 0.1.0, with only the methods that were required then. Never add one to it.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  checkPendingStore,
  createDeviceFlowHandlers,
  createPkceHandlers,
  toNodeHandler,
} from "../../dist/server/index.js";
import { Agent, REDIRECT } from "../harness/agent.js";
import { listen, tally, times } from "../harness/scratch.js";

function releasedStore() {
  const [rows, hits] = [new Map(), new Map()];
  const isLive = ({ handle }) => Date.now() < handle.expires_at;
  const live = ({ id }) => [rows.get(id)].find((row) => row && isLive(row.record));
  const copy = (row) => (row ? JSON.parse(JSON.stringify(row.record)) : null);
  const byCode = (code) => [...rows.values()].find(({ record }) => record.user_code === code && isLive(record));

  async function decide(handle, subject, changes) {
    const record = live(handle)?.record;
    if (!record) return isLive({ handle }) ? "not_found" : "expired";
    if (record.state !== "pending") return "already_decided";
    if (record.viewer !== null && record.viewer !== subject) return "other_viewer";
    Object.assign(record, changes);
    return "done";
  }

  return {
    async put({ handle, client_id, user_code, asked, viewer, state }) {
      if (user_code !== null && byCode(user_code)) return "user_code_taken";
      // As a table would, it has a column for each field that a record had then.
      rows.set(handle.id, { record: { handle, client_id, user_code, asked, viewer, state }, nextPoll: 0 });
      return "stored";
    },
    get: async (handle) => copy(live(handle)),
    lookup: async (code) => copy(byCode(code)),
    view: (handle, subject, viewing) => decide(handle, subject, { viewer: viewing ? subject : null }),
    approve: (handle, consent) => decide(handle, consent.subject, { state: { approved: consent } }),
    deny: (handle, subject) => decide(handle, subject, { state: "denied" }),
    async poll({ handle, client_id, spacing }) {
      const row = live(handle);
      if (!row || row.record.state.consumed) return "gone";
      if (row.record.client_id !== client_id) return "other_client";
      if (row.record.state !== "pending") return row.record.state === "denied" ? "denied" : { approved: copy(row) };
      if (Date.now() < row.nextPoll) return "too_soon";
      row.nextPoll = Date.now() + spacing;
      return "waiting";
    },
    async consume(handle, claim) {
      const row = live(handle);
      if (!row?.record.state.approved) return false;
      [row.record.state, row.claim] = [{ consumed: row.record.state.approved }, claim];
      return true;
    },
    async release(handle, claim) {
      const row = live(handle);
      if (row?.record.state.consumed && row.claim === claim) row.record.state = { approved: row.record.state.consumed };
    },
    async hit({ key, most, window, counts }) {
      const recent = (hits.get(key) ?? []).filter((at) => at + window > Date.now());
      if (recent.length >= most) return recent[0] + window - Date.now();
      if (counts) hits.set(key, [...recent, Date.now()]);
      return null;
    },
    deleteExpired: async () => [...rows].filter(([id, { record }]) => !isLive(record) && rows.delete(id)).length,
  };
}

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
