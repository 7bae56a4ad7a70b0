import assert from "node:assert/strict";
import { test } from "node:test";
import { createGuard } from "../../dist/guard/index.js";
import { addTotp, byPassword, member, PASSWORD, totp } from "../harness/accounts.js";
import { newAddress, startOwned, throughProvider } from "./scene.js";

const APP = "https://app.example";
const server = await startOwned({ RESOURCES: [APP], TRUSTED_ORIGINS: [APP] });
const options = { issuer: server.issuer, audience: APP, sessions: true, trustedOrigins: ["https://www.example"] };
const guard = createGuard(options);
const request = (headers, method = "GET") => new Request(`${APP}/notes`, { method, headers });
const cookieOf = (agent) => [["theirs", "private"], ...agent.cookies].map((pair) => pair.join("=")).join("; ");

test("the guard takes a cookie, a session token or an access token, says which, and sends on no other cookie", async () => {
  const [person, sent] = [await server.person(), []];
  const watched = createGuard({
    ...options,
    fetch: (url, init) => sent.push(init.headers?.cookie) && fetch(url, init),
  });
  const { session_token } = (await person.post("/auth/refresh", { bearer: true })).json;
  const { access_token } = await person.tokens({ scope: "read profile" });
  const all = [
    { cookie: cookieOf(person) },
    ...[session_token, access_token].map((it) => ({ authorization: `Bearer ${it}` })),
  ];
  const results = await Promise.all(all.map((headers) => watched.check(request(headers))));
  assert.deepEqual(
    results.map(({ kind, subject, claims, scopes }) => [kind, subject, claims.email, scopes.length]),
    [
      ["session", person.id, person.email, 0],
      ["session", person.id, person.email, 0],
      ["token", person.id, person.email, 2],
    ],
  );
  assert.deepEqual(sent.filter(Boolean), [`postern_session=${person.cookies.get("postern_session")}`]);

  const statuses = (it, needs) =>
    Promise.all(all.map(async (headers) => (await it.check(request(headers), needs)).status ?? 200));
  assert.deepEqual(await statuses(guard, { scopes: ["read"] }), [403, 403, 200]);
  assert.deepEqual(await statuses(createGuard({ ...options, sessions: false })), [401, 401, 200]);
  assert.deepEqual(
    await statuses(createGuard({ ...options, fetch: async () => new Response("", { status: 502 }) })),
    [503, 503, 503],
  );
  assert.equal((await guard.check(request({ ...all[0], authorization: "Bearer wrong" }))).status, 401);
  await person.post("/auth/logout");
  assert.deepEqual(await statuses(guard), [401, 401, 200]);
});

test("a guard that requires DPoP takes no sessions", () => {
  assert.throws(() => createGuard({ ...options, dpop: { required: true } }), /bound to no key/);
});

test("a write that relies on the cookie has to come from the app's own pages", async () => {
  const person = await server.person();
  for (const [method, headers, ok] of [
    ["POST", { origin: APP }, true],
    ["DELETE", { "sec-fetch-site": "same-origin" }, true],
    ["POST", { origin: "https://www.example", "sec-fetch-site": "cross-site" }, true],
    ["GET", { "sec-fetch-site": "cross-site" }, true],
    ["POST", { origin: "https://blog.app.example", "sec-fetch-site": "same-site" }, false],
    ["PUT", { origin: "null" }, false],
    ["POST", {}, false],
    ["GET", { origin: "https://evil.example", upgrade: "websocket" }, false],
  ]) {
    const result = await guard.check({ method, url: "/notes", headers: { cookie: cookieOf(person), ...headers } });
    assert.equal(result.status ?? 200, ok ? 200 : 403, `${method} ${JSON.stringify(headers)}`);
  }
});

test("a sign-in leads back to a trusted origin, and to no other", async () => {
  const { email } = await member(server, newAddress());
  for (const [next, to] of [
    [`${APP}/notes?a=1`],
    [`${APP}.evil.example/`, "/account"],
    [`${APP}@evil.example`, "/account"],
    [`${APP}\\.evil.example`, "/account"],
  ]) {
    assert.equal(
      (await server.agent().post("/auth/login/password", { email, password: PASSWORD, next })).json.next,
      to ?? next,
    );
  }
});

