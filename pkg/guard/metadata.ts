// Tells a client which server to sign in at (RFC 9728), from any origin.
import { type GuardedRequest, header, pathOf, resourcesOf } from "./request.ts";
import type { GuardOptions } from "./server.ts";

const WELL_KNOWN = "/.well-known/oauth-protected-resource";

/** An API loses nothing by being open to every origin: with `*`, no page may read the reply to a request with cookies. */
export const CROSS_ORIGIN: Record<string, string> = {
  "access-control-allow-origin": "*",
  "access-control-allow-methods": "*",
  "access-control-allow-headers": "Authorization, *",
  "access-control-expose-headers": "WWW-Authenticate, DPoP-Nonce, Date, *",
};

/** A response that has its own CORS headers, or is a socket, is left alone. */
export function crossOrigin(response: Response): Response {
  if (response.status < 200 || response.headers.has("access-control-allow-origin")) return response;
  const copy = new Response(response.body, response);
  for (const [name, value] of Object.entries(CROSS_ORIGIN)) copy.headers.set(name, value);
  return copy;
}

const pathIn = (resource: string): string => new URL(resource).pathname.replace(/\/$/, "");

/** A client takes only the metadata of the resource that it asked for (§3.3), so of several, find the nearest. */
function nearest(resources: string[], request: GuardedRequest, { publicUrl }: GuardOptions): string | undefined {
  const own = header(request, "host") || /^https?:\/\/([^/?]*)/i.exec(request.url ?? "")?.[1];
  const host = publicUrl ? new URL(publicUrl).host : own;
  const seen = `${pathOf(request).replace(WELL_KNOWN, "")}/`;
  const paths = publicUrl ? [seen, pathIn(publicUrl) + seen] : [seen];
  const fit = (resource: string): number =>
    (new URL(resource).host === host ? 10_000 : 0) +
    (paths.some((path) => path.startsWith(`${pathIn(resource)}/`)) ? pathIn(resource).length + 1 : 0);
  return [...resources].sort((a, b) => fit(b) - fit(a))[0];
}

/** A proxy that passes on only what is under a prefix would never pass on the usual place. */
export function metadataUrl(request: GuardedRequest, options: GuardOptions): string | undefined {
  const resource = nearest(resourcesOf(options.audience), request, options);
  if (!resource) return undefined;
  const base = new URL(options.publicUrl ?? new URL(resource).origin);
  return base.origin + pathIn(base.href) + WELL_KNOWN + pathIn(resource);
}

export function metadataOf(request: GuardedRequest, options: GuardOptions): Response | undefined {
  if (!pathOf(request).startsWith(WELL_KNOWN)) return undefined;
  const isAsked = (resource: string): boolean => [WELL_KNOWN, WELL_KNOWN + pathIn(resource)].includes(pathOf(request));
  const resource = nearest(resourcesOf(options.audience).filter(isAsked), request, options);
  if (!resource) return undefined;
  const document = {
    resource,
    authorization_servers: [options.issuer],
    scopes_supported: options.scopes,
    bearer_methods_supported: ["header"],
    dpop_signing_alg_values_supported: ["ES256", "RS256"],
    dpop_bound_access_tokens_required: options.dpop?.required,
  };
  return Response.json(document, { headers: { ...CROSS_ORIGIN, "cache-control": "public, max-age=300" } });
}
