import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { ExpressAuth } from "@auth/express";
import express from "express";
import { authlibPython } from "../../scripts/relying-parties.ts";
import { newPage, press, sees } from "../harness/browser.js";
import { hooked } from "../harness/neighbours.js";
import { freePort, launch, listen, root } from "../harness/scratch.js";
import { EMAIL, isSignedInAt, jsonAt, listenSecurely, SECRET, signInAndApprove, startFor } from "./scene.js";

test("Auth.js signs in, and shows the name from the account page", async () => {
  const [app, page] = [express(), await newPage()];
  const site = await listen(app);
  const server = await startFor({ id: "authjs", redirect_uris: [`${site}/auth/callback/postern`] });
  const provider = { id: "postern", name: "Postern", type: "oidc", issuer: server.issuer };
  const providers = [{ ...provider, clientId: "authjs", clientSecret: SECRET }];
  app.use("/auth", ExpressAuth({ providers, secret: SECRET, trustHost: true })).get("/", (_, res) => res.end());
  const start = async () => {
    await page.goto(`${site}/auth/signin`);
    await page.getByRole("button", { name: "Postern" }).click();
  };
  await start();
  await signInAndApprove(page, server);
  await page.waitForURL(`${site}/`);
  assert.deepEqual((await jsonAt(page, `${site}/auth/session`)).user, { name: EMAIL, email: EMAIL });

  await page.goto(`${server.issuer}/auth/name`);
  await sees(page, "Your name");
  await page.getByLabel("Name").fill("Ada");
  await press(page, "Save");
  await sees(page, "Your account");
  await start();
  await page.waitForURL(`${site}/`);
  assert.equal((await jsonAt(page, `${site}/auth/session`)).user.name, "Ada");
});

test("Authlib signs in and out", async () => {
  const [port, page] = [await freePort(), await newPage()];
  const site = `http://127.0.0.1:${port}`;
  const uris = { redirect_uris: [`${site}/callback`], post_logout_redirect_uris: [`${site}/logged-out`] };
  const server = await startFor({ id: "authlib", ...uris });
  await launch(authlibPython(), ["tests/programs/flask_site.py", server.issuer, SECRET, port]).prints(/Running on/);
  await page.goto(`${site}/login`);
  await signInAndApprove(page, server);
  await page.waitForURL(`${site}/`);
  assert.deepEqual(await jsonAt(page, site), { user: EMAIL });
  assert.deepEqual([await jsonAt(page, `${site}/logout`), await isSignedInAt(page, server)], [{ user: null }, false]);
});

test("oidc-client-ts signs in, renews by refresh token and in a frame, and signs out", async () => {
  // A public client's consent is remembered only on https, and a frame has the session's cookie only within one site.
  const port = await listenSecurely((req, res) => {
    if (req.headers.host.startsWith("app.")) return res.setHeader("content-type", "text/html").end(body);
    const onward = request(server.origin + req.url, { method: req.method, headers: req.headers });
    req.pipe(onward.on("response", (reply) => reply.pipe(res.writeHead(reply.statusCode, reply.headers))));
  });
  const [site, ISSUER] = ["app", "auth"].map((name) => `https://${name}.acme.example:${port}`);
  const uris = { redirect_uris: [`${site}/callback`], post_logout_redirect_uris: [`${site}/`] };
  const deliver = (mail) => void server.mails.push(mail);
  const deployed = { ISSUER, SIGN_IN: { allow: [EMAIL] }, ...(await hooked({ deliver })) };
  const server = await startFor({ id: "spa", secret_var: undefined, ...uris }, deployed);
  const page = await newPage({ ignoreHTTPSErrors: true });
  const settings = { authority: server.issuer, client_id: "spa", redirect_uri: `${site}/callback` };
  const library = readFileSync(join(root, "tests/node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js"));
  const body = `<!doctype html><script>${library}</script><script>
    const manager = new oidc.UserManager(${JSON.stringify({ ...settings, post_logout_redirect_uri: `${site}/` })});
    const arrived = location.pathname === "/callback" && manager.signinCallback();
  </script>`;

  await page.goto(site);
  await page.evaluate("void manager.signinRedirect()");
  await signInAndApprove(page, server);
  await page.waitForURL(`${site}/callback?*`);
  const users = [
    await page.evaluate("arrived"),
    await page.evaluate("manager.signinSilent()"),
    await page.evaluate("manager.signinSilent({ forceIframeAuth: true })"),
  ];
  assert.equal(new Set(users.map((it) => it.access_token)).size, 3);
  assert.equal(new Set(users.map((it) => it.profile.sub)).size, 1);
  await page.evaluate("void manager.signoutRedirect()");
  await page.waitForURL(`${site}/`);
  await assert.rejects(page.evaluate("manager.signinSilent()"), /sign in|login_required/i);
});

test("a form posted from another site signs in, and the answer is posted back with no click", async () => {
  const [app, page] = [express().use(express.urlencoded()), await newPage()];
  const site = await listen(app);
  const server = await startFor({ id: "form", redirect_uris: [`${site}/back`] });
  const fields = {
    client_id: "form",
    redirect_uri: `${site}/back`,
    response_type: "code",
    scope: "openid",
    nonce: "n",
  };
  const inputs = Object.entries({ ...fields, response_mode: "form_post" }).map(
    ([k, v]) => `<input name=${k} value=${v}>`,
  );
  const form = `<form method=post action=${server.issuer}/oauth/authorize>${inputs.join("")}<button>Go</button></form>`;
  app.get("/", (_, res) => res.send(form)).post("/back", (req, res) => res.type("text").send(req.body.code));
  for (const isFirst of [true, false]) {
    await page.goto(site);
    await press(page, "Go");
    if (isFirst) await signInAndApprove(page, server);
    await page.getByText(/^pst_ac_/).waitFor();
  }
});
