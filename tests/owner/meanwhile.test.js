// A sign-in that waits, while its rights, its proofs or the settings change.
import assert from "node:assert/strict";
import { test } from "node:test";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, totp } from "../harness/accounts.js";
import { addPasskey } from "../harness/authenticator.js";
import { eventually } from "../harness/scratch.js";
import { DEPLOYMENT, SITE } from "../upgrade/deployment.js";
import { newAddress, signInWith, startOwned, throughProvider } from "./scene.js";

const server = await startOwned({}, ["accountPolicy"]);
const { host } = server;
/** A host refuses a call whose clock has been moved. */
const restart = (settings) =>
  server.restart({ HOST: undefined, HOST_SECRET: undefined, ...settings }).then(server.rewind);

test.beforeEach(() => {
  host.accountPolicy = undefined;
});

for (const policy of [{ deny: true }, { stepUp: true }, { may: { changePassword: false } }]) {
  test(`a recovery that waits at the new password sets none once the policy is ${JSON.stringify(policy)}`, async () => {
    const owner = await member(server, newAddress());
    const recovering = await server.byCode(owner.email, "/auth/recovery");
    host.accountPolicy = () => policy;
    const { status } = await recovering.post("/auth/change-password", { new_password: `${PASSWORD}!` });
    host.accountPolicy = undefined;
    const { step } = (await byPassword(server, owner.email)).reply.json;
    assert.deepEqual([status, await isSignedIn(owner), step], [403, true, "done"]);
  });
}

test("a sign-in that waits at enrolment adds no factor once the account is denied, or has a passkey to ask for", async () => {
  const owner = await member(server, newAddress());
  const required = () => ({ requireMfa: true });
  for (const [meanwhile, policy, outcome] of [
    [() => {}, () => ({ deny: true }), [403, undefined]],
    [() => addPasskey(owner), required, [200, ["passkey"]]],
  ]) {
    host.accountPolicy = required;
    const agent = await byPassword(server, owner.email);
    const { secret } = (await agent.post("/auth/mfa", { action: "add", method: "totp" })).json;
    host.accountPolicy = undefined;
    await meanwhile();
    host.accountPolicy = policy;
    const { status, json } = await agent.post("/auth/mfa", { code: totp(secret) });
    host.accountPolicy = undefined;
    assert.deepEqual([(await owner.get("/auth/mfa")).json.methods, status, json.methods], [[], ...outcome]);
  }
});

test("another account's session does not lend its right to change MFA to an enrolment", async () => {
  const [person, other, agent] = [await server.person(), await server.person(), server.agent()];
  const { secret, sign_in } = (await person.post("/auth/mfa", { action: "add", method: "totp" })).json;
  host.accountPolicy = ({ email }) => ({ may: { changeMfa: email === other.email } });
  const [session] = [...other.cookies].filter(([name]) => name.endsWith("postern_session"));
  agent.cookies = new Map([...person.cookies, session]);
  const { status } = await agent.post("/auth/mfa", { code: totp(secret), sign_in });
  assert.deepEqual([(await person.get("/auth/mfa")).json.methods, status], [[], 400]);
});

/** Each prepares a change from a session, and gives the request that makes it. */
const CHANGES = {
  async "links a provider"(person) {
    const asked = new URL((await person.post("/auth/oauth/corp/link")).json.redirect_to).searchParams;
    const code = JSON.stringify({ sub: person.id, nonce: asked.get("nonce") });
    return () => person.get(`/auth/oauth/corp/callback?${new URLSearchParams({ code, state: asked.get("state") })}`);
  },
  async "unlinks a provider"(person) {
    await (await CHANGES["links a provider"](person))();
    return () => person.post("/auth/oauth/corp/unlink");
  },
  "makes backup codes": (person) => () => person.post("/auth/mfa", { action: "backup_codes" }),
  "removes a factor": (person) => () => person.post("/auth/mfa", { action: "remove", method: "totp" }),
  async "removes a passkey"(person) {
    const { id } = await addPasskey(person);
    return () => person.send("DELETE", `/auth/passkeys/${id}`);
  },
};

