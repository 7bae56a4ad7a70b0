// The JWT bearer grant, with identities shaped as GitHub Actions' and Kubernetes' are.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeJwt, exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { createGuard } from "../../dist/guard/index.js";
import { hooked } from "../harness/neighbours.js";
import { folder, output } from "../harness/scratch.js";
import { API, SETTINGS, startServer } from "../harness/server.js";

const [GITHUB, CLUSTER] = ["https://token.actions.githubusercontent.com", "https://kubernetes.default.svc"];
const GRANT = "urn:ietf:params:oauth:grant-type:jwt-bearer";
const [github, cluster] = await Promise.all([generateKeyPair("RS256"), generateKeyPair("ES256")]);
const keysOf = async ({ publicKey }) => ({ keys: [await exportJWK(publicKey)] });

/** Its documents may not be cached. */
const FORGE = "https://forge.example";
let forgeFetches = 0;
async function forge(url) {
  forgeFetches += 1;
  const document = url === `${FORGE}/keys` ? await keysOf(github) : { issuer: FORGE, jwks_uri: `${FORGE}/keys` };
  return Response.json(document, { headers: { "cache-control": "max-age=0, private, must-revalidate" } });
}

let isDown = false;
async function outside({ url }) {
  if (isDown) return undefined;
  if (url.startsWith(`${FORGE}/`)) return forge(url);
  if (url === `${GITHUB}/.well-known/openid-configuration`)
    return Response.json({ issuer: GITHUB, jwks_uri: `${GITHUB}/keys` });
  return url === `${GITHUB}/keys` ? Response.json(await keysOf(github)) : undefined;
}

const ENTRY = { issuer: GITHUB, client: "cli", claims: { repository: "acme/app" }, scopes: ["read"] };
const TRUSTED_ISSUERS = [
  ENTRY,
  {
    ...ENTRY,
    claims: { repository_owner_id: 42, ref: "refs/tags/*" },
    scopes: ["write"],
    resource: "https://two.example",
  },
  {
    issuer: CLUSTER,
    jwks: await keysOf(cluster),
    client: "api",
    claims: { sub: "system:serviceaccount:ci:*" },
    scopes: ["read"],
  },
];
for (let project_id = 0; project_id < 70; project_id += 1)
  TRUSTED_ISSUERS.push({ ...ENTRY, issuer: FORGE, claims: { project_id } });
TRUSTED_ISSUERS.push({
  ...TRUSTED_ISSUERS[2],
  jwks: undefined,
  jwks_uri: "https://retired.example/keys",
  claims: { sub: "old" },
});
const CLIENTS = [
  ...SETTINGS.CLIENTS,
  { id: "all", scopes: ["openid", "account", "pair", "postern:admin"], secret_var: "API_SECRET" },
];
const RESOURCES = ["https://one.example", "https://two.example"];
const server = await startServer({ TRUSTED_ISSUERS, RESOURCES, CLIENTS }, { outside });
const agent = server.agent();

const JOB = { iss: GITHUB, sub: "repo:acme/app:ref:refs/heads/main", repository: "acme/app", ref: "refs/heads/main" };
const POD = { iss: CLUSTER, sub: "system:serviceaccount:ci:builder" };
const claimsOf = (claims) => ({ aud: server.issuer, exp: Math.floor(Date.now() / 1000) + 300, ...claims });
const signed = (claims, keys = claims.iss === CLUSTER ? cluster : github) =>
  new SignJWT(claimsOf(claims)).setProtectedHeader({ alg: keys === github ? "RS256" : "ES256" }).sign(keys.privateKey);
const buy = async (claims, params) =>
  agent.post("/oauth/token", { grant_type: GRANT, assertion: await signed(claims), ...params });
const isActive = async ({ access_token: token }) =>
  (await agent.post("/oauth/introspect", { token, ...API })).json.active;

test("an issuer whose keys cannot be fetched is an outage, and no refusal", async () => {
  isDown = true;
  assert.equal((await buy(JOB)).status, 503);
  isDown = false;
});

