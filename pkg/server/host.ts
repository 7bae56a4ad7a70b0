// The host's options, hooks and store, as the Rust server takes them (crates/server-js).
import type { HookPort, HookPorts, Options, StorePort } from "../../build/server/core.js";
import { callHook, type Hooks } from "./hooks.ts";
import type { ClientOptions, HandlerOptions } from "./options.ts";

const SWEEP_EVERY = 60_000;

export function inTime<T>(work: Promise<T>, limit = 5000): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer in ${limit} ms`)), limit);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** A secret that is named but unset must be refused, and JSON would drop its key. */
const withSecretKept = (client: ClientOptions): object =>
  "secret" in Object(client) ? { ...client, secret: client.secret ?? null } : client;

export function optionsOf(options: HandlerOptions, secret: string): Options {
  const { baseUrl, previousSecret, clients, scopes, resources, expiresInSec, intervalSec } = options;
  if (clients !== undefined && !Array.isArray(clients))
    throw new TypeError("clients must be a list, such as [{ id }].");
  return {
    baseUrl,
    secret,
    previousSecret,
    clients: clients?.map(withSecretKept),
    scopes,
    resources,
    expiresInSec,
    intervalSec,
    device: options.device,
    limits: options.limits,
    branding: options.branding,
    paths: options.paths,
    defaultPage: options.defaultPage,
  };
}

type LibraryHook = keyof Hooks & keyof HandlerOptions;

export function hookPorts(options: HandlerOptions): HookPorts {
  const port = (name: LibraryHook): HookPort | undefined =>
    typeof options[name] === "function"
      ? async (argument, caller) => inTime(callHook(options, name, argument, caller?.request()), options.hookTimeoutMs)
      : undefined;
  // Both types hold, so a hook that either side lacks fails the build.
  return {
    resolveUserSession: port("resolveUserSession"),
    onAnonymousVisitor: port("onAnonymousVisitor"),
    issueAccessToken: port("issueAccessToken"),
    checkAccount: port("checkAccount"),
    validateRedirectUri: port("validateRedirectUri"),
    pageRenderer: port("pageRenderer"),
    audit: port("audit"),
  } satisfies HookPorts & Record<LibraryHook, unknown>;
}

export function storePort({ pendingStore: store, hookTimeoutMs = 5000 }: HandlerOptions): StorePort {
  const timed = <T>(answer: T | Promise<T>, waiting = 0): Promise<T> =>
    inTime(Promise.resolve(answer), hookTimeoutMs + waiting);

  // New requests pay for sweeping old ones, so no timer keeps the process alive.
  let sweepAt = 0;
  const sweep = async (): Promise<void> => {
    sweepAt = Date.now() + SWEEP_EVERY;
    if ((await store.deleteExpired()) >= 1000) sweepAt = 0;
  };

  return {
    put(record) {
      if (Date.now() >= sweepAt)
        sweep().catch((error: Error) => console.warn(`Postern could not delete expired requests: ${error.message}`));
      return timed(store.put(record));
    },
    get: (handle) => timed(store.get(handle)),
    lookup: (userCode) => timed(store.lookup(userCode)),
    view: (handle, subject, viewing) => timed(store.view(handle, subject, viewing)),
    approve: (handle, consent) => timed(store.approve(handle, consent)),
    deny: (handle, subject) => timed(store.deny(handle, subject)),
    poll: (poll) => timed(store.poll(poll)),
    consume: (handle, claim) => timed(store.consume(handle, claim)),
    release: (handle, claim) => timed(store.release(handle, claim)),
    hit: (hit) => timed(store.hit(hit)),
    canWatch: () => typeof store.watch === "function",
    watch: (handle, limit) => timed(store.watch?.(handle, limit) ?? false, limit),
  };
}
