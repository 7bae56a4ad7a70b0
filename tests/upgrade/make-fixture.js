// Writes what this build stores into tests/fixtures/<name>: node_modules/.bin/node tests/upgrade/make-fixture.js <name>
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { exportJWK, generateKeyPair } from "jose";
import { createDeviceFlow, createFsAuthStore } from "../../dist/client/index.js";
import { caller } from "../admin/scene.js";
import { addTotp, member, tokenOf } from "../harness/accounts.js";
import { DEVICE_GRANT, REDIRECT } from "../harness/agent.js";
import { addPasskey } from "../harness/authenticator.js";
import { output, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { ADMIN, DEPLOYMENT, EVENTS, proofOf, provider, SITE, throughProvider } from "./deployment.js";

const DAY = 86_400;
/** The longest that the settings allow. */
const LIFETIMES = { session: 400 * DAY, refresh_idle: 3650 * DAY, invite: 90 * DAY, unused_client: 3650 * DAY };
/** As they are stored and mailed to. */
const ADDRESSES = ["a@xn--mller-kva.example", "b@xn--bcher-kva.example", "c+tag@example.com", "ren\u00e9@example.com"];

const endOf = (seconds) => Date.now() + seconds * 1000;

function refreshTokenOf({ refresh_token }) {
  assert.ok(refresh_token);
  return { refresh_token };
}

async function signedIn(person) {
  return { email: person.email, id: person.id, ...refreshTokenOf(await person.tokens()) };
}

async function registered(person) {
  const described = {
    redirect_uris: [REDIRECT],
    grant_types: [DEVICE_GRANT, "refresh_token"],
    token_endpoint_auth_method: "none",
  };
  const { client_id, grant_types } = (await person.post("/oauth/register", JSON.stringify(described))).json;
  return { client_id, grant_types, ...refreshTokenOf(await person.tokens({ client_id })) };
}

async function bound(server, person) {
  const key = await exportJWK((await generateKeyPair("ES256", { extractable: true })).privateKey);
  const started = await person.start();
  await person.approve(started);
  const { json } = await person.poll(started, {}, await proofOf(server, key));
  assert.equal(json.token_type, "DPoP");
  return { key, ...refreshTokenOf(json) };
}

async function linked(server) {
  const [sub, email] = ["employee 7", "linked@example.com"];
  const browser = await throughProvider(server, sub, email);
  const { account_id: id } = (await browser.get("/auth/status")).json;
  assert.ok(id);
  return { sub, email, id, ...refreshTokenOf(await browser.tokens()), cookies: [...browser.cookies] };
}

async function paired(server, person) {
  const authorization = `Bearer ${(await person.tokens({ client_id: "tool" })).access_token}`;
  const { pairing_id, code } = (await person.post("/pair/start", { scope: "read" }, { authorization })).json;
  return refreshTokenOf((await server.agent().post("/pair/exchange", { pairing_id, code })).json);
}

async function invitation(server, admin) {
  const [email, ends] = ["guest@elsewhere.example", endOf(LIFETIMES.invite)];
  const { account_id: id } = (await admin.post("/auth/invite", { email, roles: "editor" })).json;
  return { email, id, ends, ...tokenOf(await server.mailTo(email)) };
}

async function withPasskey(server) {
  const person = await server.person("passkey@example.com");
  const { id, handle, privateKey, reply } = await addPasskey(person);
  assert.equal(reply.status, 200);
  const key = privateKey.export({ format: "jwk" });
  return { account: person.id, id, handle: handle.toString("base64url"), key };
}

async function remembered(server) {
  const person = await server.person("named@example.com");
  await person.post("/auth/name", { name: "Zoë" });
  return { email: person.email, ...refreshTokenOf((await person.exchange(await person.code(SITE))).json) };
}

/** A client that an admin has added, and a user who was moved in with a bcrypt hash of `password`. */
async function operated(admin) {
  const api = caller(admin);
  const { id: client_id, client_secret } = (await api("POST", "/clients", { id: "job", confidential: true })).json;
  const [email, password] = ["moved@example.com", "a password from elsewhere"];
  const password_hash = "$2b$04$.erHiBxiiuGK9Qcpt/7U2OsEO19qQ2ppL/GrK032LQ6blitoSAWZu";
  const { results } = (await api("POST", "/import", { users: [{ email, password_hash }], verified: true })).json;
  assert.equal(results[0].outcome, "added");
  return { client: { client_id, client_secret }, email, password };
}

test("the fixture is written", async () => {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const home = join(root, "tests/fixtures", process.argv[2] ?? version);
  mkdirSync(home);
  const settings = { ...DEPLOYMENT, EVENTS, SHARDS: 1, LIFETIMES: { ...LIFETIMES, access_token: 5 } };
  const server = await startServer(settings, { outside: provider });
  const session_ends = endOf(LIFETIMES.session);
  const [person, careful] = [await server.person("plain@example.com"), await member(server, "careful@example.com")];
  const admin = await server.person(ADMIN);
  const held = {
    issuer: server.issuer,
    ...(await signedIn(person)),
    cookies: [...person.cookies],
    session_ends,
    mfa: { email: careful.email, secret: (await addTotp(careful)).secret },
    registered: await registered(person),
    dpop: await bound(server, person),
    linked: await linked(server),
    paired: await paired(server, person),
    invitation: await invitation(server, admin),
    admin: await signedIn(admin),
    addresses: await Promise.all(ADDRESSES.map(async (email) => signedIn(await server.person(email)))),
    passkey: await withPasskey(server),
    remembered: await remembered(server),
    operated: await operated(admin),
  };
  const store = createFsAuthStore({ path: join(home, "auth.json") });
  await createDeviceFlow({
    host: "acme",
    issuer: server.issuer,
    clientId: "cli",
    store,
    onCodeIssued: (prompt) => person.approve(prompt),
  }).run();
  const { lines, next_cursor } = (await admin.get("/admin/export")).json;
  assert.equal(next_cursor, undefined);
  writeFileSync(join(home, "export.jsonl"), `${lines.join("\n")}\n`);
  await server.stop();
  writeFileSync(join(home, "held.json"), `${JSON.stringify(held, null, 2)}\n`);
  const anonymously = ["--owner=0", "--group=0", "--numeric-owner", "--exclude=*-shm"];
  await output("tar", [...anonymously, "-czf", join(home, "data.tar.gz"), "-C", server.data, "do", "root-secret"]);
});
