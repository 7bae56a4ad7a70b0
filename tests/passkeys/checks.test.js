// WebAuthn Level 3 §7, one check at a time.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { isSignedIn } from "../harness/accounts.js";
import { Authenticator, addPasskey, answerOf, byPasskey, cbor, FLAGS, postJson } from "../harness/authenticator.js";
import { tally, times } from "../harness/scratch.js";
import { startOwned } from "../owner/scene.js";

const server = await startOwned({ TRUSTED_ORIGINS: ["https://app.example"] });
const { present, verified, maySync, synced, credential, extensions } = FLAGS;
const usual = present | verified;
const send = (agent, answer) => postJson(agent, "/auth/login/passkey", answer);
const amrOf = async (agent) => (await agent.get("/auth/session")).json.amr;
const sessionsOf = async (person) => (await person.get("/auth/sessions")).json.sessions.length;

function refused({ status, json, text }, cause) {
  assert.equal(status, 400, text);
  assert.match(json.error_description, cause);
}

for (const algorithm of ["ES256", "RS256", "Ed25519"]) {
  test(`a passkey with ${algorithm} signs in, and no other key does`, async () => {
    const person = await server.person();
    const key = await addPasskey(person, new Authenticator({ algorithm }));
    const agent = await byPasskey(server.agent(), key);
    assert.deepEqual([agent.reply.json.account_id, await amrOf(agent)], [person.id, ["hwk", "user", "mfa"]]);
    const { privateKey } = new Authenticator({ algorithm });
    for (const twist of [{ privateKey }, { response: { signature: "AAAA" } }]) {
      refused((await byPasskey(server.agent(), key, twist)).reply, /not known here/);
    }
  });
}

const deep = Buffer.concat([Buffer.of(0xa1, 1), Buffer.alloc(20_000, 0x81), Buffer.of(0)]);
const huge = Buffer.from("a1015b7fffffffffffffff", "hex");

