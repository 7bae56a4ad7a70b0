import assert from "node:assert/strict";
import { test } from "node:test";
import { byPassword, isSignedIn, member, PASSWORD, tokenOf, UNHURRIED } from "../harness/accounts.js";
import { sleep } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const SCOPES = { profile: "See you", account: "Manage your account" };
const SIGN_IN = { allow: ["@example.com"], admins: ["admin@example.com"], roles: ["editor"] };
const server = await startServer({
  ...UNHURRIED,
  SIGN_IN,
  SCOPES,
  CLIENTS: [{ id: "cli", scopes: Object.keys(SCOPES) }],
});
const admin = await server.person("admin@example.com");
const bearing = (token) => ({ authorization: `Bearer ${token}` });

test("browsers and apps are listed, and ended one at a time or all but this", async () => {
  const person = await member(server);
  const [other, first] = [await byPassword(server, person.email), await person.tokens()];
  const { sessions } = (await person.get("/auth/sessions")).json;
  assert.deepEqual(sessions.map(({ kind, current }) => `${kind} ${current}`).sort(), [
    "app false",
    "browser false",
    "browser true",
  ]);
  assert.equal((await person.send("DELETE", "/auth/sessions")).status, 400);
  const { id } = sessions.find(({ kind }) => kind === "app");
  assert.equal((await admin.send("DELETE", `/auth/sessions/${id}`)).status, 404);
  assert.equal(
    (await person.send("DELETE", `/auth/sessions/${id}`, undefined, { origin: "https://elsewhere.example" })).status,
    403,
  );
  await person.send("DELETE", `/auth/sessions/${id}`);
  assert.deepEqual([(await person.refresh(first)).error, await isSignedIn(other)], ["invalid_grant", true]);
  const second = await person.tokens();
  await person.send("DELETE", "/auth/sessions?others=true");
  assert.deepEqual(
    [(await person.refresh(second)).error, await isSignedIn(other), await isSignedIn(person)],
    ["invalid_grant", false, true],
  );
});

test("a bearer wins over a cookie, and a client's token needs the scope and never approves or administers", async () => {
  const [plain, scoped] = [await admin.tokens({ scope: "profile" }), await admin.tokens({ scope: "account" })];
  const status = async (path, token) => (await admin.get(path, bearing(token))).status;
  assert.deepEqual(
    [
      await status("/auth/sessions", "junk"),
      await status("/auth/sessions", plain.access_token),
      await status("/auth/sessions", scoped.access_token),
    ],
    [401, 403, 200],
  );
  assert.equal(await status(`/auth/sessions/of/${admin.id}`, scoped.access_token), 403);
  assert.equal(
    (await admin.post("/device/approve", { user_code: (await admin.start()).user_code }, bearing(scoped.access_token)))
      .status,
    401,
  );
});

test("an admin lists, forces a new password, disables and deletes; nobody else does", async () => {
  const person = await member(server);
  const [tokens, act] = [await person.tokens(), (action) => admin.post(`/auth/accounts/${person.id}`, { action })];
  assert.equal((await person.get(`/auth/sessions/of/${admin.id}`)).status, 403);
  assert.equal((await person.post("/auth/invite", { email: "a@example.com" })).status, 403);
  assert.equal((await admin.get(`/auth/sessions/of/${encodeURIComponent(person.email)}`)).json.sessions.length, 2);
  await act("require_password_change");
  const halfWay = await byPassword(server, person.email);
  assert.equal(halfWay.reply.json.step, "new_password");
  assert.match((await halfWay.post("/auth/change-password", { new_password: PASSWORD })).text, /your present password/);
  assert.match(
    (await person.post("/auth/change-password", { password: PASSWORD, new_password: PASSWORD })).text,
    /your present password/,
  );
  assert.equal((await person.post("/auth/refresh")).status, 401, "a session that owes a step is not renewed");
  await act("disable");
  assert.equal((await halfWay.post("/auth/change-password", { new_password: "another long walk" })).status, 403);
  assert.deepEqual(
    [
      await isSignedIn(person),
      (await person.refresh(tokens)).error,
      (await byPassword(server, person.email)).reply.status,
    ],
    [false, "invalid_grant", 403],
  );
  await admin.send("DELETE", `/auth/accounts/${person.id}`);
  assert.notEqual((await server.person(person.email)).id, person.id);
});

