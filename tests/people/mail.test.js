// Mail that is late, sent again, or opened in another browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../harness/accounts.js";
import { approves, holdings, newAddress, startScene, wrong } from "./scene.js";

const scene = await startScene();

for (const [name, use] of Object.entries({
  code: (tab, { code }) => tab.press("Sign in", { code }),
  link: (tab, { url }) => tab.go({ url }).then(() => tab.press("Continue")),
})) {
  for (const nth of [0, 1, 2]) {
    test(`after two resends, the ${name} of message ${nth + 1} finishes`, async () => {
      const [app, email] = [scene.request(), newAddress()];
      const tab = await scene.asking(email, app.path);
      for (const _ of [1, 2]) await scene.wait(100).then(() => tab.press("Send a new code"));
      await scene.wait(90);
      assert.equal(new Set(scene.codesTo(email).map(({ code }) => code)).size, 1);
      await use(tab, scene.codesTo(email)[nth]);
      await approves(tab, app, email);
    });
  }

  test(`a ${name} that has expired says so, and a new one keeps the app`, async () => {
    const [app, email] = [scene.request(), newAddress()];
    const tab = await scene.asking(email, app.path);
    await scene.wait(301);
    await use(tab, await scene.mail(email));
    await tab.shows("Check your email", /expired/).press("Send a new code");
    await use(tab, await scene.mail(email, 2));
    await approves(tab, app, email);
  });

  test(`the ${name} still finishes after a look at another address, and a resend that was too soon`, async () => {
    const [app, email] = [scene.request(), newAddress()];
    const tab = await scene.asking(email, app.path);
    await tab.press("Send a new code");
    await tab.shows("Check your email", /a moment ago/).press("Use another address");
    await tab.press("Continue", { email: newAddress() });
    await tab.press("Use another address");
    await tab.press("Continue", { email });
    await use(tab, await scene.mail(email));
    await approves(tab, app, email);
    assert.equal(scene.codesTo(email).length, 1);
  });
}

test("a typed code works only in the sign-in that asked for it", async () => {
  const email = newAddress();
  const first = await scene.asking(email);
  await scene.wait(61);
  const second = await scene.asking(email);
  const [early, late] = scene.codesTo(email);
  await second.press("Sign in", { code: early.code });
  await first.press("Sign in", { code: late.code });
  for (const [tab, { code }] of [
    [first, early],
    [second, late],
  ]) {
    await tab.shows("Check your email", /wrong/).press("Sign in", { code });
    tab.shows("Your account");
  }
});

test("a link signs in only the browser that opens it, and shows what to type where the app waits", async () => {
  for (const goesOn of [false, true]) {
    const [app, email] = [scene.request(), newAddress()];
    const desk = await scene.asking(email, app.path);
    const phone = await scene.browser().open((await scene.mail(email)).url);
    if (goesOn)
      await phone
        .press("Continue")
        .then(() => phone.reload())
        .then(() => phone.shows("Finish where you began"));
    assert.equal(await phone.browser.account(), goesOn ? email : undefined);
    await desk.reload();
    assert.equal(await desk.browser.account(), undefined);
    await desk.shows("Check your email").press("Sign in", { code: phone.page.byId("code-for-there") });
    await approves(desk, app, email);
  }
});

test("a second factor is owed in each browser, and the code for the first is still shown after it", async () => {
  const [app, { email, backup_codes }] = [scene.request(), await scene.member("totp")];
  const desk = await scene.asking(email, app.path);
  const phone = await scene.browser().open((await scene.mail(email)).url);
  await phone.press("Continue");
  await phone.press("Backup code");
  await phone.press("Verify", { code: backup_codes[0] });
  await desk.press("Sign in", { code: phone.shows("Finish where you began").page.byId("code-for-there") });
  await desk.shows("Two-step verification").press("Backup code");
  await desk.press("Verify", { code: backup_codes[1] });
  await approves(desk, app, email);
});

test("a link is good for one other browser, and for none once its code is typed", async () => {
  for (const isTyped of [false, true]) {
    const email = newAddress();
    const [desk, { url, code }] = [await scene.asking(email), await scene.mail(email)];
    const [phone, tablet] = [await scene.browser().open(url), await scene.browser().open(url)];
    await (isTyped ? desk.press("Sign in", { code }) : phone.press("Continue"));
    await tablet.press("Continue");
    assert.equal(await tablet.shows("Sign in", /used up/).browser.account(), undefined);
  }
});

test("a link that is opened in a new tab finishes there, and the first tab follows", async () => {
  const [app, email] = [scene.request(), newAddress()];
  const [first, { url, code }] = [await scene.asking(email, app.path), await scene.mail(email)];
  const second = await first.browser.open(url);
  assert.equal(second.page.byId("code-for-there"), undefined);
  await second.press("Continue");
  second.shows("Connect Notes?");
  await scene.wait(120);
  await first.press("Sign in", { code });
  await approves(first, app, email);
  assert.deepEqual(await holdings(first.browser), [1, 1]);
});

test("five wrong codes leave the link good", async () => {
  const [app, email] = [scene.request(), newAddress()];
  const [tab, { url, code }] = [await scene.asking(email, app.path), await scene.mail(email)];
  for (let n = 0; n < 5; n++) await tab.press("Sign in", { code: wrong(code) });
  await tab.go({ url });
  await tab.press("Continue");
  await approves(tab, app, email);
});

test("a device can be approved from the phone that opens the link", async () => {
  const [device, email] = [scene.server.agent(), newAddress()];
  const started = await device.start();
  await scene.asking(email, `${started.verification_uri_complete}&entered=1`);
  const phone = await scene.browser().open((await scene.mail(email)).url);
  await phone.press("Continue");
  await phone.shows("Connect Acme CLI?").press("Approve");
  assert.equal((await device.poll(started)).status, 200);
});

test("a recovery that is finished on the phone leaves the desk a way to its app", async () => {
  const [app, { email }] = [scene.request(), await scene.member()];
  const desk = await scene.browser().open(app.path);
  await desk.press("Use a password");
  await desk.press("Forgot your password?");
  await desk.press("Continue", { email });
  const phone = await scene.browser().open((await scene.mail(email)).url);
  await phone.press("Continue");
  await phone.press("Save", { new_password: `${PASSWORD}!` });
  phone.shows("Password changed");
  await desk.press("Use another address");
  await desk.press("Back to signing in");
  await desk.press("Use a password");
  await desk.press("Sign in", { email, password: `${PASSWORD}!` });
  await approves(desk, app, email);
});

test("a code for a new factor that has expired can be asked for again on its own page", async () => {
  const [tab, to] = [await scene.byCode(newAddress()), newAddress()];
  await tab.press("Add or change a method");
  await tab.press("Code by email", { to });
  await scene.wait(301);
  await tab.press("Verify", { code: (await scene.mail(to)).code });
  await tab.shows("Set up two-step verification", /Ask for a new code/).doubleClick("Send a new code");
  await tab.press("Verify", { code: (await scene.mail(to, 2)).code });
  tab.shows("Your backup codes");
  assert.equal(scene.codesTo(to).length, 2);
});
