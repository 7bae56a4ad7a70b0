// The library in one mount: its routes and metadata, the ways back for a stranger, its look, and held polls on SQL.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import {
  createAuthHandler,
  createMemoryPendingStore,
  createSqlPendingStore,
  toNodeHandler,
} from "../../dist/server/index.js";
import { renderDevicePage } from "../../dist/web/index.js";
import { Agent, authorization, REDIRECT } from "../harness/agent.js";
import { eventually, folder, freePort, launch, listen, root, times } from "../harness/scratch.js";

const strangers = [];
const OPTIONS = {
  secret: "a secret of thirty-two characters",
  clients: [{ id: "cli", scopes: ["read"], redirectUris: [REDIRECT] }],
  resolveUserSession: (request) => (request.headers.get("cookie")?.includes("session=1") ? { accountId: "a" } : null),
  onAnonymousVisitor: (stranger) => strangers.push(stranger) && Response.redirect("https://app.example.com/pay", 307),
  issueAccessToken: () => ({ token: "key" }),
  audit() {},
};

async function mount(more) {
  let handler;
  const issuer = `${await listen((req, res) => handler(req, res))}/auth`;
  handler = toNodeHandler(
    createAuthHandler({ baseUrl: issuer, pendingStore: createMemoryPendingStore(), ...OPTIONS, ...more }),
  );
  const member = new Agent(issuer);
  member.cookies.set("session", "1");
  return { issuer, member, stranger: new Agent(issuer) };
}
const HTML = { accept: "text/html" };
const METADATA = "/.well-known/openid-configuration";

test("the manual's first snippet runs with no warning, and postern login signs in to it", async () => {
  const [, snippet] = /^```ts\n(.*?)^```/ms.exec(readFileSync(join(root, "docs/own-users.md"), "utf8"));
  const port = await freePort();
  const program = snippet.replaceAll("3000", port);
  const app = launch(process.execPath, ["--input-type=module", "-e", program]);
  const issuer = `http://localhost:${port}/auth`;
  await eventually(() => fetch(issuer + METADATA).catch(() => {}));
  const postern = (...args) =>
    launch(process.execPath, ["dist/cli/main.js", ...args, "--client-id", "acme-cli"], {
      env: { XDG_CONFIG_HOME: folder() },
    });
  const [login, doctor] = [postern("login", "--issuer", issuer), postern("doctor", issuer, "--wait=1")];
  await new Agent(issuer).approve({ user_code: (await login.prints(/[A-Z]{4}-[A-Z]{4}/))[0] });
  assert.match((await login.ended).stdout, /^Signed in/);
  assert.match((await doctor.ended).stdout, /held for 1 s\n\nNo fault/);
  const { stdout, stderr } = await app.stop();
  assert.deepEqual([stderr, /"level"/.test(stdout)], ["", false]);
});

test("one handler serves both flows, and announces only what it serves", async () => {
  const { issuer, member } = await mount();
  assert.equal((await member.tokens()).access_token, "key");
  assert.equal((await member.exchange(await member.code())).json.access_token, "key");
  const { json } = await member.get(new URL("/.well-known/oauth-authorization-server/auth", issuer).href);
  assert.deepEqual(
    Object.keys(json)
      .filter((name) => /_(endpoint|uri)$/.test(name))
      .sort(),
    ["authorization_endpoint", "device_authorization_endpoint", "token_endpoint"],
  );
  for (const path of [
    "/oauth/revoke",
    "/oauth/register",
    "/pair/start",
    "/oauth/userinfo",
    "/device/end",
    "/nowhere",
  ]) {
    const { status, text } = await member.post(path, { client_id: "cli", token: "key" });
    assert.ok(status >= 400 && status < 500, `${path} ${status} ${text}`);
  }
  const { json: plain } = await (await mount({ clients: [{ id: "cli" }] })).member.get(METADATA);
  assert.deepEqual([plain.authorization_endpoint, plain.grant_types_supported.length], [undefined, 1]);
});

test("it serves a page at the path that it was moved to, and switches account", async () => {
  const { issuer, member } = await mount({ paths: { devicePage: "/activate" } });
  const { verification_uri_complete, user_code } = await member.start();
  const { switch_action } = (await member.get(verification_uri_complete)).json;
  await member.post(new URL(switch_action, issuer).href, { user_code }, HTML);
  assert.deepEqual([new URL(verification_uri_complete).pathname, strangers.at(-1).switchAccount], ["/activate", true]);
});

test("a stranger's Approve leads to the host's sign-up and approves nothing, and JSON gets login_required", async () => {
  const { stranger } = await mount();
  const started = await stranger.start();
  strangers.length = 0;
  assert.equal((await stranger.approve(started)).error, "login_required");
  const form = { user_code: started.user_code };
  assert.equal((await stranger.post("/device/approve", form, { ...HTML, origin: "https://else.example" })).status, 403);
  assert.equal((await stranger.post("/device/approve", { ...form, decision: "deny" }, HTML)).status, 401);
  assert.equal(strangers.length, 0);

  const { status, location } = await stranger.post("/device/approve", form, HTML);
  assert.deepEqual([status, location], [303, "https://app.example.com/pay"]);
  stranger.cookies.set("session", "1");
  assert.equal((await stranger.get(strangers[0].resumeUrl)).json.page, "confirm");
  assert.equal((await stranger.poll(started)).error, "authorization_pending");
});

