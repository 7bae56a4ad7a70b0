// One mailbox is one account however it is encoded, and a host name may be written in Unicode.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { byPassword, PASSWORD, UNHURRIED } from "../harness/accounts.js";
import { authorization } from "../harness/agent.js";
import { folder, output, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { ADMIN, DEPLOYMENT, provider, throughProvider } from "../upgrade/deployment.js";

const [fixture, data] = [join(root, "tests/fixtures/0.1.0-full"), folder()];
const held = JSON.parse(readFileSync(join(fixture, "held.json"), "utf8"));
await output("tar", ["-xzf", join(fixture, "data.tar.gz"), "-C", data]);
const server = await startServer({ ...DEPLOYMENT, ...UNHURRIED }, { data, outside: provider });

/** Signs in by whatever mail comes, to whichever spelling. */
async function enter(email, at = server, by = "code") {
  const [agent, before] = [at.agent(), at.mails.length];
  await agent.post("/auth/login/email", { email });
  const { code, url } = await at.mailTo(at.mails[before].to);
  const { json } = await agent.post(`/auth/login/${by}`, { code, token: new URL(url).searchParams.get("token") });
  assert.equal(json.step, "done", JSON.stringify(json));
  return Object.assign(agent, { id: json.account_id });
}

async function accountsOf(...emails) {
  const ids = [];
  for (const email of emails) ids.push((await enter(email)).id, (await enter(email, server, "link")).id);
  return [...new Set(ids)];
}

test("each encoding of a mailbox opens one account", async () => {
  for (const spellings of [
    ["c@müller.example", "c@xn--mller-kva.example", "C@MÜLLER.example", "c@mu\u0308ller。example"],
    ["zoe\u0308@example.com", "zoë@example.com", "ZOË@ｅxample.com"],
    ["d@xn--strae-oqa.example", "d@straße.example"],
  ]) {
    assert.equal((await accountsOf(...spellings)).length, 1, spellings[0]);
  }
});

test("dots, tags, ß and ligatures make other mailboxes", async () => {
  const names = ["ab@c.example", "a.b@c.example", "ab+x@c.example", "fi@c.example", "ﬁ@c.example"];
  assert.equal((await accountsOf(...names, "e@straße.example", "e@strasse.example")).length, 7);
});

test("an account of 0.1.0 opens under any spelling, and of two the exact one does", async () => {
  const [lone, unicode, ascii, decomposed] = held.addresses;
  assert.deepEqual(await accountsOf("a@xn--mller-kva.example", "a@mu\u0308ller.example", lone.email), [lone.id]);
  assert.deepEqual(await accountsOf("ren\u00e9@example.com", decomposed.email), [decomposed.id]);
  assert.deepEqual(await accountsOf(unicode.email, "B@BÜCHER.example"), [unicode.id]);
  assert.deepEqual(await accountsOf(ascii.email), [ascii.id]);
});

test("a password, a recovery, an invitation, a provider and the admin's search know the other spelling", async () => {
  const [{ id, email: stored }] = held.addresses;
  const [email, admin] = ["a@xn--mller-kva.example", await enter(ADMIN)];
  const agent = server.agent();
  await agent.post("/auth/recovery", { email });
  await agent.post("/auth/login/code", { code: (await server.mailTo(stored, "recovery")).code });
  assert.equal((await agent.post("/auth/change-password", { new_password: PASSWORD })).json.step, "recovered");
  assert.equal((await byPassword(server, email)).reply.json.account_id, id);
  assert.equal((await admin.post("/auth/invite", { email })).status, 409);
  assert.equal((await admin.get(`/auth/sessions/of?account=${email}`)).json.account_id, id);
  const federated = await throughProvider(server, "newcomer", email);
  assert.equal((await federated.get("/auth/status")).json.authenticated, false);
});

test("the spellings of a mailbox share its count of wrong passwords", async () => {
  const statuses = [];
  for (let n = 0; n < 6; n++) {
    statuses.push((await byPassword(server, n % 2 ? "f@müller.example" : "f@xn--mller-kva.example")).reply.status);
  }
  assert.deepEqual(statuses, [400, 400, 400, 400, 400, 429]);
});

test("host names in settings and redirects may be Unicode", async () => {
  const [unicode, ascii] = ["https://bücher.example", "https://xn--bcher-kva.example"];
  const own = await startServer({
    ...UNHURRIED,
    CLIENTS: [{ id: "cli", scopes: [], redirect_uris: [`${unicode}/back`] }],
    REGISTRATION: { dynamic: true },
    SIGN_IN: { allow: ["@müller.example"], admins: ["boss@MÜLLER.example"] },
    RESOURCES: [`${unicode}/api`],
    TRUSTED_ORIGINS: [unicode],
  });
  const boss = await enter("boss@xn--mller-kva.example", own);
  const status = await boss.get("/auth/status", { origin: ascii });
  assert.deepEqual([status.json.roles, status.headers.get("access-control-allow-origin")], [["admin"], ascii]);
  await enter("clerk@müller.example", own);
  const metadata = JSON.stringify({ redirect_uris: [`${unicode}/back`], token_endpoint_auth_method: "none" });
  const registered = await own.agent().post("/oauth/register", metadata, { "content-type": "application/json" });
  for (const client_id of ["cli", registered.json.client_id]) {
    for (const [asked, exchanged] of [
      [unicode, unicode],
      [ascii, ascii],
      [unicode, ascii],
    ]) {
      const { path, exchange } = authorization({ client_id, redirect_uri: `${asked}/back`, resource: `${asked}/api` });
      const back = await boss.consent(path);
      const code = { ...exchange, code: back.searchParams.get("code"), redirect_uri: `${exchanged}/back` };
      const { json, text } = await boss.exchange(code);
      assert.deepEqual([back.origin, json.token_type], [ascii, "Bearer"], text);
      assert.equal(new URL(decodeJwt(json.access_token).aud).href, `${ascii}/api`);
    }
  }
  await own.restart({ ISSUER: unicode });
  assert.equal((await own.agent().get("/.well-known/oauth-authorization-server")).json.issuer, ascii);
});
