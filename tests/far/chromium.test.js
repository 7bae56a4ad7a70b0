// The attack and the honest sign-in as people see them, with the browser at another address than the device.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createDeviceFlow } from "../../dist/client/index.js";
import { newPage, press, sees, signIn } from "../harness/browser.js";
import { tally, times } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { clients, otherThan, outcome } from "./scene.js";

const EMAIL = "victim@example.com";
const NAME = "<img src=x onerror=alert(1)> box";
const server = await startServer(clients());
const page = await newPage({ extraHTTPHeaders: { "cf-connecting-ip": "192.0.2.7" } });
await page.goto(`${server.issuer}/auth/login`);
await signIn(page, server, EMAIL);
await sees(page, "Your account");
const attacker = server.agent("203.0.113.9");
const shown = (on = page) => on.locator("main").innerText();

/** Opens the link, approves, and reads the digits. */
async function approve(link) {
  await page.goto(link);
  await sees(page, "Connect Acme CLI?");
  await press(page, "Approve");
  await sees(page, "Type these digits into your device");
  return page.locator(".code").innerText();
}

test("the link alone gets no token, and Reload and Back show the same digits", async () => {
  const started = await attacker.start({ can_confirm: "true" });
  const digits = await approve(started.verification_uri_complete);
  assert.match(await shown(), /Give them to nobody/);
  assert.deepEqual(tally((await times(5, () => attacker.poll(started))).map(outcome)), { asks: 5 });
  for (const again of [() => page.reload(), () => page.goBack()]) {
    await again();
    assert.equal(await page.locator(".code").innerText(), digits);
  }
});

test("a plain client, and any under deny, gets a page that explains and has no Approve", async () => {
  for (const params of [{ client_id: "cli" }, { client_id: "strict", can_confirm: "true" }]) {
    const started = await attacker.start(params);
    await page.goto(started.verification_uri_complete);
    await sees(page, "This device is on another network");
    assert.match(await shown(), /join that network and try again/);
    assert.equal(await page.getByRole("button").count(), 0);
    assert.equal(outcome(await attacker.poll(started, params)), "authorization_pending");
  }
});

test("guessing gets no token, even when the right digits come in the end", async () => {
  const started = await attacker.start({ can_confirm: "true" });
  const digits = await approve(started.verification_uri_complete);
  const guess = async (confirmation_code) => outcome(await attacker.poll(started, { confirmation_code }));
  assert.equal(tally(await times(30, (n) => guess(otherThan(digits, n)))).token, undefined);
  await page.reload();
  assert.equal(await guess(digits), "access_denied");
});

test("a thief with the device code loses the race, and the mail's button ends the honest device's grant", async () => {
  const [prompt, typed, stolen] = [Promise.withResolvers(), Promise.withResolvers(), Promise.withResolvers()];
  const flow = createDeviceFlow({
    ...{ issuer: server.issuer, clientId: "cli", scope: ["profile", "read"], deviceName: NAME },
    onCodeIssued: prompt.resolve,
    onConfirmation: () => typed.promise,
    async fetch(url, init) {
      const response = await server.miniflare.dispatchFetch(url, { ...init, cf: { city: "Lyon", country: "FR" } });
      if (url.endsWith("/device/authorize")) stolen.resolve(await response.clone().json());
      return response;
    },
  });
  const signingIn = flow.run();
  await page.goto((await prompt.promise).verification_uri_complete);
  assert.match(await shown(), /The device calls itself\s+<img src=x onerror=alert\(1\)> box[\s\S]*six digits/);
  const digits = await approve(page.url());
  const steal = async () => outcome(await attacker.poll(await stolen.promise));
  assert.equal(await steal(), "asks");
  typed.resolve(digits);
  const [token, thefts] = await Promise.all([signingIn, times(30, steal)]);
  assert.deepEqual([token.scope, tally(thefts).token], ["profile read", undefined]);

  await page.goto(`${server.issuer}/account`);
  await sees(page, "Your account");
  for (const fact of [NAME, "First used: A moment ago · Lyon, FR", "Last used: A moment ago", "profile, read"])
    assert.ok((await shown()).includes(fact), fact);

  const phone = await newPage({ colorScheme: "dark", viewport: { width: 320, height: 640 } });
  await phone.goto((await server.mailTo(EMAIL, "far_approval")).url);
  await sees(phone, "End this sign-in?");
  assert.deepEqual([(await shown(phone)).includes(NAME), await phone.getByRole("button").count()], [true, 1]);
  await press(phone, "End this sign-in");
  await sees(phone, "Sign-in ended");
  assert.equal((await attacker.refresh(token)).error, "invalid_grant");
});

test("the pages and the mail speak French", async () => {
  const [person, french] = [await server.person(), { accept: "text/html", "accept-language": "fr" }];
  const approve = async (params) => (await person.post("/device/approve", await attacker.start(params), french)).text;
  assert.match(await approve({ can_confirm: "true", device_name: "box" }), /Ne les donnez à personne/);
  assert.match(await approve(), /ne peut être autorisée .* rejoignez ce réseau .* fermez cette page/);
  assert.match((await server.mailTo(person.email, "far_approval")).text, /mettez fin[\s\S]*dit s’appeler «\sbox\s»/);
});

test("the demo page asks for the digits, and again after wrong ones", async () => {
  const [demo, person] = [await newPage(), await server.person()];
  await demo.goto(`${server.origin}/demo`);
  await sees(demo, "Sign this page in");
  const digits = (await person.approve({ user_code: await demo.locator("#code").innerText() })).json.confirmation_code;
  await sees(demo, "Type the six digits");
  await demo.getByLabel("Digits").fill(otherThan(digits));
  await press(demo, "Continue");
  await demo.getByText("That is not the code").waitFor();
  await demo.getByLabel("Digits").fill(digits);
  await press(demo, "Continue");
  await sees(demo, "Signed in");
});
