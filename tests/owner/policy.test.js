import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, tokenOf, totp } from "../harness/accounts.js";
import { authorization } from "../harness/agent.js";
import { eventually } from "../harness/scratch.js";
import { SETTINGS } from "../harness/server.js";
import { ADMIN, down, newAddress, signInWith, startOwned, throughProvider } from "./scene.js";

const CLIENTS = [...SETTINGS.CLIENTS, { id: "site", scopes: ["openid", "profile"] }];
const server = await startOwned({ CLIENTS, ...signInWith({ roles: ["editor", "viewer"] }) }, [
  "accountPolicy",
  "prepareUser",
]);
const { host } = server;
const admin = await server.person(ADMIN);
const mails = (to, kind) => server.mails.filter((it) => it.to === to && it.kind === kind);
const prepared = (email) => server.asked("prepareUser").filter((it) => it.email === email);
const reset = () => Object.assign(host, { accountPolicy: undefined, prepareUser: undefined });
test.beforeEach(reset);

test("the policy is told of the request at a sign-in, and only then", async () => {
  const person = await member(server, newAddress());
  const agent = server.agent("203.0.113.9");
  const asked = Object.fromEntries(
    new URL((await agent.page(authorization().path)).location, server.origin).searchParams,
  );
  const signIn = async () => {
    await agent.post(
      "/auth/login/password",
      { ...asked, email: person.email, password: PASSWORD },
      { "user-agent": "Probe/1" },
    );
    const { place: _, ...facts } = server.asked("accountPolicy").at(-1).signIn;
    return facts;
  };
  const facts = { address: "203.0.113.9", userAgent: "Probe/1", clientId: "cli", amr: ["pwd"], isNewDevice: true };
  assert.deepEqual(await signIn(), facts);
  await agent.post("/auth/logout");
  assert.deepEqual(await signIn(), { ...facts, isNewDevice: false });
  await agent.get("/auth/status");
  assert.deepEqual(Object.keys(server.asked("accountPolicy").at(-1)).sort(), ["accountId", "email", "roles"]);
});

test("stepUp asks a trusted device for the second factor, and everybody else for what they have", async () => {
  const [careful, plain, bare] = [
    await member(server, newAddress()),
    await member(server, newAddress()),
    await server.person(),
  ];
  const { secret } = await addTotp(careful);
  const laptop = await byPassword(server, careful.email);
  await laptop.post("/auth/mfa", { code: totp(secret, 1), trust_device: true });
  const again = async () => {
    await laptop.post("/auth/logout");
    return (await byPassword(server, careful.email, PASSWORD, laptop)).reply.json.step;
  };
  assert.equal(await again(), "done");
  host.accountPolicy = ({ signIn }) => ({ stepUp: signIn !== undefined });
  assert.equal(await again(), "mfa");
  assert.equal((await laptop.post("/auth/login/continue")).json.step, "mfa");
  assert.deepEqual((await byPassword(server, plain.email)).reply.json.methods, ["email"]);
  assert.equal((await server.byCode(bare.email)).reply.json.step, "mfa_enrol");
  assert.equal(await isSignedIn(laptop), false);
});

test("an alert is mailed once in a sign-in, as text, and also when the sign-in is denied", async () => {
  const person = await member(server, newAddress());
  host.accountPolicy = () => ({ alert: "From a \u202enew\nnetwork.", stepUp: true });
  const agent = await byPassword(server, person.email);
  await server.wait(61);
  await agent.post("/auth/mfa", { action: "send" });
  await agent.post("/auth/mfa", { code: (await server.mailTo(person.email, "mfa")).code });
  assert.ok(await isSignedIn(agent));
  assert.deepEqual(
    mails(person.email, "alert").map(({ text }) => text.includes("From a new network.")),
    [true],
  );
  host.accountPolicy = () => ({ alert: "Refused.", deny: true });
  assert.equal((await byPassword(server, person.email)).reply.status, 403);
  assert.equal(mails(person.email, "alert").length, 2);
  assert.equal(server.events().filter((it) => it.type === "alerted" && it.accountId === person.id).length, 2);
});

