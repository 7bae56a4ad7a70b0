// `@postern/auth/guard`: lets an API trust the access tokens that it is sent (RFC 6750, RFC 9068, RFC 9449, RFC 9728).
import { InvalidProof, NonceNeeded, Proofs } from "./dpop.ts";
import { crossOrigin, metadataOf, metadataUrl } from "./metadata.ts";
import { type GuardedRequest, header } from "./request.ts";
import { type Allowed, allow, type GuardResult, refuse, unavailable } from "./results.ts";
import { AuthServer, type GuardOptions } from "./server.ts";
import { isCrossSiteWrite, isSessionToken, sessionCookies } from "./session.ts";
import { InvalidToken, verify } from "./verify.ts";

export type { GuardedRequest } from "./request.ts";
export type { Allowed, Claims, GuardResult, Refused } from "./results.ts";
export type { GuardOptions } from "./server.ts";

export interface Needs {
  /** The token must have every one of them. */
  scopes?: readonly string[];
  /** The token must have come by one of them. One that names no flow is refused. */
  flows?: GuardOptions["flows"];
}

export interface Guard {
  /** Never throws: a refusal comes with the response to send. */
  check(request: GuardedRequest, needs?: Needs): Promise<GuardResult>;
  /** The protected resource metadata, if that is what the request is for. */
  metadata(request: GuardedRequest): Response | undefined;
  /** Wraps a handler, which is then called only for requests that pass. It also serves the metadata and CORS. */
  protect<Rest extends unknown[]>(
    handler: (request: Request, auth: Allowed, ...rest: Rest) => Response | Promise<Response>,
    needs?: Needs,
  ): (request: Request, ...rest: Rest) => Promise<Response>;
}

/** A socket's response cannot be copied. */
function withNonce(response: Response, nonce: string | undefined): Response {
  if (!nonce || response.status < 200) return response;
  const copy = new Response(response.body, response);
  copy.headers.set("dpop-nonce", nonce);
  return copy;
}

export function createGuard(options: GuardOptions): Guard {
  if (options.sessions && options.dpop?.required) {
    throw new TypeError("A session is bound to no key, so sessions cannot be used with dpop.required.");
  }
  const [server, proofs] = [new AuthServer(options), new Proofs(options)];

  const ofSession = async (credentials: Record<string, string>): Promise<Allowed> => {
    const claims = await server.session(credentials);
    if (!claims) throw new InvalidToken("The session has ended.");
    return {
      ok: true,
      kind: "session",
      subject: claims.sub,
      scopes: [],
      claims: { ...claims, aud: [options.audience].flat() },
    };
  };

  const ofToken = async (request: GuardedRequest, token: string, hasProof: boolean): Promise<Allowed> => {
    if (options.sessions && isSessionToken(token) && !hasProof) {
      return ofSession({ authorization: `Bearer ${token}` });
    }
    const auth = allow(await verify(server, token));
    await proofs.check(request, token, auth.claims, hasProof);
    const dpopNonce = hasProof ? await proofs.nonce() : undefined;
    return { ...auth, ...(options.sessions && { kind: "token" }), ...(dpopNonce && { dpopNonce }) };
  };

  const check: Guard["check"] = async (request, { scopes = options.scopes ?? [], flows = options.flows } = {}) => {
    const [, named = "", token] = /^(bearer|dpop)(?:\s+(.*))?$/i.exec(header(request, "authorization")) ?? [];
    const hasProof = named.toLowerCase() === "dpop";
    const scheme = hasProof || options.dpop?.required ? "DPoP" : "Bearer";
    const nonce = hasProof ? await proofs.nonce() : undefined;
    const deny = (status: number, error: string | undefined, description: string): GuardResult =>
      refuse(
        status,
        scheme,
        { error, scope: scopes.join(" "), resource_metadata: metadataUrl(request, options) },
        description,
        nonce,
      );
    // A token wins over a cookie, even if it is no good.
    const cookie = options.sessions && !token ? sessionCookies(request) : "";
    if (!token && !cookie) return deny(401, undefined, `Send an access token as Authorization: ${scheme}.`);
    if (cookie && isCrossSiteWrite(request, options)) {
      return deny(403, "invalid_request", "A write that relies on the cookie must come from a page of this app.");
    }
    try {
      const auth = token ? await ofToken(request, token, hasProof) : await ofSession({ cookie });
      const isSession = auth.kind === "session";
      if (!scopes.every((name) => auth.scopes.includes(name)))
        return deny(403, "insufficient_scope", isSession ? "A session has no scopes." : "The token lacks a scope.");
      if (flows && ![flows].flat().some((flow) => flow === auth.claims.flow))
        return deny(403, "insufficient_scope", `This needs a token from one of these flows: ${flows}.`);
      if (token && !isSession && options.introspection && !(await server.isActive(token)))
        throw new InvalidToken("The token was revoked.");
      return auth;
    } catch (error) {
      if (!(error instanceof InvalidToken)) return unavailable(error);
      if (error instanceof NonceNeeded) return deny(401, "use_dpop_nonce", error.message);
      return deny(401, error instanceof InvalidProof ? "invalid_dpop_proof" : "invalid_token", error.message);
    }
  };

  const metadata: Guard["metadata"] = (request) => metadataOf(request, server.options);
  const protect: Guard["protect"] =
    (handler, needs) =>
    async (request, ...rest) => {
      if (request.method === "OPTIONS") return crossOrigin(new Response(null, { status: 204 }));
      const document = metadata(request);
      if (document) return document;
      const result = await check(request, needs);
      if (!result.ok) return result.response;
      return withNonce(crossOrigin(await handler(request, result, ...rest)), result.dpopNonce);
    };
  return { check, metadata, protect };
}
