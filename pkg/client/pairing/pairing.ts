// A page's side of pairing: its address bar, its listeners and its other tabs. The Rust client decides the state.
import type { Host, Offers, PairingCode, PairingPage } from "../../../build/client/core_bg.js";
import { type Core, loadCore } from "../core.ts";
import { createHost } from "../host.ts";
import { runtime } from "../runtime/node.ts";
import { createMemoryAuthStore } from "../stores/memory.ts";
import type { AuthStore } from "../stores/store.ts";
import { createWebAuthStore, type WebAuthStore } from "../stores/web.ts";
import { nextEvent } from "./events.ts";
import { consumeOtpFromUrl, OTP_PARAM, readOtpFromUrl } from "./link.ts";

export interface PairingOptions {
  /** The tool that serves the `/pair` routes, or the Worker's issuer. By default this page's origin. */
  url?: string;
  /** A token that the page was handed, which is kept like one that it paired for. */
  authToken?: string;
  /** The URL parameter whose code is exchanged at once, or false to leave the URL alone. */
  otpParam?: string | false;
  /** With the Worker, the pairing that a typed code belongs to. By default the URL's `postern_pairing`. */
  pairingId?: string;
  store?: AuthStore;
  fetch?: typeof fetch;
}

/** "pending" until the server has been heard from. */
export type PairingState = "pending" | "trusted" | "untrusted";

export interface Pairing {
  readonly state: PairingState;
  /** Calls `listener` now and at each change. Returns the function that stops it. */
  subscribe(listener: (state: PairingState) => void): () => void;
  /** False for a wrong, expired or used code. */
  requestTrustWithCode(code: string, pairingId?: string): Promise<boolean>;
  requestTrustWithToken(token: string): Promise<boolean>;
  /** The token to present, renewed if need be, or null. */
  getToken(): Promise<string | null>;
  /** Stops listening. The token is kept. */
  close(): void;
}

const ID_PARAM = "postern_pairing";

export function createPairing(options: PairingOptions = {}): Pairing {
  const linkCode = options.otpParam === false ? null : consumeOtpFromUrl(options.otpParam ?? OTP_PARAM);
  const isPage = typeof document !== "undefined";
  const url = runtime.absolute(options.url ?? "/").replace(/\/+$/, "");
  const store: AuthStore & Partial<WebAuthStore> =
    options.store ?? (isPage ? createWebAuthStore({ key: `postern:pairing:${url}` }) : createMemoryAuthStore());
  const listeners = new Set<(state: PairingState) => void>();
  let state: PairingState = "pending";
  let following = new AbortController();
  /** Ends the retries of what the page arrived with. A change in another tab does not. */
  const offering = new AbortController();
  let isClosed = false;

  const call = async <T>(work: (core: Core, host: Host, page: PairingPage) => Promise<T>, stop?: AbortSignal) => {
    const page: PairingPage = {
      url,
      enter(next) {
        if (next !== state) for (const listener of listeners) queueMicrotask(() => listener(next));
        state = next;
      },
      codeWasUsed: () => void consumeOtpFromUrl(ID_PARAM),
      tokenWasKept() {
        offering.abort();
        restart();
      },
      nextEvent(token, ticket) {
        const send = options.fetch ?? fetch.bind(globalThis);
        return nextEvent({ url: `${url}/pair/events`, token, ticket, signal: stop ?? following.signal, send });
      },
    };
    return work(await loadCore(), createHost({ fetch: options.fetch, signal: stop }, store), page);
  };

  const restart = (): void => {
    following.abort();
    following = new AbortController();
    // It fails only where the WASM cannot load, such as under a policy that forbids it.
    if (!isClosed) call((core, host, page) => core.follow(host, page), following.signal).catch(console.warn);
  };

  const typed = (code: unknown, id = options.pairingId ?? readOtpFromUrl(ID_PARAM)): PairingCode => ({
    code: String(code),
    pairingId: id === null ? undefined : String(id),
  });

  const stopSharing = store.subscribe?.(restart);
  // With no page and no server to talk to, this is server-side rendering.
  if (isPage || options.url) {
    const offers: Offers = {
      link: linkCode === null ? undefined : typed(linkCode),
      linkNamesPairing: readOtpFromUrl(ID_PARAM) !== null,
      authToken: options.authToken ? String(options.authToken) : undefined,
    };
    call((core, host, page) => core.takeOffers(host, page, offers), offering.signal).then(
      (isTaken) => isTaken || restart(),
      restart,
    );
  }

  return {
    get state() {
      return state;
    },
    subscribe(listener) {
      listeners.add(listener);
      listener(state);
      return () => void listeners.delete(listener);
    },
    async requestTrustWithCode(code, pairingId) {
      const whole = typed(code, pairingId);
      return call((core, host, page) => core.trustWithCode(host, page, whole));
    },
    requestTrustWithToken: (token) => call((core, host, page) => core.trustWithToken(host, page, String(token ?? ""))),
    getToken: async () => (await call((core, host, page) => core.pairedToken(host, page))) ?? null,
    close() {
      isClosed = true;
      offering.abort();
      following.abort();
      stopSharing?.();
    },
  };
}
