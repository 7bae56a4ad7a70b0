// What was stored by earlier code has to open. A folder in tests/fixtures never changes: add one with `make-fixture.js`.
import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { calculateJwkThumbprint, decodeJwt } from "jose";
import { createFsAuthStore, createLogin } from "../../dist/client/index.js";
import { caller, ownToken } from "../admin/scene.js";
import { byPassword, isSignedIn, totp, UNHURRIED } from "../harness/accounts.js";
import { Authenticator, addPasskey, byPasskey } from "../harness/authenticator.js";
import { folder, output, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { ADMIN, DEPLOYMENT, EVENTS, proofOf, provider, SITE, throughProvider } from "./deployment.js";

const fixtures = join(root, "tests/fixtures");

const EARLY = ["email", "cookies", "mfa", "registered", "auth.json"];
const FULL = [...EARLY, "dpop", "linked", "paired", "invitation", "admin", "addresses"];
/** What each folder holds. */
const FIXTURES = {
  "email-only": ["email"],
  "0.1.0": EARLY,
  "0.1.0-full": FULL,
  "tables-2": [...FULL, "passkey", "remembered"],
  "tables-3": [...FULL, "passkey", "remembered", "operated", "export.jsonl"],
  "0.2.0": [...FULL, "passkey", "remembered", "operated", "export.jsonl"],
};

/** The claims of the token that a stored grant gives now. */
async function refreshed(server, grant, params, headers) {
  const { status, json, text } = await server.agent().refresh(grant, params, headers);
  assert.equal(status, 200, text);
  return decodeJwt(json.access_token);
}

async function opens(server, account) {
  assert.equal((await server.person(account.email)).id, account.id);
  const claims = await refreshed(server, account);
  assert.deepEqual([claims.sub, claims.email], [account.id, account.email]);
  return claims;
}

/** A session lasts 400 days at most. After that it has to read as ended, and not as an error. */
async function lasts(server, cookies, until) {
  assert.equal(await isSignedIn(Object.assign(server.agent(), { cookies: new Map(cookies) })), Date.now() < until);
}

/** Each is named for the key of held.json, or the file, that it checks. */
const CHECKS = {
  // Its object is given the table of passkeys.
  async email(server, held) {
    await opens(server, held);
    const key = await addPasskey(await server.person(held.email));
    assert.equal((await byPasskey(server.agent(), key)).reply.json.account_id, held.id);
  },

  cookies: (server, held) => lasts(server, held.cookies, held.session_ends),

  async mfa(server, { mfa }) {
    const agent = await byPassword(server, mfa.email);
    assert.equal((await agent.post("/auth/mfa", { code: totp(mfa.secret, 1) })).json.step, "done");
  },

  // In 0.1.0-full the client did not list the refresh grant.
  async registered(server, { registered }) {
    const { client_id } = registered;
    assert.equal((await refreshed(server, registered, { client_id })).client_id, client_id);
  },

  async "auth.json"(server, _, home) {
    const path = join(folder(), "auth.json");
    cpSync(join(home, "auth.json"), path);
    const { endpoint: issuer, token } = JSON.parse(readFileSync(path, "utf8"));
    // The issuer's port was the fixture's own, so requests to it go to this server's.
    const send = (url, init) => fetch(url.replace(issuer, server.issuer), init);
    const flow = createLogin({
      issuer,
      authorizeEndpoint: issuer,
      tokenEndpoint: `${issuer}/oauth/token`,
      clientId: "cli",
      store: createFsAuthStore({ path }),
      fetch: send,
    });
    const renewed = await flow.getAccessToken();
    assert.notEqual(renewed, token.access_token);
    assert.equal(decodeJwt(renewed).sub, decodeJwt(token.access_token).sub);
  },

  async dpop(server, { dpop }) {
    assert.equal((await server.agent().refresh(dpop)).error, "invalid_grant");
    const { cnf } = await refreshed(server, dpop, {}, await proofOf(server, dpop.key));
    assert.equal(cnf.jkt, await calculateJwkThumbprint(dpop.key));
  },

  async linked(server, { linked, session_ends }) {
    await lasts(server, linked.cookies, session_ends);
    assert.equal((await refreshed(server, linked)).sub, linked.id);
    // Under another address, only the stored link can lead to the account.
    const browser = await throughProvider(server, linked.sub, "renamed@example.com");
    assert.equal((await browser.get("/auth/status")).json.account_id, linked.id);
  },

  async paired(server, { paired, id }) {
    const { sub, scope } = await refreshed(server, paired, { client_id: "tool" });
    assert.deepEqual([sub, scope], [id, "read"]);
  },

  // An invitation lasts 90 days at most.
  async invitation(server, { invitation: { token, id, ends } }) {
    const guest = server.agent();
    const { json, error } = await guest.post("/auth/invite", { token });
    await guest.post("/auth/change-password", { skip: "true" });
    const { authenticated, account_id, roles } = (await guest.get("/auth/status")).json;
    if (Date.now() < ends) assert.deepEqual([json.step, account_id, roles], ["new_password", id, ["editor"]]);
    else assert.deepEqual([error, authenticated], ["invalid_grant", false]);
  },

  admin: async (server, { admin }) => assert.deepEqual((await opens(server, admin)).roles, ["admin"]),

  async addresses(server, { addresses }) {
    assert.equal(new Set(addresses.map(({ id }) => id)).size, 4);
    for (const account of addresses) await opens(server, account);
  },

  async passkey(server, { passkey: { account, id, handle, key } }) {
    const held = { id, handle: Buffer.from(handle, "base64url"), privateKey: createPrivateKey({ key, format: "jwk" }) };
    const { reply } = await byPasskey(server.agent(), Object.assign(new Authenticator(), held, { counter: 1 }));
    assert.equal(reply.json.account_id, account);
  },

  async remembered(server, { remembered }) {
    await refreshed(server, remembered, { client_id: SITE.client_id });
    const person = await server.person(remembered.email);
    // Its resource is the fixture's issuer, so only the account's page can show it.
    const { name, remembered: all } = (await person.get("/account")).json;
    assert.deepEqual([name, all.map((it) => it.client_id)], ["Zoë", [SITE.client_id]]);
  },

  async operated(server, { operated: { client, email, password } }) {
    assert.equal((await ownToken(server.agent(), client)).status, 200);
    assert.ok(await isSignedIn(await byPassword(server, email, password)));
    const api = caller(await server.person(ADMIN));
    assert.equal((await api.all("users", { q: email })).length, 1);
    assert.equal((await api.all("events", { client: client.client_id }))[0].detail, "add_client");
  },

  async "export.jsonl"({ data }, held, home) {
    const ROOT_SECRET = readFileSync(join(data, "root-secret"), "utf8").trim();
    const server = await startServer({ ...DEPLOYMENT, ...UNHURRIED, ROOT_SECRET }, { outside: provider });
    const [api, lines] = [
      caller(await server.person(ADMIN)),
      readFileSync(join(home, "export.jsonl"), "utf8").trim().split("\n"),
    ];
    const { next_cursor: cursor } = (await api("POST", "/import", { lines })).json;
    assert.equal((await api("POST", "/import", { lines, cursor, with_grants: true })).json.taken, lines.length);
    for (const part of ["mfa", "passkey", "registered", "admin"]) await CHECKS[part](server, held);
    assert.equal((await ownToken(server.agent(), held.operated.client)).status, 200);
    await server.stop();
  },
};

const ran = [];

for (const [name, holds] of Object.entries(FIXTURES)) {
  test(`the data folder and the tokens of ${name} still work`, async (t) => {
    const [home, data] = [join(fixtures, name), folder()];
    const held = JSON.parse(readFileSync(join(home, "held.json"), "utf8"));
    const found = Object.keys(CHECKS).filter((part) => part in held || existsSync(join(home, part)));
    assert.deepEqual(found, holds);
    await output("tar", ["-xzf", join(home, "data.tar.gz"), "-C", data]);
    // Two of its accounts have one mailbox, and so share the pause between codes.
    const server = await startServer({ ...DEPLOYMENT, ...UNHURRIED, EVENTS }, { data, outside: provider });
    for (const part of holds) {
      await t.test(part, async () => {
        await CHECKS[part](server, held, home);
        ran.push(name);
      });
    }
    await server.stop();
  });
}

test("every folder was opened, and every check ran", () => {
  const folders = readdirSync(fixtures, { withFileTypes: true }).filter((it) => it.isDirectory());
  assert.deepEqual(new Set(ran), new Set(folders.map(({ name }) => name)));
  assert.deepEqual([folders.length, ran.length], [6, 60]);
});
