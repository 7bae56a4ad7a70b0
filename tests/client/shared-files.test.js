// A token file is not only ours: it has other paths, other servers' sign-ins, editors and a disk that fills.
import assert from "node:assert/strict";
import {
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import {
  createDeviceFlow,
  createFsAuthStore,
  createKeychainAuthStore,
  createKeyValueAuthStore,
  createMemoryAuthStore,
  createPkceFlow,
} from "../../dist/client/index.js";
import { files } from "../../pkg/client/stores/files.ts";
import { home, issuer, NODE_20, now, POSTERN, recordAt } from "../commands/scene.js";
import { TOKEN } from "../harness/provider.js";
import { folder, launch, sleep } from "../harness/scratch.js";

const renewed = { body: { ...TOKEN, refresh_token: "rt-1" } };
const flowAt = ({ origin }, store, more) =>
  createDeviceFlow({ issuer: origin, clientId: "cli", store, onCodeIssued() {}, ...more });
const read = (path) => JSON.parse(readFileSync(path, "utf8"));

for (const [kind, link] of Object.entries({ symbolic: symlinkSync, hard: linkSync })) {
  test(`through a ${kind} link there is one file and one refresh, and the link outlasts a sign-out`, async () => {
    const server = await issuer({ "/token": () => sleep(200).then(() => renewed) });
    const paths = [join(folder(), "dotfile.json"), join(folder(), "auth.json")];
    writeFileSync(paths[0], JSON.stringify(recordAt(server.origin, { expires_at: 1, padding: "x".repeat(500) })));
    link(...paths);
    const flows = paths.map((path) => flowAt(server, createFsAuthStore({ path })));
    assert.deepEqual(await Promise.all(flows.map((flow) => flow.getAccessToken())), ["at-1", "at-1"]);
    assert.deepEqual(
      [server.to("/token").length, ...paths.map((it) => read(it).token.refresh_token)],
      [1, "rt-1", "rt-1"],
    );
    await flows[1].signOut();
    await assert.rejects(flows[0].getAccessToken(), { code: "sign_in_required" });
    await flows[1].run();
    assert.deepEqual(
      [read(paths[0]).token.access_token, lstatSync(paths[1]).isSymbolicLink()],
      ["at-1", kind === "symbolic"],
    );
  });
}

/** A limit on file sizes stands in for a full disk, which sends no signal. */
const UNMOVED = 'data:text/javascript,process.on("SIGXFSZ", () => {})';

test("with no room to write, the refresh token is not spent, and logout still works", async () => {
  const [server, at] = [await issuer(), home()];
  const cramped = (command) =>
    launch("sh", ["-c", 'ulimit -f 0; exec "$@"', "sh", NODE_20, "--import", UNMOVED, POSTERN, command], {
      env: at.env,
    }).ended;
  at.write(recordAt(server.origin, { expires_at: 1 }));
  assert.match((await cramped("token")).stderr, /^store_error: .*could not be written/);
  assert.deepEqual(
    [server.to("/token"), at.read().token.refresh_token, readdirSync(at.folder)],
    [[], "rt-0", ["auth.json"]],
  );
  assert.equal((await cramped("logout")).stdout, "Signed out.\n");
});

test("a successor that its store refuses is held and saved later, unless somebody has signed out meanwhile", async () => {
  for (const signsOut of [false, true]) {
    const [server, inner, disk, warnings] = [await issuer(), createMemoryAuthStore(), { isFull: true }, []];
    await inner.save(recordAt(server.origin, { expires_at: 1 }));
    const store = {
      ...inner,
      save: (record) => (disk.isFull ? Promise.reject(new Error("ENOSPC")) : inner.save(record)),
    };
    const token = () => flowAt(server, store, { onWarning: (text) => warnings.push(text) }).getAccessToken();
    assert.deepEqual([await token(), await token(), server.to("/token").length], ["at-1", "at-1", 1]);
    assert.match(warnings.join(), /ENOSPC.*held in memory/);
    disk.isFull = false;
    if (signsOut) await inner.clear();
    assert.equal(await token().catch(({ code }) => code), signsOut ? "sign_in_required" : "at-1");
    assert.equal((await inner.load())?.token.refresh_token, signsOut ? undefined : "rt-1");
  }
});

test("another server's sign-in is named when it is replaced, and left alone by a sign-out", async () => {
  const [staging, production, store, warnings] = [await issuer(), await issuer(), createMemoryAuthStore(), []];
  const flow = (server) => flowAt(server, store, { onWarning: (text) => warnings.push(text) });
  await flow(staging).run();
  await flow(staging).refresh();
  await flow(production).signOut();
  assert.deepEqual([(await store.load()).endpoint, production.requests], [staging.origin, []]);
  await flow(production).run();
  assert.deepEqual(
    warnings.map((text) => [text.includes(staging.origin), /profile/.test(text)]),
    [
      [true, false],
      [true, true],
    ],
  );
});

test("a slip is named by its line and not quoted, and numbers may be written as text", async () => {
  const [path, warnings] = [join(folder(), "auth.json"), []];
  const record = recordAt("https://auth.example.com");
  const text = JSON.stringify(record, null, 2);
  const load = () => createFsAuthStore({ path }).load({ warn: (message) => warnings.push(message) });
  for (const [slip, said] of [
    [text.replace('"at-0"', "at-0"), /line 7\b/],
    [`\ufeff${text.replace('"cli"', "“cli”").replaceAll("\n", "\r\n")}`, /line 4\b/],
    [text.replace('"access_token"', '"acces_token"'), /no token.access_token/],
  ]) {
    writeFileSync(path, slip);
    assert.equal(await load(), null);
    assert.match(warnings.at(-1), said);
    assert.equal(readFileSync(/moved to (.*): /.exec(warnings.at(-1))[1], "utf8"), slip);
  }
  writeFileSync(path, text.replace('"endpoint"', '"endpiont"'));
  await load();
  assert.match(warnings.at(-1), /has no endpoint/);
  assert.doesNotMatch(warnings.join(), /at-0/);
  writeFileSync(path, text.replace(/: (\d+)/g, ': "$1"'));
  assert.deepEqual(await load(), record);
});

test("a dead lock from before the clock was put back is taken over", async (t) => {
  const path = join(folder(), "auth.json");
  mkdirSync(`${path}.lock`);
  utimesSync(`${path}.lock`, now() + 3600, now() + 3600);
  const real = performance.now.bind(performance);
  t.mock.method(performance, "now", () => real() * 30);
  assert.deepEqual(await createFsAuthStore({ path }).withLock(async () => readdirSync(dirname(path))), [
    "auth.json.lock",
  ]);
});

test("a client registers once for each server, in each kind of store, and comes back to the port that it registered", async () => {
  const registering = () =>
    issuer({
      "/.well-known/oauth-protected-resource": (_, own) => ({ body: { resource: own, authorization_servers: [own] } }),
      "/.well-known/oauth-authorization-server": (_, own) => ({
        body: {
          ...{ issuer: own, code_challenge_methods_supported: ["S256"], registration_endpoint: `${own}/register` },
          ...{ authorization_endpoint: `${own}/authorize`, token_endpoint: `${own}/token` },
        },
      }),
      "/register": { status: 201, body: { client_id: "new", client_secret: "s" } },
    });
  const [values, path, memory] = [new Map(), join(folder(), "auth.json"), createMemoryAuthStore()];
  for (const store of [() => createFsAuthStore({ path }), () => createKeyValueAuthStore(values), () => memory]) {
    const [one, two, redirects] = [await registering(), await registering(), []];
    const openBrowser = (url, uri) =>
      redirects.push(uri) && fetch(`${uri}?code=c&state=${new URL(url).searchParams.get("state")}`);
    for (const { origin } of [one, two, one]) {
      const flow = createPkceFlow({ resource: origin, store: store(), openBrowser, onAuthorizeUrl() {} });
      await flow.run();
      await flow.signOut();
    }
    assert.deepEqual([one.to("/register").length, two.to("/register").length, redirects[2]], [1, 1, redirects[0]]);
    assert.equal(one.to("/token")[1].headers.authorization, `Basic ${btoa("new:s")}`);
  }
});

test("a token of half a minute is used, and one with no expires_in lasts as long as it says itself", async () => {
  const said = Buffer.from(JSON.stringify({ iat: 5000, exp: 5300 })).toString("base64url");
  for (const [token, seconds] of [
    [{ expires_in: 30 }, 30],
    [{ access_token: `e30.${said}.x`, expires_in: undefined }, 300],
  ]) {
    const [server, store] = [await issuer({ "/token": { body: { ...TOKEN, ...token } } }), createMemoryAuthStore()];
    await flowAt(server, store, { deviceName: "cut 😀".slice(0, 5) }).run();
    await flowAt(server, store).getAccessToken();
    const record = await store.load();
    assert.deepEqual([record.token.expires_at - record.issued_at, server.to("/token").length], [seconds, 1]);
  }
});

test("two paths to one encrypted file share a lock", async () => {
  const [one, two, steps] = [folder(), folder(), []];
  symlinkSync(join(one, "auth.keychain.json"), join(two, "auth.keychain.json"));
  const work = async () => steps.push("in") && steps.push(await sleep(100).then(() => "out"));
  await Promise.all([one, two].map((it) => createKeychainAuthStore({ path: join(it, "auth.json") }).withLock(work)));
  assert.deepEqual(steps, ["in", "out", "in", "out"]);
});

test("a link to what is no file, as to /dev/null, does not get that replaced or removed", async () => {
  const [pipe, path] = [join(folder(), "pipe"), join(folder(), "auth.json")];
  await launch("mkfifo", [pipe]).ended;
  symlinkSync(pipe, path);
  await assert.rejects(files.write(path, "{}", false), /not a file/);
  await assert.rejects(files.remove(path), /not a file/);
  assert.ok(lstatSync(pipe).isFIFO());
});
