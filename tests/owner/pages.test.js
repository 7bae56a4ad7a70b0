import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { isSignedIn, PASSWORD, totp } from "../harness/accounts.js";
import { authorization } from "../harness/agent.js";
import { folder, output, root } from "../harness/scratch.js";
import { ADMIN, down, newAddress, signInWith, startOwned } from "./scene.js";

const PAGES =
  `sign_in sign_up recovery sign_in_code sign_in_link invitation mfa mfa_enrol backup_codes new_password terms
  session_limit continue go_back account change_password username change_email close_account name logout`.split(/\s+/);
const TERMS = [{ id: "terms", version: "1", title: "Terms", url: "https://example.com/terms" }];
const HTML = { accept: "text/html" };

const server = await startOwned(
  signInWith({ names: ["username"], self_service: true }),
  ["pageRenderer", "accountPolicy"],
  { pages: PAGES },
);
const asJson = (view) => JSON.stringify(view);

/** A browser that knows nothing of a page but the view that the host was given. */
function visitor() {
  const agent = server.agent();
  const arrive = async (reply) => {
    agent.reply = reply;
    if (reply.location) return arrive(await agent.page(reply.location));
    agent.view = reply.text.startsWith("{") ? JSON.parse(reply.text) : { page: "built-in" };
    return agent.view;
  };
  agent.open = async (url) => arrive(await agent.page(url));
  agent.submit = async (inputs, action = agent.view.action) =>
    arrive(await agent.post(action, { ...agent.view.fields, ...inputs }, HTML));
  return agent;
}

test("every page can be drawn and passed from its view alone, and each view is of its declared type", async () => {
  server.host.pageRenderer = asJson;
  server.host.accountPolicy = ({ email }) =>
    email === ADMIN ? {} : { requireMfa: true, terms: TERMS, maxSessions: 1 };
  const [email, first] = [newAddress(), visitor()];
  await first.open((await first.open("/auth/login")).sign_up_url);
  await first.submit({ email });
  await server.mailTo(email);
  await first.submit({}, first.view.resend_action);
  const { code } = await server.mailTo(email);
  assert.match((await first.submit({ code: "12" })).error, /6 digits/);
  assert.equal(first.reply.status, 400);
  await first.submit({ code });
  await first.submit({ new_password: PASSWORD });
  const { secret } = await first.submit({ method: "totp" });
  const { backup_codes } = await first.submit({ code: totp(secret) });
  await first.submit();
  assert.equal((await first.submit({ accept: "terms" })).email, email);

  const second = visitor();
  await second.submit({ email, password: PASSWORD }, (await second.open("/auth/login")).password_action);
  await second.open(second.view.method_urls.backup);
  assert.equal((await second.submit({ code: backup_codes[0] })).page, "session_limit");
  const policy = server.host.accountPolicy;
  server.host.accountPolicy = down;
  assert.equal((await second.submit()).page, "continue");
  server.host.accountPolicy = policy;
  await second.submit();
  assert.equal((await second.submit()).page, "account");

  const moved = newAddress();
  await second.open("/auth/change-password");
  await second.submit({ password: PASSWORD, new_password: `${PASSWORD}!` });
  await second.open("/auth/username");
  await second.submit({ username: "viewer" });
  await second.open("/auth/change-email");
  await second.submit({ email: moved });
  await second.submit({ code: (await server.mailTo(moved)).code });
  assert.deepEqual([second.view.email, second.view.username], [moved, "viewer"]);
  await second.open("/auth/name");
  assert.equal((await second.submit({ name: "Viewer" })).name, "Viewer");
  await second.open("/auth/close-account");
  await second.submit();
  assert.equal(await isSignedIn(second), false);

  const [desktop, phone, guest] = [visitor(), visitor(), visitor()];
  assert.equal((await desktop.open(authorization().path)).client_name, "Acme CLI");
  await desktop.submit({ email: ADMIN });
  await phone.open((await server.mailTo(ADMIN)).url);
  assert.match((await phone.submit()).code_for_there, /^\d{6}$/);
  await phone.post("/auth/invite", { email });
  await phone.open("/oauth/logout");
  await phone.submit();
  assert.equal(await isSignedIn(phone), false);
  await guest.open((await server.mailTo(email, "invite")).url);
  assert.equal((await guest.submit()).page, "new_password");
  await guest.open("/auth/recovery");

  const views = server.asked("pageRenderer");
  assert.deepEqual(new Set(views.map(({ page }) => page)), new Set(PAGES));
  assert.ok(!JSON.stringify(views).includes(PASSWORD));
  const [file, types] = [join(folder(), "views.ts"), join(root, "pkg/server/account-views.ts")];
  writeFileSync(
    file,
    `import type { AccountPageView } from "${types}"; export const all: AccountPageView[] = ${JSON.stringify(views)};`,
  );
  await output("tsc", ["--ignoreConfig", "--strict", "--noEmit", "--allowImportingTsExtensions", "--types", "", file]);
});

test("a renderer that is down gives 503, keeps the step that was passed, and leads back to the page", async () => {
  Object.assign(server.host, { pageRenderer: asJson, accountPolicy: () => ({ terms: TERMS }) });
  const [email, person] = [newAddress(), visitor()];
  await person.open("/auth/login");
  await person.submit({ email });
  server.host.pageRenderer = down;
  await person.submit({ code: (await server.mailTo(email)).code });
  assert.equal(person.reply.status, 503);
  server.host.pageRenderer = asJson;
  await server.wait(120);
  await person.open(/href="([^"]+)">Try again/.exec(person.reply.text)[1].replace(/&(amp|#38);/g, "&"));
  assert.equal((await person.submit({ accept: "terms" })).email, email);
});

test("the hook is given the pages that are named and no others, and may leave one to Postern", async () => {
  const given = async (pages) => {
    await server.restart({ HOST: { ...server.own.HOST, pages } });
    const before = server.asked("pageRenderer").length;
    for (const path of ["/auth/login", "/auth/signup", "/device"]) {
      const { text, headers } = await server.agent().page(path);
      assert.match(text, /<h1>/);
      assert.match(headers.get("content-security-policy"), /default-src 'none'/);
    }
    return server
      .asked("pageRenderer")
      .slice(before)
      .map(({ page }) => page);
  };
  server.host.pageRenderer = () => undefined;
  assert.deepEqual(await given(undefined), ["code"]);
  assert.deepEqual(await given([" Sign_In "]), ["sign_in"]);
  assert.deepEqual(await given(["sign_up", "code"]), ["sign_up", "code"]);
  await server.restart({ HOST: { ...server.own.HOST, pages: ["log_on"] } });
  assert.match((await server.agent().get("/auth/login")).text, /HOST\.pages\[0\].*sign_in/);
});
