import assert from "node:assert/strict";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { apache } from "../../scripts/relying-parties.ts";
import { newPage, press, sees, signIn } from "../harness/browser.js";
import { eventually, folder, freePort, launch } from "../harness/scratch.js";
import { EMAIL, isSignedInAt, jsonAt, SECRET, signInAndApprove, startFor } from "./scene.js";

const [{ program, modules }, home, port] = [apache(), folder(), await freePort()];
const site = `http://127.0.0.1:${port}`;
const [hook, secret, bye] = ["private/hook", "private/secret.html", "bye.html"].map((path) => `${site}/${path}`);
const server = await startFor({
  id: "apache",
  redirect_uris: [hook],
  post_logout_redirect_uris: [bye],
  backchannel_logout_uri: `${hook}?logout=backchannel`,
});

const loaded = ["mpm_event", "authn_core", "authz_core", "authz_user", "alias", "auth_openidc"];
chmodSync(home, 0o755);
for (const name of ["secret", "bye"]) writeFileSync(join(home, `${name}.html`), `<!doctype html><h1>${name}</h1>`);
writeFileSync(
  join(home, "httpd.conf"),
  `${loaded.map((name) => `LoadModule ${name}_module ${modules}/mod_${name}.so`).join("\n")}
  ServerName 127.0.0.1
  Listen 127.0.0.1:${port}
  User nobody
  Group nogroup
  PidFile pid
  ErrorLog errors
  DocumentRoot ${home}
  Alias /private/secret.html ${home}/secret.html

  OIDCProviderMetadataURL ${server.issuer}/.well-known/openid-configuration
  OIDCClientID apache
  OIDCClientSecret ${SECRET}
  OIDCRedirectURI ${hook}
  OIDCCryptoPassphrase only-for-this-test
  OIDCInfoHook access_token id_token
  <Location /private>
    AuthType openid-connect
    Require valid-user
  </Location>`,
);
launch(program, ["-d", home, "-f", "httpd.conf", "-DFOREGROUND"]);
await eventually(() => fetch(bye).catch(() => false));

const page = await newPage();
const isIn = async () => (await page.request.get(`${hook}?info=json`, { maxRedirects: 0 })).status() === 200;

test("mod_auth_openidc signs in and refreshes", async () => {
  await page.goto(secret);
  await signInAndApprove(page, server);
  await page.waitForURL(secret);
  const tokens = new Set();
  for (const _ of [1, 2, 3]) {
    tokens.add((await jsonAt(page, `${hook}?info=json&access_token_refresh_interval=0`)).access_token);
  }
  assert.equal(tokens.size, 3);
});

test("its logout ends the session at Postern", async () => {
  await page.goto(`${hook}?logout=${encodeURIComponent(bye)}`);
  assert.deepEqual([page.url(), await isIn(), await isSignedInAt(page, server)], [bye, false, false]);
});

test("signing out at Postern ends its session, by the back channel", async () => {
  await page.goto(secret);
  await signIn(page, server, EMAIL);
  await page.waitForURL(secret);
  assert.ok(await isIn());
  await page.goto(`${server.issuer}/oauth/logout?client_id=apache`);
  await sees(page, /^Sign out of/);
  await press(page, "Sign out");
  await sees(page, "Signed out");
  await eventually(async () => !(await isIn()));
});
