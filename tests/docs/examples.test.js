// Each page's first example, taken from its Markdown and run. Only ports and other people's host names are changed.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { stripTypeScriptTypes } from "node:module";
import { join } from "node:path";
import { describe, test } from "node:test";
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from "jose";
import * as oidc from "openid-client";
import { parse } from "yaml";
import { createGuard } from "../../dist/guard/index.js";
import { toNodeHandler } from "../../dist/server/index.js";
import { byPassword, isSignedIn, UNHURRIED } from "../harness/accounts.js";
import { Agent } from "../harness/agent.js";
import { addPasskey, byPasskey } from "../harness/authenticator.js";
import { newPage, press } from "../harness/browser.js";
import * as deployed from "../harness/deploy.js";
import { scripted, TOKEN } from "../harness/provider.js";
import { folder, freePort, listen, serveFiles, tally, times } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { blocksOf, FOR_CONTRIBUTORS, PAGES, read, version } from "./pages.js";
import { approved, configIn, listening, printed, terminal } from "./reader.js";

const covered = [];
const emailIn = (token) => decodeJwt(token.trim()).email;

/** `check` gets the page's code blocks. */
function example(page, outcome, check) {
  covered.push(page);
  test(`${page}: ${outcome}`, () => check(...blocksOf(page)));
}

function replaced(block, replacements) {
  const code = Object.entries(replacements).reduce((text, [from, to]) => text.replaceAll(from, to), block.code);
  return { ...block, code };
}

/** reader.js has installed the package already. */
const withoutInstall = (block) =>
  block.code.replace(/^npx --package \.\/postern-auth-\S+\.tgz (postern init .*)/, "$1 --no-install");

function inTheProject() {
  let port;
  let you;
  const local = (block) => replaced(block, { 8787: port });

  example("README.md", "three commands lead to a token", async (block) => {
    port = await freePort();
    const [init, dev, login, ...more] = withoutInstall(local(block)).trim().split("\n");
    assert.deepEqual(more, []);
    const { type } = terminal();
    await printed(type(init));
    // It goes on serving the tests below.
    const serving = type(dev.replace("npm run dev", `$& -- --port ${port}`));
    await serving.prints(/Postern is serving/);
    you = new Agent(`http://localhost:${port}`);
    await you.post("/auth/login/email", { email: "you@example.com" });
    await you.post("/auth/login/code", { code: (await serving.prints(/Mail to you@example.com.*?: (\d{6})/))[1] });
    assert.match(await approved(type(`cd acme-auth && ${login}`), you), /^Signed in as you@example.com/);
  });

  example("docs/commands.md", "the program logs in, and its own command uses the token", async (block) => {
    const { run } = terminal();
    assert.match(await approved(run(local(block), "login"), you), /^Signed in as you@example.com/);
    assert.equal(emailIn(await printed(run(local(block), "whoami"))), "you@example.com");
  });

  example("docs/client.md", "the program signs in, and asks nothing the second time", async (block) => {
    const { run } = terminal();
    const token = await approved(run(local(block)), you);
    assert.equal(emailIn(token), "you@example.com");
    assert.deepEqual(await run(local(block)).ended, { status: 0, stdout: token, stderr: "" });
  });

  example("docs/http.md", "plain requests get a token", async (block) => {
    assert.equal(emailIn(await approved(terminal().run(local(block)), you)), "you@example.com");
  });
}

