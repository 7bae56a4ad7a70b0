import assert from "node:assert/strict";
import { test } from "node:test";
import { addTotp, byPassword, member } from "../harness/accounts.js";
import { newPage, press, sees, signIn } from "../harness/browser.js";
import { times } from "../harness/scratch.js";
import { MEDDLED } from "../harness/server.js";
import { ADMIN, ownToken, startOperated } from "./scene.js";

const { server, api, wait } = await startOperated({}, MEDDLED);
const MARKUP = "<img src=x onerror=alert(1)>";
const person = await member(server, "ann@example.com");
await person.post("/auth/name", { name: MARKUP });
await addTotp(person);
await person.tokens({ device_name: MARKUP });
await times(2, () => byPassword(server, person.email, "wrong"));
await api("POST", "/users", { email: "guest@example.com" });

const page = await newPage({ viewport: { width: 900, height: 700 } });
const go = (name) => page.getByRole("link", { name, exact: true }).first().click();
const shows = (text) => page.getByText(text).first().waitFor();

test("a stranger signs in, and lands on the chart", async () => {
  await page.goto(`${server.issuer}/admin`);
  await signIn(page, server, ADMIN);
  await sees(page, "Overview");
  const bar = (kind) => page.locator(`rect.${kind}`).last().getAttribute("height");
  assert.deepEqual([await bar("ok"), await bar("failed")], ["100", "50"]);
});

test("users are searched and changed, and their text stays text", async () => {
  await go("Users");
  await sees(page, "Users");
  await page.getByLabel("Start of an address").fill("ANN");
  await press(page, "Search");
  await go(person.email);
  await sees(page, person.email);
  assert.deepEqual([await page.locator("main img").count(), await page.getByText(MARKUP).count()], [0, 2]);
  await page.getByLabel("editor").check();
  await press(page, "Save roles");
  await press(page, "End: Acme CLI");
  await press(page, "Disable");
  await shows("None is signed in.");
  const { roles, standing } = (await api("GET", `/users/${person.id}`)).json;
  assert.deepEqual([roles, standing], [["editor"], "disabled"]);
});

test("a client's form keeps what was typed, and sent twice it shows the one secret", async () => {
  await go("Clients");
  await sees(page, "Clients");
  await page.getByLabel("Id", { exact: true }).fill("report");
  await page.getByLabel("Name that people see").fill("Reports");
  await page.getByLabel("Scopes").fill("reed");
  await page.getByLabel("It can keep a secret").check();
  await press(page, "Add");
  await sees(page, "Add a client");
  await page.getByLabel("Scopes").fill("read");
  await press(page, "Add");
  await sees(page, "The secret of report");
  const client_secret = await page.locator("p.key").textContent();
  await page.reload();
  assert.equal(await page.locator("p.key").textContent(), client_secret);
  await go("I have copied it");
  await sees(page, "Reports");
  await page.getByLabel("Other keys").fill('{ "far_approval": "deny" }');
  await press(page, "Save");
  await page.waitForLoadState();
  assert.equal((await api("GET", "/clients/report")).json.far_approval, "deny");
  assert.equal((await ownToken(server.agent(), { client_id: "report", client_secret })).json.scope, "read");
});

test("events are filtered, on a phone and in the dark, and people see their own", async () => {
  await page.setViewportSize({ width: 360, height: 700 });
  await page.emulateMedia({ colorScheme: "dark" });
  await go("Events");
  await page.getByLabel("Account").fill(person.email);
  await press(page, "Filter");
  await shows("admin_action: set_roles");
  await sees(page, "Events");
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await go("Your account");
  await page.getByText("Recent activity").click();
  await sees(page, "Your account");
  await shows("Account made");
});

test("an old sign-in is sent to sign in again before a change, and comes back", async () => {
  await wait(601);
  await page.goto(`${server.issuer}/admin/users/${person.id}`);
  await shows("You can look around.");
  await press(page, "Enable");
  await signIn(page, server, ADMIN);
  await press(page, "Enable");
  await page.getByRole("button", { name: "Disable" }).waitFor();
});