test("a new invitation kills the earlier link, and gives only listed roles", async () => {
  const email = "guest@elsewhere.example";
  assert.equal((await admin.post("/auth/invite", { email, roles: "admin" })).status, 400);
  const invite = () =>
    admin
      .post("/auth/invite", { email })
      .then(() => server.mailTo(email))
      .then(tokenOf);
  const [earlier, later] = [await invite(), await invite()];
  assert.match((await server.agent().post("/auth/invite", earlier)).text, /was replaced/);
  assert.equal((await server.agent().post("/auth/invite", later)).json.step, "new_password");
  assert.match((await server.agent().post("/auth/invite", later)).text, /already accepted/);
  const again = await invite();
  assert.equal(
    (await admin.get(`/auth/sessions/of/${email}`)).json.standing,
    "active",
    "it only had no way to sign in",
  );
  assert.equal((await server.agent().post("/auth/invite", again)).json.step, "new_password");
  assert.match((await server.agent().post("/auth/invite", again)).text, /already accepted/);
  assert.equal((await admin.post("/auth/invite", { email: admin.email })).status, 409);
});

test("terms that change while their page is open are shown again, and no answer is recorded for them", async () => {
  const { email } = await member(server);
  const TERMS = (version) => [{ id: "rules", version, title: "Rules", url: "https://example.com/r" }];
  await server.restart({ TERMS: TERMS("1") });
  const agent = await byPassword(server, email);
  await server.restart({ TERMS: TERMS("2") });
  const late = await agent.post("/auth/terms", { accept: "rules", shown: "rules 1" }, { accept: "text/html" });
  assert.deepEqual([late.status, await isSignedIn(agent)], [400, false]);
  assert.match(late.text, /have just changed.*name="shown" value="rules 2"/s);
  assert.equal((await agent.post("/auth/terms", { accept: "rules", shown: "rules 2" })).json.step, "done");
  await server.restart();
});

test("terms are asked again for a new version, and refusals are recorded", async () => {
  const { email } = await member(server);
  const terms = (version) => [
    { id: "terms", version, title: "Terms", url: "https://example.com/t" },
    { id: "news", version: "1", title: "News", url: "https://example.com/n", required: false },
  ];
  await server.restart({ TERMS: terms("1") });
  const declining = await byPassword(server, email);
  assert.equal((await declining.post("/auth/terms", { decline: "true" })).status, 403);
  assert.equal((await declining.post("/auth/terms", { accept: "terms" })).error, "invalid_grant", "the flow has ended");
  const agent = await byPassword(server, email);
  await agent.post("/auth/terms", { accept: "terms" });
  assert.deepEqual(
    (await agent.get("/account")).json.consents.map(({ id, accepted }) => `${id} ${accepted}`),
    ["channel:email true", "terms false", "news false", "terms true"],
  );
  await server.restart({ TERMS: terms("2") });
  assert.deepEqual(
    (await byPassword(server, email)).reply.json.terms.map(({ id }) => id),
    ["terms"],
  );
});

test("a session is renewed through its own cookie, and a stale one needs a step-up", async () => {
  await server.restart({
    LIFETIMES: { session: 2, step_up: 1 },
    SESSIONS: { cookie_name: "sid", same_site: "strict" },
  });
  const person = await server.person();
  await sleep(2100);
  assert.equal(await isSignedIn(person), false);
  const { headers } = await person.post("/auth/refresh");
  assert.match(headers.getSetCookie().join("\n"), /postern_renewal=.*Path=\/auth\/refresh.*\nsid=.*SameSite=Strict/);
  assert.equal(await isSignedIn(person), true);
  assert.equal(
    (await person.post("/auth/change-password", { new_password: "another long walk" })).error,
    "login_required",
  );
});

test("either transport can be switched off, and a trusted origin gets CORS", async () => {
  await server.restart({ SESSIONS: { cookie: false }, TRUSTED_ORIGINS: ["https://app.example.com"] });
  const person = await server.person();
  const { json, headers } = await person.post("/auth/refresh", {}, { origin: "https://app.example.com" });
  assert.equal(headers.get("access-control-allow-origin"), "https://app.example.com");
  const byBearer = async () =>
    (await server.agent().get("/auth/status", bearing(json.session_token))).json.authenticated;
  assert.deepEqual([await isSignedIn(person), await byBearer()], [false, true]);
  await server.restart({ SESSIONS: { bearer: false } });
  assert.equal(await byBearer(), false);
});

test("with SameSite None, an app on another site is sent the cookie of a sign-in too", async () => {
  await server.restart({ SESSIONS: { same_site: "none" } });
  const { headers } = await server.agent().post("/auth/login/email", { email: "far@example.com" });
  assert.match(headers.get("set-cookie"), /postern_flow=.*SameSite=None/);
});
