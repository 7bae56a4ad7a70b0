// The behaviours in the OpenID Foundation's Basic and Form Post plans, each under both response modes.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { decodeJwt } from "jose";
import { BACK, hiddenFields, NO_PKCE, SECRET, site, startProvider } from "./scene.js";

const server = await startProvider([site("site"), site("second")]);
const unsigned = (claims) => `${[{ alg: "none" }, claims].map((it) => btoa(JSON.stringify(it))).join(".")}.`;

test("the metadata names the modes and the claims", async () => {
  const { json } = await server.agent().get("/.well-known/openid-configuration");
  assert.deepEqual(json.response_modes_supported, ["query", "form_post"]);
  const tokens = await server.signIn(await server.person(), { scope: "openid profile email groups", nonce: "n" });
  const unlisted = Object.keys(decodeJwt(tokens.id_token)).filter((it) => !json.claims_supported.includes(it));
  assert.deepEqual(unlisted, []);
});

test("form_post puts text into a form that only the client may frame, and takes no app's scheme", async () => {
  const [person, state] = [await server.person(), `"><script>alert(1)</script>&'`];
  const { reply, fields } = await server.visit(person, { response_mode: "form_post", state });
  assert.deepEqual([reply.status, fields.state, reply.headers.get("cache-control")], [200, state, "no-store"]);
  assert.ok(reply.text.includes(`<form method="post" action="${BACK}">`) && !reply.text.includes("<script>alert"));
  assert.match(reply.headers.get("content-security-policy"), /frame-ancestors https:\/\/site\.example(;|$)/);
  for (const params of [{ redirect_uri: "com.example.app:/back" }, { response_mode: "fragment" }]) {
    assert.equal(
      (await server.visit(person, { response_mode: "form_post", ...params })).fields.error,
      "invalid_request",
    );
  }
});

