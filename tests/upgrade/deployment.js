// The settings that a fixture is written and opened under, with the provider and the DPoP proofs that it needs.
import { exportJWK, generateKeyPair, importJWK, SignJWT } from "jose";
import { SETTINGS } from "../harness/server.js";

/** An identity is stored under its provider's issuer, so that cannot have a port of the day in it. */
const PROVIDER = "https://id.example.com";
export const ADMIN = "admin@example.com";

/** A client whose consent is remembered. */
export const SITE = { client_id: "other", redirect_uri: "https://other.example/cb?tenant=1" };

/** The longest that the settings allow. */
export const EVENTS = { keep: 3650 * 86_400 };

export const DEPLOYMENT = {
  CLIENTS: [...SETTINGS.CLIENTS, { id: "tool", scopes: ["profile", "read", "pair"] }],
  REGISTRATION: { dynamic: true },
  SIGN_IN: { allow: ["*"], admins: [ADMIN], roles: ["editor"] },
  PROVIDERS: [{ id: "corp", issuer: PROVIDER, client_id: "postern" }],
};

const keys = await generateKeyPair("ES256");

/** The provider, as the harness's `outside`. Its authorization code is the ID token's claims. */
export async function provider(request, now = Date.now()) {
  if (request.url === `${PROVIDER}/.well-known/openid-configuration`) {
    const [authorization_endpoint, token_endpoint, jwks_uri] = ["in", "token", "keys"].map((it) => `${PROVIDER}/${it}`);
    return Response.json({ issuer: PROVIDER, authorization_endpoint, token_endpoint, jwks_uri });
  }
  if (request.url === `${PROVIDER}/keys`) return Response.json({ keys: [await exportJWK(keys.publicKey)] });
  if (request.url !== `${PROVIDER}/token`) return undefined;
  const claims = JSON.parse(new URLSearchParams(await request.text()).get("code"));
  const id_token = await new SignJWT({ email_verified: true, ...claims, iss: PROVIDER, aud: "postern" })
    .setProtectedHeader({ alg: "ES256" })
    .setIssuedAt(new Date(now))
    .setExpirationTime(new Date(now + 300_000))
    .sign(keys.privateKey);
  return Response.json({ access_token: "unused", token_type: "Bearer", id_token });
}

/** A browser that has come back as the provider's `sub`, with the last `reply`. */
export async function throughProvider(server, sub, email, claims = {}, agent = server.agent()) {
  const asked = new URL((await agent.get("/auth/oauth/corp")).json.redirect_to).searchParams;
  const code = JSON.stringify({ sub, email, nonce: asked.get("nonce"), ...claims });
  const back = new URLSearchParams({ code, state: asked.get("state") });
  return Object.assign(agent, { reply: await agent.get(`/auth/oauth/corp/callback?${back}`) });
}

/** The header that proves the private `key` to the token endpoint. */
export async function proofOf(server, key) {
  const { d: _, ...jwk } = key;
  const proof = new SignJWT({ htm: "POST", htu: `${server.issuer}/oauth/token`, jti: crypto.randomUUID() });
  proof.setProtectedHeader({ typ: "dpop+jwt", alg: "ES256", jwk }).setIssuedAt();
  return { dpop: await proof.sign(await importJWK(key, "ES256")) };
}