test("a job's identity buys a short token with no refresh token, and no claim of a person's", async () => {
  const { json } = await buy({ ...JOB, roles: ["admin"], email: "admin@example.com" });
  const { sub, aud, flow, client_id, scope, roles, email } = decodeJwt(json.access_token);
  assert.deepEqual(
    [json.refresh_token, json.id_token, json.expires_in, roles, email],
    [undefined, undefined, 600, undefined, undefined],
  );
  assert.deepEqual(
    [sub, aud, flow, client_id, scope],
    [`workload:${GITHUB}#${JOB.sub}`, RESOURCES[0], "workload", "cli", "read"],
  );
  assert.ok(await isActive(json));
});

test("the command buys one with a token file, which the guard accepts", async () => {
  const path = join(folder(), "token");
  writeFileSync(path, await signed(POD));
  const args = ["dist/cli/main.js", "token", "--workload", "--token-file", path, "--issuer", server.issuer];
  const token = (await output(process.execPath, args, { env: { XDG_CONFIG_HOME: folder() } })).trim();
  const guard = createGuard({ issuer: server.issuer, audience: RESOURCES[0], flows: ["workload"] });
  const result = await guard.check(new Request(RESOURCES[0], { headers: { authorization: `Bearer ${token}` } }));
  assert.equal(result.claims?.sub, `workload:${CLUSTER}#${POD.sub}`);
  assert.ok((await agent.get("/.well-known/openid-configuration")).json.grant_types_supported.includes(GRANT));
});

test("a pod uses one token more than once, with no secret though its client has one", async () => {
  const assertion = `${await signed({ ...POD, aud: [server.issuer], jti: "one" })}\n`;
  for (const [params, status] of [
    [{}, 200],
    [{ client_id: "api" }, 200],
    [API, 200],
    [{ ...API, client_secret: "no" }, 401],
    [{ client_id: "cli" }, 400],
  ]) {
    assert.equal((await buy(POD, { assertion, ...params })).status, status);
  }
});

test("the entry that allows what is asked for is the one that counts", async () => {
  const release = { ...JOB, repository_owner_id: "42", ref: "refs/tags/v1" };
  assert.equal(decodeJwt((await buy(release, { scope: "write" })).json.access_token).aud, RESOURCES[1]);
  assert.equal((await buy(JOB, { scope: "write" })).error, "invalid_scope");
  assert.equal((await buy(release, { scope: "read write" })).error, "invalid_scope");
  assert.equal(
    (await buy({ ...release, repository: "acme/other" }, { resource: RESOURCES[0] })).error,
    "invalid_target",
  );
  for (const scope of ["account", "pair", "postern:admin", "openid"])
    assert.equal((await buy(JOB, { scope })).error, "invalid_scope");
});

test("any other assertion is refused, with the cause", async () => {
  const wrong = [
    [{ ...JOB, repository: "acme/app2" }, /has another/],
    [{ ...JOB, repository: ["acme/app"] }, /has another/],
    [{ ...JOB, repository: undefined }, /has another/],
    [{ ...POD, sub: "system:serviceaccount:ci-other:builder" }, /has another sub/],
    [{ ...JOB, iss: "https://elsewhere.example" }, /not in TRUSTED_ISSUERS/],
    [{ ...JOB, aud: "https://github.com/acme" }, /only aud/],
    [{ ...JOB, aud: [server.issuer, "https://other.example"] }, /only aud/],
    [{ ...JOB, exp: 1 }, /expired/],
    [{ ...JOB, exp: undefined }, /no exp/],
    [{ ...JOB, nbf: 4_000_000_000 }, /not valid yet/],
    [{ ...JOB, sub: undefined }, /must have a sub/],
    [JOB, /not signed/, await signed(JOB, cluster)],
    [JOB, /not signed/, new UnsecuredJWT(claimsOf(JOB)).encode()],
    [JOB, /not a JWT/, "a.b"],
  ];
  for (const [claims, cause, assertion] of wrong) {
    const { error, text } = await buy(claims, assertion && { assertion });
    assert.equal(error, "invalid_grant", text);
    assert.match(text, cause);
  }
});