test("a person's own terms are asked, recorded and needed to renew, and terms that cannot be asked give 503", async () => {
  const own = (version) => [{ id: "dpa", version, title: "Data terms", url: "https://example.com/dpa" }];
  host.accountPolicy = () => ({ terms: own("1") });
  const person = await server.byCode(newAddress());
  assert.deepEqual(person.reply.json.terms, [{ ...own("1")[0], required: true }]);
  assert.equal((await person.post("/auth/terms")).status, 400);
  assert.equal((await person.post("/auth/terms", { accept: "dpa" })).json.step, "done");
  assert.equal((await person.post("/auth/refresh")).status, 200);
  for (const [terms, status] of [
    [own("2"), 401],
    [["unlisted"], 503],
    [[{ ...own("2")[0], url: "javascript:0" }], 503],
  ]) {
    host.accountPolicy = () => ({ terms });
    assert.equal((await person.post("/auth/refresh")).status, status);
  }
});

test("what a person may not change is gone from the page and refused, by recovery too", async () => {
  const person = await member(server, newAddress());
  await addTotp(person);
  host.accountPolicy = () => ({ may: { changePassword: false, changeMfa: false, invite: false } });
  const refused = [
    await person.post("/auth/change-password", { password: PASSWORD, new_password: `${PASSWORD}!` }),
    await person.post("/auth/mfa", { action: "add", method: "totp" }),
    await person.post("/auth/mfa", { action: "remove", method: "totp" }),
    await person.post("/auth/mfa", { action: "backup_codes" }),
    (await server.byCode(person.email, "/auth/recovery")).reply,
    await admin.post("/auth/invite", { email: newAddress() }),
  ];
  assert.deepEqual(
    refused.map(({ status }) => status),
    Array(6).fill(403),
  );
  assert.doesNotMatch((await person.page("/account")).text, /change-password|value="(add|remove)"/);
  assert.equal((await server.byCode(newAddress(), "/auth/signup")).reply.json.step, "done");
});

test("an inviter who is no admin gives only their own roles, replaces nobody's invitation and never sees a link", async () => {
  host.prepareUser = () => ({ roles: ["viewer"] });
  const [inviter, guest, admins] = [await server.person(), newAddress(), newAddress()];
  reset();
  assert.equal((await inviter.post("/auth/invite", { email: guest })).status, 403);
  host.accountPolicy = () => ({ may: { invite: true } });
  assert.equal((await inviter.post("/auth/invite", { email: guest, roles: "editor" })).status, 403);
  assert.deepEqual((await inviter.page("/account")).text.match(/name="roles" value="\w+"|Look up/g), [
    'name="roles" value="viewer"',
  ]);
  assert.equal((await inviter.post("/auth/invite", { email: guest, roles: "viewer" })).json.url, null);
  await admin.post("/auth/invite", { email: admins, roles: "editor" });
  assert.equal((await inviter.post("/auth/invite", { email: admins })).status, 409);
  const agent = server.agent();
  await agent.post("/auth/invite", tokenOf(await server.mailTo(guest, "invite")));
  await agent.post("/auth/change-password", { skip: true });
  assert.deepEqual((await agent.get("/auth/status")).json.roles, ["viewer"]);
  // An admin could now let them back in with a new link.
  assert.equal((await inviter.post("/auth/invite", { email: guest })).status, 409);
});

test("prepareUser is asked once for each way in which an account is made, and its tokens carry what it gave", async () => {
  host.prepareUser = () => ({
    roles: ["viewer", "Admin"],
    claims: { tenant: 7, email: ADMIN, scope: "write", sub: "x" },
  });
  const [signedUp, invited, federated] = [newAddress(), newAddress(), newAddress()];
  await server.agent().post("/auth/signup", { email: signedUp });
  await server.mailTo(signedUp);
  assert.deepEqual(prepared(signedUp), []);
  for (const _ of [1, 2]) {
    await server.person(signedUp);
    await admin.post("/auth/invite", { email: invited, roles: "editor" });
    await throughProvider(server, federated, federated);
  }
  assert.deepEqual([signedUp, invited, federated].flatMap(prepared), [
    { email: signedUp, via: "sign_up" },
    { email: invited, via: "invite", invitedBy: admin.id },
    { email: federated, via: "provider", provider: "corp" },
  ]);
  const guest = await server.person(invited);
  const first = await guest.tokens({ client_id: "site", scope: "openid profile" });
  const later = (await guest.refresh(first, { client_id: "site" })).json;
  for (const { sub, email, roles, tenant } of [first.access_token, first.id_token, later.access_token].map(decodeJwt)) {
    assert.deepEqual(
      { sub, email, roles, tenant },
      { sub: guest.id, email: invited, roles: ["viewer", "editor"], tenant: 7 },
    );
  }
  assert.equal(decodeJwt(later.access_token).scope, "openid profile");
  assert.equal(prepared(invited).length, 1);
  await eventually(() => server.logs.some((line) => /prepareUser cannot give.*Admin.*sub/.test(line)));
});

