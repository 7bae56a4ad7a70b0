// Writes the calls that a built checkout sends to its objects, with their replies, to tests/fixtures/calls-<name>.jsonl:
// node_modules/.bin/node tests/upgrade/record-calls.js <name> <checkout> [<checkout of the objects, if another>]
import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { addTotp, byPassword, member, PASSWORD, tokenOf, totp, UNHURRIED } from "../harness/accounts.js";
import { REDIRECT } from "../harness/agent.js";
import { folder, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { ADMIN, DEPLOYMENT, provider, throughProvider } from "./deployment.js";

const [name, checkout, objectsCheckout = checkout] = process.argv.slice(2);

function recorder() {
  const modulesRoot = folder();
  cpSync(join(root, "tests/upgrade/recorder.js"), join(modulesRoot, "recorder.js"));
  const modules = [{ type: "ESModule", path: join(modulesRoot, "recorder.js") }];
  for (const [part, from] of Object.entries({ worker: checkout, objects: objectsCheckout })) {
    cpSync(join(from, "dist/worker"), join(modulesRoot, part), { recursive: true });
    modules.push({ type: "ESModule", path: join(modulesRoot, part, "index.js") });
    modules.push({ type: "CompiledWasm", path: join(modulesRoot, part, "core_bg.wasm") });
  }
  return { modulesRoot, modules };
}

async function answered(status, request) {
  const reply = await request;
  assert.equal(reply.status, status, reply.text);
  return reply.json;
}

async function whileGrantsFail(server, request) {
  await server.probe("set?fail=open_grant");
  await answered(503, request());
  await server.probe("set");
}

async function devices(server, person, other) {
  const [wanted, unwanted] = [await person.start(), await person.start()];
  await answered(400, person.poll(wanted, {}, { prefer: "wait=1" }));
  await answered(200, person.get(`/device?user_code=${wanted.user_code}`));
  await answered(400, other.approve(wanted));
  await answered(200, person.approve(wanted));
  await whileGrantsFail(server, () => person.poll(wanted));
  // The server releases the approval once more, half a second later.
  await new Promise((resolve) => setTimeout(resolve, 1000));
  const token = await answered(200, person.poll(wanted));
  await answered(400, person.poll(wanted));
  await answered(200, person.deny(unwanted));
  await answered(400, person.poll(unwanted));
  await answered(400, person.refresh(token, { client_id: "other" }));
  await answered(200, person.refresh(token));
  await answered(200, person.refresh(token));
  await answered(200, person.post("/oauth/revoke", { client_id: "cli", token: token.refresh_token }));
  await answered(400, person.refresh(token));
  const guesser = server.agent();
  for (const status of [400, 400, 400, 400, 400, 429])
    await answered(status, guesser.get("/device?user_code=BBBBBBBB"));
}

async function registeredClient(person) {
  const described = JSON.stringify({ redirect_uris: [REDIRECT], token_endpoint_auth_method: "none" });
  const { client_id } = await answered(201, person.post("/oauth/register", described));
  await answered(200, person.exchange(await person.code({ client_id })));
}

async function pairing(server, person) {
  const authorization = `Bearer ${(await person.tokens({ client_id: "tool" })).access_token}`;
  const { pairing_id, code } = await answered(200, person.post("/pair/start", { scope: "read" }, { authorization }));
  const exchange = () => server.agent().post("/pair/exchange", { pairing_id, code });
  await answered(200, person.get(`/pair/events?pairing_id=${pairing_id}`));
  await whileGrantsFail(server, exchange);
  const { access_token: token } = await answered(200, exchange());
  await answered(400, exchange());
  const { ticket } = await answered(200, server.agent().post("/pair/exchange", { token }));
  const tab = new WebSocket(`${server.origin.replace("http", "ws")}/pair/events?ticket=${ticket}`);
  await new Promise((onopen, onerror) => Object.assign(tab, { onopen, onerror }));
  tab.close();
}

async function credentials(server) {
  const email = "careful@example.com";
  const person = await member(server, email);
  const { secret, backup_codes } = await addTotp(person);
  await answered(400, person.post("/auth/login/password", { email, password: `not ${PASSWORD}` }));
  await answered(200, (await byPassword(server, email)).post("/auth/mfa", { code: totp(secret, 1) }));
  await answered(200, (await byPassword(server, email)).post("/auth/mfa", { method: "backup", code: backup_codes[0] }));
  await answered(200, person.post("/auth/mfa", { action: "backup_codes" }));
  await answered(200, person.post("/auth/mfa", { action: "add", method: "sms", to: "+442079460000" }));
  await answered(200, person.post("/auth/mfa", { code: (await server.mailTo("+442079460000")).code }));
  await answered(200, person.post("/auth/mfa", { action: "remove", method: "totp" }));
  await answered(200, person.post("/auth/refresh"));
  const { sessions } = await answered(200, person.get("/auth/sessions"));
  await answered(200, person.post("/auth/sessions", { id: sessions.find((it) => !it.current).id }));
  await answered(200, person.post("/auth/sessions", { others: "true" }));
  await answered(200, person.post("/auth/logout"));
  return person;
}

async function identities(server) {
  const [linked, owner] = [await throughProvider(server, "7", "linked@example.com"), server.agent()];
  await answered(200, linked.post("/auth/change-password", { new_password: PASSWORD }));
  await answered(200, linked.post("/auth/oauth/corp/unlink"));
  await answered(200, owner.post("/auth/recovery", { email: "linked@example.com" }));
  const { code } = await server.mailTo("linked@example.com");
  await answered(400, owner.post("/auth/login/code", { code: code === "000000" ? "000001" : "000000" }));
  await answered(200, owner.post("/auth/login/code", { code }));
  await answered(200, owner.post("/auth/change-password", { new_password: `another, ${PASSWORD}` }));
}

async function administration(server, admin, { id }) {
  await answered(200, admin.post("/auth/invite", { email: "guest@example.com", roles: "editor" }));
  await answered(200, server.agent().post("/auth/invite", tokenOf(await server.mailTo("guest@example.com"))));
  for (const action of ["reset_mfa", "require_password_change", "sign_out", "disable", "enable", "delete"])
    await answered(200, admin.post(`/auth/accounts/${id}`, { action }));
}

test("the calls are written", async () => {
  const LIFETIMES = { ...UNHURRIED.LIFETIMES, max_wait: 1 };
  const settings = { ...DEPLOYMENT, ...UNHURRIED, LIFETIMES, SHARDS: 1, PASSWORDS: { memory_kib: 7168, passes: 1 } };
  const server = await startServer(settings, { outside: provider, worker: recorder() });
  const [person, admin] = [await server.person("plain@example.com"), await server.person(ADMIN)];
  await devices(server, person, admin);
  await registeredClient(person);
  await pairing(server, person);
  await identities(server);
  await administration(server, admin, await credentials(server));
  const lines = (await server.probe("calls")).map((call) => `${JSON.stringify(call)}\n`);
  writeFileSync(join(root, `tests/fixtures/calls-${name}.jsonl`), lines.join(""), { flag: "wx" });
});
