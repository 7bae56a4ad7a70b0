import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { UNHURRIED } from "../harness/accounts.js";
import { newPage, press, sees, signIn } from "../harness/browser.js";
import { SETTINGS, startServer } from "../harness/server.js";

const CLIENTS = [{ ...SETTINGS.CLIENTS[0], scopes: ["openid"] }];
const server = await startServer({ ...UNHURRIED, CLIENTS });
let people = 0;

/** A browser that has just signed up, with Chromium's virtual authenticator. That answers autofill by itself. */
async function signedUp({ verifies = true, isResident = true, autofills = false, ...options } = {}) {
  const [page, email] = [await newPage(options), `touch${++people}@example.com`];
  const cdp = await page.context().newCDPSession(page);
  await cdp.send("WebAuthn.enable");
  const { authenticatorId } = await cdp.send("WebAuthn.addVirtualAuthenticator", {
    options: {
      protocol: "ctap2",
      transport: "internal",
      hasResidentKey: isResident,
      hasUserVerification: verifies,
      isUserVerified: verifies,
    },
  });
  await page.addInitScript(
    (it) => Object.assign(PublicKeyCredential, { isConditionalMediationAvailable: async () => it }),
    autofills,
  );
  await page.goto(`${server.issuer}/account`);
  await signIn(page, server, email);
  return { page, email, tell: (command, more) => cdp.send(`WebAuthn.${command}`, { authenticatorId, ...more }) };
}

async function withPasskey(options) {
  const browser = await signedUp(options);
  await press(browser.page, "Add a passkey");
  await browser.page.getByText("Never used").waitFor();
  await browser.page.context().clearCookies();
  return browser;
}

/** Opens a device's link, has `prove` sign in, approves, and gives the token's `amr`. */
async function approves(page, prove) {
  const device = server.agent();
  const started = await device.start({ scope: "openid" });
  await page.goto(started.verification_uri_complete);
  await press(page, "Continue");
  await prove();
  await sees(page, "Connect Acme CLI?");
  await press(page, "Approve");
  await page.getByRole("heading", { name: "Connect Acme CLI?" }).waitFor({ state: "detached" });
  return decodeJwt((await device.poll(started)).json.id_token).amr;
}

const touch = (page) => press(page, "Sign in with a passkey");

test("open the link, touch, approve: with user verification it is both factors, and without it one", async () => {
  for (const [verifies, amr] of [
    [true, ["hwk", "user", "mfa"]],
    [false, ["hwk", "user"]],
  ]) {
    const { page, tell } = await withPasskey();
    // Chromium looks for no passkey on an authenticator that cannot verify, so this one leaves the flag out.
    await tell("setResponseOverrideBits", { isBadUV: !verifies });
    const mails = server.mails.filter(({ code }) => code).length;
    assert.deepEqual(await approves(page, () => sees(page, "Sign in").then(() => touch(page))), amr);
    assert.equal(server.mails.filter(({ code }) => code).length, mails);
  }
});

test("the address field offers it by autofill", async () => {
  const { page } = await withPasskey({ autofills: true });
  assert.deepEqual(await approves(page, () => {}), ["hwk", "user", "mfa"]);
});

test("one that is not resident cannot be found, says so, and serves as the second step", async () => {
  const { page, email } = await withPasskey({ isResident: false, verifies: false });
  await server.restart({ MFA: { required: true } });
  const amr = await approves(page, async () => {
    await touch(page);
    await page.getByRole("alert").getByText("No passkey was used.").waitFor();
    await signIn(page, server, email);
    await sees(page, "Two-step verification");
    await touch(page);
  });
  assert.deepEqual(amr, ["email", "hwk", "mfa"]);
  await server.restart();
});

test("it is offered once after a sign-up, and managed on the account's page", async () => {
  const { page, tell } = await signedUp();
  await page.locator("#offer").waitFor();
  await sees(page, "Your account");
  await page.reload();
  assert.equal(await page.locator("#offer").count(), 0);
  await tell("setUserVerified", { isUserVerified: false });
  await press(page, "Add a passkey");
  await page.getByRole("alert").getByText("No passkey was made.").waitFor();
  await tell("setUserVerified", { isUserVerified: true });
  await press(page, "Add a passkey");
  await page.getByText("Edit").click();
  await page.getByLabel("Name", { exact: true }).fill("Work laptop");
  await press(page, "Rename");
  await page.getByText("Work laptop").waitFor();
  await press(page, "Add a passkey");
  await page.getByRole("alert").getByText("has a passkey for your account already").waitFor();
  await page.getByText("Edit").click();
  await sees(page, "Your account");
  await press(page, "Remove");
  await page.getByText("Work laptop").waitFor({ state: "detached" });
  await page.context().clearCookies();
  await page.reload();
  await touch(page);
  await page.getByRole("alert").getByText("It may have been removed.").waitFor();
  await page.getByLabel("Email address").waitFor();
});

test("a sign-up for a waiting device goes straight to it, and without passkeys the pages have none", async () => {
  for (const javaScriptEnabled of [true, false]) {
    const [page, email] = [await newPage({ javaScriptEnabled }), `plain${++people}@example.com`];
    await page.addInitScript(() => delete window.PublicKeyCredential);
    await page.goto((await server.agent().start()).verification_uri_complete);
    await press(page, "Continue");
    await page.getByLabel("Email address").waitFor();
    assert.equal(await page.getByText("passkey").filter({ visible: true }).count(), 0);
    await signIn(page, server, email);
    await page.getByRole("heading", { name: "Connect Acme CLI?" }).waitFor();
    await page.goto(`${server.issuer}/account`);
    assert.equal(await page.getByText("passkey").filter({ visible: true }).count(), 0);
  }
});
