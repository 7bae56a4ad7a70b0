// Chromium, kept on loopback. With SCREENSHOTS set to a folder, each page that is checked is saved there.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import { chromium } from "playwright-core";
import { atEnd } from "./scratch.js";

let browser;

/** A page in a profile of its own. */
export async function newPage(options = {}) {
  browser ??= chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: [
      "--host-resolver-rules=MAP *.acme.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
      "--disable-quic",
      "--no-proxy-server",
    ],
  });
  const context = await (await browser).newContext({ viewport: { width: 560, height: 860 }, ...options });
  atEnd(async () => (await browser).close());
  const page = await context.newPage();
  page.violations = [];
  page.on(
    "console",
    (message) =>
      /Content Security Policy/.test(message.text()) &&
      !message.text().includes("fonts.googleapis") &&
      page.violations.push(message.text()),
  );
  return page;
}

export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

/** Waits for the page with this heading, and checks that it is accessible and within its own CSP. */
export async function sees(page, heading) {
  await page.getByRole("heading", { name: heading, level: 1 }).waitFor();
  assert.deepEqual(page.violations ?? [], []);
  if (process.env.SCREENSHOTS) {
    await page.screenshot({
      path: join(process.env.SCREENSHOTS, `${String(heading).replace(/\W+/g, "-")}.png`),
      fullPage: true,
      caret: "initial",
    });
  }
  const { violations } = await new AxeBuilder({ page }).setLegacyMode().options({ preload: false }).analyze();
  assert.deepEqual(
    violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
    [],
  );
}

export async function signIn(page, server, email) {
  await page.getByLabel("Email address").fill(email);
  await press(page, "Continue");
  await page.getByLabel("Sign-in code").fill((await server.mailTo(email)).code);
  await press(page, "Sign in");
}