for (const response_mode of [undefined, "form_post"]) {
  const usual = { response_mode, ...NO_PKCE, nonce: "a nonce" };
  // The very same URL would be a repeat of its request.
  const visit = (agent, params) => server.visit(agent, { ...usual, state: crypto.randomUUID(), ...params });
  const signIn = (agent, params) => server.signIn(agent, { ...usual, state: crypto.randomUUID(), ...params });
  const claimsOf = async (...args) => decodeJwt((await signIn(...args)).id_token);

  /** Follows the request to the sign-in page, and back. */
  async function afterNewSignIn(agent, params) {
    const { reply, fields, code } = await visit(agent, params);
    assert.match(reply.location, /^\/auth\/login/);
    await server.byCode(agent.email, undefined, { agent, next: fields.next });
    const back = await agent.page(fields.next);
    const given = response_mode ? hiddenFields(back).code : new URL(back.location).searchParams.get("code");
    return decodeJwt((await agent.exchange(code, { code: given })).json.id_token);
  }

  describe(`response_mode ${response_mode ?? "left out"}`, async () => {
    const person = await server.person();

    test("a sign-in gives an ID token that a listed key has signed", async () => {
      const { fields, reply, id_token } = await signIn(person, { state: "some state" });
      assert.deepEqual([fields.state, fields.iss, !reply.location], ["some state", server.issuer, !!response_mode]);
      const { payload, protectedHeader } = await server.verify(id_token, { audience: "site", algorithms: ["RS256"] });
      assert.deepEqual([payload.sub, payload.nonce, typeof protectedHeader.kid], [person.id, "a nonce", "string"]);
    });

    test("with no response_type the client is told so", async () => {
      assert.equal((await visit(person, { response_type: undefined })).fields.error, "invalid_request");
    });

    test("userinfo takes the token by GET, by POST, and in the body", async () => {
      const { access_token } = await signIn(person);
      const [agent, header] = [server.agent(), { authorization: `Bearer ${access_token}` }];
      const path = "/oauth/userinfo";
      for (const reply of [agent.get(path, header), agent.post(path, {}, header), agent.post(path, { access_token })]) {
        assert.equal((await reply).json.sub, person.id);
      }
    });

    test("PKCE works, and then needs no nonce", async () => {
      assert.equal(decodeJwt((await server.signIn(person, { response_mode })).id_token).nonce, undefined);
    });

    for (const [scope, claims] of [
      ["openid profile", ["email", "email_verified", "preferred_username", "sub"]],
      ["openid email", ["email", "email_verified", "sub"]],
      ["email openid", ["email", "email_verified", "sub"]],
      ["openid address", ["sub"]],
      ["openid phone", ["sub"]],
      ["openid email phone address profile", ["email", "email_verified", "preferred_username", "sub"]],
    ]) {
      test(`scope ${scope}`, async () => {
        assert.deepEqual(Object.keys((await server.userinfo(await signIn(person, { scope }))).json).sort(), claims);
      });
    }

    for (const params of [
      { display: "page" },
      { display: "popup" },
      { extra: "unknown" },
      { login_hint: "somebody@example.com" },
      { ui_locales: "se" },
      { claims_locales: "se" },
      { acr_values: "1 2" },
      { claims: '{"userinfo":{"name":{"essential":true}}}' },
    ]) {
      test(`${new URLSearchParams(params)} does no harm`, async () => {
        assert.equal((await claimsOf(person, params)).sub, person.id);
      });
    }

    test("prompt=none with nobody signed in gives login_required", async () => {
      assert.equal((await visit(server.agent(), { prompt: "none" })).fields.error, "login_required");
    });

    test("prompt=none, a long max_age and id_token_hint keep the sign-in", async () => {
      const { id_token } = await signIn(person);
      const pick = ({ sub, auth_time }) => [sub, auth_time];
      for (const params of [{ prompt: "none" }, { max_age: 10000 }, { prompt: "none", id_token_hint: id_token }]) {
        assert.deepEqual(pick(await claimsOf(person, params)), pick(decodeJwt(id_token)));
      }
    });

    for (const params of [{ prompt: "login" }, { max_age: 1 }]) {
      test(`${new URLSearchParams(params)} asks for a new sign-in`, async () => {
        const before = await claimsOf(person);
        await server.wait(2);
        assert.ok((await afterNewSignIn(person, params)).auth_time > before.auth_time);
      });
    }

    test("a code works once, and its second use half a minute later ends what the first gave", async () => {
      const [first, second] = [await signIn(person), await signIn(person)];
      assert.equal((await person.exchange(first.code)).error, "invalid_grant");
      await server.wait(30);
      assert.equal((await person.exchange(second.code)).error, "invalid_grant");
      assert.equal((await server.userinfo(second)).status, 401);
    });

    test("a redirect that is not listed gets nothing", async () => {
      const { reply, fields } = await visit(person, { redirect_uri: `${BACK}/more` });
      assert.deepEqual([reply.status, reply.location, fields], [400, null, {}]);
    });

    test("a POST from another site, which brings no cookie, goes on as a GET", async () => {
      const { path } = server.request(usual);
      const reply = await server
        .agent()
        .post("/oauth/authorize", path.split("?")[1], { origin: "https://site.example" });
      assert.deepEqual([reply.status, reply.headers.getSetCookie()], [303, []]);
      const query = (url) => Object.fromEntries(new URL(url, server.issuer).searchParams);
      assert.deepEqual(query(reply.location), query(path));
    });

    test("the secret may come in the header too", async () => {
      const authorization = `Basic ${btoa(`site:${encodeURIComponent(SECRET)}`)}`;
      const params = { client_id: undefined, client_secret: undefined };
      assert.equal((await person.exchange((await visit(person)).code, params, { authorization })).status, 200);
    });

    test("a request object is refused, and its redirect is not followed", async () => {
      const request = unsigned({ redirect_uri: "https://else.example/" });
      assert.equal((await visit(person, { request })).fields.error, "request_not_supported");
      assert.equal((await visit(person, { request_uri: BACK })).fields.error, "request_uri_not_supported");
    });

    test("a refresh keeps the ID token's facts, and is for its own client only", async () => {
      const tokens = await signIn(person, { scope: "openid offline_access", prompt: "consent" });
      assert.equal((await server.refresh(tokens, "second")).error, "invalid_grant");
      const pick = ({ iss, sub, aud, auth_time, sid }) => [iss, sub, aud, auth_time, sid];
      assert.deepEqual(pick(decodeJwt((await server.refresh(tokens)).json.id_token)), pick(decodeJwt(tokens.id_token)));
    });
  });
}
