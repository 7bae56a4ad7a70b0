// A job with no person and no stored secret.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { createClientCredentialsFlow, createWorkloadFlow } from "../../dist/client/index.js";
import { signedIn } from "../../pkg/cli/signed-in.ts";
import { scripted, TOKEN } from "../harness/provider.js";
import { folder, times } from "../harness/scratch.js";
import { API, SETTINGS, startServer } from "../harness/server.js";
import { home, issuer, jwt, recordAt } from "./scene.js";

const GRANT = "urn:ietf:params:oauth:grant-type:jwt-bearer";
const trusting = ({ params }, own) =>
  params.assertion && decodeJwt(params.assertion).aud !== own
    ? { status: 400, body: { error: "invalid_grant", error_description: "Wrong audience." } }
    : {
        body: {
          ...TOKEN,
          access_token: params.assertion ? `for-${decodeJwt(params.assertion).sub}` : params.grant_type,
        },
      };
const server = await issuer({ "/token": trusting, "/api": (seen) => ({ body: seen.headers.authorization }) });

test("--workload trades GitHub Actions' identity for a token, and stores nothing", async () => {
  const github = await scripted({
    "/id": [{ status: 503 }, ({ params }) => ({ body: { value: jwt({ aud: params.audience, sub: "job" }) } })],
  });
  const env = {
    ACTIONS_ID_TOKEN_REQUEST_URL: `${github.origin}/id?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "runner",
  };
  const at = home({ env: { ...env, POSTERN_ISSUER: `${server.origin}/` } });
  assert.equal((await at.run("token", "--workload", "--scope", "deploy")).stdout, "for-job\n");
  const { params, headers } = github.requests.at(-1);
  assert.deepEqual([params["api-version"], headers.authorization], ["2.0", "Bearer runner"]);
  const { assertion, ...sent } = server.to("/token").at(-1).params;
  assert.deepEqual([sent, existsSync(at.folder)], [{ grant_type: GRANT, scope: "deploy" }, false]);
});

test("--workload reads a token file however it was saved, and says what is missing or refused", async () => {
  const [at, path] = [home({ env: { POSTERN_ISSUER: server.origin } }), join(folder(), "token")];
  const token = () => at.with({ POSTERN_WORKLOAD_TOKEN_FILE: path }).run("token", "--workload");
  assert.match((await at.run("token", "--workload")).stderr, /id-token: write.*POSTERN_WORKLOAD_TOKEN_FILE/);
  assert.match((await token()).stderr, /token file .* cannot be read/);
  writeFileSync(path, `\ufeff${jwt({ aud: server.origin, sub: "pod" })}\r\n`);
  assert.equal((await at.run("exec", "--token-file", path, "printenv", "POSTERN_TOKEN")).stdout, "for-pod\n");
  writeFileSync(path, jwt({ aud: "https://kubernetes.example", sub: "pod" }));
  const before = server.to("/token").length;
  assert.match((await token()).stderr, /^invalid_grant: .*Wrong audience.*trusts this workload/);
  assert.equal(server.to("/token").length, before + 1);
});

test("POSTERN_TOKEN wins over the store, even a damaged one, which stays as it is", async () => {
  const at = home({ env: { POSTERN_TOKEN: "given" } });
  at.write("{");
  assert.deepEqual(await at.run("token"), { status: 0, stdout: "given\n", stderr: "" });
  assert.deepEqual([(await at.json("status")).variable, existsSync(at.pathOf())], ["POSTERN_TOKEN", true]);
  assert.match((await at.with({ POSTERN_TOKEN: "a\nhost=b" }).run("token")).stderr, /must hold one token/);
});

test("the operator's commands act under the variable, else the profile, else the client's own token", async () => {
  const at = home();
  const bearer = async (env, flags = {}) => {
    const unset = { POSTERN_TOKEN: "", POSTERN_ISSUER: "", POSTERN_CLIENT_SECRET: "" };
    Object.assign(process.env, { XDG_CONFIG_HOME: at.env.XDG_CONFIG_HOME, ...unset, ...env });
    const session = await signedIn(flags, new AbortController().signal, "postern:admin");
    return (await session.fetch(`${session.issuer}/api`)).text();
  };
  const [named, secret] = [{ issuer: server.origin, "client-id": "cli" }, { POSTERN_CLIENT_SECRET: "s" }];
  for (const [env, flags] of [[{}], [{}, named], [{ POSTERN_TOKEN: "given" }]]) {
    await assert.rejects(bearer(env, flags), { code: "sign_in_required" });
  }
  assert.equal(await bearer(secret, named), "Bearer client_credentials");
  assert.equal(server.to("/token").at(-1).params.scope, "postern:admin");
  at.write(recordAt(server.origin));
  assert.equal(await bearer(secret, named), "Bearer at-0");
  assert.equal(await bearer({ POSTERN_TOKEN: "given", POSTERN_ISSUER: server.origin }), "Bearer given");
});

test("callers share one request, and each try has an assertion of its own", async () => {
  const nonce = { status: 400, headers: { "dpop-nonce": "n" }, body: { error: "use_dpop_nonce" } };
  const [own, made] = [await issuer({ "/token": [nonce, { status: 503 }, trusting] }), []];
  const assertion = ({ audience }) => jwt({ aud: audience, sub: made.push(audience) });
  const flow = createWorkloadFlow({ issuer: own.origin, assertion, dpop: true });
  assert.deepEqual(new Set(await times(10, () => flow.getAccessToken())), new Set(["for-3"]));
  assert.throws(() => createWorkloadFlow({ issuer: own.origin, assertion: "text" }), /must be a function/);
});

test("the real server takes a client's secret, and its key in each form", async () => {
  const [ec, rsa] = [
    generateKeyPairSync("ec", { namedCurve: "P-256" }),
    generateKeyPairSync("rsa", { modulusLength: 2048 }),
  ];
  const keys = Object.entries({ ec, rsa }).map(([kid, { publicKey }]) => ({
    ...publicKey.export({ format: "jwk" }),
    kid,
  }));
  const { issuer } = await startServer({
    CLIENTS: [...SETTINGS.CLIENTS, { id: "job", scopes: ["read"], jwks: { keys } }],
  });
  const subject = async (options) =>
    decodeJwt(
      await createClientCredentialsFlow({ issuer, clientId: "job", scope: "read", ...options }).getAccessToken(),
    ).sub;
  const pem = ({ privateKey }) => privateKey.export({ format: "pem", type: "pkcs8" });
  assert.equal(await subject({ clientId: API.client_id, clientSecret: API.client_secret }), "client:api");
  for (const key of [
    { privateKey: pem(ec).replaceAll("\n", "\\n") },
    { privateKey: pem(rsa), keyId: "rsa" },
    { privateKey: { ...ec.privateKey.export({ format: "jwk" }), kid: "ec" } },
    { privateKey: ec.privateKey.toCryptoKey({ name: "ECDSA", namedCurve: "P-256" }, false, ["sign"]) },
  ]) {
    assert.equal(await subject(key), "client:job");
  }
  await assert.rejects(subject({}), /Set clientSecret or privateKey/);
  await assert.rejects(subject({ privateKey: keys[0] }), /privateKey must be a private/);
});