/** A native app: no cookies and no Origin. It sends back whatever ends in `_token`. */
function nativeApp() {
  const held = {};
  return Object.assign(
    async (path, fields) => {
      const headers = { "content-type": "application/json" };
      const reply = await fetch(server.issuer + path, {
        method: "POST",
        headers,
        body: JSON.stringify({ carry: true, ...held, ...fields }),
      });
      const json = await reply.json();
      assert.deepEqual(reply.headers.getSetCookie(), []);
      Object.assign(held, Object.fromEntries(Object.entries(json).filter(([name]) => name.endsWith("_token"))));
      return json;
    },
    { held },
  );
}

test("an app with no cookie jar signs in through every step, is remembered, renews and signs out", async () => {
  const [person, app] = [await member(server, newAddress()), nativeApp()];
  const { secret } = await addTotp(person);
  await app("/auth/login/email", { email: person.email });
  const { code } = await server.mailTo(person.email);
  assert.equal((await nativeApp()("/auth/login/code", { code })).error, "invalid_grant");
  assert.equal((await app("/auth/login/code", { code })).step, "mfa");
  assert.equal((await app("/auth/mfa", { code: totp(secret, 1), trust_device: true })).account_id, person.id);
  const check = () => guard.check(request({ authorization: `Bearer ${app.held.session_token}` }, "POST"));
  assert.deepEqual((await check()).claims.amr, ["email", "otp", "mfa"]);
  assert.equal((await nativeApp()("/auth/refresh", { renewal_token: app.held.session_token })).error, "login_required");
  assert.equal((await app("/auth/refresh")).authenticated, true);
  assert.equal((await check()).subject, person.id);
  await app("/auth/logout");
  assert.deepEqual([(await check()).status, (await app("/auth/refresh")).error], [401, "login_required"]);
  assert.equal(
    (await app("/auth/login/password", { email: person.email, password: PASSWORD, session_token: "" })).step,
    "done",
  );
});

test("a script cannot have a browser's cookies handed to it", async () => {
  const person = await server.person();
  for (const path of ["/auth/refresh", "/auth/login/continue"]) {
    assert.doesNotMatch((await person.post(path, { carry: true })).text, /pst_/);
  }
});

test("a linked provider shows the name there, when it was linked and when it was last used", async () => {
  const email = newAddress();
  const [first] = (await (await throughProvider(server, "shown", email, { name: "<Ada>\u202e" })).get("/auth/oauth"))
    .json.providers;
  await server.wait(7200);
  const person = await throughProvider(server, "shown", email);
  const [later] = (await person.get("/auth/oauth")).json.providers;
  assert.deepEqual([later.display_name, later.linked_as, later.linked_at], ["<Ada>", email, first.linked_at]);
  assert.ok(later.last_used_at >= first.last_used_at + 7200);
  assert.match((await person.page("/account")).text, /&#60;Ada&#62;.*Linked · 2 hours ago.*Last used · A moment ago/s);
});

test("a trusted device can be bound to its address", async () => {
  await server.restart({ MFA: { bind_trust_to_address: true } });
  const person = await member(server, newAddress());
  const { secret } = await addTotp(person);
  const laptop = await byPassword(server, person.email, PASSWORD, server.agent("2001:db8::1"));
  await laptop.post("/auth/mfa", { code: totp(secret, 1), trust_device: true });
  for (const [address, step] of [
    ["2001:db8::2", "done"],
    ["2001:db8:0:1::1", "mfa"],
    ["192.0.2.1", "mfa"],
  ]) {
    await laptop.post("/auth/logout");
    assert.equal(
      (await byPassword(server, person.email, PASSWORD, Object.assign(laptop, { address }))).reply.json.step,
      step,
    );
  }
});

test("deliver is told how long a code lasts, which browser asked, and when", async () => {
  const hosted = await startOwned({}, ["deliver"]);
  const before = Date.now();
  await hosted
    .agent()
    .post("/auth/login/email", { email: newAddress() }, { "user-agent": "Mozilla/5.0 (Macintosh) Firefox/140.0" });
  const [{ expiresInMs, deviceLabel, loginAt }] = hosted.asked("deliver");
  assert.deepEqual([expiresInMs, deviceLabel], [300_000, "Firefox on macOS"]);
  assert.ok(before - 1000 <= loginAt && loginAt <= Date.now() + 1000);
});
