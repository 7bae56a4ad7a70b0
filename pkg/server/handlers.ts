// The handlers of both flows. Each takes a Request and returns a Response.
import { type Caller, Endpoint, type Handlers } from "../../build/server/core.js";
import { unavailable } from "../ports/unavailable.ts";
import { core, randomSecret, run } from "./core.ts";
import { hookPorts, inTime, optionsOf, storePort } from "./host.ts";
import { type Direct, directOf, socketAddresses } from "./node.ts";
import type { HandlerOptions } from "./options.ts";
import { readBody } from "./request-body.ts";
import type { PendingStore } from "./stores/store.ts";

export type Handler = (request: Request) => Promise<Response>;
export type DeviceFlowHandlers = Record<"authorize" | "token" | "devicePage" | "approve" | "deny", Handler>;
export type PkceHandlers = Record<"pkceAuthorize" | "pkceConsent" | "pkceToken", Handler>;

const warn = (message: string): void => console.warn(JSON.stringify({ level: "warn", message }));
const ownSecrets = new WeakMap<PendingStore, string>();

/** Handlers that share a store have to share a secret. */
async function secretFor(store: PendingStore): Promise<string> {
  if (store.sharedSecret) return store.sharedSecret(randomSecret());
  if (!ownSecrets.has(store)) warn("Postern has no secret option, so its codes work only in this process. Set one.");
  ownSecrets.set(store, ownSecrets.get(store) ?? randomSecret());
  return ownSecrets.get(store) as string;
}

function create(options: HandlerOptions): (endpoint: Endpoint) => Handler {
  for (const name of ["resolveUserSession", "issueAccessToken"] as const) {
    if (typeof options?.[name] !== "function") throw new TypeError(`${name} must be a function.`);
  }
  if (typeof options.pendingStore?.consume !== "function") {
    throw new TypeError("pendingStore must be a store, such as createMemoryPendingStore().");
  }
  const build = (secret: string): Handlers =>
    new (core().Handlers)(optionsOf(options, secret), hookPorts(options), storePort(options));
  // Built even with no secret yet, so that a wrong option fails here and not at the first request.
  const checked = build(options.secret ?? "0".repeat(32));
  let server = options.secret === undefined ? undefined : checked;

  let hasWarned = false;
  const addressOf = async (request: () => Request): Promise<string | undefined> => {
    const asking = (async () => options.clientAddress?.(request()))();
    const address = await inTime(asking, options.hookTimeoutMs).catch((error: Error) => {
      throw new Error(`The hook clientAddress failed: ${error?.message}`);
    });
    return typeof address === "string" ? address : undefined;
  };

  const direct =
    (endpoint: Endpoint): Direct =>
    async ({ method, url, body, header, socketAddress, request }) => {
      try {
        server ??= build(await inTime(secretFor(options.pendingStore), options.hookTimeoutMs));
        const known = options.clientAddress ? await addressOf(request) : socketAddress;
        const address = (): string | undefined => {
          const isShared = !known || (!options.clientAddress && Boolean(header("x-forwarded-for")));
          if (isShared && !hasWarned)
            warn("Postern has no address, or only a proxy's, so callers share one limit. Set clientAddress.");
          hasWarned ||= isShared;
          return known;
        };
        const vouchesForAddress = Boolean(options.clientAddress);
        const caller: Caller = {
          header,
          address,
          vouchesForAddress,
          place: () => undefined,
          position: () => undefined,
          request,
        };
        return await run(server.serve(endpoint, method, url, body, caller));
      } catch (error) {
        warn((error as Error).message);
        return unavailable();
      }
    };

  return (endpoint) => {
    const answer = direct(endpoint);
    const handler: Handler = async (request) => {
      const { method, url, headers } = request;
      const parts = { method, url, body: await readBody(request), socketAddress: socketAddresses.get(request) };
      const { body, ...init } = await answer({ ...parts, header: (name) => headers.get(name), request: () => request });
      return new Response(body || null, init);
    };
    directOf.set(handler, answer);
    return handler;
  };
}

/** Both flows, their pages and the metadata. Give it every request under `baseUrl`, with its whole path. */
export function createAuthHandler(options: HandlerOptions): Handler {
  return create(options)(Endpoint.Any);
}

export function createDeviceFlowHandlers(options: HandlerOptions): DeviceFlowHandlers {
  const handler = create(options);
  return {
    authorize: handler(Endpoint.DeviceAuthorize),
    token: handler(Endpoint.Token),
    devicePage: handler(Endpoint.DevicePage),
    approve: handler(Endpoint.Approve),
    deny: handler(Endpoint.Deny),
  };
}

export function createPkceHandlers(options: HandlerOptions): PkceHandlers {
  const handler = create(options);
  if (!options.clients && !options.validateRedirectUri)
    warn("Postern will refuse every redirect. Set clients or validateRedirectUri.");
  return {
    pkceAuthorize: handler(Endpoint.Authorize),
    pkceConsent: handler(Endpoint.Consent),
    pkceToken: handler(Endpoint.Token),
  };
}
