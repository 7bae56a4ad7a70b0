// Mounts a handler on Node's own server, Express or Fastify.
import { MAX_BODY } from "./request-body.ts";

/** A request in pieces. Node's `Request` and `Response` cost more to make than a poll does to answer. */
export type Direct = (parts: {
  method: string;
  url: string;
  body: Uint8Array | undefined;
  header(name: string): string | null | undefined;
  socketAddress: string | undefined;
  request(): Request;
}) => Promise<{ status: number; headers: [string, string][]; body: string }>;

export const directOf: WeakMap<object, Direct> = new WeakMap();
export const socketAddresses: WeakMap<Request, string | undefined> = new WeakMap();

interface Incoming {
  method?: string;
  url?: string;
  /** Express's URL, before a router cut it. */
  originalUrl?: string;
  headers: Record<string, string | string[] | undefined>;
  socket: { remoteAddress?: string; encrypted?: boolean };
  readableEnded: boolean;
  on(event: string, listener: (chunk: Uint8Array) => void): Incoming;
  pause(): unknown;
}

interface Outgoing {
  statusCode: number;
  appendHeader(name: string, value: string): unknown;
  setHeader(name: string, value: string): unknown;
  hasHeader?(name: string): boolean;
  write(chunk: Uint8Array): unknown;
  end(body?: string): unknown;
  on(event: string, listener: () => void): unknown;
}

function readStream(incoming: Incoming, limit: number): Promise<Uint8Array | undefined> {
  return new Promise((resolve) => {
    const chunks: Uint8Array[] = [];
    let length = 0;
    incoming.on("data", (chunk) => {
      length += chunk.length;
      if (length <= limit) return void chunks.push(chunk);
      incoming.pause();
      resolve(undefined);
    });
    incoming.on("end", () => resolve(Buffer.concat(chunks))).on("error", () => resolve(new Uint8Array()));
  });
}

/** Writes a body again that a framework has parsed. A repeated field stays repeated, and so is still refused. */
function rewritten(parsed: unknown, type: string): Uint8Array {
  if (typeof parsed === "string" || parsed instanceof Uint8Array) return Buffer.from(parsed as string);
  if (type.includes("json")) return Buffer.from(JSON.stringify(parsed ?? {}));
  const pairs = Object.entries(parsed ?? {}).flatMap(([name, value]) =>
    [value].flat().map((one) => [name, typeof one === "string" ? one : JSON.stringify(one)]),
  );
  return Buffer.from(String(new URLSearchParams(pairs as [string, string][])));
}

/** JSON can be nested too deeply to be written again. */
function rewrittenIfAble(parsed: unknown, type: string): Uint8Array | undefined {
  try {
    return rewritten(parsed, type);
  } catch {
    return undefined;
  }
}

function writeHead(outgoing: Outgoing, status: number, headers: Iterable<[string, string]>): void {
  outgoing.statusCode = status;
  for (const [name, value] of headers) {
    // The app's own middleware may promise more, as for its subdomains.
    if (name === "strict-transport-security" && outgoing.hasHeader?.(name)) continue;
    if (name === "set-cookie") outgoing.appendHeader(name, value);
    else outgoing.setHeader(name, value);
  }
}

async function writeResponse(outgoing: Outgoing, response: Response): Promise<void> {
  writeHead(outgoing, response.status, response.headers);
  const reader = response.body?.getReader();
  outgoing.on("close", () => void reader?.cancel().catch(() => {}));
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) outgoing.write(next.value);
  outgoing.end();
}

/** The caller's address is the socket's. Behind a proxy, give the handlers `clientAddress`. */
export function toNodeHandler(
  handler: (request: Request) => Response | Promise<Response>,
): (request: object, response: object) => Promise<void> {
  const direct = directOf.get(handler);
  const limit = direct ? MAX_BODY : 4 * MAX_BODY;
  const answer = async (req: object, res: object): Promise<void> => {
    // Fastify wraps Node's objects, and has to be told that its reply is taken care of.
    const { raw: incoming = req as Incoming, body: parsed } = req as { raw?: Incoming; body?: unknown };
    const reply = res as { raw?: Outgoing; hijack?(): void };
    reply.hijack?.();
    const outgoing = reply.raw ?? (res as Outgoing);

    const { method = "GET", headers, socket } = incoming;
    const header = (name: string): string | undefined => headers[name]?.toString();
    const read = incoming.readableEnded
      ? rewrittenIfAble(parsed, header("content-type") ?? "")
      : await readStream(incoming, limit);
    const body = read && read.length <= limit ? read : undefined;
    if (!body) outgoing.setHeader("connection", "close");
    const url = `${socket.encrypted ? "https" : "http"}://${headers.host ?? headers[":authority"] ?? "localhost"}${incoming.originalUrl ?? incoming.url}`;
    let made: Request | undefined;
    const request = (): Request => {
      const named = Object.keys(headers)
        .filter((name) => !name.startsWith(":"))
        .map((name): [string, string] => [name, header(name) ?? ""]);
      made ??= new Request(url, {
        method,
        headers: named,
        body: method === "GET" || method === "HEAD" ? null : (body as BodyInit),
      });
      socketAddresses.set(made, socket.remoteAddress);
      return made;
    };

    if (direct) {
      const written = await direct({ method, url, body, header, socketAddress: socket.remoteAddress, request });
      writeHead(outgoing, written.status, written.headers);
      return void outgoing.end(written.body);
    }
    const refuse = (status: number, error: string): Promise<void> =>
      writeResponse(outgoing, Response.json({ error }, { status }));
    if (!body) return refuse(413, "The body is too large.");
    try {
      request();
    } catch {
      return refuse(400, "The method, the Host header or the path is not valid.");
    }
    return writeResponse(outgoing, await handler(request()));
  };
  // Node's server and Express 4 would let a rejection end the process.
  return (req, res) =>
    answer(req, res).catch((error: unknown) => {
      console.error("A handler failed:", error);
      const outgoing = (res as { raw?: Outgoing }).raw ?? (res as Outgoing);
      outgoing.statusCode = 503;
      outgoing.end();
    });
}