test("the pendingId alone leads each tab back to its own request, in the browser that left and no other", async () => {
  const { member, stranger } = await mount();
  const tabs = await times(2, () => stranger.start());
  strangers.length = 0;
  for (const tab of tabs) await stranger.page(tab.verification_uri_complete);
  const ways = strangers.map(({ pendingId }) => `/device?continue=${pendingId}`);
  assert.equal((await stranger.page(ways[0])).location, "https://app.example.com/pay", "still a stranger");
  stranger.cookies.set("session", "1");
  for (const [browser, way] of [
    [member, ways[0]],
    [stranger, "/device?continue=unknown"],
  ]) {
    const { status, text } = await browser.page(way);
    assert.deepEqual([status, /another browser/.test(text), text.includes(tabs[0].user_code)], [400, true, false]);
  }
  for (const n of [0, 1, 0]) assert.equal((await stranger.get(ways[n])).json.user_code, tabs[n].user_code);
  await stranger.approve(tabs[0]);
  assert.match((await stranger.page(ways[0])).text, /Device approved/);
});

test("the pendingId of a request of the code flow leads back to its consent page", async () => {
  const { issuer, member, stranger } = await mount();
  await stranger.page(authorization().path);
  const way = `/device?continue=${strangers.at(-1).pendingId}`;
  stranger.cookies.set("session", "1");
  assert.equal((await member.page(way)).status, 400);
  assert.equal((await stranger.get(new URL((await stranger.page(way)).location, issuer).href)).json.page, "consent");
});

test("beside a code, a parameter named continue is the host's own", async () => {
  const { member } = await mount();
  assert.equal((await member.page(`${(await member.start()).verification_uri_complete}&continue=/shop`)).status, 200);
});

test("a logo may be a path, branding may be flat, and the notice has a default", async () => {
  const { member } = await mount({ branding: { logoUrl: " /img/our logo.svg?v=1 " } });
  const { text, headers } = await member.page((await member.start()).verification_uri_complete);
  assert.ok(text.includes('src="/img/our%20logo.svg?v=1"') && text.includes("Check this page’s address"));
  assert.match(headers.get("content-security-policy"), /img-src data: 'self';/);
  for (const logoUrl of [
    "//else.example/a.png",
    "/\\else.example/a.png",
    "/.//else.example",
    "a.png",
    "javascript:1",
  ]) {
    assert.throws(() => renderDevicePage({ logoUrl }), /branding.logoUrl: /, logoUrl);
  }
  assert.match(renderDevicePage(), /Check this page’s address/);
  const flat = renderDevicePage({
    serviceName: "Flat",
    securityNotice: "Ours <b>",
    branding: { primaryColor: "#123456" },
  });
  assert.deepEqual(
    ["· Flat<", "Ours &#60;b&#62;", "#123456", "Check this page’s address"].map((part) => flat.includes(part)),
    [true, true, true, false],
  );
});

test("under Node's server, an app's own HSTS stands", async () => {
  const handler = toNodeHandler(
    createAuthHandler({ ...OPTIONS, baseUrl: "https://app.example.com", pendingStore: createMemoryPendingStore() }),
  );
  const origin = await listen((req, res) => {
    if (req.url.endsWith("?own")) res.setHeader("strict-transport-security", "max-age=9; preload");
    handler(req, res);
  });
  const sent = async (path) => (await fetch(origin + path)).headers.get("strict-transport-security");
  assert.deepEqual([await sent("/device"), await sent("/device?own")], ["max-age=31536000", "max-age=9; preload"]);
});

test("on SQL, all held polls share each re-read, and the next one finds another process's decision", async (t) => {
  const [database, log] = [new DatabaseSync(":memory:"), []];
  let isDown = false;
  const store = (note) =>
    createSqlPendingStore({
      dialect: "sqlite",
      query(statement, params) {
        if (isDown) throw new Error("down");
        note?.(statement);
        return database.prepare(statement).all(...params);
      },
    });
  const holder = await mount({ pendingStore: store((statement) => log.push([statement, performance.now()])) });
  const other = await mount({ pendingStore: store() });
  const reads = () => log.filter(([statement]) => statement.includes("BETWEEN")).map(([, at]) => at);
  const started = await times(20, () => holder.member.start());
  const held = started.map((it) => holder.member.poll(it, {}, { prefer: "wait=25" }));
  await eventually(() => reads().length >= 3);
  assert.ok(
    reads().every((at, n, all) => n === 0 || at - all[n - 1] > 125),
    "twenty polls made one read a turn",
  );

  await other.member.approve(started[0]);
  await other.member.deny(started[1]);
  const before = reads().length;
  assert.deepEqual(
    (await Promise.all(held.slice(0, 2))).map(({ json }) => json.poll_now),
    [true, true],
  );
  assert.ok(reads().length - before <= 3);
  assert.equal((await holder.member.poll(started[0])).json.access_token, "key");

  const warn = t.mock.method(console, "warn", () => {});
  isDown = true;
  const rest = new Set((await Promise.all(held.slice(2))).map(({ json }) => `${json.error} ${Boolean(json.poll_now)}`));
  assert.deepEqual([rest, warn.mock.callCount()], [new Set(["authorization_pending false"]), 1]);
});