async function withSettings() {
  const GITHUB = "https://token.actions.githubusercontent.com";
  const actions = await generateKeyPair("RS256");
  const outside = async ({ url }) =>
    ({
      [`${GITHUB}/.well-known/openid-configuration`]: Response.json({ issuer: GITHUB, jwks_uri: `${GITHUB}/keys` }),
      [`${GITHUB}/keys`]: Response.json({ keys: [await exportJWK(actions.publicKey)] }),
    })[url];
  const acme = { client_id: "acme-cli" };
  const server = await startServer({ ...UNHURRIED, CLIENTS: [{ id: "acme-cli", scopes: ["profile"] }] }, { outside });
  const local = (block, more) => replaced(block, { 8787: new URL(server.origin).port, ...more });
  const apply = (block, more) => server.restart({ ...configIn(local(block)).vars, ...more });

  example("docs/settings.md", "the name, the scope and the lifetime are used", async (block) => {
    await apply(block);
    const person = await server.person();
    const { scope, expires_in } = await person.tokens(acme);
    assert.deepEqual([scope, expires_in], ["projects", 300]);
    const { text } = await person.page(`/device?user_code=${(await person.start(acme)).user_code}`);
    assert.match(text, /Acme CLI.*See your projects/s);
  });

  example("docs/limits.md", "the eleventh start is refused", async (block) => {
    await apply(block);
    const agent = server.agent();
    const statuses = await times(11, async () => (await agent.post("/device/authorize", acme)).status);
    assert.deepEqual(tally(statuses), { 200: 10, 429: 1 });
  });

  example("docs/accounts.md", "one domain signs up, and the admin has to enrol a factor", async (block) => {
    await apply(block);
    const stepAfterCode = async (email, agent = server.agent()) => {
      await agent.post("/auth/login/email", { email });
      return (await agent.post("/auth/login/code", { code: (await server.mailTo(email)).code })).json.step;
    };
    await server.agent().post("/auth/login/email", { email: "eve@example.org" });
    assert.equal(await stepAfterCode("member@example.com"), "done");
    assert.equal(await stepAfterCode("you@example.com"), "mfa_enrol");
    assert.equal(server.mails.filter(({ to, code }) => to === "eve@example.org" && code).length, 0);
  });

  example("docs/passkeys.md", "a passkey signs in, and passwords are off", async (block) => {
    await apply(block);
    const person = await server.person();
    assert.equal(await isSignedIn(await byPasskey(server.agent(), await addPasskey(person))), true);
    assert.match((await byPassword(server, person.email)).reply.text, /switched off/);
  });

  example("docs/devices.md", "a far approval needs the digits, and gives only the device's scopes", async (block) => {
    await apply(block);
    const [device, person] = [server.agent(), await server.person()];
    const started = await device.start({ ...acme, can_confirm: true });
    const { confirmation_code } = (await person.approve(started)).json;
    assert.equal((await device.poll(started, acme)).json.confirmation_required, true);
    assert.equal((await device.poll(started, { ...acme, confirmation_code })).json.scope, "profile");
  });

  example("docs/openid.md", "openid-client signs a person in to the wiki", async (block) => {
    const WIKI_SECRET = "the secret of the wiki";
    await apply(block, { WIKI_SECRET });
    const [person, expectedNonce] = [await server.person(), oidc.randomNonce()];
    const options = { execute: [oidc.allowInsecureRequests] };
    const wiki = await oidc.discovery(new URL(server.issuer), "wiki", WIKI_SECRET, undefined, options);
    const request = { redirect_uri: "https://wiki.example.com/callback", scope: "openid email", nonce: expectedNonce };
    const callback = await person.consent(oidc.buildAuthorizationUrl(wiki, request));
    assert.equal((await oidc.authorizationCodeGrant(wiki, callback, { expectedNonce })).claims().email, person.email);
  });

  example("docs/mcp.md", "an unknown client signs in over SSH, with only the URL", async (block, login) => {
    const port = await freePort();
    const [from, audience] = ["https://mcp.example.com/mcp", `http://127.0.0.1:${port}/mcp`];
    await apply(replaced(block, { [from]: audience }));
    const guard = createGuard({ issuer: server.issuer, audience, scopes: ["profile"] });
    await listen(toNodeHandler(guard.protect((_, auth) => new Response(auth.claims.email))), port);
    const [{ run, type }, person] = [terminal({ SSH_TTY: "/dev/pts/0", DISPLAY: ":0" }), await server.person()];
    await approved(run(replaced(login, { [from]: audience })), person);
    const headers = { authorization: `Bearer ${await printed(type("postern token"))}`.trim() };
    assert.equal(await (await fetch(audience, { headers })).text(), person.email);
  });

  example("docs/workloads.md", "a job of that repository gets a token, and another's none", async (block, workflow) => {
    await apply(block);
    const job = async (repository) => {
      const identity = new SignJWT({ iss: GITHUB, aud: server.issuer, sub: `repo:${repository}:ref:main`, repository });
      const value = await identity
        .setProtectedHeader({ alg: "RS256" })
        .setExpirationTime("5m")
        .sign(actions.privateKey);
      const { origin } = await scripted({ "/id": { body: { value } } });
      const runner = terminal({ ACTIONS_ID_TOKEN_REQUEST_URL: `${origin}/id`, ACTIONS_ID_TOKEN_REQUEST_TOKEN: "any" });
      return runner.type(parse(workflow.code).steps[0].run.replace("https://auth.example.com", server.issuer)).ended;
    };
    assert.equal(decodeJwt((await job("acme/app")).stdout.trim()).scope, "deploy");
    assert.match((await job("acme/other")).stderr, /^invalid_grant/);
  });

  example("docs/guard.md", "the API answers its own token, and no stranger", async (block, commands) => {
    const [port, { run, type }] = [await freePort(), terminal()];
    const [api, here] = [`http://localhost:${port}`, (it) => local(it, { ":3000": `:${port}`, "(3000": `(${port}` })];
    await server.restart({ RESOURCES: [api] });
    assert.equal((await listening(run(here(block)), api)).status, 401);
    const person = await server.person();
    await approved(type(here(commands).code.split("\n")[0]), person);
    const headers = { authorization: `Bearer ${await printed(type("postern token"))}`.trim() };
    assert.deepEqual(await (await fetch(api, { headers })).json(), { account: person.id });
  });

  example("docs/own-rules.md", "the app adds a claim, and shuts a domain out", async (block, settings) => {
    const [port, HOST_SECRET] = [await freePort(), "a secret that both sides know, and nobody else"];
    await listening(terminal({ HOST_SECRET }).run(replaced(block, { 3000: port })), `http://localhost:${port}`);
    await apply(replaced(settings, { 3000: port }), { HOST_SECRET });
    assert.equal(decodeJwt((await (await server.person()).tokens(acme)).access_token).plan, "free");
    assert.equal(await isSignedIn(await server.person("eve@blocked.example")), false);
  });

  example("docs/platforms.md", "a page in Chromium signs in", async (block) => {
    const site = folder();
    const url = `${await serveFiles(site)}/app.html`;
    await server.restart({ CLIENTS: [{ id: "acme-web", scopes: ["profile"], redirect_uris: [url] }] });
    writeFileSync(join(site, "client.js"), read("dist/client/browser.js"));
    writeFileSync(
      join(site, "app.html"),
      `<script type="importmap">{ "imports": { "@postern/auth/client": "./client.js" } }</script><button>Sign in</button>
      <script type="module">${stripTypeScriptTypes(local(block).code)}; window.ready = { token };</script>`,
    );
    const [page, person] = [await newPage(), await server.person()];
    await page.context().addCookies([...person.cookies].map(([name, value]) => ({ name, value, url: server.origin })));
    await page.goto(url);
    await page.waitForFunction("window.ready");
    await press(page, "Sign in");
    await press(page, "Approve");
    const token = await (await page.waitForFunction("window.ready?.token")).jsonValue();
    assert.equal(emailIn(token), person.email);
  });
}

