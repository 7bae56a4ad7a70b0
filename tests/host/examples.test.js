import assert from "node:assert/strict";
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { experimental_readRawConfig } from "wrangler";
import { createDeviceFlow, createPkceFlow } from "../../dist/client/index.js";
import { toNodeHandler } from "../../dist/server/index.js";
import { modulesOf } from "../../scripts/local/server.ts";
import { newPage, press, sees } from "../harness/browser.js";
import { install, tool } from "../harness/consumer.js";
import { folder, freePort, launch, listen, output, root } from "../harness/scratch.js";
import { API, startServer } from "../harness/server.js";

const { project } = await install();
cpSync(join(root, "examples/host"), project, { recursive: true });
for (const name of ["express", "fastify", "hono", "@hono"])
  symlinkSync(tool(name), join(project, "node_modules", name));

async function onNode(script, PORT) {
  await launch(tool("node20/bin/node"), [script], { cwd: project, env: { PORT } }).prints(/Listening/);
}

const HOSTS = {
  Express: (port) => onNode("express.js", port),
  Fastify: (port) => onNode("fastify.js", port),
  Hono: (port) => onNode("hono.js", port),
  async "a Next.js route file"(port) {
    process.env.APP_URL = `http://localhost:${port}`;
    const [route, { signUp }] = [await import(join(project, "next-route.js")), await import(join(project, "app.js"))];
    const app = (request) => {
      const [, first, ...path] = new URL(request.url).pathname.split("/");
      return first === "signup"
        ? signUp(request)
        : route[request.method](request, { params: Promise.resolve({ path }) });
    };
    await listen(toNodeHandler(app), port);
  },
  async "a second Worker"(port) {
    const [out, HOST_SECRET, compatibilityDate] = [folder(), `whsec_${btoa("a secret of some length")}`, "2026-12-01"];
    await output(
      "wrangler",
      ["deploy", "worker.js", "--dry-run", "--outdir", out, "--name", "app", "--compatibility-date", compatibilityDate],
      { cwd: project },
    );
    const app = {
      name: "app",
      routes: ["*/signup*"],
      compatibilityDate,
      bindings: { HOST_SECRET },
      ...modulesOf(
        join(
          out,
          readdirSync(out).find((name) => name.endsWith(".js")),
        ),
      ),
    };
    const HOST = { hooks: ["resolveUserSession", "onAnonymousVisitor", "issueAccessToken"], cookies: ["session"] };
    await startServer(
      { ISSUER: `http://localhost:${port}/auth`, HOST, HOST_SECRET },
      { port, beside: [app], worker: { serviceBindings: { HOST_APP: "app" } } },
    );
  },
};

/** A stranger signs up at the host, comes back and approves. The way back fails in another browser. */
async function signUpAndApprove(url, name) {
  const [page, other] = [await newPage(), await newPage()];
  await page.goto(url);
  await other.goto(new URL(page.url()).searchParams.get("next"));
  assert.match(await other.locator("main").innerText(), /another browser/);
  await page.getByLabel("Name").fill(name);
  await press(page, "Sign up");
  await sees(page, "Connect Acme CLI?");
  await press(page, "Approve");
}

test("the Next.js route file announces the digits, and asks a far device for them", async () => {
  const { POST, GET } = await import(`${join(project, "next-route.js")}?far`);
  const { signUp } = await import(join(project, "app.js"));
  const issuer = `${process.env.APP_URL ?? "http://localhost:3000"}/auth`;
  const from = (address, more) => (url, init) => {
    const [request, path] = [new Request(url, init), new URL(url).pathname.split("/").slice(2)];
    for (const [name, value] of Object.entries({ "x-real-ip": address, ...more })) request.headers.set(name, value);
    return (request.method === "GET" ? GET : POST)(request, { params: Promise.resolve({ path }) });
  };
  const cookie = (await signUp(new Request(issuer, { method: "POST", body: "name=far" }))).headers.get("set-cookie");
  const browser = from("192.0.2.1", { cookie, origin: new URL(issuer).origin, accept: "application/json" });
  let reply;
  const token = await createDeviceFlow({
    ...{ issuer, clientId: "cli", fetch: from("192.0.2.2") },
    onCodeIssued({ user_code }) {
      reply = browser(`${issuer}/device/approve`, { method: "POST", body: new URLSearchParams({ user_code }) });
    },
    onConfirmation: async () => (await (await reply).json()).confirmation_code,
  }).run();
  assert.deepEqual([token.access_token.startsWith("key_far_"), (await reply).bodyUsed], [true, true]);
});

test("a guard on the issuer's zone reaches it by a service binding, and by nothing else", async () => {
  cpSync(join(root, "examples/same-zone"), join(project, "same-zone"), { recursive: true });
  const [out, config] = [folder(), join(project, "same-zone/wrangler.toml")];
  await output("wrangler", ["deploy", "--dry-run", "--outdir", out, "--config", config]);
  const { vars, services, compatibility_date } = experimental_readRawConfig({ config }).rawConfig;
  const api = {
    ...{ name: "api", routes: ["*/notes"], compatibilityDate: compatibility_date, ...modulesOf(join(out, "index.js")) },
    bindings: vars,
    serviceBindings: { [services[0].binding]: "postern" },
    outboundService: () => new Response("error code: 1042", { status: 404 }),
  };
  const server = await startServer(
    {
      ISSUER: vars.ISSUER,
      RESOURCES: [vars.RESOURCE],
      CLIENTS: [{ id: "api", secret_var: "API_SECRET", grants: ["client_credentials"] }],
    },
    { beside: [api] },
  );
  const grant = { grant_type: "client_credentials", ...API };
  const { access_token } = (await server.agent().post("/oauth/token", grant)).json;
  const notes = (token) => server.agent().get("/notes", { authorization: `Bearer ${token}` });
  assert.deepEqual([(await notes(access_token)).status, (await notes("no")).status], [200, 401]);
});

for (const [name, start] of Object.entries(HOSTS)) {
  test(`${name} completes both flows with the host's own key`, async () => {
    const port = await freePort();
    await start(port);
    const base = `http://localhost:${port}/auth`;
    const metadata = await (await fetch(`${base}/.well-known/openid-configuration`)).json();
    assert.deepEqual([metadata.issuer, metadata.device_confirmation_supported], [base, true]);
    const options = { clientId: "cli", scope: ["read"], tokenEndpoint: `${base}/oauth/token`, onAuthorizeUrl() {} };
    const onCodeIssued = (prompt) => signUpAndApprove(prompt.verification_uri_complete, "first");
    const byCode = await createDeviceFlow({
      ...options,
      authorizeEndpoint: `${base}/device/authorize`,
      onCodeIssued,
    }).run();
    const byBrowser = await createPkceFlow({
      ...options,
      authorizeEndpoint: `${base}/oauth/authorize`,
      openBrowser: (url) => signUpAndApprove(url, "second"),
    }).run();
    assert.match(`${byCode.access_token} ${byBrowser.access_token}`, /^key_first_\S{36} key_second_\S{36}$/);
    assert.deepEqual([byCode.expires_in, byCode.scope], [365 * 86_400, "read"]);
  });
}
