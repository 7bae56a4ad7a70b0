import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { createDeviceFlow, createLogin, createMemoryAuthStore, createPkceFlow } from "../../dist/client/index.js";
import { newPage, press, sees, signIn } from "../harness/browser.js";
import { passOidcPages, startOidcProvider } from "../harness/provider.js";
import { listen } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const server = await startServer();
const person = await server.person();
const base = { issuer: server.issuer, clientId: "cli", scope: ["profile"], onAuthorizeUrl() {} };

/** A flow whose browser approves, and lets `tamper` at the callback's parameters. */
const through = (tamper, options, decision) =>
  createPkceFlow({
    ...base,
    ...options,
    async openBrowser(url) {
      const callback = await person.consent(url, decision);
      await tamper?.(callback.searchParams, callback);
      await fetch(callback);
    },
  }).run();

for (const clientId of ["cli", "own"]) {
  test(`in Chromium a stranger signs in to ${clientId} and ends at the loopback page`, async () => {
    const [page, opened] = [await newPage(), Promise.withResolvers()];
    const token = createPkceFlow({ ...base, clientId, openBrowser: opened.resolve }).run();
    await page.goto(await opened.promise);
    await signIn(page, server, `${clientId}@example.com`);
    if (clientId === "cli") {
      await sees(page, "Connect Acme CLI?");
      assert.match(await page.locator("main").innerText(), /See your email address[\s\S]*127\.0\.0\.1:\d+/);
      await press(page, "Approve");
    }
    await sees(page, "You are signed in");
    assert.equal((await token).scope, "profile");
  });
}

test("both flows, renewal and sign-out work against oidc-provider", async () => {
  const [issuer, store] = [await startOidcProvider({ ttl: { AccessToken: 30 } }), createMemoryAuthStore()];
  const options = {
    ...base,
    issuer,
    scope: ["openid", "offline_access"],
    extraParams: { prompt: "consent" },
    onWarning: assert.fail,
  };
  const [tab, phone] = [await newPage(), await newPage()];
  const flow = createPkceFlow({
    ...options,
    store,
    openBrowser: (url) => tab.goto(url).then(() => passOidcPages(tab)),
  });
  const first = await flow.run();
  assert.ok(first.id_token);
  const expired = (record) => ({ ...record, token: { ...record.token, expires_at: 1 } });
  assert.equal(await flow.getAccessToken(), first.access_token);
  await store.save(expired(await store.load()));
  assert.notEqual(await flow.getAccessToken(), first.access_token);
  assert.deepEqual(await (await flow.fetch(`${issuer}/me`)).json(), { sub: "someone" });
  const record = await store.load();
  await flow.signOut();
  await store.save(expired(record));
  await assert.rejects(flow.getAccessToken(), { code: "sign_in_required" });

  const onCodeIssued = async ({ verification_uri_complete }) => {
    await phone.goto(verification_uri_complete);
    await press(phone, "Continue");
    await passOidcPages(phone);
  };
  assert.ok((await createDeviceFlow({ ...options, onCodeIssued }).run()).refresh_token);
});

test("a wrong state, a wrong or missing iss, and a denial are each named", async () => {
  await assert.rejects(
    through((params) => params.set("state", "another")),
    { code: "state_mismatch" },
  );
  await assert.rejects(
    through((params) => params.set("iss", "https://elsewhere.example")),
    /invalid_response: .*iss/,
  );
  await assert.rejects(
    through((params) => params.delete("iss")),
    /invalid_response: .*iss is missing/,
  );
  await assert.rejects(through(undefined, {}, "deny"), /oauth_error: access_denied/);
});

test("a favicon and an idle connection are ignored, and the listener is gone afterwards", async () => {
  let idle;
  let origin;
  await through(async (_, callback) => {
    origin = callback.origin;
    idle = once(connect(callback.port, "127.0.0.1").resume(), "close");
    assert.equal((await fetch(`${origin}/favicon.ico`)).status, 404);
  });
  await idle;
  await assert.rejects(fetch(origin));
});

test("localhost is listened for on IPv4 as well", async () => {
  const onIpv4 = (_, callback) => Object.assign(callback, { hostname: "127.0.0.1" });
  assert.ok((await through(onIpv4, { callbackHost: "localhost" })).access_token);
});

test("it times out, can be cancelled, and says when its port is taken", async () => {
  const idle = { ...base, openBrowser() {} };
  await assert.rejects(createPkceFlow({ ...idle, timeoutMs: 50 }).run(), { code: "timeout" });
  await assert.rejects(createPkceFlow({ ...idle, signal: AbortSignal.timeout(300) }).run(), { code: "aborted" });
  const callbackPort = Number(new URL(await listen()).port);
  await assert.rejects(createPkceFlow({ ...idle, callbackPort }).run(), /invalid_config: .*callbackPort/);
  await assert.rejects(createPkceFlow({ ...idle, callbackHost: "0.0.0.0" }).run(), /invalid_config: callbackHost/);
});

test("over SSH there is no browser, and createLogin takes the device flow", async () => {
  Object.assign(process.env, { SSH_CONNECTION: "192.0.2.1 1 192.0.2.2 22", BROWSER: "" });
  await assert.rejects(createPkceFlow(base).run(), { code: "no_browser" });
  assert.ok((await createLogin({ ...base, onCodeIssued: (prompt) => person.approve(prompt) }).run()).access_token);
});

test("an app's own scheme works through an injected browser function", async () => {
  const app = (openBrowser) => createPkceFlow({ ...base, redirectUri: "com.example.app:/done", openBrowser }).run();
  assert.ok((await app(async (url) => ({ type: "success", url: String(await person.consent(url)) }))).access_token);
  await assert.rejects(
    app(() => ({ type: "cancel" })),
    { code: "aborted" },
  );
});