test("an issuer's keys are fetched once for a request, however many entries it has", async () => {
  const job = { iss: FORGE, sub: "project_path:acme/app", project_id: "69" };
  assert.deepEqual([(await buy(job)).status, forgeFetches], [200, 2]);
});

test("keys that cannot be fetched hold up only the workloads of their own entry", async () => {
  assert.deepEqual([(await buy(POD)).status, (await buy({ ...POD, sub: "old" })).status], [200, 503]);
});

test("an admin can end the tokens of a workload with the longest subject", async () => {
  const { json } = await buy({ ...JOB, sub: "repo:acme/app:".padEnd(512, "x") });
  const robot = { grant_type: "client_credentials", scope: "postern:admin", ...API, client_id: "all" };
  const authorization = `Bearer ${(await agent.post("/oauth/token", robot)).json.access_token}`;
  const route = `/admin/users/${encodeURIComponent(decodeJwt(json.access_token).sub)}/revoke`;
  assert.deepEqual(
    [(await agent.post(route, {}, { authorization })).json, await isActive(json)],
    [{ ended: 1 }, false],
  );
});

test("a token stands only while its entry does", async () => {
  const [job, pod] = [(await buy(JOB)).json, (await buy(POD)).json];
  await server.restart({ TRUSTED_ISSUERS: TRUSTED_ISSUERS.slice(1) });
  assert.deepEqual([await isActive(job), await isActive(pod)], [false, true]);
  await server.restart({ TRUSTED_ISSUERS: [] });
  assert.equal((await buy(POD)).error, "unsupported_grant_type");
});

test("max_age refuses an identity that was issued longer ago, or does not say when", async () => {
  await server.restart({ TRUSTED_ISSUERS: [{ ...ENTRY, max_age: 600 }, TRUSTED_ISSUERS[2]] });
  const now = Math.floor(Date.now() / 1000);
  const issued = (claims, iat) => buy({ ...claims, iat, exp: now + 10 * 365 * 86_400 });
  for (const iat of [now - 700, now + 700, undefined])
    assert.match((await issued(JOB, iat)).text, /iat within the max_age/);
  assert.deepEqual([(await issued(JOB, now - 500)).status, (await issued(POD, now - 86_400)).status], [200, 200]);
});

test("a host's user cannot have a workload's subject, and being refused for it spends no token", async () => {
  const host = await hooked({ resolveUserSession: () => ({ accountId: `workload:${GITHUB}#${JOB.sub}` }) });
  const restart = (changes) => server.restart({ ...host, LIFETIMES: { refresh_grace: 0 }, ...changes });
  await restart({ TRUSTED_ISSUERS: [] });
  const tokens = await agent.tokens();
  await restart();
  assert.equal((await agent.approve(await agent.start())).status, 503);
  assert.ok(await isActive((await buy(JOB)).json));
  for (const _ of ["once", "again"]) assert.match((await agent.refresh(tokens)).text, /may not start with/);
});

test("an entry that would let too many in, or give too much, stops the server", async () => {
  const wrong = [
    [{ claims: { ref: "refs/heads/main" } }, /claims: must pin sub/],
    [{ claims: { repository: "acme*" } }, /claims.repository: a \* may not stand in the owner's part/],
    [{ claims: { sub: "repo:*/app:*" } }, /only at its end/],
    [{ client: "all", scopes: ["postern:admin"] }, /scopes\[0\]: no workload can have/],
    [{ client: "own" }, /not among its client's scopes/],
    [{ client: "nobody" }, /is not in CLIENTS/],
    [{ issuer: "http://ci.example" }, /must use https/],
  ];
  for (const [keys, problem] of wrong) {
    await server.restart({ TRUSTED_ISSUERS: [{ ...ENTRY, ...keys }] });
    assert.match((await agent.get("/device")).json.error_description, problem);
  }
});
