import assert from "node:assert/strict";
import { test } from "node:test";
import { byPassword, isSignedIn, member, PASSWORD, tokenOf } from "../harness/accounts.js";
import { ADMIN, newAddress, signInWith, startOwned, throughProvider } from "./scene.js";

const server = await startOwned();
const only = (...methods) => server.restart(signInWith({ methods, recovery_signs_in: true }));
const offers = async (path = "/auth/login") => {
  const { text } = await server.agent().page(path);
  const marks = {
    email: /auth\/login\/email|Email me a code/,
    password: /login\/password|method=password/,
    provider: /auth\/oauth\/corp/,
  };
  return Object.keys(marks).filter((way) => marks[way].test(text));
};

test("with passwords only, no code or link signs in, and sign-up and recovery end in a password", async () => {
  await server.restart();
  const [old, waiting] = [await member(server, newAddress()), server.agent()];
  await waiting.post("/auth/login/email", { email: old.email });
  const mailed = await server.mailTo(old.email);
  await only("password");
  assert.deepEqual(await offers(), ["password"]);
  assert.equal((await server.agent().post("/auth/login/email", { email: old.email })).status, 403);
  assert.equal((await server.agent().get("/auth/oauth/corp")).status, 404);
  assert.equal((await waiting.post("/auth/login/link", tokenOf(mailed))).json.step, "confirmed");
  const sneak = await server.byCode(old.email, "/auth/signup");
  assert.equal(sneak.reply.json.step, "confirmed");
  await sneak.post("/auth/change-password", { new_password: "a password of my own" });
  assert.deepEqual([await isSignedIn(waiting), await isSignedIn(sneak)], [false, false]);
  assert.equal((await byPassword(server, old.email)).reply.json.step, "done");
  for (const [email, path] of [
    [newAddress(), "/auth/signup"],
    [old.email, "/auth/recovery"],
  ]) {
    const agent = await server.byCode(email, path);
    assert.deepEqual([agent.reply.json.step, agent.reply.json.optional], ["new_password", false]);
    await agent.post("/auth/change-password", { skip: true });
    await agent.post("/auth/login/continue");
    assert.equal(await isSignedIn(agent), false);
    await agent.post("/auth/change-password", { new_password: `${PASSWORD}!` });
    assert.ok(await agent.tokens());
  }
});

test("with one provider only, an address is proved to link it or to recover, and for nothing else", async () => {
  await server.restart();
  const old = await member(server, newAddress());
  await only("provider");
  assert.deepEqual([await offers(), await offers("/auth/signup")], [["provider"], ["provider"]]);
  for (const path of ["/auth/login/email", "/auth/signup", "/auth/login/password"]) {
    assert.equal((await server.agent().post(path, { email: old.email, password: PASSWORD })).status, 403, path);
  }
  const agent = await throughProvider(server, "old", old.email);
  assert.equal((await agent.post("/auth/login/email", { email: ADMIN })).status, 403);
  assert.equal((await server.byCode(old.email, "/auth/login/email", { agent })).id, old.id);
  assert.equal((await agent.post("/auth/oauth/corp/unlink")).status, 400);
  assert.equal(
    (await agent.post("/auth/change-password", { password: PASSWORD, new_password: `${PASSWORD}!` })).status,
    403,
  );
  const tokens = await agent.tokens();

  const recovering = await server.byCode(old.email, "/auth/recovery");
  assert.deepEqual(
    [recovering.reply.json.step, await isSignedIn(recovering), await isSignedIn(agent)],
    ["recovered", false, false],
  );
  assert.equal((await agent.refresh(tokens)).error, "invalid_grant");

  const [admin, guest, invited] = [await throughProvider(server, "admin", ADMIN), server.agent(), newAddress()];
  await admin.post("/auth/invite", { email: invited, roles: "editor" });
  assert.equal((await guest.post("/auth/invite", tokenOf(await server.mailTo(invited)))).json.step, "confirmed");
  await server.byCode(invited, "/auth/login/email", {
    agent: await throughProvider(server, "guest", invited, {}, guest),
  });
  assert.deepEqual((await guest.get("/auth/status")).json.roles, ["editor"]);
});

test("with emailed codes only, no password is offered, asked for or taken", async () => {
  await server.restart();
  const old = await member(server, newAddress());
  await (await server.person(ADMIN)).post(`/auth/accounts/${old.id}`, { action: "require_password_change" });
  await only("email");
  assert.deepEqual(await offers("/auth/login?method=password"), ["email"]);
  assert.equal((await byPassword(server, old.email)).reply.status, 403);
  for (const agent of [await server.byCode(newAddress(), "/auth/signup"), await server.byCode(old.email)]) {
    assert.doesNotMatch((await agent.page("/account")).text, /change-password/);
    assert.equal((await agent.post("/auth/refresh")).status, 200);
  }
});

test("what came by a way stops when it is switched off, and comes back with it", async () => {
  await server.restart();
  const byCode = await member(server, newAddress());
  const other = await byPassword(server, byCode.email);
  const [stops, stays] = [await byCode.tokens(), await other.tokens()];
  await only("password");
  assert.deepEqual([await isSignedIn(byCode), (await byCode.refresh(stops)).status], [false, 400]);
  assert.deepEqual([await isSignedIn(other), (await other.refresh(stays)).status], [true, 200]);
  await server.restart();
  assert.deepEqual([await isSignedIn(byCode), (await byCode.refresh(stops)).status], [true, 200]);
});

test("a password that is switched off does not make the mailbox a second step", async () => {
  await server.restart();
  const { email } = await member(server, newAddress());
  await server.restart({ MFA: { required: true }, ...signInWith({ methods: ["email"] }) });
  const agent = await server.byCode(email);
  assert.match((await agent.post("/auth/mfa", { action: "add", method: "email" })).text, /cannot be the second step/);
});

test("with one provider only, recovery keeps the identity that could not be linked again", async () => {
  await server.restart(signInWith({ methods: ["provider"], self_service: true }));
  const [first, email] = [newAddress(), newAddress()];
  const person = await throughProvider(server, first, first);
  await person.post("/auth/change-email", { email });
  await person.post("/auth/change-email", { code: (await server.mailTo(email)).code });
  assert.equal((await server.byCode(email, "/auth/recovery")).reply.json.step, "recovered");
  assert.equal((await throughProvider(server, first, first)).reply.json.account_id, person.reply.json.account_id);
});

test("settings that leave an admin no way in are refused", async () => {
  for (const methods of [[], ["passkey"], ["provider"]]) {
    await server.restart({ ...signInWith({ methods }), PROVIDERS: [] });
    assert.match((await server.agent().get("/auth/login")).text, /SIGN_IN\.methods: leaves an admin no way in/);
  }
});
