// Every step, taken twice in each way that a browser has of doing so.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../harness/accounts.js";
import { ADMIN, approves, holdings, newAddress, startScene, TERMS } from "./scene.js";

const plain = await startScene();
const strict = await startScene({ TERMS, SESSIONS: { max: 1 } });
const admin = (await plain.byCode(ADMIN)).browser;

const WAYS = {
  "a double click": (tab, ...step) => tab.doubleClick(...step),
  async "a reload"(tab, ...step) {
    await tab.press(...step);
    await tab.reload();
  },
  async "Back to the page in memory"(tab, ...step) {
    await tab.press(...step);
    tab.back();
    await tab.press(...step);
  },
  async "Back to the page loaded afresh"(tab, ...step) {
    const { heading } = tab.page;
    await tab.press(...step);
    // The server may know that the step is taken, and show what came of it.
    const again = await tab.backAfresh();
    if (again.heading === heading && tab.offers(step[0])) await tab.press(...step);
  },
  async "a lost reply"(tab, ...step) {
    await tab.loseReply(...step);
    await tab.press(...step);
  },
};

const kinds = (scene, email) => scene.mailsTo(email).map((mail) => mail.kind);
/** A browser that the account has not seen is told of by mail, once. */
const NEW_DEVICE = "new_device";

/** The end of a journey: one session, one grant, and only these mails. */
async function ends(scene, tab, app, email, mails) {
  await approves(tab, app, email);
  assert.deepEqual(await holdings(tab.browser), [1, 1]);
  assert.deepEqual(kinds(scene, email), mails);
}

async function signingUp(app, email) {
  const tab = await plain.browser().open(app.path);
  await tab.press("Create an account");
  await tab.press("Continue", { email });
  await tab.press("Continue", { code: (await plain.mail(email)).code });
  return tab.shows("Choose a password");
}

async function onDevicePage(email) {
  const [device, { browser }] = [plain.server.agent(), await plain.byCode(email)];
  const started = await device.start();
  return { tab: await browser.open(started.verification_uri_complete), poll: () => device.poll(started) };
}

/** The admin's page, in a session that is fresh enough to invite. */
async function adminPage() {
  await plain.wait(720);
  await admin.json("/auth/logout", {});
  return plain.byCode(ADMIN, "/account", admin);
}

