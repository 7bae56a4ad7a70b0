// HTTPS_PROXY and NO_PROXY, through tinyproxy to the real server behind TLS. All of it is on loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:https";
import { join } from "node:path";
import { test } from "node:test";
import { isProxied } from "../../pkg/client/proxy/route.ts";
import { atEnd, eventually, folder, freePort, launch, listen, output } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";
import { CODE, home, NODE_20, program, recordAt } from "./scene.js";

const [place, tlsPort, proxyPort] = [folder(), await freePort(), await freePort()];
const [key, cert, ISSUER] = [join(place, "key.pem"), join(place, "cert.pem"), `https://127.0.0.1:${tlsPort}`];
const subject =
  "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
await output("openssl", [...subject.split(" "), "-keyout", key, "-out", cert]);
const server = await startServer({ ISSUER, LIFETIMES: { poll_interval: 30 } });
const seen = [];
const front = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (incoming, outgoing) => {
  const { method, headers, url } = incoming;
  seen.push(headers);
  if (url === "/moved") return outgoing.writeHead(307, { location: "/echo" }).end();
  if (url === "/echo") return incoming.pipe(outgoing);
  const pass = (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
  incoming.pipe(request(server.origin + url, { method, headers }, pass).on("error", () => outgoing.destroy()));
}).listen(tlsPort, "127.0.0.1");
await once(front, "listening");
atEnd(() => front.close().closeAllConnections());

writeFileSync(
  join(place, "conf"),
  `Port ${proxyPort}\nListen 127.0.0.1\nConnectPort ${tlsPort}\nBasicAuth user s3cret-word\nLogLevel Info\n`,
);
const proxy = launch("tinyproxy", ["-d", "-c", join(place, "conf")]);
await proxy.prints(/Accepting connections/);
const tunnels = () => proxy.stdout.split("Established connection").length - 1;
const env = { HTTPS_PROXY: `http://user:s3cret%2Dword@127.0.0.1:${proxyPort}`, NODE_EXTRA_CA_CERTS: cert };
const WHERE = ["--issuer", ISSUER, "--client-id", "cli"];

test("a sign-in goes through the proxy, with a held poll that wakes", async () => {
  const login = home({ env }).start("login", ...WHERE);
  const [user_code] = await login.prints(CODE);
  await eventually(() => seen.some((headers) => headers.prefer));
  const person = server.agent();
  const post = (path, body) => person.post(path, body, { origin: ISSUER });
  await post("/auth/login/email", { email: "a@example.com" });
  await post("/auth/login/code", { code: (await server.mailTo("a@example.com")).code });
  assert.equal((await post("/device/approve", { user_code })).status, 200);
  const { status, stderr } = await login.ended;
  // After a held poll that was cut off, the client would go on with plain ones.
  assert.deepEqual([status, /Warning/.test(stderr), seen.at(-1).prefer], [0, false, "wait=25"]);
  assert.ok(tunnels() > 0 && seen.every((headers) => !headers["proxy-authorization"]));
});

test("fetch gives a real Response through it on Node 20 and later, and undici loads only for a proxied host", async () => {
  const script = program(
    `require("@postern/auth/cli").createAuthCommands({ name: "acme" })
      .fetch(new Request("${ISSUER}/moved", { method: "POST", body: "sent" })).then(async (it) => {
        const isLoaded = Object.keys(require.cache).some((path) => path.includes("undici"));
        console.log(it instanceof Response, it.url, await it.text(), isLoaded);
      });`,
    "cjs",
  );
  const at = home({ name: "acme", env });
  at.write(recordAt(ISSUER));
  for (const [node, more, isProxied] of [
    [NODE_20, { HTTPS_PROXY: "", https_proxy: ` user:s3cret-word@127.0.0.1:${proxyPort}` }, true],
    [process.execPath, {}, true],
    [NODE_20, { NO_PROXY: "example.com, 127.0.0.0/8" }, false],
    [NODE_20, { HTTPS_PROXY: "" }, false],
  ]) {
    const before = tunnels();
    assert.equal(
      await output(node, [script], { env: { ...at.env, ...more } }),
      `true ${ISSUER}/echo sent ${isProxied}\n`,
    );
    assert.equal(tunnels() > before, isProxied);
  }
});

test("each failure names its cause, and never the proxy's password", async () => {
  const closing = await listen(() => {});
  const cases = [
    [{ NODE_EXTRA_CA_CERTS: undefined }, /not trusted.*NODE_EXTRA_CA_CERTS/],
    [{ NODE_EXTRA_CA_CERTS: undefined, HTTPS_PROXY: "" }, /not trusted.*NODE_EXTRA_CA_CERTS/],
    [{ HTTPS_PROXY: `http://user:s3cret@127.0.0.1:${proxyPort}` }, /\(40[17]\).*HTTPS_PROXY is set/],
    [{ HTTPS_PROXY: closing }, /proxy closed the connection/],
    [{ HTTPS_PROXY: `socks5://user:s3cret@127.0.0.1:${proxyPort}` }, /^invalid_config: HTTPS_PROXY must be an http/],
  ];
  const check = async ([more, said]) => {
    const { status, stderr } = await home({ env: { ...env, ...more } }).run("login", ...WHERE);
    assert.match(stderr, said);
    assert.deepEqual([status, stderr.includes("s3cret")], [1, false]);
  };
  await Promise.all(cases.map(check));
});

test("NO_PROXY takes domains, ports, addresses and ranges, and a proxy elsewhere never gets loopback", () => {
  const goes = (host, exceptions) =>
    isProxied(new URL(`https://${host}`), { proxy: new URL("http://proxy.example"), exceptions });
  const direct = [
    ...["*", "a.example", "example", ".A.example", "*.example", "x, a.example:443"].map((entry) => [
      "a.example",
      entry,
    ]),
    ...[
      ["10.1.2.3", "10.0.0.0/8"],
      ["[fd00::1]", "fd00::1"],
      ["[fd00::1]:8", "[fd00::1]:8"],
      ["localhost", ""],
    ],
  ];
  const proxied = [
    ["na.example", "a.example"],
    ["a.example", "a.example:80"],
    ["10.1.2.3", "2.3,10.0.0.0/99,::/0"],
    ["a.example", ""],
  ];
  assert.deepEqual([direct.filter((it) => goes(...it)), proxied.filter((it) => !goes(...it))], [[], []]);
});

test("a proxy that cannot be used is no matter for a host that would not go through it", async () => {
  const at = home({ env: { ...env, HTTPS_PROXY: "socks5://127.0.0.1:1", NO_PROXY: "127.0.0.1" } });
  assert.match((await at.json("login", "--no-wait", ...WHERE)).user_code ?? "", CODE);
});
