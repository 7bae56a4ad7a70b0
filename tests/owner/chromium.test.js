import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { totp, UNHURRIED } from "../harness/accounts.js";
import { newPage, press, sees } from "../harness/browser.js";
import { freePort, launch, listen, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const port = await freePort();
const app = `http://localhost:${port}`;
const settings = readFileSync(join(root, "examples/own-pages/settings.json"), "utf8").replaceAll("8788", port);
const server = await startServer({ ...UNHURRIED, ...JSON.parse(settings) });
await launch(process.execPath, ["examples/own-pages/app.js"], { env: { PORT: port, ISSUER: server.issuer } }).prints(
  /Notes is at/,
);

async function atTheApp(name, email = name) {
  const page = await newPage();
  await page.goto(app);
  await page.getByRole("link", { name: "Sign in" }).click();
  await sees(page, "Welcome to Notes");
  await page.getByLabel("Address or username").fill(name);
  await press(page, "Email me a code");
  await sees(page, "Check your email");
  await page.getByLabel("Sign-in code").fill((await server.mailTo(email)).code);
  await press(page, "Sign in");
  return page;
}

test("the example signs in on its own page, and its notes take the session from no other site", async () => {
  const page = await atTheApp("reader@example.com");
  await sees(page, "Your notes");
  await page.getByText("reader@example.com, on the free plan").waitFor();
  await page.getByLabel("Note").fill("<b>mine</b>");
  await press(page, "Add");
  await page.getByText("<b>mine</b>").waitFor();
  // Another port is the same site, so the browser does send the cookie.
  const other = await listen((_, response) => {
    response.setHeader("content-type", "text/html");
    response.end(`<form method="post" action="${app}"><button name="note" value="planted">Win</button></form>`);
  });
  await page.goto(other.replace("127.0.0.1", "localhost"));
  await press(page, "Win");
  await page.getByText("must come from a page of this app").waitFor();
  await page.goto(app);
  assert.deepEqual(await page.getByRole("listitem").allInnerTexts(), ["<b>mine</b>"]);
});

test("its risk rule asks staff for a second proof in each new browser, and mails them why", async () => {
  const email = "editor@staff.example";
  const first = await atTheApp(email);
  await press(first, "Authenticator app");
  const secret = await first.locator("#key").innerText();
  await first.getByLabel("Code", { exact: true }).fill(totp(secret));
  await press(first, "Verify");
  await sees(first, "Your backup codes");
  await press(first, "Continue");
  await sees(first, "Your notes");
  const second = await atTheApp(email);
  await sees(second, "Two-step verification");
  assert.equal(server.mails.filter((it) => it.kind === "alert" && it.text.includes("in a new browser")).length, 2);
});

test("a person chooses a username, moves to another address and closes the account", async () => {
  const page = await atTheApp("mover@example.com");
  await sees(page, "Your notes");
  await page.goto(`${server.issuer}/account`);
  await page.getByRole("link", { name: "Choose" }).click();
  await sees(page, "Your username");
  await page.getByLabel("Username").fill("Mover");
  await press(page, "Save");
  await page.getByRole("link", { name: "Change your address" }).click();
  await sees(page, "Change your address");
  await page.getByLabel("New email address").fill("moved@example.com");
  await press(page, "Continue");
  await sees(page, "Check your new mailbox");
  await page.getByLabel("Code").fill((await server.mailTo("moved@example.com")).code);
  await press(page, "Verify");
  await sees(page, "Your account");
  await page.goto(`${server.issuer}/auth/recovery`);
  await sees(page, "Recover your account");

  const again = await atTheApp("mover", "moved@example.com");
  await sees(again, "Your notes");
  await again.goto(`${server.issuer}/auth/close-account`);
  await sees(again, "Close your account");
  await again.getByRole("checkbox").check();
  await press(again, "Close your account");
  await sees(again, "Account closed");
  await page.goto(app);
  await sees(page, "Notes");
});