/** Each takes one step by `twice`, and the others once. */
const STEPS = {
  async "the address"(twice, app, email) {
    const tab = await plain.browser().open(app.path);
    await twice(tab, "Continue", { email });
    await tab.shows("Check your email").press("Sign in", { code: (await plain.mail(email)).code });
    await ends(plain, tab, app, email, ["sign_in"]);
  },

  async "a resend"(twice, app, email) {
    const tab = await plain.asking(email, app.path);
    await plain.wait(61);
    await twice(tab, "Send a new code");
    // On a page that was loaded afresh, the button asks for a third message and is told to wait.
    await tab
      .shows("Check your email", tab.page.alert && /a moment ago/)
      .press("Sign in", { code: plain.codesTo(email)[0].code });
    await ends(plain, tab, app, email, ["sign_in", "sign_in"]);
  },

  async "the code"(twice, app, email) {
    const tab = await plain.asking(email, app.path);
    await twice(tab, "Sign in", { code: (await plain.mail(email)).code });
    await ends(plain, tab, app, email, ["sign_in"]);
  },

  async "the link"(twice, app, email) {
    const { browser } = await plain.asking(email, app.path);
    const tab = await browser.open((await plain.mail(email)).url);
    await twice(tab, "Continue");
    await ends(plain, tab, app, email, ["sign_in"]);
  },

  async "the link in another browser"(twice, _, email) {
    await plain.asking(email);
    const tab = await plain.browser().open((await plain.mail(email)).url);
    await twice(tab, "Continue");
    assert.deepEqual(await holdings(tab.shows("Your account").browser), [1, 0]);
    assert.deepEqual(kinds(plain, email), ["sign_in"]);
  },

  async "the password"(twice, app) {
    const [{ email }, tab] = [await plain.member(), await plain.browser().open(app.path)];
    await tab.press("Use a password");
    await twice(tab, "Sign in", { email, password: PASSWORD });
    await ends(plain, tab, app, email, [NEW_DEVICE]);
  },

  async "a first password"(twice, app, email) {
    const tab = await signingUp(app, email);
    await twice(tab, "Save", { new_password: PASSWORD });
    await ends(plain, tab, app, email, ["sign_up"]);
  },

  async "skipping a first password"(twice, app, email) {
    const tab = await signingUp(app, email);
    await twice(tab, "Skip");
    await ends(plain, tab, app, email, ["sign_up"]);
  },

  async "the new password of a recovery"(twice, app) {
    const [{ email }, tab] = [await plain.member(), await plain.browser().open(app.path)];
    await tab.press("Use a password");
    await tab.press("Forgot your password?");
    await tab.press("Continue", { email });
    await tab.press("Continue", { code: (await plain.mail(email)).code });
    await twice(tab, "Save", { new_password: `${PASSWORD}!` });
    await tab.shows("Password changed").press("Sign in");
    await tab.press("Use a password");
    await tab.press("Sign in", { email, password: `${PASSWORD}!` });
    await ends(plain, tab, app, email, ["recovery", "password_changed", NEW_DEVICE]);
  },

  async "a change of password"(twice) {
    const { email } = await plain.member();
    const tab = await plain.byPassword(email);
    await tab.press("Change");
    await twice(tab, "Save", { password: PASSWORD, new_password: `${PASSWORD}!` });
    assert.deepEqual(await holdings(tab.shows("Your account").browser), [1, 0]);
    assert.deepEqual(kinds(plain, email), [NEW_DEVICE, "password_changed"]);
  },

  async "an authenticator's code"(twice, app) {
    const { email, secret } = await plain.member("totp");
    const tab = await plain.byPassword(email, app.path);
    await twice(tab, "Verify", { code: plain.totp(secret) });
    await ends(plain, tab, app, email, [NEW_DEVICE]);
  },

  async "a backup code"(twice, app) {
    const { email, backup_codes } = await plain.member("totp");
    const tab = await plain.byPassword(email, app.path);
    await tab.press("Backup code");
    await twice(tab, "Verify", { code: backup_codes[0] });
    await ends(plain, tab, app, email, [NEW_DEVICE]);
    assert.equal((await tab.browser.json("/account")).backup_codes_left, 9);
  },

  async "a mailed second factor"(twice, app, second) {
    const { email } = await plain.member(second);
    const tab = await plain.byPassword(email, app.path);
    await twice(tab, "Send a code");
    await twice(tab.shows("Two-step verification"), "Verify", { code: (await plain.mail(second)).code });
    await ends(plain, tab, app, email, [NEW_DEVICE]);
    assert.deepEqual(kinds(plain, second), ["mfa"]);
  },

  async "adding an authenticator"(twice, _, email) {
    const tab = await plain.byCode(email);
    await tab.press("Add or change a method");
    await twice(tab, "Authenticator app");
    await twice(tab, "Verify", { code: plain.totp(tab.page.byId("key")) });
    const [code] = /(?<=<li>)[^<]+/.exec(tab.shows("Your backup codes").page.html);
    await twice(tab, "Continue");
    assert.deepEqual(await holdings(tab.shows("Your account").browser), [1, 0]);
    assert.deepEqual(kinds(plain, email), ["sign_in", "mfa_changed"]);
    await takesBackupCode(email, code);
  },

  async "adding a mailbox"(twice, _, email) {
    const [tab, to] = [await plain.byCode(email), newAddress()];
    await tab.press("Add or change a method");
    await twice(tab, "Code by email", { to });
    await twice(tab, "Verify", { code: (await plain.mail(to)).code });
    tab.shows("Your backup codes");
    assert.deepEqual([kinds(plain, email), kinds(plain, to)], [["sign_in", "mfa_changed"], ["mfa_enrol"]]);
  },

  async "making new backup codes"(twice) {
    const { email, secret } = await plain.member("totp");
    const tab = await plain.byPassword(email);
    await tab.press("Verify", { code: plain.totp(secret) });
    await twice(tab, "Make new ones");
    const [code] = /(?<=<li>)[^<]+/.exec(tab.shows("Your backup codes").page.html);
    assert.deepEqual(kinds(plain, email), [NEW_DEVICE, "mfa_changed"]);
    await takesBackupCode(email, code);
  },

  async "removing a factor"(twice) {
    const { email, secret } = await plain.member("totp");
    const tab = await plain.byPassword(email);
    await tab.press("Verify", { code: plain.totp(secret) });
    await twice(tab, "Remove");
    assert.equal(tab.shows("Your account").offers("Remove"), false);
    assert.deepEqual(kinds(plain, email), [NEW_DEVICE, "mfa_changed"]);
  },

  async "the terms"(twice, _, email) {
    const app = strict.request();
    const tab = await strict.byCode(email, app.path);
    await twice(tab.shows("Before you go on"), "Continue", { accept: "terms" });
    await ends(strict, tab, app, email, ["sign_in"]);
  },

  async "the session limit"(twice) {
    const [app, { email }] = [strict.request(), await strict.member()];
    const earlier = await strict.byPassword(email);
    const tab = await strict.byPassword(email, app.path);
    await twice(tab.shows("Too many browsers"), "Continue");
    await ends(strict, tab, app, email, [NEW_DEVICE, NEW_DEVICE]);
    assert.equal(await earlier.browser.account(), undefined);
  },

  async "sending an invitation"(twice, _, email) {
    const tab = await adminPage();
    await twice(tab, "Invite", { email });
    tab.shows("Invitation sent");
    assert.deepEqual(kinds(plain, email), ["invite"]);
    (await plain.browser().open(plain.mailsTo(email)[0].url)).shows("Your invitation");
  },

  async "accepting an invitation"(twice, _, email) {
    await (await adminPage()).press("Invite", { email, roles: "editor" });
    const tab = await plain.browser().open(plain.mailsTo(email)[0].url);
    await twice(tab, "Continue");
    await tab.shows("Choose a password").press("Skip");
    assert.deepEqual((await tab.browser.json("/auth/status")).roles, ["editor"]);
    assert.deepEqual([await holdings(tab.browser), kinds(plain, email)], [[1, 0], ["invite"]]);
  },

  async "Approve on the consent page"(twice, app, email) {
    const tab = await plain.byCode(email, app.path);
    await twice(tab, "Approve");
    assert.equal((await app.redeem(tab.page)).email, email);
    assert.deepEqual(await holdings(tab.browser), [1, 1]);
  },

  async "Deny on the consent page"(twice, app, email) {
    const tab = await plain.byCode(email, app.path);
    await twice(tab, "Deny");
    const { error, state } = Object.fromEntries(tab.shows(app.redirect).page.left.searchParams);
    assert.deepEqual([error, state], ["access_denied", app.state]);
  },

  async "Switch account on the consent page"(twice, app, email) {
    const [tab, other] = [await plain.byCode(email, app.path), newAddress()];
    await twice(tab, "Switch account");
    await tab.shows("Sign in").press("Continue", { email: other });
    await tab.press("Sign in", { code: (await plain.mail(other)).code });
    await ends(plain, tab, app, other, ["sign_in"]);
  },

  async "a device's Approve"(twice, _, email) {
    const { tab, poll } = await onDevicePage(email);
    await twice(tab, "Approve");
    tab.shows("Device approved");
    assert.deepEqual([(await poll()).status, (await poll()).status], [200, 400]);
    assert.deepEqual(await holdings(tab.browser), [1, 1]);
  },

  async "a device's Deny"(twice, _, email) {
    const { tab, poll } = await onDevicePage(email);
    await twice(tab, "Deny");
    tab.shows("Request denied");
    assert.equal((await poll()).error, "access_denied");
  },

  async "a device's Switch account"(twice, _, email) {
    const [{ tab, poll }, other] = [await onDevicePage(email), newAddress()];
    await twice(tab, "Switch account");
    // A stranger who comes by the device's link is shown its code first.
    if (tab.page.heading === "Connect a device") await tab.press("Continue");
    await tab.shows("Sign in").press("Continue", { email: other });
    await tab.press("Sign in", { code: (await plain.mail(other)).code });
    await tab.press("Approve");
    assert.equal((await poll()).status, 200);
    assert.deepEqual([await tab.browser.account(), await holdings(tab.browser)], [other, [1, 1]]);
  },
};

/** The codes that were shown are the ones that were kept. */
async function takesBackupCode(email, code) {
  await plain.wait(61);
  const tab = await plain.byCode(email);
  await tab.press("Backup code");
  await tab.press("Verify", { code });
  tab.shows("Your account");
}

for (const [step, journey] of Object.entries(STEPS)) {
  for (const [way, twice] of Object.entries(WAYS)) {
    test(`${step} survives ${way}`, () => journey(twice, plain.request(), newAddress()));
  }
}