async function asAnAdmin() {
  const settings = configIn(blocksOf("docs/admin.md")[0]).vars;
  const [server, { run, cwd }] = [await startServer({ ...UNHURRIED, ...settings }), terminal()];

  example("docs/admin.md", "the admin signs in, invites somebody and adds a client", async (_, commands) => {
    const here = replaced(commands, { 8787: new URL(server.origin).port });
    assert.match(await approved(run(here), await server.person("you@example.com")), /ann@example.com.*invited/s);
    assert.ok((await server.mailTo("ann@example.com")).url);
    assert.ok((await server.agent().start({ client_id: "acme-tv" })).user_code);
  });

  example("docs/operations.md", "the overview and the events are shown", async (block) => {
    assert.match(await printed(run(block)), /^\d{4}-\d\d-\d\d\t.*admin_action/ms);
  });

  example("docs/backups.md", "the export has the accounts, and passes its check", async (block) => {
    assert.match(await printed(run(block)), /^accounts\t0 to add, 2 left as they are$/m);
    assert.match(readFileSync(join(cwd, "backup.jsonl"), "utf8"), /"type":"account".*ann@example.com/);
  });

  example("docs/access.md", "both people lose their tokens, and one cannot come back", async (block) => {
    const [tv, emails] = [{ client_id: "acme-tv" }, ["ann@example.com", "bob@example.com"]];
    const tokens = await Promise.all(emails.map(async (email) => (await server.person(email)).tokens(tv)));
    await printed(run(block));
    const errors = await Promise.all(tokens.map(async (it) => (await server.agent().refresh(it, tv)).error));
    assert.deepEqual(errors, ["invalid_grant", "invalid_grant"]);
    const areBack = await Promise.all(emails.map(async (email) => isSignedIn(await server.person(email))));
    assert.deepEqual(areBack, [true, false]);
  });
}

