// Several sign-ins in one browser: each keeps to itself, and one that finishes spares the others only the signing in.
import assert from "node:assert/strict";
import { test } from "node:test";
import { byPassword, PASSWORD } from "../harness/accounts.js";
import { approves, comeBack, holdings, newAddress, startScene } from "./scene.js";

const scene = await startScene();
const flowsOf = (browser) =>
  browser
    .cookieHeader()
    .split("; ")
    .filter((it) => it.startsWith("postern_flow"));

async function recovering(email, browser) {
  const tab = await browser.open("/auth/recovery");
  await tab.press("Continue", { email });
  await tab.press("Continue", { code: (await scene.mail(email)).code });
  return tab.shows("Choose a password");
}

test("a code, a second factor and a provider wait side by side, and each ends at its own app", async () => {
  const [browser, careful] = [scene.browser(), await scene.member("totp")];
  const [apps, emails] = [["notes", "photos", "notes"].map((id) => scene.request(id)), [newAddress(), newAddress()]];
  const byCode = await scene.asking(emails[0], apps[0].path, browser);
  const byFactor = await scene.byPassword(careful.email, apps[1].path, browser);
  const away = await browser.open(apps[2].path);
  await away.press("Continue with corp");
  await byCode.press("Sign in", { code: (await scene.mail(emails[0])).code });
  await approves(byCode, apps[0], emails[0]);
  await byFactor.press("Verify", { code: scene.totp(careful.secret) });
  await approves(byFactor, apps[1], careful.email);
  await comeBack(away, emails[1]);
  await approves(away, apps[2], emails[1]);
});

test("two tabs that a new browser loads in the same instant can both finish", async () => {
  const [browser, email, apps] = [scene.browser(), newAddress(), [scene.request("notes"), scene.request("photos")]];
  const tabs = await Promise.all(apps.map((app) => browser.open(app.path)));
  for (const tab of tabs) await tab.press("Continue", { email });
  for (const [n, tab] of tabs.entries()) {
    await tab.press("Sign in", { code: (await scene.mail(email)).code });
    await approves(tab, apps[n], email);
  }
  assert.deepEqual([await holdings(browser), scene.codesTo(email).length], [[1, 2], 1]);
});

test("a browser keeps its newest sign-ins, up to 8 and 7,000 bytes, and an older one says how to go on", async () => {
  for (const [next, least] of [
    ["/account", 6],
    [`/account?${"a".repeat(1000)}`, 3],
  ]) {
    const [browser, tabs] = [scene.browser(), []];
    for (let n = 0; n < 12; n++) {
      const email = newAddress();
      tabs.push(Object.assign(await scene.asking(email, `/auth/login?next=${next}`, browser), { email }));
      assert.ok(flowsOf(browser).length <= 8 && flowsOf(browser).join("").length <= 7000);
    }
    const finish = async (tab) => tab.press("Sign in", { code: (await scene.mail(tab.email)).code });
    await finish(tabs[0]);
    await tabs[0].shows("That did not work").press("Start again");
    assert.equal(new URL(tabs[0].page.request.url).searchParams.get("next"), next);
    await finish(tabs.at(-least));
    assert.equal(await browser.account(), tabs.at(-least).email);
  }
});

test("a change of password by JSON is for the session's account, whatever sign-in is left over", async () => {
  const [a, b, browser] = [await scene.member(), await scene.member(), scene.browser()];
  await scene.byPassword(a.email, "/account", browser);
  const leftOver = await recovering(b.email, browser);
  const new_password = "another walk on Sundays";
  assert.equal((await browser.json("/auth/change-password", { password: PASSWORD, new_password })).step, "done");
  const opens = async ({ email }, password) => (await byPassword(scene.server, email, password)).reply.status === 200;
  assert.deepEqual(
    [await opens(a, new_password), await opens(b, new_password), await opens(b, PASSWORD)],
    [true, false, true],
  );
  await leftOver.press("Save", { new_password: `${new_password}!` });
  assert.deepEqual([await opens(a, new_password), await opens(b, `${new_password}!`)], [true, true]);
});

