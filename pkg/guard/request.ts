// A request, in either of the forms that the guard takes.

import type { GuardOptions } from "./server.ts";

/** A `Request`, or Node's `IncomingMessage` and what frameworks make of it. */
export interface GuardedRequest {
  method?: string;
  url?: string;
  /** Express's URL, before a router cut it. */
  originalUrl?: string;
  headers: Headers | Record<string, string | string[] | undefined>;
}

export function header({ headers }: GuardedRequest, name: string): string {
  const value = typeof headers.get === "function" ? headers.get(name) : (headers as Record<string, unknown>)[name];
  return String(value ?? "").trim();
}

export function pathOf({ url = "/", originalUrl = url }: GuardedRequest): string {
  return originalUrl.replace(/^https?:\/\/[^/?]*/i, "").split("?")[0] || "/";
}

/** The audiences that are URLs. */
export function resourcesOf(audience: string | readonly string[]): string[] {
  return [audience].flat().filter((it) => /^https?:/i.test(it) && URL.canParse(it));
}

/** Spellings of one path that a proxy may turn into each other. */
function plain(path: string): string {
  const unescaped = path.replace(/%[0-9a-f]{2}/gi, (escaped) => {
    const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escaped.toUpperCase();
  });
  return unescaped || "/";
}

/**
 * Whether the caller could have asked for this request at `url`. Behind a proxy the request's own URL is not the public
 * one: it may have another origin, and lack a prefix. `publicUrl` gives both, and otherwise the audience does.
 */
export function isUrlOf(request: GuardedRequest, url: string, { audience, publicUrl }: GuardOptions): boolean {
  const [named] = resourcesOf(url).map((it) => new URL(it));
  if (!named) return false;
  const [asked, seen] = [plain(named.pathname), plain(pathOf(request))];
  const isUnder = (base: URL): boolean => {
    const prefix = plain(base.pathname).replace(/\/$/, "");
    // An audience with a path may only name the API, and say nothing of where its routes are.
    const isWhole = publicUrl === undefined || `${seen}/`.startsWith(`${prefix}/`);
    return base.origin === named.origin && [isWhole && seen, prefix + seen, seen === "/" && prefix].includes(asked);
  };
  const bases = resourcesOf(publicUrl ?? audience).map((it) => new URL(it));
  if (publicUrl === undefined) bases.push(...resourcesOf(request.url ?? "").map((it) => new URL("/", it)));
  return bases.some(isUnder);
}
