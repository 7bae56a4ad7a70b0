// A tool's pairing over HTTP, in the form that `createPairing` speaks.

import { socketAddresses } from "../node.ts";
import { readBody } from "../request-body.ts";
import type { Origins } from "./origins.ts";
import type { Trust } from "./trust.ts";

interface Parts {
  origins: Origins;
  trust: Trust;
  idOf(token: unknown): Promise<string | undefined>;
  exchange(
    code: string,
    browser: Partial<Record<"ua" | "origin" | "address" | "pairingId", string>>,
  ): Promise<string | null>;
}

const refuse = (status: number, error: string, error_description: string): Response =>
  Response.json({ error, error_description }, { status });

async function paramsOf(request: Request): Promise<Record<string, unknown> | Response> {
  const body = await readBody(request);
  if (!body) return refuse(413, "invalid_request", "The request body is over 64 KB.");
  const text = new TextDecoder().decode(body).trim();
  try {
    return text.startsWith("{") ? JSON.parse(text) : Object.fromEntries(new URLSearchParams(text));
  } catch {
    return refuse(400, "invalid_request", "The body is not valid JSON.");
  }
}

async function exchange(request: Request, parts: Parts): Promise<Response> {
  const params = await paramsOf(request);
  if (params instanceof Response) return params;
  if ([params.code, params.token].some((value) => typeof value === "object" && value !== null))
    return refuse(400, "invalid_request", "code and token must be text.");
  if (params.code === undefined) return Response.json({ trusted: (await parts.idOf(params.token)) !== undefined });
  const [ua, origin] = ["user-agent", "origin"].map((name) => request.headers.get(name) ?? undefined);
  const pairingId = typeof params.pairing_id === "string" ? params.pairing_id : undefined;
  const address = socketAddresses.get(request);
  const access_token = await parts.exchange(String(params.code), { ua, origin, address, pairingId });
  return access_token
    ? Response.json({ access_token, token_type: "Bearer" })
    : refuse(400, "invalid_grant", "That code is wrong, expired or used.");
}

/** A stream that ends when the token is revoked. */
async function events(request: Request, { idOf, trust }: Parts): Promise<Response> {
  const id = await idOf(request.headers.get("authorization")?.replace(/^bearer +/i, ""));
  if (id === undefined) return refuse(401, "invalid_token", "Send a trusted token as Authorization: Bearer.");
  const line = (text: string): Uint8Array => new TextEncoder().encode(`${text}\n\n`);
  let stop = (): void => {};
  const stream = new ReadableStream({
    start(controller) {
      controller.enqueue(line(": connected"));
      stop = trust.follow(id, () => {
        stop();
        controller.enqueue(line("data: revoked"));
        controller.close();
      });
    },
    cancel: () => stop(),
  });
  return new Response(stream, { headers: { "content-type": "text/event-stream" } });
}

function route(request: Request, parts: Parts): Response | Promise<Response> {
  const { method, url } = request;
  const { pathname } = new URL(url);
  if (method === "OPTIONS")
    return new Response(null, {
      status: 204,
      headers: { "access-control-allow-headers": "Authorization, Content-Type" },
    });
  if (method === "POST" && pathname.endsWith("/pair/exchange")) return exchange(request, parts);
  if (method === "GET" && pathname.endsWith("/pair/events")) return events(request, parts);
  return refuse(404, "invalid_request", "The routes are POST /pair/exchange and GET /pair/events.");
}

export function pairingRoutes(parts: Parts): (request: Request) => Promise<Response> {
  return async (request) => {
    const origin = request.headers.get("origin");
    if (!parts.origins.admits({ url: request.url, origin, address: socketAddresses.get(request) })) {
      return refuse(
        403,
        "access_denied",
        "This origin or address may not pair. See the tool's origins and host options.",
      );
    }
    const response = await Promise.resolve(route(request, parts)).catch((error: Error) => {
      console.warn(`Pairing failed: ${error.message}`);
      return refuse(503, "temporarily_unavailable", "The tool could not finish this. Its log says why.");
    });
    response.headers.set("cache-control", "no-store");
    if (origin) response.headers.set("access-control-allow-origin", origin);
    return response;
  };
}
