// What a check comes to, and the response that says so (RFC 6750 §3).

import { CROSS_ORIGIN } from "./metadata.ts";

export interface Claims {
  iss: string;
  sub: string;
  aud: string | string[];
  exp: number;
  client_id?: string;
  scope?: string;
  [name: string]: unknown;
}

export interface Allowed {
  ok: true;
  /** With the option `sessions`: an app's access token, or a person's own session, which has no client and no scopes. */
  kind?: "token" | "session";
  /** The account. */
  subject: string;
  clientId?: string;
  scopes: string[];
  claims: Claims;
  /** With `dpop.requireNonce`: send it as the header `DPoP-Nonce`, which spares the caller a refusal. `protect` does. */
  dpopNonce?: string;
}

export interface Refused {
  ok: false;
  /** 401 or 403, or 503 when the auth server could not be asked. */
  status: number;
  response: Response;
}

export type GuardResult = Allowed | Refused;

export function allow(claims: Claims): Allowed {
  const scopes = typeof claims.scope === "string" ? claims.scope.split(" ").filter(Boolean) : [];
  return { ok: true, subject: claims.sub, clientId: claims.client_id, scopes, claims };
}

/** A request that brought no token gets no error code (§3.1). */
export function refuse(
  status: number,
  scheme: string,
  challenge: Record<string, string | undefined>,
  description: string,
  nonce?: string,
): Refused {
  const params = Object.entries({ ...challenge, error_description: challenge.error && description });
  const written = params
    .filter(([, value]) => value)
    .map(([name, value]) => `${name}="${value?.replace(/[^ -~]|["\\]/g, "")}"`);
  const headers = {
    ...CROSS_ORIGIN,
    "www-authenticate": `${scheme} ${written.join(", ")}`.trim(),
    // A client whose clock is wrong dates its next proof by this.
    date: new Date().toUTCString(),
    ...(nonce && { "dpop-nonce": nonce, "cache-control": "no-store" }),
  };
  const body = { error: challenge.error, error_description: description };
  return { ok: false, status, response: Response.json(body, { status, headers }) };
}

/** Not a 401, which would make clients throw a good token away. */
export function unavailable(cause: unknown): Refused {
  console.warn(`Postern's guard could not ask the auth server: ${cause instanceof Error ? cause.message : cause}`);
  const body = { error: "temporarily_unavailable", error_description: "The token could not be checked. Try again." };
  return {
    ok: false,
    status: 503,
    response: Response.json(body, { status: 503, headers: { ...CROSS_ORIGIN, "retry-after": "2" } }),
  };
}
