// The six digits, on the Worker and on the library with each kind of store.
import assert from "node:assert/strict";
import { describe, it, test } from "node:test";
import {
  createDeviceFlowHandlers,
  createMemoryPendingStore,
  createSqlPendingStore,
  toNodeHandler,
} from "../../dist/server/index.js";
import { Agent } from "../harness/agent.js";
import { startPostgres } from "../harness/postgres.js";
import { releasedStore } from "../harness/released-store.js";
import { eventually, listen, sleep, tally, times } from "../harness/scratch.js";
import { MEDDLED, PROBED, startServer } from "../harness/server.js";
import { approved, clients, distance, otherThan, outcome } from "./scene.js";

async function library(more) {
  const routes = {};
  const origin = await listen((request, response) => routes[request.url.split("?")[0]](request, response));
  const host = { events: [], isDown: false, device: () => new Agent(origin), person: async () => new Agent(origin) };
  const { authorize, token, devicePage, approve } = createDeviceFlowHandlers({
    ...{ baseUrl: origin, pendingStore: createMemoryPendingStore(), secret: "s".repeat(32) },
    device: { farApproval: "confirm" },
    clientAddress: (request) => request.headers.get("cf-connecting-ip"),
    resolveUserSession: () => ({ accountId: "7" }),
    issueAccessToken: () => (host.isDown ? Promise.reject(new Error("down")) : { token: "key" }),
    audit: (event) => host.events.push(event),
    ...more,
  });
  const paths = {
    "/device/authorize": authorize,
    "/oauth/token": token,
    "/device": devicePage,
    "/device/approve": approve,
  };
  for (const [path, handler] of Object.entries(paths)) routes[path] = toNodeHandler(handler);
  return Object.assign(host, { outage: async (isDown) => Object.assign(host, { isDown }) });
}

const server = await startServer(clients(), PROBED);
const { query } = await startPostgres();
const DEPLOYMENTS = {
  "the Worker": {
    device: server.agent,
    person: server.person,
    outage: (isDown) => server.probe(isDown ? "fault?call=open_grant" : "fault"),
  },
  "the library in memory": await library(),
  "the library on PostgreSQL": await library({ pendingStore: createSqlPendingStore({ dialect: "postgres", query }) }),
  "the library on a store written for 0.1.0": await library({ pendingStore: releasedStore() }),
};

for (const [name, { device, person, outage }] of Object.entries(DEPLOYMENTS)) {
  describe(name, () => {
    const far = async (params) => approved(device(), await person(), params);

    it("gives the token only for the digits, however they are spaced, and only once", async () => {
      const { digits, poll } = await far();
      assert.match(digits, /^\d{6}$/);
      const asked = await poll();
      assert.deepEqual(
        [asked.status, asked.error, asked.json.confirmation_required],
        [400, "authorization_pending", true],
      );
      for (const free of ["", "12345", "abcdef", "1234567"]) assert.equal(outcome(await poll(free)), "asks");
      for (const n of [0, 1]) assert.equal(outcome(await poll(otherThan(digits, n))), "asks");
      assert.equal(outcome(await poll(` ${digits.slice(0, 3)} ${digits.slice(3)}\n`)), "token");
      assert.equal(outcome(await poll(digits)), "expired_token");
    });

    it("ends the request at the third wrong try, and a repeated Approve adds none", async () => {
      const approver = await person();
      const { started, digits, poll } = await approved(device(), approver);
      const outcomes = [];
      for (const typed of [otherThan(digits), otherThan(digits), otherThan(digits), digits, undefined]) {
        assert.equal((await approver.approve(started)).json.confirmation_code, digits);
        outcomes.push(outcome(await poll(typed)));
      }
      assert.deepEqual(outcomes, ["asks", "asks", "access_denied", "access_denied", "access_denied"]);
    });

    it("answers no more than three of forty guesses that come at once", async () => {
      const { digits, poll } = await far();
      const outcomes = tally((await times(40, (n) => poll(otherThan(digits, n)))).map(outcome));
      assert.ok(outcomes.access_denied >= 38, JSON.stringify(outcomes));
      assert.equal(outcome(await poll(digits)), "access_denied");
    });

    it("spends no try on an outage, and gives a guesser none for it", async () => {
      const [honest, robbed] = [await far(), await far()];
      await outage(true);
      for (const { digits, poll } of [honest, honest, honest, honest, robbed])
        assert.equal((await poll(digits)).status, 503);
      await outage(false);
      assert.equal(outcome(await honest.poll(honest.digits)), "token");
      await times(3, (n) => robbed.poll(otherThan(robbed.digits, n)));
      assert.equal(outcome(await robbed.poll(robbed.digits)), "access_denied");
    });

    it("refuses a far client that cannot confirm, and takes a near one in one click", async () => {
      const [plain, near] = [await far({ can_confirm: undefined }), await person()];
      assert.deepEqual([plain.reply.status, plain.reply.error], [403, "access_denied"]);
      assert.equal(outcome(await plain.poll()), "authorization_pending");
      const { reply, poll } = await approved(near, near);
      assert.deepEqual([reply.json, outcome(await poll())], [{ status: "approved" }, "token"]);
    });
  });
}

