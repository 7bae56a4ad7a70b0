import assert from "node:assert/strict";
import { test } from "node:test";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, totp } from "../harness/accounts.js";
import { Authenticator, addPasskey, byPasskey, FLAGS } from "../harness/authenticator.js";
import { PROBED, startServer } from "../harness/server.js";
import { ADMIN, newAddress, signInWith, startOwned, throughProvider } from "../owner/scene.js";

const server = await startOwned();
const REQUIRED = { MFA: { required: true } };
const unverified = { flags: FLAGS.present };
const amrOf = async (agent) => (await agent.get("/auth/session")).json.amr;
const listOf = async (person) => (await person.get("/auth/passkeys")).json.passkeys;
const remove = (person, { id }) => person.send("DELETE", `/auth/passkeys/${id}`);
const signsIn = async (key) => (await byPasskey(server.agent(), key)).reply.status === 200;

async function holder(kind) {
  await server.restart();
  const person = await member(server, newAddress());
  return [person, await addPasskey(person, new Authenticator(kind))];
}

test("without required MFA a passkey is one more way in, and no step for the others", async () => {
  const [person, key] = await holder();
  assert.equal((await byPassword(server, person.email)).reply.json.step, "done");
  assert.deepEqual(await amrOf(await byPasskey(server.agent(), key, unverified)), ["hwk", "user"]);
});

test("where it is what satisfies required MFA, every other way in asks for it, and it cannot be removed", async () => {
  const [person, key] = await holder();
  await throughProvider(server, person.email, person.email).then((agent) =>
    server.byCode(person.email, undefined, { agent }),
  );
  await server.restart(REQUIRED);
  const agent = await byPasskey(server.agent(), key);
  assert.equal((await agent.refresh(await agent.tokens())).status, 200);
  assert.equal(await isSignedIn(person), false);
  const others = [
    await byPassword(server, person.email),
    await server.byCode(person.email),
    await throughProvider(server, person.email, person.email),
  ];
  for (const other of others) {
    assert.deepEqual(other.reply.json.methods, ["passkey"]);
    assert.equal((await other.post("/auth/mfa", { action: "add", method: "totp" })).status, 401);
    assert.equal((await other.post("/auth/mfa", { code: "000000" })).status, 400);
    assert.deepEqual(
      (await other.post("/auth/login/passkey/options")).json.allowCredentials.map(({ id }) => id),
      [key.id],
    );
    await byPasskey(other, key, { ...unverified, response: { userHandle: null } });
    assert.deepEqual((await amrOf(other)).slice(1), ["hwk", "mfa"]);
  }
  assert.match((await remove(agent, key)).text, /last method cannot be removed/);
});

test("without user verification it is one factor, and never both", async () => {
  const [person, key] = await holder();
  const pinless = await addPasskey(person, new Authenticator(unverified));
  await server.restart(REQUIRED);
  // One that was made without it may have been given a PIN by whoever found it.
  for (const agent of [
    await byPasskey(server.agent(), key, unverified),
    await byPasskey(server.agent(), pinless, { flags: 5 }),
  ]) {
    assert.deepEqual(agent.reply.json.methods, ["password", "email"]);
    assert.equal((await byPasskey(agent, key, unverified)).reply.json.step, "mfa");
    await agent.post("/auth/mfa", { method: "password", password: PASSWORD });
    assert.deepEqual(await amrOf(agent), ["hwk", "user", "pwd", "mfa"]);
  }
  await byPasskey(await byPassword(server, person.email), pinless, { flags: 5 });
  assert.equal((await byPasskey(server.agent(), pinless, { flags: 5 })).reply.json.step, "done");
});

test("it is a second proof beside a factor, for its own account only", async () => {
  const [[, strangers], [person, key]] = [await holder(), await holder()];
  const { secret } = await addTotp(person);
  const agent = await byPassword(server, person.email);
  assert.deepEqual(agent.reply.json.methods, ["totp", "passkey", "backup"]);
  for (const twist of [{}, { response: { userHandle: null } }]) {
    const { json } = (await byPasskey(agent, strangers, twist)).reply;
    assert.deepEqual([json.step, json.error], ["mfa", "invalid_grant"]);
  }
  assert.equal((await byPasskey(agent, key)).reply.json.account_id, person.id);
  assert.equal(
    (await (await byPassword(server, person.email)).post("/auth/mfa", { code: totp(secret, 1) })).json.step,
    "done",
  );
});

