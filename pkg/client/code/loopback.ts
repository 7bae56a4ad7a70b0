// The listener on this machine that the browser comes back to (RFC 8252 §7.3).
import { createHash } from "node:crypto";
import { createServer, type RequestListener, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Channel } from "../../../build/client/core_bg.js";
import { AuthFlowError, messageOf } from "../error.ts";
import type { PkceFlowOptions } from "../options.ts";
import { noBrowser } from "./channel.ts";
import { openInBrowser } from "./opener.ts";

const ADDRESSES: Record<string, string[] | undefined> = {
  "127.0.0.1": ["127.0.0.1"],
  "::1": ["::1"],
  localhost: ["127.0.0.1", "::1"],
};

const STYLE =
  ":root{color-scheme:light dark}body{margin:0;min-height:90vh;display:grid;place-content:center;padding:0 1rem;" +
  "text-align:center;font:1rem/1.5 system-ui,sans-serif}h1{margin:0;font-size:1.4rem}" +
  "svg{width:3.5rem;margin-bottom:.75rem;fill:none;stroke-width:1.5;stroke-linecap:round;stroke-linejoin:round}";

/** It holds nothing from the request, so there is nothing to escape. */
function page(isGood: boolean): string {
  const [title, text, color, mark] = isGood
    ? ["You are signed in", "You can close this tab and go back to the app.", "#1f9d67", "m7.5 12.5 3 3 6-7"]
    : ["Sign-in did not finish", "The app says why. You can close this tab.", "#d9434f", "m8.5 8.5 7 7m0-7-7 7"];
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>${title}</title><link rel="icon" href="data:,"><style>${STYLE}</style>
<main><svg viewBox="0 0 24 24" stroke="${color}" aria-hidden="true"><circle cx="12" cy="12" r="10"/><path d="${mark}"/></svg>
<h1>${title}</h1><p>${text}</p></main></html>`;
}

function showPage(response: ServerResponse, isGood: boolean): Promise<unknown> {
  response.writeHead(isGood ? 200 : 400, {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
    "cache-control": "no-store",
    "referrer-policy": "no-referrer",
    connection: "close",
  });
  return new Promise((resolve) => (response.destroyed ? resolve(0) : response.on("close", resolve).end(page(isGood))));
}

function stop(servers: Server[]): void {
  for (const server of servers) {
    server.close();
    server.closeAllConnections();
  }
}

/** Listens on each address under one port. A machine may lack IPv6, but the port must not be another program's there. */
async function listen(addresses: string[], port: number, listener: RequestListener): Promise<[Server[], number]> {
  const servers: Server[] = [];
  let taken = port;
  for (const address of addresses) {
    const server = createServer(listener);
    try {
      await new Promise<void>((resolve, reject) => server.on("error", reject).listen(taken, address, resolve));
      taken = (server.address() as AddressInfo).port;
      servers.push(server);
    } catch (cause) {
      if (servers.length > 0 && (cause as NodeJS.ErrnoException).code !== "EADDRINUSE") continue;
      stop(servers);
      const advice = `Cannot listen for the browser (${messageOf(cause)}). Free the port, or set another callbackPort.`;
      throw new AuthFlowError("invalid_config", advice, { cause });
    }
  }
  return [servers, taken];
}

/** A registration is kept, and some servers hold it to its port. So a client that may register asks for the same one. */
function usualPort({ resource, issuer, tokenEndpoint, clientId }: PkceFlowOptions): number | undefined {
  if (!resource || issuer || tokenEndpoint || clientId) return undefined;
  return 49_152 + (createHash("sha256").update(String(resource)).digest().readUInt16BE() % 16_384);
}

export async function loopbackChannel(options: PkceFlowOptions): Promise<Channel> {
  const fixed = options.redirectUri === undefined ? undefined : new URL(options.redirectUri);
  const host = (fixed?.hostname ?? options.callbackHost ?? "127.0.0.1").trim().toLowerCase().replace(/[[\]]/g, "");
  const addresses = ADDRESSES[host];
  if (!addresses) throw new AuthFlowError("invalid_config", "callbackHost must be 127.0.0.1, ::1 or localhost.");
  const path = fixed ? fixed.pathname + fixed.search : (options.callbackPath ?? "/callback").replace(/^\/?/, "/");

  const waiting: ServerResponse[] = [];
  let arrive = (_url: string): void => {};
  let arrival = new Promise<string>(() => {});
  const listener: RequestListener = (request, response) => {
    const [asked, query] = (request.url ?? "").split("?");
    const isCallback =
      request.method === "GET" && asked === path.split("?")[0] && /(^|&)(code|error)=/.test(query ?? "");
    if (!isCallback) return void response.writeHead(404).end();
    waiting.push(response);
    arrive(request.url ?? "");
  };
  const named = Number(fixed?.port || (options.callbackPort ?? 0));
  const usual = named === 0 ? usualPort(options) : undefined;
  const [servers, port] = await listen(addresses, usual ?? named, listener).catch((error: unknown) => {
    if (usual === undefined) throw error;
    return listen(addresses, 0, listener);
  });

  const redirectUri = fixed?.port
    ? (options.redirectUri ?? "")
    : `http://${host === "::1" ? "[::1]" : host}:${port}${path}`;
  const { openBrowser = openInBrowser, onAuthorizeUrl = (url) => console.error(`To sign in, open ${url}`) } = options;
  return {
    redirectUri,
    async visit({ url }) {
      arrival = new Promise((resolve) => {
        arrive = resolve;
      });
      onAuthorizeUrl(url);
      const opening = (async () => openBrowser(url, redirectUri))().then(
        () => arrival,
        (cause: unknown) => {
          if (waiting.length > 0) return arrival;
          if (options.openBrowser) throw noBrowser(cause);
          return undefined;
        },
      );
      return Promise.race([arrival, opening]);
    },
    arrival: () => arrival,
    async close(isSignedIn) {
      await Promise.all(waiting.map((response) => showPage(response, isSignedIn)));
      stop(servers);
    },
  };
}
