// The reports of real people, in Chromium with every reply slowed. `sees` runs axe on each page that it is given.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { UNHURRIED } from "../harness/accounts.js";
import { authorization } from "../harness/agent.js";
import { newPage, press, sees } from "../harness/browser.js";
import { eventually, freePort, listen, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const DELAY = 250;
const [port, posts] = [await freePort(), []];
/** While it is set, no reply to a form leaves. */
let held;
const slow = await listen((asked, answer) => {
  const { method, url: path, headers } = asked;
  const onward = request({ host: "127.0.0.1", port, method, path, headers, agent: false }, async (reply) => {
    if (method === "POST") posts.push(path);
    if (method === "POST") await held?.promise;
    setTimeout(() => reply.pipe(answer.writeHead(reply.statusCode, reply.rawHeaders)), DELAY);
  });
  asked.pipe(onward.on("error", () => answer.destroy()));
});
const app = await listen((_, answer) => answer.writeHead(200, { "content-type": "text/html" }).end("<h1>The app</h1>"));
const redirect_uri = `${app}/callback`;
const CLIENTS = ["Notes", "Photos"].map((id) => ({ id, scopes: ["profile"], redirect_uris: [redirect_uri] }));
const server = await startServer({ ...UNHURRIED, ISSUER: slow, CLIENTS }, { port });
const french = JSON.parse(readFileSync(join(root, "www/locales/fr.json"), "utf8"));

const PEOPLE = {
  "in English, without JavaScript": { locale: "en", javaScriptEnabled: false },
  "in English": { locale: "en" },
  "in French, on a phone in the dark": { locale: "fr", colorScheme: "dark", viewport: { width: 360, height: 740 } },
};

for (const [index, [name, options]] of Object.entries(PEOPLE).entries()) {
  const say = (text, value = "") => (options.locale === "fr" ? french[text] : text).replace("{}", value);
  // axe is a script, so it cannot look at a page that may run none.
  const shows = (page, ...text) =>
    options.javaScriptEnabled === false
      ? page.getByRole("heading", { name: say(...text) }).waitFor()
      : sees(page, say(...text));

  async function give(page, label, value, button) {
    await page.getByLabel(say(label)).fill(value);
    await press(page, say(button));
  }

  async function begin(page, client_id, email) {
    const { path, exchange } = authorization({ client_id, redirect_uri });
    await page.goto(slow + path);
    await page.getByText(`${say("To continue to")} ${client_id}`).waitFor();
    await give(page, "Email address", email, "Continue");
    return async () => {
      await page.getByRole("heading", { name: "The app" }).waitFor();
      const code = new URL(page.url()).searchParams.get("code");
      assert.equal((await server.agent().exchange({ ...exchange, code })).status, 200);
    };
  }

  test(`${name}: two tabs wait for two apps, and Approve is sent twice`, async () => {
    const [first, email] = [await newPage(options), `first${index}@example.com`];
    const redeem = await begin(first, "Notes", email);
    const second = await first.context().newPage();
    await begin(second, "Photos", `second${index}@example.com`);
    await shows(second, "Check your email");
    await give(first, "Sign-in code", (await server.mailTo(email)).code, "Sign in");
    await shows(first, "Connect {}?", "Notes");

    const approve = first.getByRole("button", { name: say("Approve"), exact: true });
    await approve.scrollIntoViewIfNeeded();
    const { x, y } = await approve.boundingBox();
    [held, posts.length] = [Promise.withResolvers(), 0];
    try {
      for (const count of [1, 2]) {
        await first.mouse.click(x + 20, y + 20);
        await eventually(() => posts.length === count);
      }
    } finally {
      held.resolve();
    }
    await redeem();
    await first.goBack();
    await shows(first, "Already done");
  });

  test(`${name}: the link is opened on a phone, and the desktop finishes`, async () => {
    const [desk, phone, email] = [await newPage(options), await newPage(options), `desk${index}@example.com`];
    const redeem = await begin(desk, "Notes", email);
    await phone.goto((await server.mailTo(email)).url);
    await shows(phone, "Is this you?");
    await press(phone, say("Continue"));
    await shows(phone, "Finish where you began");
    await give(desk, "Sign-in code", await phone.locator("#code-for-there").innerText(), "Sign in");
    await press(desk, say("Approve"));
    await redeem();
  });

  test(`${name}: the address field's spelling opens the account that another spelling made`, async () => {
    const [page, agent, mailbox] = [await newPage(options), server.agent(), `a${index}@xn--mller-kva.example`];
    await agent.post("/auth/login/email", { email: `a${index}@müller.example` }, { origin: slow });
    const { code } = await server.mailTo(server.mails.at(-1).to);
    const { account_id } = (await agent.post("/auth/login/code", { code }, { origin: slow })).json;
    await page.goto(`${slow}/account`);
    await shows(page, "Sign in");
    await give(page, "Email address", `a${index}@müller.example`, "Continue");
    await give(page, "Sign-in code", (await server.mailTo(mailbox)).code, "Sign in");
    await press(page, say("Add or change a method"));
    await give(page, "Email address", `b${index}@example.com`, "Code by email");
    await page.getByRole("button", { name: say("Send a new code") }).waitFor();
    await shows(page, "Set up two-step verification");
    assert.equal((await (await page.request.get(`${slow}/auth/status`)).json()).account_id, account_id);
    await page.goto(`${slow}/auth/mfa?sign_in=gone`);
    await shows(page, "That did not work");
  });
}
