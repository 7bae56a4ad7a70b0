// Sends a request through the proxy, with undici. Its own `fetch` is used, since Node's takes only its own version's agents.
import type { Dispatcher } from "undici";
import { isProxied, type Route } from "./route.ts";

type Undici = typeof import("undici");
/** How long the proxy has to open a tunnel. Giving a request up does not end that wait, nor let the process end. */
const PROXY_TIMEOUT = 10_000;

let last: { key: string; dispatcher: Dispatcher } | undefined;

/** A redirect may lead to a host that is not to be proxied. */
function dispatcherOf(undici: Pick<Undici, "Agent" | "Pool" | "ProxyAgent">, route: Route): Dispatcher {
  const [{ Agent, Pool, ProxyAgent }, { proxy, exceptions }] = [undici, route];
  const key = `${proxy} ${exceptions}`;
  const login = Buffer.from(`${unescaped(proxy.username)}:${unescaped(proxy.password)}`).toString("base64");
  const clientFactory = (origin: URL, options: object): Dispatcher => {
    const pool = new Pool(origin, { ...options, headersTimeout: PROXY_TIMEOUT });
    const connect = pool.connect.bind(pool);
    // undici takes a closed socket for the target's, and would dial the proxy again at once and for ever.
    const closed = (error: { code?: string }): Promise<never> =>
      Promise.reject(error.code === "UND_ERR_SOCKET" ? new Error("the proxy closed the connection") : error);
    return Object.assign(pool, { connect: (wanted: Dispatcher.ConnectOptions) => connect(wanted).catch(closed) });
  };
  const options = { uri: proxy.origin, token: proxy.username ? `Basic ${login}` : undefined, clientFactory };
  const factory = (origin: string | URL): Dispatcher =>
    isProxied(new URL(origin), route) ? new ProxyAgent(options) : new Pool(origin);
  if (last?.key !== key) last = { key, dispatcher: new Agent({ factory }) };
  return last.dispatcher;
}

/** A password may have a `%` that nobody escaped. */
function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** `given` is the body as the caller gave it. Any but a stream is sent with its length, and again after a redirect. */
export async function tunnel(request: Request, route: Route, given: RequestInit["body"]): Promise<Response> {
  const undici = await import("undici");
  const isStream = typeof given === "object" && given !== null && Symbol.asyncIterator in given;
  const reply = await undici.fetch(request.url, {
    method: request.method,
    headers: [...request.headers],
    body: request.body && (isStream ? request.body : await request.blob()),
    duplex: "half",
    redirect: request.redirect,
    signal: request.signal,
    dispatcher: dispatcherOf(undici, route),
  } as Parameters<Undici["fetch"]>[1]);
  const { status, statusText, url, redirected } = reply;
  const response = new Response(reply.body as ReadableStream | null, {
    status,
    statusText,
    headers: [...reply.headers],
  });
  // undici cancels the body of a reply that is collected, and a signal follows its source only while its request lives.
  const alive = { value: [reply, request] };
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    [Symbol()]: alive,
  });
}
