// A server with OpenID clients of each kind, and a browser's way through it.
import { createRemoteJWKSet, jwtVerify } from "jose";
import { authorization } from "../harness/agent.js";
import { eventually, listen } from "../harness/scratch.js";
import { startOwned } from "../owner/scene.js";

export const SECRET = "a secret of the site";
export const BACK = "https://site.example/back";
export const BYE = "https://site.example/bye?from=postern";
export const NO_PKCE = { code_challenge: undefined, code_challenge_method: undefined };

const scopes = ["openid", "profile", "email", "groups", "read", "write", "account", "pair"];
const common = { scopes, redirect_uris: [BACK, "http://127.0.0.1/back", "com.example.app:/back"] };
export const site = (id, more) => ({ id, ...common, secret_var: "SITE_SECRET", ...more });
export const app = (id, more) => ({ id, ...common, ...more });

const unescaped = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
export const hiddenFields = ({ text }) =>
  Object.fromEntries(
    text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g).map(([, name, value]) => [name, unescaped(value)]),
  );

/** Where clients are told of logouts. `answer` may be changed. */
export async function backChannel() {
  const channel = { tokens: [], answer: 200 };
  channel.url = await listen(async (request, response) => {
    const body = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
    channel.tokens.push(body.get("logout_token"));
    response.writeHead(channel.answer).end();
  });
  return channel;
}

export async function startProvider(CLIENTS, settings = {}) {
  const server = await startOwned({ CLIENTS, SITE_SECRET: SECRET, API_SECRET: null, ...settings });
  const secretOf = (id) => (CLIENTS.find((it) => it.id === id)?.secret_var ? { client_secret: SECRET } : {});
  const request = (params) => authorization({ client_id: "site", redirect_uri: BACK, scope: "openid", ...params });
  return Object.assign(server, {
    request,
    /** What a browser's visit ends in, once any consent page is approved: the `fields` that the client is sent. */
    async visit(agent, params = {}, ticked = {}) {
      const { path, exchange } = request(params);
      const shown = await agent.page(path);
      const wasAsked = shown.text.includes('value="approve"');
      const form = { request_id: hiddenFields(shown).request_id, decision: "approve", ...ticked };
      const reply = wasAsked ? await agent.post("/oauth/consent", form, { accept: "text/html" }) : shown;
      const query = reply.location && new URL(reply.location, server.issuer).searchParams;
      const fields = query ? Object.fromEntries(query) : hiddenFields(reply);
      const code_verifier = "code_challenge" in params ? undefined : exchange.code_verifier;
      const code = { ...exchange, ...secretOf(exchange.client_id), code_verifier, code: fields.code };
      return { shown, reply, wasAsked, fields, code };
    },
    /** The same, and the tokens that it buys. */
    async signIn(agent, params, ticked) {
      const visit = await server.visit(agent, params, ticked);
      const reply = await agent.exchange(visit.code);
      if (reply.status !== 200) throw new Error(`The sign-in failed: ${JSON.stringify(visit.fields)} ${reply.text}`);
      return { ...visit, ...reply.json };
    },
    refresh: (tokens, client_id = "site", headers = {}) =>
      server.agent().refresh(tokens, { client_id, ...secretOf(client_id) }, headers),
    userinfo: ({ access_token }) => server.agent().get("/oauth/userinfo", { authorization: `Bearer ${access_token}` }),
    async verify(token, options) {
      const { jwks_uri } = (await server.agent().get("/.well-known/openid-configuration")).json;
      return jwtVerify(token, createRemoteJWKSet(new URL(jwks_uri)), { issuer: server.issuer, ...options });
    },
    logged: (pattern) =>
      eventually(() => server.logs.some((line) => line[0] === "{" && pattern.test(JSON.parse(line).message)), pattern),
  });
}
