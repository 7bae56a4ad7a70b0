// What a repeat must not give: more time, more tries, more mail, a session that has ended, or news to anybody else.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../harness/accounts.js";
import { ADMIN, comeBack, holdings, newAddress, startScene, wrong } from "./scene.js";

const scene = await startScene();

/** Each signs a new browser in, and gives its tab and the request that opened the session. */
const WAYS_IN = {
  async code() {
    const email = newAddress();
    const tab = await scene.asking(email);
    return [tab, tab.requestOf("Sign in", { code: (await scene.mail(email)).code })];
  },
  async link() {
    const email = newAddress();
    await scene.asking(email);
    const tab = await scene.browser().open((await scene.mail(email)).url);
    return [tab, tab.requestOf("Continue")];
  },
  async password() {
    const [{ email }, tab] = [await scene.member(), await scene.browser().open("/auth/login?method=password")];
    return [tab, tab.requestOf("Sign in", { email, password: PASSWORD })];
  },
  async "second factor"() {
    const { email, backup_codes } = await scene.member("totp");
    const tab = await scene.byPassword(email);
    await tab.press("Backup code");
    return [tab, tab.requestOf("Verify", { code: backup_codes[0] })];
  },
  async invitation() {
    const [email, admin] = [newAddress(), await scene.wait(3600).then(() => scene.byCode(ADMIN))];
    await admin.press("Invite", { email });
    const tab = await scene.browser().open(scene.mailsTo(email)[0].url);
    await tab.press("Continue");
    return [tab, tab.requestOf("Skip")];
  },
  async provider() {
    const tab = await scene.browser().open("/auth/oauth/corp");
    const url = await comeBack({ page: tab.page, go: (request) => request.url }, newAddress());
    return [tab, { url }];
  },
};

for (const [name, reach] of Object.entries(WAYS_IN)) {
  test(`by ${name}: Back after signing out signs nobody in, even with the cookies of before`, async () => {
    const [tab, last] = await reach();
    const before = new Map(tab.browser.cookies);
    await tab.go(last);
    const after = new Map(tab.browser.cookies);
    await tab.shows("Your account").press("Sign out");
    for (const cookies of [tab.browser.cookies, before, after]) {
      tab.browser.cookies = cookies;
      await tab.go(last);
      assert.equal(await tab.browser.account(), undefined);
      assert.ok(tab.offers("Start again") || tab.offers("Continue") || tab.offers("Send a new code"), tab.page.text);
    }
  });

  test(`by ${name}: a repeat gives the first session with its first time, and after a minute none`, async () => {
    const [tab, last] = await reach();
    const before = new Map(tab.browser.cookies);
    const sessions = async () =>
      (await tab.browser.json("/auth/sessions")).sessions?.map((it) => [it.id, it.created_at]);
    await tab.go(last);
    const [first, after] = [await sessions(), new Map(tab.browser.cookies)];
    await scene.wait(30);
    tab.browser.cookies = new Map(before);
    await tab.go(last);
    assert.deepEqual([first.length, await sessions()], [1, first]);
    await scene.wait(31);
    tab.browser.cookies = before;
    await tab.go(last);
    assert.equal(await sessions(), undefined);
    tab.browser.cookies = after;
    await tab.go(last);
    assert.deepEqual(await sessions(), first);
  });
}

test("giving the address again, or asking for the code again, brings no more tries", async () => {
  const email = newAddress();
  const tab = await scene.asking(email);
  const [first, code] = [tab.page.request, wrong((await scene.mail(email)).code)];
  const agains = [
    () => tab.go(first),
    () => tab.press("Use another address").then(() => tab.press("Continue", { email })),
    () => scene.wait(61).then(() => tab.press("Send a new code")),
    () => scene.wait(61).then(() => tab.go(first)),
  ];
  for (const [used, again] of agains.entries()) {
    await tab.press("Sign in", { code });
    tab.shows("Check your email", new RegExp(`You have ${4 - used} tr`));
    await again();
  }
  await tab.press("Sign in", { code });
  tab.shows("Check your email", /last try/);
  assert.equal(new Set(scene.codesTo(email).map((mail) => mail.code)).size, 1);
});

