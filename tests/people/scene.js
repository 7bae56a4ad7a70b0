// A server whose clock can be moved, with two apps, a provider, and people who have accounts there.
import assert from "node:assert/strict";
import { decodeJwt } from "jose";
import { PASSWORD, totp } from "../harness/accounts.js";
import { authorization } from "../harness/agent.js";
import { eventually } from "../harness/scratch.js";
import { MEDDLED, SETTINGS, startServer } from "../harness/server.js";
import { ADMIN, DEPLOYMENT, provider } from "../upgrade/deployment.js";
import { Browser } from "./tabs.js";

export { ADMIN };

const APPS = {
  notes: { name: "Notes", redirect: "https://notes.example/back" },
  photos: { name: "Photos", redirect: "https://photos.example/back" },
};
export const TERMS = [{ id: "terms", version: "1", title: "Terms of service", url: "https://example.com/terms" }];
export const CLIENTS = [
  ...SETTINGS.CLIENTS,
  ...Object.entries(APPS).map(([id, it]) => ({ id, name: it.name, scopes: ["profile"], redirect_uris: [it.redirect] })),
];

let people = 0;
export const newAddress = () => `someone${++people}@example.com`;

/** A tab that has come back from the provider, where it was signed in as `email`. */
export function comeBack(tab, email) {
  const asked = tab.page.left.searchParams;
  const code = JSON.stringify({ sub: email, email, nonce: asked.get("nonce") });
  return tab.go({ url: `${asked.get("redirect_uri")}?${new URLSearchParams({ code, state: asked.get("state") })}` });
}

export async function startScene(settings = {}, options = {}) {
  let ahead = 0;
  const config = { ...DEPLOYMENT, CLIENTS, ...settings };
  const server = await startServer(config, { ...MEDDLED, outside: (it) => provider(it, scene.now()), ...options });
  const scene = {
    server,
    origin: server.origin,
    now: () => Date.now() + ahead,
    browser: () => new Browser(scene),
    async wait(seconds) {
      ahead += seconds * 1000;
      await server.probe(`clock?ahead=${seconds * 1000}`);
    },
    totp: (secret) => totp(secret, ahead / 30_000),
    mailsTo: (email) => server.mails.filter((mail) => mail.to === email),
    codesTo: (email) => scene.mailsTo(email).filter((mail) => mail.code),
    /** The last message with a code, once there are `count`. */
    async mail(email, count = 1) {
      await eventually(() => scene.codesTo(email).length >= count, `mail to ${email}`);
      return scene.codesTo(email).at(-1);
    },

    /** An app's request. `redeem` takes the page that the browser came back to, and gives the token's claims. */
    request(id = "notes", params = {}) {
      const state = crypto.randomUUID();
      const { path, exchange } = authorization({ client_id: id, redirect_uri: APPS[id].redirect, state, ...params });
      async function redeem({ left, heading, text }) {
        assert.deepEqual([heading, left?.searchParams.get("state")], [APPS[id].redirect, state], text);
        const reply = await server.agent().exchange({ ...exchange, code: left.searchParams.get("code") });
        assert.equal(reply.status, 200, reply.text);
        return { ...decodeJwt(reply.json.access_token), refresh_token: reply.json.refresh_token };
      }
      return { ...APPS[id], id, path, state, redeem };
    },

    /** An account with a password and no session, whose mail so far is thrown away. `factor` is a method or an address. */
    async member(factor, email = newAddress()) {
      const agent = await server.person(email);
      await agent.post("/auth/terms", { accept: "terms" });
      await agent.post("/auth/change-password", { new_password: PASSWORD });
      const method = factor?.includes("@") ? "email" : factor;
      const { secret } = factor ? (await agent.post("/auth/mfa", { action: "add", method, to: factor })).json : {};
      const code = factor && (secret ? scene.totp(secret) : (await scene.mail(factor)).code);
      const { backup_codes } = factor ? (await agent.post("/auth/mfa", { code })).json : {};
      assert.equal((await agent.get("/auth/status")).json.email, email);
      await agent.post("/auth/logout");
      await scene.wait(61);
      server.mails.splice(0, Infinity, ...server.mails.filter(({ to }) => ![email, factor].includes(to)));
      return { email, secret, backup_codes };
    },

    /** A tab that has given an address. */
    async asking(email, path = "/account", browser = scene.browser()) {
      const tab = await browser.open(path);
      await tab.press("Continue", { email });
      return tab.shows("Check your email");
    },

    /** A tab that has given an address and its code. */
    async byCode(email, path, browser) {
      const count = scene.codesTo(email).length + 1;
      const tab = await scene.asking(email, path, browser);
      await tab.press("Sign in", { code: (await scene.mail(email, count)).code });
      return tab;
    },

    async byPassword(email, path = "/account", browser = scene.browser()) {
      const tab = await browser.open(path);
      await tab.press("Use a password");
      await tab.press("Sign in", { email, password: PASSWORD });
      return tab;
    },
  };
  return scene;
}

/** How many browsers and apps the account of this browser has. */
export async function holdings(browser) {
  const { sessions } = await browser.json("/auth/sessions");
  return ["browser", "app"].map((kind) => sessions.filter((it) => it.kind === kind).length);
}

/** Approves on the consent page, and asserts that the app's token is for `email`. */
export async function approves(tab, app, email) {
  const claims = await app.redeem(await tab.shows(`Connect ${app.name}?`).press("Approve"));
  assert.deepEqual([claims.client_id, claims.email], [app.id, email]);
  return claims;
}

export const wrong = (code) => String((Number(code) + 1) % 1e6).padStart(6, "0");
