import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { AuthFlowError, createDeviceFlow } from "../../dist/client/index.js";
import { STARTED, scripted, TOKEN } from "../harness/provider.js";

const FORM = "application/x-www-form-urlencoded";
const verification_uri = "https://provider.example/device";
const device = (fields) => ({ body: { ...STARTED, verification_uri, ...fields } });
const error = (name, status = 400, more = {}) => ({ status, body: { error: name, ...more } });
const granted = { body: TOKEN };

async function run(script, options) {
  const provider = await scripted(script);
  return { provider, token: await createDeviceFlow({ ...provider.options, ...options }).run() };
}

describe("replies in the shapes that providers send", { concurrency: true }, () => {
  for (const [name, script, expected = {}] of [
    [
      "pending under 200, 403 and 428",
      { "/token": [...[200, 403, 428].map((status) => error("authorization_pending", status)), granted] },
    ],
    [
      "bearer in lower case, scopes with commas",
      { "/token": { body: { access_token: "at-1", token_type: "bearer", scope: "repo,gist" } } },
      { scope: "repo gist", expires_in: undefined },
    ],
    [
      "forms",
      {
        "/device": { type: FORM, body: String(new URLSearchParams(device().body)) },
        "/token": { type: FORM, body: "access_token=at-1" },
      },
    ],
    [
      "verification_url",
      { "/device": device({ verification_uri: undefined, verification_url: verification_uri }), "/token": granted },
    ],
    [
      "numbers as text",
      {
        "/device": device({ interval: "1", expires_in: "900" }),
        "/token": { body: { ...TOKEN, expires_in: "3599.0" } },
      },
      { expires_in: 3599 },
    ],
    [
      "the error in message, scopes in a list",
      {
        "/token": [
          { status: 400, body: { message: "authorization_pending" } },
          { body: { ...TOKEN, scope: ["a", "b"] } },
        ],
      },
      { scope: "a b" },
    ],
    ["a nested error", { "/token": [{ status: 400, body: { error: { code: "AUTHORIZATION_PENDING" } } }, granted] }],
    [
      "nulls, a byte-order mark and the wrong type",
      { "/token": { type: "text/html", body: `\ufeff ${JSON.stringify({ ...TOKEN, error: null, scope: null })}` } },
    ],
    [
      "extra fields",
      { "/token": { body: { ...TOKEN, refresh_expires_in: 0, team: { name: "é" } } } },
      { refresh_expires_in: 0, team: { name: "é" } },
    ],
    [
      "a gateway fault, a cut connection and a 429",
      { "/token": [{ status: 502, body: "<html>" }, "cut", { status: 429 }, granted] },
    ],
    ["a fault at the start", { "/device": [{ status: 503 }, device()], "/token": granted }],
  ]) {
    it(`reads ${name}`, async () => {
      const { token } = await run(script);
      for (const [field, value] of Object.entries({ access_token: "at-1", token_type: "Bearer", ...expected }))
        assert.deepEqual(token[field], value);
    });
  }

  for (const [name, script, message, options] of [
    ["Entra's word for a denial", { "/token": error("authorization_declined") }, /^access_denied: /],
    [
      "Okta's errorCode",
      { "/device": { status: 400, body: { errorCode: "invalid_client", errorSummary: "No such client." } } },
      /^invalid_client: .*No such client/,
    ],
    ["a code that no RFC names", { "/device": error("device_flow_disabled", 200) }, /^device_flow_disabled: /],
    ["a page", { "/token": { body: "<html>dc-secret" } }, /^invalid_response: http:\S+\/token answered 200/],
    [
      "a redirect",
      { "/token": { status: 307, headers: { location: "/elsewhere" } } },
      /^invalid_response: .*307 with a redirect/,
    ],
    ["over 1 MB", { "/token": { body: { ...TOKEN, padding: "a".repeat(1_100_000) } } }, /^invalid_response: .*1 MB/],
    [
      "a link that is a script",
      { "/device": device({ verification_uri: "javascript:alert(1)" }) },
      /^invalid_response: .*verification_uri/,
    ],
    ["a token with a line break", { "/token": { body: { access_token: "a\r\nb" } } }, /^invalid_response: /],
    [
      "a secret quoted back",
      { "/token": error("invalid_grant", 400, { error_description: "Bad dc-secret\u001b[2J" }) },
      /Bad \[hidden\]\[2J/,
    ],
    [
      "pending for ever",
      { "/device": device({ expires_in: 2 }), "/token": error("authorization_pending") },
      /^expired_token: /,
    ],
    [
      "faults until the end",
      { "/device": device({ expires_in: 3 }), "/token": { status: 500 } },
      /^expired_token: .*answered 500/,
    ],
    ["maxPolls", { "/token": error("authorization_pending") }, /^timeout: /, { maxPolls: 1 }],
  ]) {
    it(`names ${name}`, async () => {
      const failure = await run(script, options).catch((thrown) => thrown);
      assert.ok(failure instanceof AuthFlowError);
      assert.match(failure.message, message);
      assert.ok(failure.message.startsWith(failure.code) && !failure.message.includes("dc-secret"));
    });
  }

  it("adds 5 s on slow_down, with room for a fast clock", async () => {
    const intervals = [];
    const { provider } = await run(
      { "/token": [error("slow_down", 429), granted] },
      { onSlowDown: (seconds) => intervals.push(seconds) },
    );
    const [first, second] = provider.to("/token");
    assert.deepEqual(intervals, [6]);
    assert.ok(second.at - first.at >= 6600);
  });

  it("sends nothing unasked", async () => {
    const { provider } = await run({ "/token": granted });
    assert.deepEqual(
      provider.requests.map(({ params }) => Object.keys(params).sort()),
      [["client_id"], ["client_id", "device_code", "grant_type"]],
    );
    assert.equal(provider.to("/token")[0].headers.prefer, undefined);
  });

  it("sends a secret, an audience, a resource and PKCE when asked", async () => {
    const options = { clientSecret: "s", extraParams: { audience: "a&b" }, resource: "urn:r", devicePkce: true };
    const [start, poll] = (await run({ "/token": granted }, options)).provider.requests.map(({ params }) => params);
    assert.deepEqual(
      [start.audience, start.resource, poll.client_secret, poll.audience],
      ["a&b", "urn:r", "s", undefined],
    );
    assert.equal(start.code_challenge, createHash("sha256").update(poll.code_verifier).digest("base64url"));
    const [basic] = (await run({ "/token": granted }, { clientSecret: "a:b", clientAuth: "basic" })).provider.requests;
    assert.deepEqual(
      [basic.headers.authorization, basic.params.client_secret],
      [`Basic ${btoa("cli:a%3Ab")}`, undefined],
    );
  });

  it("falls back to plain polls when a held one is cut off", async () => {
    const { provider } = await run({ "/device": device({ max_wait: 25 }), "/token": ["cut", granted] });
    assert.deepEqual(
      provider.to("/token").map(({ headers }) => headers.prefer),
      ["wait=25", undefined],
    );
  });

  it("does not spin when a server says poll_now at once, for ever", async () => {
    const provider = await scripted({
      "/device": device({ max_wait: 25, expires_in: 2 }),
      "/token": error("authorization_pending", 400, { poll_now: true }),
    });
    await assert.rejects(createDeviceFlow(provider.options).run(), { code: "expired_token" });
    assert.ok(provider.to("/token").length < 8);
  });

  it("cleans the prompt, and warns of a link on another origin", async () => {
    const seen = [];
    const script = { "/device": device({ user_code: "AB\u001b[31m\u202eCD" }), "/token": granted };
    await run(script, { onWarning: (text) => seen.push(text), onCodeIssued: ({ user_code }) => seen.push(user_code) });
    assert.match(seen[0], /link is on https:\/\/provider.example/);
    assert.equal(seen[1], "AB[31mCD");
  });

  it("can be cancelled, and passes on what a callback throws", async () => {
    await assert.rejects(run({ "/token": () => new Promise(() => {}) }, { signal: AbortSignal.timeout(1500) }), {
      code: "aborted",
    });
    await assert.rejects(run({}, { onCodeIssued: () => Promise.reject(new RangeError("mine")) }), RangeError);
  });

  it("finds OIDC metadata under an issuer's path, and explains Entra's template", async () => {
    const metadata = (path) => (_, origin) => ({
      body: {
        issuer: origin + path,
        device_authorization_endpoint: `${origin}/device`,
        token_endpoint: `${origin}/token`,
      },
    });
    const { origin } = await scripted({
      "/realm/.well-known/openid-configuration": metadata("/realm/"),
      "/common/.well-known/openid-configuration": metadata("/{tenantid}"),
      "/token": granted,
    });
    const at = (path) => createDeviceFlow({ issuer: origin + path, clientId: "cli", onCodeIssued() {} }).run();
    assert.equal((await at("/realm")).access_token, "at-1");
    await assert.rejects(at("/common"), /invalid_config: .*\{tenantid\}.*authorizeEndpoint/);
  });
});

it("refuses plain http off loopback, and options that are missing, before any request", async () => {
  for (const [options, message] of [
    [{ issuer: "http://auth.example.com", clientId: "cli" }, /must use https/],
    [{ issuer: "auth.example.com", clientId: "cli" }, /must be a URL/],
    [{ issuer: "https://auth.example.com" }, /Set clientId/],
    [{ clientId: "cli" }, /Set issuer/],
  ]) {
    await assert.rejects(createDeviceFlow({ ...options, fetch: assert.fail }).run(), {
      code: "invalid_config",
      message,
    });
  }
});

it("keeps its deadline by the wall clock, which runs on while a laptop sleeps", async (t) => {
  const provider = await scripted({ "/token": error("authorization_pending") });
  const [now, slept] = [Date.now, { time: 0 }];
  t.mock.method(Date, "now", () => now() + slept.time);
  await assert.rejects(
    createDeviceFlow({ ...provider.options, onCodeIssued: () => Object.assign(slept, { time: 3_600_000 }) }).run(),
    { code: "expired_token" },
  );
  assert.equal(provider.to("/token").length, 0);
});