function withNoServer() {
  example("docs/deploying.md", "a new project passes the deploy's checks", async (block) => {
    const { type, cwd } = terminal();
    const { status, stderr } = await type(withoutInstall(block)).ended;
    assert.equal(status, 0, stderr);
    assert.match(stderr, /Still to set:/);
    assert.match(readFileSync(join(cwd, "acme-auth/wrangler.toml"), "utf8"), /^routes = .*auth.example.com/m);
  });

  example("docs/cloudflare.md", "its config is the one that tests/worker deploys to a stand-in", (block) => {
    const { routes, vars } = configIn(block);
    assert.deepEqual(structuredClone([routes, vars]), [deployed.routes, deployed.vars]);
  });

  example("docs/providers.md", "a stand-in for GitHub gives a token, which is stored", async (block) => {
    const github = await scripted({
      "/login/device/code": (_, origin) => ({
        body: { device_code: "dc", user_code: "WDJB-MJHT", verification_uri: origin, expires_in: 900, interval: 1 },
      }),
      "/login/oauth/access_token": { body: TOKEN },
    });
    const XDG_CONFIG_HOME = folder();
    const running = terminal({ XDG_CONFIG_HOME }).run(replaced(block, { "https://github.com": github.origin }));
    await running.prints(/WDJB-MJHT/);
    await printed(running);
    const { token } = JSON.parse(readFileSync(join(XDG_CONFIG_HOME, "github.com/auth.json"), "utf8"));
    assert.deepEqual([token.access_token, github.requests[0].params.scope], [TOKEN.access_token, "repo"]);
  });

  example("docs/pairing.md", "the printed code buys the tool's greeting", async (block) => {
    const [port, { run, cwd }] = [await freePort(), terminal()];
    const [tool, browser] = [run(replaced(block, { 3000: port })), new Agent(`http://localhost:${port}`)];
    assert.equal((await listening(tool, browser.issuer)).status, 401);
    const { json } = await browser.post("/pair/exchange", { code: (await tool.prints(/Code: (\d{6})/))[1] });
    assert.equal((await browser.get("/", { authorization: `Bearer ${json.access_token}` })).text, "Hello");
    assert.ok(existsSync(join(cwd, ".tool/trust.json")));
  });

  example("SECURITY.md", "the version is printed", async (block) => {
    assert.equal(await printed(terminal().run(block)), `${version}\n`);
  });

  example("docs/own-users.md", "its first block is the one that tests/host runs", ({ language }) => {
    assert.deepEqual([language, read("tests/host/mount.test.js").includes('"docs/own-users.md"')], ["ts", true]);
  });
}

// The tests of one group share a server, and run in order.
describe("first examples", { concurrency: true }, () => {
  const inOrder = { concurrency: 1 };
  describe("the README's project, and programs that sign in to it", inOrder, inTheProject);
  describe("settings that a server acts on", inOrder, withSettings);
  describe("an admin's terminal", inOrder, asAnAdmin);
  describe("those that need no server", inOrder, withNoServer);
});

test("no page is left out, and each comes to its example within a few lines", () => {
  assert.deepEqual([...covered, ...FOR_CONTRIBUTORS].sort(), PAGES.toSorted());
  assert.equal(PAGES.length, 29);
  const late = covered.filter((page) => read(page).split("```")[0].split("\n").length > 12);
  assert.deepEqual(late, []);
});