test("JSON that names no sign-in gets the newest, and JSON that names one gets that one or none", async () => {
  const [older, newer, browser] = [await scene.member("totp"), await scene.member("totp"), scene.browser()];
  const begin = ({ email }) => browser.json("/auth/login/password", { email, password: PASSWORD });
  const [{ sign_in }] = [await begin(older), await begin(newer)];
  const stray = await browser.json("/auth/mfa", { sign_in: "A".repeat(22), code: scene.totp(newer.secret) });
  assert.equal(stray.error, "invalid_grant");
  await browser.json("/auth/mfa", { code: scene.totp(newer.secret) });
  assert.equal(await browser.account(), newer.email);
  await browser.json("/auth/mfa", { code: scene.totp(older.secret) });
  assert.equal(await browser.account(), newer.email);
  await browser.json("/auth/mfa", { sign_in, code: scene.totp(older.secret) });
  assert.equal(await browser.account(), older.email);
});

test("once the browser is signed in, a tab that waits at any step goes on to consent and no further", async () => {
  const [{ email, secret }, browser] = [await scene.member("totp"), scene.browser()];
  const apps = Array.from({ length: 4 }, () => scene.request());
  const [reloaded, atAddress] = [await browser.open(apps[0].path), await browser.open(apps[1].path)];
  const atCode = await scene.asking(email, apps[2].path, browser);
  const atFactor = await scene.byPassword(email, apps[3].path, browser);
  const started = await scene.server.agent().start();
  const forDevice = await browser.open(`${started.verification_uri_complete}&entered=1`);
  await (await scene.byPassword(email, "/account", browser)).press("Verify", { code: scene.totp(secret) });

  await reloaded.reload();
  await atAddress.press("Continue", { email });
  await atCode.press("Sign in", { code: "000000" });
  await atFactor.press("Verify", { code: "000000" });
  await forDevice.reload();
  forDevice.shows("Connect Acme CLI?");
  assert.equal((await scene.server.agent().poll(started)).error, "authorization_pending");
  assert.deepEqual([await holdings(browser), scene.codesTo(email).length], [[1, 0], 1]);
  for (const [n, tab] of [reloaded, atAddress, atCode, atFactor].entries()) await approves(tab, apps[n], email);
});

test("a tab that waits for another account is not sent on as this one", async () => {
  const [browser, app, email] = [scene.browser(), scene.request(), newAddress()];
  const tab = await scene.asking(email, app.path, browser);
  await scene.byCode(newAddress(), "/account", browser);
  await tab.reload();
  await tab.shows("Check your email").press("Sign in", { code: (await scene.mail(email)).code });
  await approves(tab, app, email);
});

test("a consent page that was shown to one account approves nothing for the next", async () => {
  const [app, other] = [scene.request(), newAddress()];
  const tab = await scene.byCode(newAddress(), app.path);
  await scene.byCode(other, "/auth/login", tab.browser);
  await tab.press("Approve");
  await tab.shows("That did not work", /Another account/).press("Try again");
  await approves(tab, app, other);
});

test("somebody who is signed in can still choose to sign in or up as somebody else", async () => {
  const { browser } = await scene.byCode(newAddress());
  assert.equal((await (await browser.open("/auth/login")).press("Create an account")).heading, "Create an account");
  const [tab, { email }] = [await scene.asking(newAddress(), "/auth/login", browser), await scene.member()];
  await tab.press("Use another address");
  await tab.press("Use a password");
  await tab.press("Sign in", { email, password: PASSWORD });
  assert.equal(await browser.account(), email);
});

const UNSKIPPED = {
  "prompt=login": (browser) => browser.open(scene.request("notes", { prompt: "login" }).path),
  max_age: (browser) => browser.open(scene.request("notes", { max_age: "30" }).path),
  recovery: (browser) => browser.open("/auth/recovery?next=/account"),
  async "a step-up"(browser) {
    const tab = await browser.open("/account");
    await tab.press("Add or change a method");
    return tab;
  },
};

for (const [name, open] of Object.entries(UNSKIPPED)) {
  test(`${name} is not skipped, under an old session or one that another tab has just opened`, async () => {
    const { email } = await scene.member();
    const { browser } = await scene.byPassword(email);
    await scene.wait(601);
    const tab = await open(browser);
    const { heading } = tab.page;
    assert.match(heading, /^(Sign in|Recover your account)$/);
    (await scene.byPassword(email, "/auth/login", browser)).shows("Your account");
    await tab.reload();
    await tab.shows(heading).press("Continue", { email });
    await scene.byPassword(email, "/auth/login", browser);
    await tab.press(name === "recovery" ? "Continue" : "Sign in", { code: "12345" });
    tab.shows("Check your email", /6 digits/);
  });
}