for (const [name, prepare] of Object.entries(CHANGES)) {
  test(`a request that ${name} is refused if its session is ended while it runs`, async () => {
    const person = await server.person();
    await addTotp(person);
    const [request, reached, ended] = [await prepare(person), Promise.withResolvers(), Promise.withResolvers()];
    // The policy is asked after the session is read.
    host.accountPolicy = () => reached.resolve() ?? ended.promise;
    const running = request();
    await reached.promise;
    await Object.assign(server.agent(), { cookies: new Map(person.cookies) }).post("/auth/logout");
    ended.resolve();
    assert.equal((await running).error, "login_required");
  });
}

test("a withdrawal that is sent several times at once is reported once", async () => {
  const person = await server.person();
  await person.exchange(await person.code(SITE));
  // The policy is asked after the account is read, so each request has seen the consent before any withdraws it.
  const [all, { promise, resolve }] = [[1, 2, 3], Promise.withResolvers()];
  let asked = 0;
  host.accountPolicy = () => (++asked === all.length ? resolve() : promise);
  const replies = await Promise.all(all.map(() => person.post("/auth/withdraw", { client_id: SITE.client_id })));
  await person.post("/auth/logout");
  const count = (type) => server.events().filter((it) => it.type === type && it.accountId === person.id).length;
  await eventually(() => count("signed_out"));
  assert.deepEqual([replies.map((it) => it.status), count("revoked")], [[200, 200, 200], 1]);
});

test("a password form that is sent again much later gets a session of its own, within the limit", async () => {
  await restart({ SESSIONS: { max: 5 } });
  const { email } = await member(server, newAddress());
  const form = { email, password: PASSWORD, sign_in: "the same form, left open" };
  const send = async (agent = server.agent()) => {
    const { step } = (await agent.post("/auth/login/password", form)).json;
    const { auth_time } = (await agent.get("/auth/session")).json;
    await server.wait(18 * 60);
    // The account forgets a finished sign-in when it opens another session.
    await byPassword(server, email);
    return { step, auth_time };
  };
  const [first, second, third] = [await send(), await send(), await send()];
  assert.deepEqual([second.auth_time > first.auth_time, third.step], [true, "session_limit"]);
});

test("a provider's word for an identity lasts an hour, however often a code is asked for", async () => {
  await restart();
  const [prompt, late] = [await server.person(), await server.person()];
  await restart(signInWith({ methods: ["provider"] }));
  for (const [{ email }, pauses, step] of [
    [prompt, [50], "done"],
    [late, [50, 8], "confirmed"],
  ]) {
    const agent = await throughProvider(server, email, email);
    for (const minutes of pauses) {
      await server.wait(minutes * 60);
      await agent.post("/auth/login/email", { email });
    }
    await server.wait(180);
    const { json } = await agent.post("/auth/login/code", { code: (await server.mailTo(email)).code });
    assert.equal(json.step, step);
  }
});

test("an identity still signs in after its provider is given another id", async () => {
  await restart();
  const email = newAddress();
  await throughProvider(server, email, email);
  await restart({ PROVIDERS: [{ ...DEPLOYMENT.PROVIDERS[0], id: "renamed" }] });
  const agent = server.agent();
  const asked = new URL((await agent.get("/auth/oauth/renamed")).json.redirect_to).searchParams;
  const code = JSON.stringify({ sub: email, email, nonce: asked.get("nonce") });
  await agent.get(`/auth/oauth/renamed/callback?${new URLSearchParams({ code, state: asked.get("state") })}`);
  assert.equal((await agent.get("/auth/status")).json.email, email);
});

test("one recipient's codes are capped, however many sign-ins name it for their first factor", async () => {
  await restart({ MFA: { required: true }, LIMITS: { sign_in_codes_per_hour: 2 } });
  const [to, statuses] = [newAddress(), []];
  for (let i = 0; i < 3; i++) {
    const agent = await server.byCode(newAddress());
    statuses.push((await agent.post("/auth/mfa", { action: "add", method: "email", to })).status);
  }
  assert.deepEqual(statuses, [200, 200, 429]);
});
