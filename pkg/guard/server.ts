// What the guard asks the auth server: its keys, whether a grant has been revoked, and whose a session is.
import type { JSONWebKeySet, JWTVerifyGetKey } from "jose";

export interface GuardOptions {
  issuer: string;
  /** This API, as the server's RESOURCES names it. */
  audience: string | readonly string[];
  /** Where callers reach this process's `/`, if a proxy is between and the audience does not say. */
  publicUrl?: string;
  /** What a token needs where a check names no scopes. */
  scopes?: readonly string[];
  /** The flows whose tokens pass, where a check names none. All by default. */
  flows?: readonly ("device" | "code" | "pair" | "client" | "workload")[];
  /** A confidential client. With one, each request asks the server whether the grant was revoked. */
  introspection?: { clientId: string; clientSecret: string };
  /** Also takes a session of the built-in users, as its cookie or its `session_token`. Each check asks the server. */
  sessions?: boolean;
  /** The origins, beside the audience's own, whose pages may write with the session's cookie. */
  trustedOrigins?: readonly string[];
  dpop?: {
    /** Refuses tokens that are not bound to a key. */
    required?: boolean;
    /** Demands a recent nonce of this guard in each proof, so that none can be made ahead of time. */
    requireNonce?: boolean;
    /** Lets several processes take each other's nonces. By default each has its own. */
    nonceSecret?: string;
    /** True the first time that `id` is seen in `seconds`. By default each process remembers for itself. */
    isFirstUse?(id: string, seconds: number): boolean | Promise<boolean>;
  };
  /** Seconds by which the clocks may differ. 5 by default. */
  clockTolerance?: number;
  /** For a service binding, say. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

/** A key that the server has withdrawn is trusted for this long at most, unless the server is down. */
const KEYS_LAST = 3_600_000;
/** Unknown key ids and outages cause one fetch in this time. */
const COOLDOWN = 10_000;

function secure(name: string, text: unknown): URL {
  const url = typeof text === "string" && URL.canParse(text) ? new URL(text) : undefined;
  const isLoopback = url?.protocol === "http:" && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (url?.protocol === "https:" || isLoopback) return url;
  throw new TypeError(`${name} must be an https URL (http works on loopback only), not ${JSON.stringify(text)}.`);
}

export class AuthServer {
  readonly options: GuardOptions;
  #metadata?: Record<string, unknown>;
  #keys?: { find: JWTVerifyGetKey; ids: unknown[]; at: number };
  #attempt?: { at: number; done: Promise<void> };

  constructor(options: GuardOptions) {
    const issuer = secure("issuer", options?.issuer).href.replace(/\/$/, "");
    if (!options.audience?.length) throw new TypeError("Set audience to this API's entry in the server's RESOURCES.");
    if (options.publicUrl !== undefined) secure("publicUrl", options.publicUrl);
    this.options = { ...options, issuer };
  }

  async keys(id: string | undefined): Promise<JWTVerifyGetKey> {
    const isKnown = this.#keys !== undefined && (id === undefined || this.#keys.ids.includes(id));
    if (this.#keys && isKnown && Date.now() - this.#keys.at < KEYS_LAST) return this.#keys.find;
    if (!this.#attempt || Date.now() - this.#attempt.at > (this.#keys ? COOLDOWN : 1000)) {
      this.#attempt = { at: Date.now(), done: this.#loadKeys() };
    }
    // In a Worker, the load never ends if the request that began it is cancelled.
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise((_, reject) => {
      timer = setTimeout(reject, isKnown ? 1000 : 6000, new Error("Its keys did not come in time."));
    });
    await Promise.race([this.#attempt.done, late])
      .finally(() => clearTimeout(timer))
      .catch((error: unknown) => {
        if (!isKnown) throw error;
      });
    if (!this.#keys) throw new Error("It has no keys.");
    return this.#keys.find;
  }

  async #loadKeys(): Promise<void> {
    const isFirst = this.#keys === undefined;
    const set = await this.#json<JSONWebKeySet>(await this.#endpoint("jwks_uri"));
    const find = (await import("jose")).createLocalJWKSet(set);
    this.#keys = { find, ids: set.keys.map((key) => key.kid), at: Date.now() };
    // The first load does not use up the fetch that a new key is owed.
    if (isFirst) this.#attempt = undefined;
  }

  async isActive(token: string): Promise<boolean> {
    const { clientId = "", clientSecret = "" } = this.options.introspection ?? {};
    const headers = {
      authorization: `Basic ${btoa(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`)}`,
    };
    const init = { method: "POST", headers, body: new URLSearchParams({ token }) };
    return (
      (await this.#json<{ active?: unknown }>(await this.#endpoint("introspection_endpoint"), init)).active === true
    );
  }

  /** The claims of the session in these headers, if it counts today. */
  async session(credentials: Record<string, string>): Promise<{ iss: string; sub: string; exp: number } | undefined> {
    const url = `${this.options.issuer}/auth/session`;
    const response = await this.#send(url, { headers: { ...credentials, accept: "application/json" } });
    const text = await response.text();
    if (response.status === 401) return undefined;
    const claims = response.ok ? JSON.parse(text) : undefined;
    if (typeof claims?.sub !== "string") throw new Error(`${url} answered ${response.status} with no session.`);
    return claims;
  }

  async #endpoint(name: string): Promise<string> {
    const { issuer } = this.options;
    if (!this.#metadata) {
      const at = (document: string): Promise<Record<string, unknown>> =>
        this.#json(`${issuer}/.well-known/${document}`);
      const metadata = await at("oauth-authorization-server").catch(() => at("openid-configuration"));
      if (String(metadata.issuer).replace(/\/$/, "") !== issuer)
        throw new Error(`${issuer} calls itself ${metadata.issuer}.`);
      this.#metadata = metadata;
    }
    return secure(`The server's ${name}`, this.#metadata[name]).href;
  }

  #send(url: string, init?: RequestInit): Promise<Response> {
    return (this.options.fetch ?? fetch)(url, { ...init, redirect: "manual", signal: AbortSignal.timeout(5000) });
  }

  async #json<T>(url: string, init?: RequestInit): Promise<T> {
    const response = await this.#send(url, init);
    if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
    return (await response.json()) as T;
  }
}