/** For both ceremonies. `base` is the flags that this one always has. */
const shared = (base, otherType) => [
  ["another type of request", { client: { type: otherType } }, /another kind of request/],
  ["another challenge", { client: { challenge: "AAAAAAAAAAAAAAAAAAAAAA" } }, /belongs to another sign-in/],
  ["another origin", { client: { origin: "http://localhost:1" } }, /another site's page/],
  ["a frame", { client: { crossOrigin: true } }, /another site's page/],
  ["a top origin", { client: { topOrigin: "https://evil.example" } }, /another site's page/],
  ["another RP id", { rpId: "evil.example" }, /for another site/],
  ["nobody present", { flags: base | verified }, /anybody was there/],
  ["synced but not able to be", { flags: base | usual | synced }, /readable authenticatorData/],
  ["bytes left over", { tail: Buffer.of(0) }, /readable authenticatorData/],
  ["extensions that are not there", { flags: base | usual | extensions }, /readable authenticatorData/],
  ["deeply nested extensions", { flags: base | usual | extensions, tail: deep }, /readable authenticatorData/],
  ["client data that is no JSON", { before: "{" }, /readable clientDataJSON/],
  ["another type of credential", { credential: { type: "password" } }, /readable type/],
  ["an id that is no base64url", { credential: { id: "***" } }, /readable id/],
];

const TOLERATED = (base) => [
  { before: "\ufeff" },
  { client: { origin: "https://app.example", crossOrigin: false, other: [1] } },
  { flags: base | usual | extensions, tail: cbor({ credProtect: 2 }) },
];

test("§7.1: each thing that is wrong with a new credential is named, and nothing is stored", async () => {
  const person = await server.person();
  const cases = [
    ...shared(credential, "webauthn.get"),
    ["another id inside", { credential: { id: "AAAA" } }, /readable id/],
    ["an algorithm that was not offered", { key: [[3, -35]] }, /ES256, Ed25519 or RS256/],
    ["another curve", { key: [[-1, 2]] }, /ES256, Ed25519 or RS256/],
    ["a point off the curve", { key: [[-2, Buffer.alloc(32, 1)]] }, /ES256, Ed25519 or RS256/],
    ["a short RSA key", {}, /ES256, Ed25519 or RS256/, { algorithm: "RS256_SHORT" }],
    ["an id over 1,023 bytes", {}, /readable authenticatorData/, { id: randomBytes(1024) }],
    ["a deeply nested key", { rawKey: deep }, /readable authenticatorData/],
    ...[deep, huge, Buffer.of(0xa3, 0x63), Buffer.of(0xff), cbor({})].map((attestationObject) => [
      "broken CBOR",
      { attestationObject },
      /readable attestationObject/,
    ]),
  ];
  for (const [name, twist, cause, kind] of cases) {
    await assert.doesNotReject(
      async () => refused((await addPasskey(person, new Authenticator(kind), twist)).reply, cause),
      name,
    );
  }
  assert.equal(cases.length, 26);
  assert.deepEqual((await person.get("/auth/passkeys")).json.passkeys, []);
  for (const twist of [...TOLERATED(credential), { attestation: { fmt: "packed", attStmt: { sig: Buffer.of(1) } } }]) {
    assert.equal((await addPasskey(person, new Authenticator({ id: randomBytes(1023) }), twist)).reply.status, 200);
  }
});

test("§7.1: a challenge belongs to its session and adds one passkey, and an id to one account", async () => {
  const [person, other] = [await server.person(), await server.person()];
  const options = (await person.post("/auth/passkeys/options")).json;
  const [first, second] = [new Authenticator(), new Authenticator()].map((key) => key.create(options, server.origin));
  refused(await postJson(other, "/auth/passkeys", first), /belongs to another sign-in/);
  assert.deepEqual(
    (await times(2, () => postJson(person, "/auth/passkeys", first))).map(({ status }) => status),
    [200, 200],
  );
  refused(await postJson(person, "/auth/passkeys", second), /has been used/);
  assert.equal(server.mails.filter((it) => it.to === person.email && it.kind === "passkey_added").length, 1);
  for (const who of [person, other]) {
    assert.equal(
      (await addPasskey(who, new Authenticator({ id: Buffer.from(first.id, "base64url") }))).reply.status,
      409,
    );
  }
  assert.deepEqual(
    (await person.post("/auth/passkeys/options")).json.excludeCredentials.map(({ id }) => id),
    [first.id],
  );
});

test("§7.2: each thing that is wrong with an assertion is named, and the other ways in stay open", async () => {
  const [person, other, agent] = [await server.person(), await server.person(), server.agent()];
  const [key, others] = [await addPasskey(person), await addPasskey(other)];
  const cases = [
    ...shared(0, "webauthn.create"),
    ["no user handle", { response: { userHandle: null } }, /not known here/],
    ["another account's handle", { response: { userHandle: others.handle.toString("base64url") } }, /not known here/],
    [
      "a handle of nobody's",
      { response: { userHandle: Buffer.from("usr_nobody").toString("base64url") } },
      /not known here/,
    ],
    ["another account's id", { credential: { id: others.id } }, /not known here/],
    ["now able to sync", { flags: usual | maySync }, /not known here/],
    ["a counter that stands still", { counter: 1 }, /counter has not risen/],
    ["a counter that has gone", { counter: 0 }, /counter has not risen/],
  ];
  for (const [name, twist, cause] of cases) {
    await assert.doesNotReject(async () => refused((await byPasskey(agent, key, twist)).reply, cause), name);
  }
  assert.deepEqual([cases.length, await isSignedIn(agent)], [21, false]);
  for (const body of [{}, { credential: "{" }, { response: 7 }, { credential: { response: {} } }])
    refused(await send(agent, body), /passkey/);
  assert.equal((await server.byCode(person.email, undefined, { agent })).id, person.id);
  for (const twist of TOLERATED(0)) assert.equal((await byPasskey(server.agent(), key, twist)).reply.json.step, "done");
});

test("§7.2: a challenge works once, in the browser and the sign-in that asked for it, for ten minutes", async () => {
  const person = await server.person();
  const key = await addPasskey(person, new Authenticator({ step: 0, flags: usual | maySync | synced }));
  const [agent, thief] = [server.agent(), server.agent()];
  const [one, two] = ["one", "two"].map((it) => it.repeat(8));
  const named = await answerOf(agent, key, {}, { sign_in: one });
  await thief.post("/auth/login/passkey/options", { sign_in: one });
  refused(await send(thief, { ...named, sign_in: one }), /another sign-in/);
  refused(await send(agent, { ...named, sign_in: two }), /another sign-in/);

  const options = (await agent.post("/auth/login/passkey/options")).json;
  const [answer, copy] = [key.get(options, server.origin), new Map(agent.cookies)];
  const copied = () => Object.assign(server.agent(), { cookies: new Map(copy) });
  assert.deepEqual(tally((await times(3, () => send(agent, answer))).map(({ status }) => status)), { 200: 3 });
  assert.deepEqual([await amrOf(agent), await sessionsOf(person)], [["swk", "user", "mfa"], 2]);
  refused(await send(copied(), key.get(options, server.origin)), /has been used/);
  await agent.post("/auth/logout");
  assert.equal((await send(copied(), answer)).status, 403);
  await server.wait(61);
  refused(await send(copied(), answer), /has been used/);
  await server.wait(540);
  refused(await send(agent, { ...named, sign_in: one }), /expired/);
  assert.equal(await sessionsOf(person), 1);
});
