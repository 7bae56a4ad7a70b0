// Finds the auth server's own session in a request, and tells whether another site could have made a browser send it.
import { type GuardedRequest, header, resourcesOf } from "./request.ts";
import type { GuardOptions } from "./server.ts";

const SESSION = /^pst_se_[\w-]+$/;

export const isSessionToken = (token: string): boolean => SESSION.test(token);

/** A session's cookie is known by its value, as the server chooses its name. The app's other cookies stay here. */
export function sessionCookies(request: GuardedRequest): string {
  const isSession = (pair: string): boolean =>
    /^[\w.-]+=/.test(pair) && SESSION.test(pair.slice(pair.indexOf("=") + 1));
  const pairs = header(request, "cookie").split(";");
  return pairs
    .map((pair) => pair.trim())
    .filter(isSession)
    .slice(0, 4)
    .join("; ");
}

/** A socket is opened by a GET, and can then write. */
function isWrite(request: GuardedRequest): boolean {
  return !/^(GET|HEAD|OPTIONS)$/i.test(request.method ?? "") || header(request, "upgrade") !== "";
}

/** A sibling domain is another site here, though `SameSite` lets it send the cookie. */
export function isCrossSiteWrite(request: GuardedRequest, options: GuardOptions): boolean {
  const { audience, publicUrl = [], trustedOrigins = [] } = options;
  const own = resourcesOf([audience, publicUrl, trustedOrigins].flat()).map((url) => new URL(url).origin);
  const isOwn = header(request, "sec-fetch-site") === "same-origin" || own.includes(header(request, "origin"));
  return isWrite(request) && !isOwn;
}