test("a refusal by prepareUser leaves no account", async () => {
  host.prepareUser = () => ({ deny: true });
  const email = newAddress();
  const replies = [
    (await server.byCode(email)).reply,
    await admin.post("/auth/invite", { email }),
    (await throughProvider(server, email, email)).reply,
  ];
  assert.deepEqual(
    replies.map(({ status }) => status),
    [403, 403, 403],
  );
  assert.equal((await admin.get(`/auth/sessions/of/${email}`)).status, 404);
});

test("while prepareUser is down a proved address waits, for longer than a repeat would, and opens one session", async () => {
  host.prepareUser = down;
  const [byCode, byProvider, overtaken] = [
    await server.byCode(newAddress()),
    await throughProvider(server, "waits", newAddress()),
    await server.byCode(newAddress()),
  ];
  const copy = Object.assign(server.agent(), { cookies: new Map(byCode.cookies) });
  reset();
  await member(server, overtaken.email);
  await server.wait(90);
  for (const agent of [byCode, byProvider]) {
    assert.deepEqual([agent.reply.status, agent.reply.json.step], [503, "continue"]);
    assert.equal((await agent.post("/auth/login/continue")).json.step, "done");
  }
  await server.wait(90);
  for (const agent of [copy, overtaken]) assert.equal((await agent.post("/auth/login/continue")).status, 403);
});

test("trust_email says whether a provider's word for an address opens an account", async () => {
  const steps = async (trust_email) => {
    await server.restart({
      PROVIDERS: [{ id: "corp", issuer: "https://id.example.com", client_id: "postern", trust_email }],
    });

    const all = [];
    for (const email_verified of [true, null, false]) {
      const email = newAddress();
      all.push((await throughProvider(server, email, email, { email_verified })).reply.json.step);
    }
    return all;
  };
  await server.rewind();
  assert.deepEqual(await steps(undefined), ["done", "email", "email"]);
  assert.deepEqual(await steps(true), ["done", "done", "email"]);
  assert.deepEqual(await steps(false), ["email", "email", "email"]);
  await server.restart({ PROVIDERS: [{ id: "microsoft", client_id: "postern", trust_email: true }] });
  assert.match((await server.agent().get("/auth/login")).text, /trust_email: cannot be true/);
  await server.restart();
});

test("what prepareUser gives for a member's invitation goes only to somebody who accepts that one", async () => {
  const inviter = await server.person();
  const [accepts, ignores, replaced, onlyInvited] = [newAddress(), newAddress(), newAddress(), newAddress()];
  host.accountPolicy = () => ({ may: { invite: true } });
  host.prepareUser = ({ email, invitedBy }) => ({
    deny: email === onlyInvited && !invitedBy,
    claims: { tenant: invitedBy ?? "own" },
  });
  for (const email of [accepts, ignores, replaced, onlyInvited]) await inviter.post("/auth/invite", { email });
  await admin.post("/auth/invite", { email: replaced });
  const byLink = async (email) => {
    const agent = server.agent();
    await agent.post("/auth/invite", tokenOf(await server.mailTo(email, "invite")));
    await agent.post("/auth/change-password", { skip: true });
    return agent;
  };
  const all = [byLink(accepts), server.person(ignores), byLink(replaced), server.person(onlyInvited)];
  const tenantOf = async (agent) => (await (await agent).get("/auth/session")).json.tenant;
  assert.deepEqual(await Promise.all(all.map(tenantOf)), [inviter.id, "own", admin.id, inviter.id]);
});

test("the roles of a sign-up that was left half way stay when a provider takes it up", async () => {
  host.prepareUser = () => ({ roles: ["editor"] });
  const { email } = await server.byCode(newAddress(), "/auth/signup");
  assert.deepEqual((await (await throughProvider(server, email, email)).get("/auth/status")).json.roles, ["editor"]);
});

test("a mailbox alone cannot choose the password that stepUp would ask for", async () => {
  const { email } = await member(server, newAddress());
  host.accountPolicy = () => ({ stepUp: true });
  assert.match((await server.byCode(email, "/auth/recovery")).reply.text, /needs a second proof to be recovered/);
});

test("an enrolment that is under way stops when the person may no longer change MFA", async () => {
  const person = await server.person();
  const { secret } = (await person.post("/auth/mfa", { action: "add", method: "totp" })).json;
  host.accountPolicy = () => ({ may: { changeMfa: false } });
  assert.equal((await person.post("/auth/mfa", { code: totp(secret) })).status, 403);
});
