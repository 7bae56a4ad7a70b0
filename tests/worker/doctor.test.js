// `postern doctor` on the real Worker, with one thing after another put in its way.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { examine } from "../../pkg/cli/project/doctor/examine.ts";
import { Patient } from "../../pkg/cli/project/doctor/patient.ts";
import { checkPlainHttp } from "../../pkg/cli/project/doctor/site.ts";
import { folder, freePort, launch, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

const issuer = "https://auth.example.com";
const server = await startServer({ ISSUER: issuer });
const toHttps = () => new Response(null, { status: 301, headers: { location: issuer } });

/** The zone in front of the Worker, which adds `Date`. `meddle` answers in its place, or changes what it passes on. */
async function faultsWith(meddle = () => {}, { id = "cli", ...more } = {}) {
  const send = async (url, init) => {
    const inner = url.replace(/^https?:\/\/[^/]+/, server.origin);
    const pass = (changes) => withHeader("date", inMinutes(0))(() => fetch(inner, { ...init, ...changes }));
    return (await meddle(url, pass)) ?? (url.startsWith("http:") ? toHttps() : pass());
  };
  const patient = new Patient(send, new AbortController().signal);
  const results = await Array.fromAsync(examine(patient, { issuer, client: { id }, wait: 1, ...more }));
  const faults = results.filter(({ verdict }) => verdict === "fault");
  return { results, faults: faults.map(({ check, detail, fix }) => `${check}: ${detail} ${fix}`) };
}

const at = (end, answer) => (url, pass) => (url.endsWith(end) ? answer(pass) : undefined);
const METADATA = "oauth-authorization-server";
const withHeader = (name, value) => async (pass) => {
  const reply = await pass();
  const headers = { ...Object.fromEntries(reply.headers), [name]: value };
  return new Response(await reply.text(), { status: reply.status, headers });
};
const withKeys = (keys) => async (pass) =>
  Response.json(
    { ...(await (await pass()).json()), ...keys },
    { headers: { "strict-transport-security": "max-age=9" } },
  );
const challenge = () => new Response("Just a moment...", { status: 403, headers: { "cf-mitigated": "challenge" } });
const inMinutes = (count) => new Date(Date.now() + count * 60_000).toUTCString();

test("a sound server passes every check", async () => {
  assert.deepEqual(
    (await faultsWith()).results.map(({ check, verdict }) => `${check} ${verdict}`),
    ["metadata", "issuer", "clock", "plain http", "HSTS", "keys", "device start", "held poll"].map((it) => `${it} ok`),
  );
});

test("each fault is named alone, with its fix", { concurrency: true }, async (t) => {
  const cases = [
    [/^metadata: A bot challenge.*Bot Fight Mode/, challenge],
    [/^metadata: There is no OAuth metadata.* 404.*route/, () => new Response("Not found", { status: 404 })],
    [/^metadata: .*redirects to/, () => Response.redirect("https://www.example.com/")],
    [/^metadata: Cloudflare Access.*Bypass/, () => Response.redirect("https://acme.cloudflareaccess.com/login")],
    [/^metadata: .*ENOTFOUND.*DNS/, () => Promise.reject(new TypeError("failed", { cause: { code: "ENOTFOUND" } }))],
    [
      /^metadata: Its token_endpoint is not an https URL: http:\/\/a \[2J\./,
      at(METADATA, withKeys({ token_endpoint: "http://a\x1b[2J" })),
    ],
    [
      /^metadata: Its token_endpoint is not an https URL: http:\/\/localhost/,
      at(METADATA, withKeys({ token_endpoint: `http://localhost:${new URL(server.origin).port}/oauth/token` })),
    ],
    [
      /^keys: .* 500 \(\{"toString":1\}\)/,
      at("jwks.json", () => Response.json({ error: { toString: 1 } }, { status: 500 })),
    ],
    [/^issuer: .*calls itself https:\/\/auth.example.com.*Set ISSUER/, undefined, { issuer: "https://id.example.com" }],
    [/^clock: .* (29\d|300) s ahead of.*NTP/, at(METADATA, (pass) => withHeader("date", inMinutes(5))(pass))],
    [/^clock: .* (29\d|30\d) s behind/, at(METADATA, (pass) => withHeader("date", inMinutes(-5))(pass))],
    [/^plain http: .*Always Use HTTPS/, (_, pass) => pass()],
    [/^HSTS: /, at(METADATA, withHeader("strict-transport-security", "max-age=0"))],
    [/^keys: .*not a set of public keys/, at("jwks.json", () => Response.json({ keys: [] }))],
    [
      /^device start: A bot block.*Browser Integrity/,
      at("/authorize", () => new Response("error code: 1010", { status: 403 })),
    ],
    [/^device start: .*--client-id/, undefined, { id: "nobody" }],
    [/^held poll: .*at once.*Prefer/, at("/token", (pass) => pass({ headers: {} }))],
    [/^held poll: .* 504.*LIFETIMES.max_wait/, at("/token", () => new Response(null, { status: 504 }))],
  ];
  assert.equal(cases.length, 18);
  const check = async ([wanted, ...given]) => {
    const { faults } = await faultsWith(...given);
    assert.deepEqual([faults.length, wanted.test(faults[0])], [1, true], faults.join("\n"));
  };
  await Promise.all(cases.map((row) => t.test(String(row[0]), () => check(row))));
});

test("a port that takes only https, and says so in the clear, serves no plain http", async () => {
  const patient = new Patient(async () => new Response("Use https", { status: 400 }), new AbortController().signal);
  assert.equal(await checkPlainHttp(patient, `${issuer}:8443`), "not served");
  await assert.rejects(checkPlainHttp(patient, issuer), /no redirect/);
});

test("HSTS is on replies, pages and refusals under an https issuer, and leaves subdomains alone", async () => {
  for (const path of ["/.well-known/jwks.json", "/device", "/auth/login", "/oauth/token", "/nowhere"]) {
    assert.equal((await server.agent().page(path)).headers.get("strict-transport-security"), "max-age=31536000", path);
  }
});

const doctor = (args, cwd = folder()) =>
  launch(process.execPath, [join(root, "dist/cli/main.js"), "doctor", ...args], { cwd }).ended;

test("the command ends with 0 on a local server, which sends no HSTS, and takes the project's first client", async () => {
  await server.restart({ ISSUER: server.origin });
  assert.equal((await server.agent().page("/device")).headers.get("strict-transport-security"), null);
  const project = folder();
  writeFileSync(join(project, "wrangler.toml"), '[vars]\nCLIENTS = [\n  { id = "cli" },\n]');
  const [inProject, outside] = await Promise.all([
    doctor([` ${new URL(server.origin).host.toUpperCase()}/ `, "--wait=1"], project),
    doctor([server.origin, "--json"]),
  ]);
  assert.deepEqual([inProject.status, outside.status], [0, 0], inProject.stdout + outside.stdout);
  assert.match(inProject.stdout, /^ok +held poll +held for 1 s$/m);
  assert.match(JSON.parse(outside.stdout).results.at(-2).detail, /needs --client-id/);
});

test("the command ends with 1 on a wrong setting or a closed port, and with 2 and one line on a wrong argument", async () => {
  await server.restart({ ISSUER: server.origin, BRAND: { primary_color: "red" } });
  for (const [args, status, printed] of [
    [[server.origin], 1, /^fault +metadata .*BRAND.primary_color.*\n +Fix: /],
    [[`http://127.0.0.1:${await freePort()}`], 1, /ECONNREFUSED/],
    [[], 2, /^Name the server. Usage: postern doctor URL.*\n$/],
    [["ftp://localhost"], 2, /^Give the issuer as an https URL.*\n$/],
    [[server.origin, "--wait", "soon"], 2, /^--wait must be a number.*\n$/],
  ]) {
    const { stdout, stderr, ...ended } = await doctor(args);
    assert.deepEqual([ended.status, printed.test(stdout + stderr)], [status, true], stdout + stderr);
  }
});
