// Guards that have to hold when settings change, and against somebody who leans on them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { calculateJwkThumbprint, exportJWK, generateKeyPair, SignJWT } from "jose";
import { createDeviceFlowHandlers, createMemoryPendingStore, toNodeHandler } from "../../dist/server/index.js";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, totp, UNHURRIED } from "../harness/accounts.js";
import { Agent } from "../harness/agent.js";
import { hooked } from "../harness/neighbours.js";
import { eventually, listen, sleep, tally, times } from "../harness/scratch.js";
import { PROBED, SETTINGS, startServer } from "../harness/server.js";

const [own, other, googles] = await times(3, () => generateKeyPair("ES256"));
const robots = await Promise.all(
  ["robot", "flooder"].map(async (id) => ({ id, scopes: [], jwks: { keys: [await exportJWK(own.publicKey)] } })),
);
const [OLD, NEW] = ["first", "second"].map((word) => `the ${word} root secret, of 32 characters or more`);
let idToken;
const GOOGLE = "https://accounts.google.com";
const google = {
  "/.well-known/openid-configuration": () => ({
    issuer: GOOGLE,
    ...Object.fromEntries(
      ["authorization_endpoint", "token_endpoint", "jwks_uri"].map((it) => [it, `${GOOGLE}/${it}`]),
    ),
  }),
  "/jwks_uri": async () => ({ keys: [await exportJWK(googles.publicKey)] }),
  "/token_endpoint": () => ({ access_token: "ya29", id_token: idToken }),
};
const server = await startServer(
  {
    ...UNHURRIED,
    ROOT_SECRET: OLD,
    CLIENTS: [...SETTINGS.CLIENTS, ...robots],
    SIGN_IN: { allow: ["@example.com", "@gmail.com"], admins: ["admin@example.com"] },
    PROVIDERS: [{ id: "google", client_id: "id" }],
  },
  { ...PROBED, outside: async ({ url }) => Response.json(await google[new URL(url).pathname]()) },
);
const signed = (claims, { privateKey }, header) =>
  new SignJWT({ jti: crypto.randomUUID(), ...claims })
    .setProtectedHeader({ alg: "ES256", ...header })
    .setIssuedAt()
    .setExpirationTime("5m")
    .sign(privateKey);
const proof = async (pair, issuer = server.issuer) => ({
  dpop: await signed({ htm: "POST", htu: `${issuer}/oauth/token` }, pair, {
    typ: "dpop+jwt",
    jwk: await exportJWK(pair.publicKey),
  }),
});
const assertion = (id) => signed({ iss: id, sub: id, aud: server.issuer }, own);
const asClient = async (client_assertion) => {
  const client_assertion_type = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
  const form = { grant_type: "client_credentials", client_assertion_type, client_assertion };
  return (await server.agent().post("/oauth/token", form)).status;
};

test("a decision in the form of Approve is honoured, and an unknown one is refused", async () => {
  const person = await server.person();
  for (const [fields, status, outcome] of [
    [{ decision: "deny" }, 200, "access_denied"],
    [{ action: " Deny " }, 200, "access_denied"],
    [{ decision: "reject" }, 400, "authorization_pending"],
    [{ decision: "approve" }, 200, undefined],
  ]) {
    const started = await person.start();
    assert.deepEqual(
      [(await person.approve(started, fields)).status, (await person.poll(started)).error],
      [status, outcome],
    );
  }
});

for (const [name, deploy] of Object.entries({
  "the Worker": async (hooks) => (await startServer(await hooked(hooks))).issuer,
  async "the library"(hooks) {
    let routes;
    const baseUrl = await listen((req, res) => toNodeHandler(routes[req.url])(req, res));
    const options = { baseUrl, secret: OLD, pendingStore: createMemoryPendingStore(), ...hooks };
    const { authorize, token, approve } = createDeviceFlowHandlers(options);
    routes = { "/device/authorize": authorize, "/oauth/token": token, "/device/approve": approve };
    return baseUrl;
  },
})) {
  test(`with a host's own tokens, ${name} demands the key that dpop_jkt names and tells the hook of it`, async () => {
    const issueAccessToken = ({ dpopJkt }) => ({ token: `bound to ${dpopJkt}` });
    const issuer = await deploy({ resolveUserSession: () => ({ accountId: 1 }), issueAccessToken });
    const [agent, dpop_jkt] = [new Agent(issuer), await calculateJwkThumbprint(await exportJWK(own.publicKey))];
    const started = await agent.start({ dpop_jkt });
    await agent.approve(started);
    for (const headers of [{}, await proof(other, issuer)])
      assert.equal((await agent.poll(started, {}, headers)).error, "invalid_grant");
    assert.equal((await agent.poll(started, {}, await proof(own, issuer))).json.access_token, `bound to ${dpop_jkt}`);
  });
}

test("a thief who adds a key to a copied token loses the grant at the owner's next try", async () => {
  const person = await server.person();
  const copied = await person.tokens();
  const stolen = (await person.refresh(copied, {}, await proof(other))).json;
  assert.equal((await person.refresh(copied)).error, "invalid_grant");
  assert.equal((await person.refresh(stolen, {}, await proof(other))).error, "invalid_grant");
});

