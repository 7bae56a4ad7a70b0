// Each journey in Chromium. `sees` runs axe on every page.
import assert from "node:assert/strict";
import { test } from "node:test";
import { addTotp, byPassword, isSignedIn, member, PASSWORD, totp, UNHURRIED } from "../harness/accounts.js";
import { newPage, press, sees, signIn } from "../harness/browser.js";
import { passOidcPages, startOidcProvider } from "../harness/provider.js";
import { freePort } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const port = await freePort();
const upstream = await startOidcProvider({
  clients: [
    {
      client_id: "postern",
      client_secret: "a secret",
      redirect_uris: [`http://localhost:${port}/auth/oauth/corp/callback`],
    },
  ],
  claims: { email: ["email", "email_verified"] },
  findAccount: (_, sub) => ({
    accountId: sub,
    claims: () => ({ sub, email: `${sub}@example.com`, email_verified: true }),
  }),
});
const settings = {
  ...UNHURRIED,
  SIGN_IN: { allow: ["@example.com"], admins: ["admin@example.com"], roles: ["editor"] },
  PROVIDERS: [{ id: "corp", name: "Corp", issuer: upstream, client_id: "postern", secret_var: "CORP_SECRET" }],
  CORP_SECRET: "a secret",
};
const server = await startServer(settings, { port });
const SAFARI =
  "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.0 Safari/605.1.15";

async function at(path, options) {
  const page = await newPage(options);
  await page.goto(path.startsWith("/") ? server.issuer + path : path);
  return page;
}
const follow = (page, name) => page.getByRole("link", { name }).click();
async function submit(page, fields, button) {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  await press(page, button);
}

test("sign up, choose a password, change it, and end another browser", async () => {
  const [page, email] = [await at("/account", { userAgent: SAFARI }), "new@example.com"];
  await sees(page, "Sign in");
  await follow(page, "Create an account");
  await sees(page, "Create an account");
  await submit(page, { "Email address": email }, "Continue");
  await submit(page, { "Sign-in code": (await server.mailTo(email)).code }, "Continue");
  await submit(page, { "New password": "Password123!" }, "Save");
  await sees(page, "Choose a password");
  assert.match(await page.getByRole("alert").innerText(), /too easy/);
  await submit(page, { "New password": PASSWORD }, "Save");
  await follow(page, "Change");
  await sees(page, "Change your password");
  await submit(page, { "Current password": PASSWORD, "New password": `${PASSWORD} again` }, "Save");
  await page.getByText("Safari on macOS").waitFor();

  const other = await byPassword(server, email, `${PASSWORD} again`);
  await other.tokens();
  await page.reload();
  await sees(page, "Your account");
  assert.match(await page.locator("main").innerText(), /Acme CLI/);
  await press(page, "End: A browser");
  await page.getByText("A browser").waitFor({ state: "detached" });
  assert.equal(await isSignedIn(other), false);
});

test("a magic link survives a mail scanner, works in another browser, and works once", async () => {
  await server.agent().post("/auth/login/email", { email: "link@example.com" });
  const { url } = await server.mailTo("link@example.com");
  await fetch(url);
  const page = await at(url);
  await sees(page, "Is this you?");
  await press(page, "Continue");
  await sees(page, "Your account");
  const third = await at(url);
  await press(third, "Continue");
  assert.match(await third.getByRole("alert").innerText(), /used up/);
});

test("an authenticator is set up, and a device approval then passes through password and MFA", async () => {
  const { email } = await member(server);
  const page = await at("/auth/login");
  await signIn(page, server, email);
  await press(page, "Add or change a method");
  await sees(page, "Set up two-step verification");
  await press(page, "Authenticator app");
  const secret = await page.locator("#key").innerText();
  await sees(page, "Set up two-step verification");
  await submit(page, { Code: totp(secret) }, "Verify");
  await sees(page, "Your backup codes");
  await press(page, "Continue");
  await page.getByText("Backup codes left: 10").waitFor();

  const started = await server.agent().start();
  const phone = await at(started.verification_uri_complete);
  await press(phone, "Continue");
  await follow(phone, "Use a password");
  await submit(phone, { "Email address": email, Password: PASSWORD }, "Sign in");
  await sees(phone, "Two-step verification");
  await submit(phone, { "Authenticator app": totp(secret, 1) }, "Verify");
  await press(phone, "Approve");
  await sees(phone, "Device approved");
  assert.equal((await server.agent().poll(started)).status, 200);
});