test("they are listed, renamed and removed, which is mailed once and ends the other sessions that came by it", async () => {
  const [person, key] = await holder({ flags: 5 | FLAGS.maySync });
  const other = await byPasskey(server.agent(), key, { flags: 5 | FLAGS.maySync | FLAGS.synced });
  await person.post(`/auth/passkeys/${key.id}`, { name: " <b>Work\u202e</b> " });
  const [{ id, name, synced, created_at, last_used_at }] = await listOf(person);
  assert.deepEqual([id, name, synced, last_used_at >= created_at], [key.id, "<b>Work</b>", true, true]);
  assert.match((await person.page("/account")).text, /&#60;b&#62;Work/);
  assert.equal((await remove(await server.person(), key)).status, 404);
  assert.deepEqual([(await remove(person, key)).status, (await remove(person, key)).status], [200, 200]);
  assert.deepEqual([await isSignedIn(person), await isSignedIn(other), await listOf(person)], [true, false, []]);
  assert.match((await byPasskey(server.agent(), key)).reply.text, /may have been removed/);
  assert.equal(server.mails.filter((it) => it.to === person.email && it.kind === "passkey_removed").length, 1);
  assert.equal((await addPasskey(await server.person(), key)).reply.status, 200);
});

test("adding and removing take a fresh sign-in, with MFA if there is any, and a passkey gives one", async () => {
  const [person, key] = await holder();
  const single = await byPassword(server, person.email);
  await addTotp(person);
  assert.deepEqual([(await addPasskey(single)).reply.status, (await remove(single, key)).status], [401, 401]);
  await server.wait(601);
  assert.equal((await addPasskey(person)).reply.status, 401);
  assert.equal((await addPasskey(await byPasskey(person, key))).reply.status, 200);
  server.rewind();
});

test("under required MFA, removing the last passkey and the last factor at once leaves one", async () => {
  await server.restart(REQUIRED);
  for (let round = 0; round < 4; round += 1) {
    const person = await server.person(newAddress());
    await addTotp(person);
    const key = await addPasskey(person);
    const both = [remove(person, key), person.post("/auth/mfa", { action: "remove", method: "totp" })];
    assert.deepEqual((await Promise.all(both)).map(({ status }) => status).sort(), [200, 400]);
  }
});

test("an account has 20 at most", async () => {
  const [person] = await holder();
  const replies = [];
  for (let n = 0; n < 17; n += 1) await addPasskey(person);
  for (const { reply } of await Promise.all([1, 2, 3].map(() => addPasskey(person)))) replies.push(reply.status);
  assert.deepEqual([replies.sort(), (await listOf(person)).length], [[200, 200, 400], 20]);
  assert.match((await addPasskey(person)).reply.text, /20 passkeys/);
});

test("recovery after its MFA step, an admin's reset and deletion remove them, and a disabled account's opens nothing", async () => {
  const all = [await holder(), await holder(), await holder(), await holder()];
  const admin = await server.person(ADMIN);
  for (const [n, action] of ["reset_mfa", "delete", "disable"].entries()) {
    const agent = await byPasskey(server.agent(), all[n][1]);
    assert.ok(await isSignedIn(agent));
    await admin.post(`/auth/accounts/${all[n][0].id}`, { action });
    assert.deepEqual([await signsIn(all[n][1]), await isSignedIn(agent)], [false, false], action);
  }
  await server.restart(REQUIRED);
  const [person, key] = all[3];
  const agent = await server.byCode(person.email, "/auth/recovery");
  assert.equal((await agent.post("/auth/change-password", { new_password: `${PASSWORD}!` })).status, 401);
  await byPasskey(agent, key);
  assert.equal((await agent.post("/auth/change-password", { new_password: `${PASSWORD}!` })).json.step, "recovered");
  assert.equal(await signsIn(key), false);
});

test("they can be switched off, and rp_id has to be a parent of the issuer's host", async () => {
  const [person, key] = await holder();
  const agent = await byPasskey(server.agent(), key);
  await server.restart(signInWith({ methods: ["email", "password"] }));
  for (const path of [
    "/auth/login/passkey/options",
    "/auth/login/passkey",
    "/auth/passkeys/options",
    "/auth/passkeys",
  ]) {
    assert.equal((await person.post(path)).status, 403);
  }
  assert.doesNotMatch(
    (await person.page("/account")).text + (await server.agent().page("/auth/login")).text,
    /<script|a passkey/,
  );
  assert.equal(await isSignedIn(agent), false);
  const ISSUER = "https://auth.example.com";
  await server.restart({ ISSUER, PASSKEYS: { rp_id: "example.com" } });
  assert.equal(
    (await server.agent().post("/auth/login/passkey/options", {}, { origin: ISSUER })).json.rpId,
    "example.com",
  );
  await server.restart({ ISSUER, PASSKEYS: { rp_id: "other.example" } });
  assert.match((await server.agent().get("/auth/login")).text, /PASSKEYS\.rp_id/);
});

test("the sign-in page and its options touch no object, and tell nothing of an account", async () => {
  const probed = await startServer({}, PROBED);
  const [person, agent] = [await probed.person(), probed.agent()];
  await addPasskey(person);
  const options = async (email) => ({
    ...(await agent.post("/auth/login/passkey/options", { email })).json,
    challenge: 0,
  });
  await probed.restart();
  const cost = await probed.cost(async () => {
    await agent.page("/auth/login");
    assert.deepEqual(await options(person.email), await options("nobody@example.com"));
  });
  assert.deepEqual(cost, { requests: 3, hops: 0, rows: 0 });
});