test("an authenticator outlives a rotation that is rolled back, and a lost secret is named and can be brought back", async () => {
  const person = await member(server);
  const { secret, backup_codes } = await addTotp(person);
  const answer = async (form) => (await byPassword(server, person.email)).post("/auth/mfa", form);
  await server.restart({ ROOT_SECRET: NEW, ROOT_SECRET_PREVIOUS: OLD });
  await person.get("/.well-known/jwks.json");
  await server.restart();
  assert.match((await answer({ code: totp(secret) })).text, /has been used|"done"/);

  await server.restart({ ROOT_SECRET: NEW });
  assert.equal((await answer({ code: totp(secret, 1) })).status, 503);
  await eventually(() => /"error".*ROOT_SECRET_PREVIOUS/.test(server.logs.join("\n")));
  assert.equal((await answer({ method: "backup", code: backup_codes[0] })).json.step, "done");
  await server.restart({ ROOT_SECRET: NEW, ROOT_SECRET_PREVIOUS: OLD });
  assert.equal((await answer({ code: totp(secret, 1) })).json.step, "done");
  await server.restart();
});

test("Google's word opens an account only for Gmail or a domain that it hosts, under either issuer", async () => {
  for (const [claims, isSignedUp] of [
    [{ email: "admin@example.com" }, false],
    [{ email: "hosted@example.com", hd: "example.com" }, true],
    [{ email: "somebody@gmail.com", iss: "accounts.google.com" }, true],
  ]) {
    const agent = server.agent();
    const { searchParams } = new URL((await agent.get("/auth/oauth/google")).json.redirect_to);
    const usual = { iss: GOOGLE, aud: "id", sub: claims.email, nonce: searchParams.get("nonce"), email_verified: true };
    idToken = await signed({ ...usual, ...claims }, googles);
    await agent.get(`/auth/oauth/google/callback?code=1&state=${searchParams.get("state")}`);
    assert.equal(await isSignedIn(agent), isSignedUp, claims.email);
  }
});

test("a stranger's wrong passwords hold up neither the owner's session nor their known browser", async () => {
  const person = await member(server);
  await times(6, () => byPassword(server, person.email, "wrong"));
  assert.equal((await byPassword(server, person.email)).reply.status, 429);
  const new_password = "another long walk";
  assert.equal((await person.post("/auth/change-password", { password: PASSWORD, new_password })).status, 200);
  await person.post("/auth/logout");
  assert.equal((await byPassword(server, person.email, new_password, person)).reply.json.step, "done");

  const known = await server.person();
  assert.equal(
    (await byPassword(server, person.email, new_password, known)).reply.status,
    429,
    "known to another account",
  );
});

test("lockouts and spent assertions hold through a change of SHARDS or of the root secret", async () => {
  const [emails, assertions] = [
    Array.from({ length: 3 }, (_, n) => `locked${n}@example.com`),
    await times(3, () => assertion("robot")),
  ];
  for (const email of emails) await times(5, () => byPassword(server, email, "wrong"));
  assert.deepEqual(await Promise.all(assertions.map(asClient)), [200, 200, 200]);
  for (const change of [{ SHARDS: 7 }, { SHARDS: 1000 }, { ROOT_SECRET: NEW, ROOT_SECRET_PREVIOUS: OLD }]) {
    await server.restart(change);
    const tries = await Promise.all(emails.map((email) => byPassword(server, email, "wrong")));
    assert.deepEqual(
      [tries.map(({ reply }) => reply.status), await Promise.all(assertions.map(asClient))],
      [Array(3).fill(429), Array(3).fill(401)],
    );
  }
});

test("lowering SHARDS loses no live code", async () => {
  await server.restart({ SHARDS: 32 });
  const person = await server.person();
  const waiting = await times(6, () => person.start());
  await server.restart({ SHARDS: 1 });
  for (const started of [...waiting, await person.start()]) {
    await person.approve(started);
    assert.equal((await person.poll(started)).status, 200);
  }
});

test("one client or account cannot store proofs without limit, and holds up no other", async () => {
  await server.restart({ LIMITS: { ...UNHURRIED.LIMITS, proofs_per_minute: 10 } });
  assert.deepEqual(tally(await times(30, async () => asClient(await assertion("flooder")))), { 200: 10, 429: 20 });
  const [flooder, bystander] = [await server.person(), await server.person()];
  const refresh = async (person, tokens) => (await person.refresh(tokens, {}, await proof(own))).status;
  const tokens = await flooder.tokens();
  assert.deepEqual(tally(await times(30, () => refresh(flooder, tokens))), { 200: 10, 429: 20 });
  assert.equal(await refresh(bystander, await bystander.tokens()), 200);
});

test("an authenticator's code can be guessed 20 times a day, and a backup code still works after that", async () => {
  await server.restart({ LIFETIMES: { lockout: 1, sign_in_resend: 0 } });
  const person = await member(server);
  const [{ secret, backup_codes }, statuses] = [await addTotp(person), []];
  const agent = await byPassword(server, person.email);
  for (let round = 0; round < 5; round += 1) {
    statuses.push(...(await times(5, () => agent.post("/auth/mfa", { code: totp(secret, 9) }))).map((it) => it.status));
    await sleep(1100);
  }
  assert.deepEqual(tally(statuses), { 400: 20, 429: 5 });
  assert.equal((await agent.post("/auth/mfa", { code: totp(secret, 1) })).status, 429);
  assert.equal((await agent.post("/auth/mfa", { method: "backup", code: backup_codes[0] })).json.step, "done");
});

test("a sweep of the counts reads no more rows among 5,000 live ones than among a few", async () => {
  const ask = (command, text) => server.probe(`${command}?class=LIMITS&name=apart&${new URLSearchParams(text)}`);
  const hit = { shard: 0, key: "key", most: 1, window: 3_600_000, counts: true };
  await ask("call", { call: JSON.stringify({ hit }) });
  const few = await ask("alarm");
  await ask("sql", {
    statement: `WITH RECURSIVE ids(id) AS (SELECT 1 UNION SELECT id + 1 FROM ids WHERE id < 5000)
      INSERT INTO postern_counters SELECT id, 9000000000000, '[]' FROM ids`,
  });
  assert.ok(few > 0 && (await ask("alarm")) <= few + 2);
});
