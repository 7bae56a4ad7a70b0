// The built Worker on workerd, as `npm start` serves it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { serve } from "../../scripts/local/server.ts";
import { Agent } from "./agent.js";
import { atEnd, eventually, folder, freePort, launch, root } from "./scratch.js";

export const API = { client_id: "api", client_secret: "a secret: 100% & more" };

export const SETTINGS = {
  CLIENTS: [
    {
      id: "cli",
      name: "Acme CLI",
      scopes: ["profile", "read", "write"],
      redirect_uris: ["http://127.0.0.1/callback", "http://localhost/callback", "com.example.app:/done"],
    },
    {
      id: "other",
      name: "<b>Other</b>",
      scopes: [],
      redirect_uris: ["https://other.example/cb?tenant=1"],
      require_state: false,
    },
    { id: "own", scopes: ["profile"], redirect_uris: ["http://127.0.0.1/callback"], skip_consent: true },
    { id: "api", scopes: ["read"], redirect_uris: ["http://127.0.0.1/callback"], secret_var: "API_SECRET" },
  ],
  API_SECRET: API.client_secret,
  SCOPES: { profile: "See your email address", read: "Read your projects", write: "Change your projects" },
};

const inside = (wrapper) => ({
  worker: {
    modulesRoot: root,
    modules: [
      ...[wrapper, "wrapping.js", "memory.js"].map((name) => ({
        type: "ESModule",
        path: join(root, "tests/harness", name),
      })),
      { type: "ESModule", path: join(root, "dist/worker/index.js") },
      { type: "CompiledWasm", path: join(root, "dist/worker/core_bg.wasm") },
    ],
  },
});

/** Runs the Worker inside `probe.js`, which counts what it does and can break its objects. */
export const PROBED = inside("probe.js");

/** Runs the Worker inside `meddler.js`, which moves its clock, makes it panic and shows its hops. */
export const MEDDLED = inside("meddler.js");

/** Runs the Worker inside `placer.js`, which notes where its hops go and how many are in a row, and has jurisdictions. */
export const PLACED = inside("placer.js");

/** No request leaves the machine: the Worker reaches loopback, and whatever a test puts in `outside`. */
export function outbound(outside) {
  return async (request) => {
    const { hostname } = new URL(request.url);
    const init = { method: request.method, headers: [...request.headers], redirect: "manual" };
    if (request.method === "POST") init.body = await request.arrayBuffer();
    if (["127.0.0.1", "localhost"].includes(hostname)) return fetch(request.url, init);
    return (await outside?.(new Request(request.url, init))) ?? new Response("No such host", { status: 502 });
  };
}

/** The server as a process of its own, which a test can kill. */
export async function launchServer(settings, { port, data }) {
  const config = join(folder(), "settings.json");
  writeFileSync(config, JSON.stringify(settings));
  const flags = ["--serve-only", "--port", port, "--data", data, "--config", config];
  const running = launch(process.execPath, ["scripts/start.ts", ...flags]);
  await running.prints(/is serving/);
  return running;
}

let people = 0;

export async function startServer(config = {}, { outside, ...options } = {}) {
  const [port, data, mails, logs] = [options.port ?? (await freePort()), options.data ?? folder(), [], []];
  let running;
  const server = {
    origin: `http://localhost:${port}`,
    data,
    mails,
    logs,
    events: () => logs.filter((line) => line.startsWith('{"type"')).map((line) => JSON.parse(line)),
    async restart(changes = {}) {
      await server.stop();
      running = await serve({
        ...options,
        ...{ port, data, onMail: (mail) => mails.push(mail), onLog: (line) => logs.push(line) },
        config: JSON.parse(JSON.stringify({ ...SETTINGS, ...config, ...changes })),
        worker: { outboundService: outbound(outside), ...options.worker },
      });
      server.issuer = running.issuer;
      server.miniflare = running.miniflare;
    },
    async stop() {
      await running?.miniflare.dispose();
      running = undefined;
    },
    agent: (address) => new Agent(server.issuer.startsWith(server.origin) ? server.issuer : server.origin, address),
    /** Takes the next mail to an address. */
    async mailTo(email, kind) {
      const isIt = (mail) => mail.to === email && !mail.taken && (kind ? mail.kind === kind : mail.code || mail.url);
      return Object.assign(await eventually(() => mails.findLast(isIt), `mail to ${email}`), { taken: true });
    },
    /** An agent that is signed in. */
    async person(email = `person${++people}@example.com`) {
      const agent = server.agent();
      await agent.post("/auth/login/email", { email });
      const reply = await agent.post("/auth/login/code", { code: (await server.mailTo(email)).code });
      return Object.assign(agent, { email, id: reply.json.account_id });
    },
    probe: async (path) => (await fetch(`${server.origin}/probe/${path}`)).json(),
    /** What `work` costs, on a probed server. */
    async cost(work) {
      await server.probe("counts");
      await work();
      return server.probe("counts");
    },
  };
  atEnd(server.stop);
  await server.restart();
  return server;
}