test("a form whose code is spent draws one more in a minute, and not one for each time it is sent", async () => {
  await scene.wait(60 - (Math.floor(scene.now() / 1000) % 60));
  const email = newAddress();
  const tab = await scene.byCode(email);
  await tab.press("Sign out");
  tab.history.length = 1;
  await tab.doubleClick("Continue", { email });
  await tab.shows("Check your email").press("Sign in", { code: (await scene.mail(email, 2)).code });
  await tab.shows("Your account").press("Sign out");
  tab.history.length = 1;
  await tab.press("Continue", { email });
  tab.shows("Sign in", /A code was sent a moment ago/);
  assert.equal(scene.codesTo(email).length, 2);
});

test("once the app has its token, a repeat says so, sends no code and costs the app nothing", async () => {
  const app = scene.request();
  const tab = await scene.byCode(newAddress(), app.path);
  const [consent, approve] = [tab.page.request, tab.requestOf("Approve")];
  const token = await app.redeem(await tab.go(approve));
  for (const request of [approve, consent, { url: scene.origin + app.path }]) {
    await tab.go(request);
    assert.doesNotMatch(tab.shows("Already done").page.html, /pst_/);
  }
  assert.equal((await scene.server.agent().refresh(token, { client_id: app.id })).status, 200);
  assert.deepEqual(await holdings(tab.browser), [1, 1]);
});

test("a decision is told again only to its own browser and account, for a minute, and cannot be changed", async () => {
  const email = newAddress();
  const elsewhere = await scene.byCode(email);
  for (const [own, opposite] of [
    ["Approve", "Deny"],
    ["Deny", "Approve"],
  ]) {
    await scene.wait(61);
    const tab = await scene.byCode(email, scene.request().path);
    const [same, other] = [tab.requestOf(own), tab.requestOf(opposite)];
    const { left } = await tab.go(same);
    assert.equal((await tab.go(other)).status, 400);
    assert.equal((await elsewhere.go(same)).status, 400);
    const next = Object.assign(scene.browser(), { cookies: new Map(tab.browser.cookies) });
    next.cookies.delete("postern_session");
    const successor = await scene.byCode(newAddress(), "/account", next);
    const unnamed = { ...same, body: new URLSearchParams([...same.body].filter(([name]) => name !== "account_id")) };
    for (const request of [same, unnamed]) assert.equal((await successor.go(request)).status, 400);
    assert.equal((await tab.go(same)).left.href, left.href);
    await scene.wait(61);
    assert.equal((await tab.go(same)).status, 400);
  }
});

test("to another account, a device's code that was decided looks like one that never was", async () => {
  const [owner, stranger] = [await scene.byCode(newAddress()), await scene.byCode(newAddress())];
  for (const route of ["/device/approve", "/device/deny"]) {
    const { user_code } = await scene.server.agent().start();
    const first = await owner.browser.json(route, { user_code });
    const unknown = await stranger.browser.json(route, { user_code: "BCDF-GHJK" });
    assert.deepEqual(await stranger.browser.json(route, { user_code }), unknown);
    assert.deepEqual([await owner.browser.json(route, { user_code }), unknown.error], [first, "invalid_grant"]);
    await scene.wait(61);
    assert.deepEqual(await owner.browser.json(route, { user_code }), unknown);
  }
});

test("a step that another browser repeats signs it in to nothing", async () => {
  for (const name of ["code", "second factor", "invitation", "provider"]) {
    const [[tab, last], other] = [await WAYS_IN[name](), await scene.browser().open("/account")];
    await tab.go(last);
    await other.go(last);
    assert.doesNotMatch(other.page.html, /someone\d/);
    assert.deepEqual([await other.browser.account(), await holdings(tab.browser)], [undefined, [1, 0]], name);
  }
});