test("one request's digits open no other, and another account is not shown them", async () => {
  const [victim, attacker] = [await server.person(), await server.person()];
  const [lured, own] = [await approved(server.agent(), victim), await approved(server.agent(), attacker)];
  assert.equal(outcome(await lured.poll(own.digits)), "asks");
  assert.equal((await attacker.approve(lured.started)).error, "invalid_grant");
  const page = (agent) => agent.page(`/device?user_code=${lured.started.user_code}`);
  assert.deepEqual(
    (await Promise.all([victim, attacker, server.agent()].map(page))).map(({ text }) =>
      text.includes(`>${lured.digits}<`),
    ),
    [true, false, false],
  );
});

test("they last five minutes from the first Approve, through a new root secret, and reach no object or log", async () => {
  const ROOT_SECRET = "r".repeat(32);
  const timed = await startServer({ ...clients(), ROOT_SECRET }, MEDDLED);
  const person = await timed.person();
  const [early, late] = [await approved(timed.agent(), person), await approved(timed.agent(), person)];
  await early.poll(otherThan(early.digits));
  const written = JSON.stringify([await timed.probe("hops"), timed.logs, timed.mails]);
  assert.ok(written.includes("far_with_digits"));
  assert.doesNotMatch(written, new RegExp(`\\b(${early.digits}|${late.digits})\\b`));

  await timed.restart({ ROOT_SECRET: "n".repeat(32), ROOT_SECRET_PREVIOUS: ROOT_SECRET });
  await timed.probe("clock?ahead=240000");
  assert.equal((await person.approve(late.started)).json.confirmation_code, late.digits);
  assert.equal(outcome(await early.poll(early.digits)), "token");
  await timed.probe("clock?ahead=60000");
  assert.equal((await person.approve(late.started)).error, "invalid_grant");
  assert.equal(outcome(await late.poll(late.digits)), "expired_token");
});

test("the right digits do not overtake guesses that a shared database has yet to write", async () => {
  const [pendingStore, writes] = [releasedStore(), []];
  const [{ hit }, { device }] = [pendingStore, await library({ pendingStore })];
  const { digits, poll } = await approved(device(), device());
  pendingStore.hit = (asked) => {
    if (!asked.counts) return hit(asked);
    writes.push(sleep(500).then(() => hit(asked)));
    return writes.at(-1);
  };
  const guesses = times(3, (n) => poll(otherThan(digits, n)));
  await eventually(() => writes.length === 3);
  assert.equal(outcome(await poll(digits)), "access_denied");
  await guesses;
});

test("whoever lacks the device's DPoP key gets no try", async () => {
  const { digits, poll } = await approved(server.agent(), await server.person(), { dpop_jkt: "k".repeat(43) });
  for (const n of [0, 1, 2, 3]) assert.match((await poll(otherThan(digits, n))).json.error_description, /key/);
});

test("a store that loses part of a record gives no token", async () => {
  const [forgetsClaims, forgetsDevice] = [releasedStore(), releasedStore()];
  const [{ approve }, { put }] = [forgetsClaims, forgetsDevice];
  forgetsClaims.approve = (handle, { subject, scope }) => approve(handle, { subject, scope, claims: {} });
  forgetsDevice.put = (record) => put({ ...record, asked: { ...record.asked, device: undefined } });
  const outcomes = [];
  for (const pendingStore of [forgetsClaims, forgetsDevice]) {
    const { device } = await library({ pendingStore });
    outcomes.push(outcome(await (await approved(device(), device())).poll()));
  }
  assert.deepEqual(outcomes, ["invalid_grant", "authorization_pending"]);
});

test("in the library a socket's address is near only on loopback, and an unknown one never", async () => {
  for (const [options, expected] of [
    [{ clientAddress: undefined }, "near"],
    [{ clientAddress: undefined, baseUrl: "https://app.example.com" }, "far"],
    [{ baseUrl: "https://app.example.com" }, "near"],
    [{ clientAddress: () => null }, "far"],
    [{ clientAddress: () => "2a06:98c0:3600::103" }, "far"],
  ]) {
    const agent = (await library(options)).device();
    const started = await agent.start({ can_confirm: "true" });
    const reply = await agent.post("/device/approve", started, { "sec-fetch-site": "same-origin" });
    assert.equal(distance({ reply, digits: reply.json.confirmation_code }), expected, JSON.stringify(options));
  }
});

test("a host hears of a far approval, and its own page for an outcome has the digits", async () => {
  const pageRenderer = (view) => (view.page === "outcome" ? `<p>${view.text}</p>` : null);
  const { device, events } = await library({ pageRenderer });
  const [person, started] = [device(), await device().start({ can_confirm: "true" })];
  const page = await person.post("/device/approve", started, { accept: "text/html" });
  assert.match(page.text, new RegExp(`^<p>Type ${(await person.approve(started)).json.confirmation_code} into`));
  await approved(person, person);
  const far = events.filter(({ type }) => type === "far_approval");
  assert.deepEqual(
    far.map((it) => [it.accountId, it.clientId, it.address]),
    [["7", "cli", person.address]],
  );
});

test("a wrong option is named", async () => {
  await assert.rejects(library({ device: { farApproval: "ask" } }), /device\.farApproval: .* allow, confirm, deny/);
  const clients = [{ id: "cli", scopes: ["read"], deviceScopes: ["write"] }];
  await assert.rejects(library({ clients }), /clients\[0\]\.deviceScopes\[0\]: "write" is not among/);
});