test("recovery asks for the second factor, and signs nobody in", async () => {
  const person = await member(server);
  const { backup_codes } = await addTotp(person);
  const page = await at("/auth/recovery");
  await sees(page, "Recover your account");
  await submit(page, { "Email address": person.email }, "Continue");
  await page.goto((await server.mailTo(person.email, "recovery")).url);
  await press(page, "Continue");
  await follow(page, "Backup code");
  await submit(page, { "Backup code": backup_codes[0].toLowerCase() }, "Verify");
  await submit(page, { "New password": "another long walk" }, "Save");
  await sees(page, "Password changed");
  await page.goto(`${server.issuer}/account`);
  await sees(page, "Sign in");
});

test("an admin invites with a role, the link is used once, and the account is disabled", async () => {
  const admin = await at("/auth/login");
  await signIn(admin, server, "admin@example.com");
  await sees(admin, "Your account");
  await admin.getByLabel("editor").check();
  await submit(admin, { "Address to invite": "guest@elsewhere.example" }, "Invite");
  await sees(admin, "Invitation sent");
  const { url } = await server.mailTo("guest@elsewhere.example");
  const guest = await at(url);
  await sees(guest, "Your invitation");
  await press(guest, "Continue");
  await press(guest, "Skip");
  await guest.getByText("editor").waitFor();
  await guest.goto(url);
  assert.match(await guest.locator("main").innerText(), /already accepted[\s\S]*Sign in/);

  await admin.goBack();
  await submit(admin, { "Address or id to look up": "Guest@elsewhere.example" }, "Look up");
  await sees(admin, "Account");
  await press(admin, "Disable");
  await admin.getByText("Disabled").waitFor();
  await guest.goto(`${server.issuer}/account`);
  await sees(guest, "Sign in");
});

async function throughCorp(login) {
  const page = await at("/auth/login");
  await follow(page, "Continue with Corp");
  await passOidcPages(page, login);
  return page;
}

test("another provider opens an account, whose last way in cannot be removed", async () => {
  const page = await throughCorp("fresh");
  await sees(page, "Your account");
  await press(page, "Unlink");
  await page.getByText("last way to sign in").waitFor();
});

test("a matching address links only after the account is proved, and then meets MFA too", async () => {
  const owner = await member(server, "owner@example.com");
  const { backup_codes } = await addTotp(owner);
  const linked = async () => (await owner.get("/auth/oauth")).json.providers[0].linked_as;
  const withBackup = (page) =>
    follow(page, "Backup code").then(() => submit(page, { "Backup code": backup_codes.pop() }, "Verify"));
  const page = await throughCorp("owner");
  await page.getByText("To link Corp").waitFor();
  await signIn(page, server, owner.email);
  assert.equal(await linked(), null);
  await withBackup(page);
  await sees(page, "Your account");
  assert.equal(await linked(), owner.email);

  const again = await throughCorp("owner");
  await withBackup(again);
  await press(again, "Unlink");
  await press(again, "Link");
  await again.getByRole("button", { name: "Unlink" }).waitFor();
});

test("recovery frees a linked identity", async () => {
  await sees(await throughCorp("reborn"), "Your account");
  const [agent, email] = [server.agent(), "reborn@example.com"];
  await agent.post("/auth/recovery", { email });
  await agent.post("/auth/login/code", { code: (await server.mailTo(email, "recovery")).code });
  await agent.post("/auth/change-password", { new_password: PASSWORD });
  const admin = await server.person("admin@example.com");
  assert.equal((await admin.send("DELETE", `/auth/accounts/${email}`)).status, 200);
  await sees(await throughCorp("reborn"), "Your account");
});

test("a Strict session cookie is sent after the return from a provider", async () => {
  await server.restart({ SESSIONS: { same_site: "strict" } });
  const page = await throughCorp("strict");
  await page.waitForURL("**/account");
  await sees(page, "Your account");
});

test("in French: terms, the session limit, an error and the mail", async () => {
  const { email } = await server.person();
  await server.restart({
    SESSIONS: { max: 1 },
    TERMS: [{ id: "terms", version: "1", title: "Conditions", url: "https://example.com/terms" }],
  });
  const page = await at("/auth/login", { locale: "fr-CA" });
  await submit(page, { "Adresse e-mail": email }, "Continuer");
  const { code } = await server.mailTo(email);
  await submit(page, { "Code de connexion": code === "000000" ? "000001" : "000000" }, "Se connecter");
  assert.equal(await page.getByRole("alert").innerText(), "Ce code est incorrect. Il vous reste 4 essais.");
  await submit(page, { "Code de connexion": code }, "Se connecter");
  await sees(page, "Avant de continuer");
  await page.getByRole("checkbox").check();
  await press(page, "Continuer");
  await sees(page, "Trop de navigateurs");
  await press(page, "Continuer");
  await sees(page, "Votre compte");
});
