import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../harness/scratch.js";
import { API, MEDDLED, startServer } from "../harness/server.js";

const ROOT = "a root secret of well over thirty-two characters";
const metadata = (server) => server.agent().get("/.well-known/oauth-authorization-server");
const introspect = (server, client_secret) =>
  server.agent().post("/oauth/introspect", { ...API, client_secret, token: "none" });

/** A server whose secrets of these names are in a Secrets Store, which starts out empty. */
async function withStore(names, config, options = {}) {
  const entries = (make) => Object.fromEntries(names.map((name) => [name, make(name)]));
  const secretsStoreSecrets = entries((secret_name) => ({ store_id: "store", secret_name }));
  const server = await startServer(
    { ...entries(() => null), ...config },
    { ...options, worker: { ...MEDDLED.worker, secretsStoreSecrets } },
  );
  const admin = async (name) => (await server.miniflare.getSecretsStoreSecretAPI(name, "postern"))();
  return { server, admin, put: async (name, value) => (await admin(name)).create(value) };
}

test("bindings that are not ours are ignored, and never called", async () => {
  const other = `import { WorkerEntrypoint } from "cloudflare:workers";
    let calls = 0;
    export default class extends WorkerEntrypoint {
      get() { return String(++calls); }
      fetch() { return Response.json(calls++); }
    }`;
  const worker = {
    versionMetadata: "CF_VERSION_METADATA",
    kvNamespaces: ["CACHE"],
    d1Databases: ["DB"],
    r2Buckets: ["FILES"],
    queueProducers: ["JOBS"],
    ratelimits: { LIMITER: { namespace_id: "1", simple: { limit: 1, period: 60 } } },
    analyticsEngineDatasets: { METRICS: { dataset: "metrics" } },
    workerLoaders: { LOADER: {} },
    dataBlobBindings: { BLOB: new Uint8Array([1]) },
    secretsStoreSecrets: { SOMEBODY_ELSES_SECRET: { store_id: "store", secret_name: "not there" } },
    serviceBindings: { OTHER: "other" },
  };
  const beside = [{ name: "other", modules: true, script: other, compatibilityDate: "2026-12-01" }];
  const server = await startServer({}, { worker, beside });
  const reply = await metadata(server);
  assert.equal(reply.status, 200, reply.text);
  assert.equal((await server.agent().poll(await server.agent().start())).error, "authorization_pending");
  assert.equal(await (await (await server.miniflare.getWorker("other")).fetch("http://other/")).json(), 0);
  assert.doesNotMatch(server.logs.join(), /"warn"/);
});

test("the root secret and a client's are read from a Secrets Store, and mean what they do as plain secrets", async () => {
  const plain = await startServer({ ROOT_SECRET: ROOT });
  const started = await plain.agent().start();
  await plain.stop();
  const { server, put } = await withStore(["ROOT_SECRET", "API_SECRET"], {}, { data: plain.data });
  await put("ROOT_SECRET", ROOT);
  await put("API_SECRET", API.client_secret);
  assert.equal((await server.agent().poll(started)).error, "authorization_pending");
  assert.equal((await introspect(server, API.client_secret)).status, 200);
  assert.equal((await introspect(server, "another")).status, 401);
});

test("a stored secret is checked like any other, and is never quoted", async () => {
  const { server, put } = await withStore(["ROOT_SECRET"]);
  await put("ROOT_SECRET", "hunter2");
  const { status, text } = await metadata(server);
  assert.equal(status, 503);
  assert.match(text, /ROOT_SECRET: too short/);
  assert.doesNotMatch(text + server.logs.join(), /hunter2/);
});

test("while the store fails the answer is 503, and the next request after it works", async () => {
  const { server, put } = await withStore(["ROOT_SECRET"]);
  const { status, error, headers } = await metadata(server);
  assert.deepEqual([status, error, headers.get("retry-after")], [503, "temporarily_unavailable", "2"]);
  await eventually(() => server.logs.join().includes("The Secrets Store binding ROOT_SECRET"));
  await put("ROOT_SECRET", ROOT);
  assert.equal((await metadata(server)).status, 200);
});

test("a secret that is changed in the store is in use a minute later, with no deploy", async () => {
  const { server, admin, put } = await withStore(["API_SECRET"]);
  const id = await put("API_SECRET", "the first");
  const statuses = async () => [
    (await introspect(server, "the first")).status,
    (await introspect(server, "the second")).status,
  ];
  assert.deepEqual(await statuses(), [200, 401]);
  await (await admin("API_SECRET")).update("the second", id);
  assert.deepEqual(await statuses(), [200, 401]);
  await server.probe("clock?ahead=60000");
  assert.deepEqual(await statuses(), [401, 200]);
});

test("a store that never answers gives 503", async () => {
  const script = `import { WorkerEntrypoint } from "cloudflare:workers";
    export default class extends WorkerEntrypoint { get() { return scheduler.wait(60_000); } }`;
  const beside = [{ name: "slow", modules: true, script, compatibilityDate: "2026-12-01" }];
  const server = await startServer(
    { ROOT_SECRET: null },
    { beside, worker: { serviceBindings: { ROOT_SECRET: "slow" } } },
  );
  assert.equal((await metadata(server)).error, "temporarily_unavailable");
  await eventually(() => server.logs.join().includes("ROOT_SECRET: it gave no text in time"));
});
