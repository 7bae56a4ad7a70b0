// No dead ends: the pages say which app is asking, and each error leads back to it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../harness/accounts.js";
import { authorization } from "../harness/agent.js";
import { ADMIN, approves, comeBack, newAddress, startScene, TERMS } from "./scene.js";

const scene = await startScene();
const strict = await startScene({ TERMS, MFA: { required: true }, SESSIONS: { max: 1 } });

test("every page of a sign-in names the app, as text", async () => {
  const [email, seen] = [newAddress(), new Set()];
  const { path } = authorization({ client_id: "other", redirect_uri: undefined });
  let tab = await strict.browser().open(path);
  async function press(label, typed) {
    const { heading, text, html } = await tab.press(label, typed);
    assert.match(text, /To continue to <b>Other<\/b>/, heading);
    assert.doesNotMatch(html, /<b>/);
    seen.add(heading);
  }
  for (const label of ["Use a password", "Forgot your password?", "Back to signing in", "Create an account"])
    await press(label);
  await press("Continue", { email: "no address" });
  await press("Continue", { email });
  await press("Continue", { code: (await strict.mail(email)).code });
  await press("Skip");
  await press("Authenticator app");
  const key = tab.page.byId("key");
  await press("Verify", { code: strict.totp(key) });
  await press("Continue");
  await tab.press("Continue", { accept: "terms" });
  await strict.wait(61);
  await strict.asking(email, path);
  tab = await strict.browser().open((await strict.mail(email, 2)).url);
  assert.match(tab.page.text, /To continue to <b>Other<\/b>/);
  await press("Continue");
  await press("Verify", { code: strict.totp(key) });
  await press("Continue");
  assert.equal(seen.size, 11, [...seen].join());
});

test("an app that named itself is marked, and a link cannot lend one app's name to another place", async () => {
  const metadata = {
    client_name: "Notes",
    redirect_uris: ["https://a.example/cb"],
    token_endpoint_auth_method: "none",
  };
  const { json } = await scene.server
    .agent()
    .post("/oauth/register", JSON.stringify(metadata), { "content-type": "application/json" });
  const tab = await scene.browser().open(authorization({ client_id: json.client_id, redirect_uri: undefined }).path);
  assert.match(tab.page.text, /To continue to Notes \(unverified\)/);
  const url = new URL(tab.page.request.url);
  url.searchParams.set("next", "/account");
  assert.doesNotMatch((await tab.go({ url: url.href })).text, /Notes/);
});

/** Each ends on an error, with the request of `app` still waiting. */
const MISHAPS = {
  async "a second factor that comes too late"(app) {
    const { email, secret } = await scene.member("totp");
    const tab = await scene.byPassword(email, app.path);
    await scene.wait(16 * 60);
    await tab.press("Verify", { code: scene.totp(secret) });
    return tab;
  },
  async "a password that was changed meanwhile"(app) {
    const { email, secret, backup_codes } = await scene.member("totp");
    const [tab, other] = [await scene.byPassword(email, app.path), await scene.byPassword(email)];
    await other.press("Verify", { code: scene.totp(secret) });
    await other.press("Change");
    await other.press("Save", { password: PASSWORD, new_password: `${PASSWORD}!` });
    await tab.press("Backup code");
    await tab.press("Verify", { code: backup_codes[0] });
    return tab;
  },
  async "an account that is disabled"(app) {
    const [{ email }, admin] = [await scene.member(), await scene.byCode(ADMIN)];
    await admin.press("Look up", { account: email });
    await admin.press("Disable");
    return scene.byCode(email, app.path);
  },
  async "a provider that says no"(app) {
    const tab = await scene.browser().open(app.path);
    const asked = (await tab.press("Continue with corp")).left.searchParams;
    await tab.go({ url: `${asked.get("redirect_uri")}?error=access_denied&state=${asked.get("state")}` });
    return tab;
  },
  async "a long stay at a provider"(app) {
    const tab = await scene.browser().open(app.path);
    await tab.press("Continue with corp");
    await scene.wait(16 * 60);
    await comeBack(tab, newAddress());
    return tab;
  },
  async "a link that is opened too late"(app) {
    const email = newAddress();
    const tab = await scene.asking(email, app.path);
    await scene.wait(301);
    await tab.go({ url: (await scene.mail(email)).url });
    await tab.press("Continue");
    return tab;
  },
  async "signing out under a consent page"(app) {
    const tab = await scene.byCode(newAddress(), app.path);
    await (await tab.browser.open("/account")).press("Sign out");
    await tab.press("Approve");
    return tab;
  },
};

for (const [name, mishap] of Object.entries(MISHAPS)) {
  test(`after ${name}, the way on still leads to the app`, async () => {
    const [app, email] = [scene.request(), newAddress()];
    const tab = await mishap(app);
    assert.ok(tab.page.status >= 400, tab.page.text);
    if (tab.page.heading !== "Sign in") await tab.press(tab.page.links[0].label);
    assert.match(tab.page.text, /To continue to Notes/);
    await tab.press("Continue", { email });
    await tab.press("Sign in", { code: (await scene.mail(email)).code });
    await approves(tab, app, email);
  });
}

test("declining the terms leads to a new start for the same app", async () => {
  const tab = await strict.byCode(newAddress(), strict.request().path);
  await tab.press("Authenticator app");
  await tab.press("Verify", { code: strict.totp(tab.page.byId("key")) });
  await tab.press("Continue");
  await tab.doubleClick("Decline");
  await tab.shows("That did not work", /without accepting/).press("Start again");
  assert.match(tab.shows("Sign in").page.text, /To continue to Notes/);
});

for (const minutes of [30.5, 45, 23 * 60]) {
  test(`after ${minutes} minutes a request says that it has expired, and leads back to its app`, async () => {
    const [early, late, email] = [scene.request(), scene.request("photos"), newAddress()];
    const [atConsent, atStart] = [await scene.byCode(newAddress(), early.path), await scene.browser().open(late.path)];
    await scene.wait(minutes * 60);
    await atConsent.press("Approve");
    await atStart.press("Continue", { email });
    await atStart.press("Sign in", { code: (await scene.mail(email)).code });
    for (const [tab, app] of [
      [atConsent, early],
      [atStart, late],
    ]) {
      assert.match(tab.page.text, /has expired/);
      assert.doesNotMatch(tab.page.text, /browser/);
      const { error, state } = Object.fromEntries((await tab.press("Back to the app")).left.searchParams);
      assert.deepEqual([tab.page.heading, error, state], [app.redirect, "access_denied", app.state]);
    }
  });
}

test("the page of any other error has a link that works", async () => {
  const paths = [
    ...["/nowhere", "/auth/nowhere", "/auth/login/link", "/auth/login/link?token=cut", "/auth/invite?token=cut"],
    ...["/auth/oauth/none", "/auth/oauth/corp/callback?state=cut", "/auth/mfa?sign_in=gone", "/auth/login/code"],
    ...["/oauth/authorize", "/oauth/authorize?request_id=cut", "/oauth/consent", "/device/approve"],
    ...["/auth/login?next=a&next=b", "/auth/sessions/of/nobody"],
  ];
  const { browser } = await scene.byCode(newAddress());
  for (const path of paths) {
    const tab = await browser.open(path);
    assert.ok(tab.page.status >= 400 && tab.page.links.length === 1, `${path}: ${tab.page.text}`);
    assert.equal((await tab.press(tab.page.links[0].label)).status, 200, path);
  }
});
