// What a program tells a flow, and what it gets back.
import type { DevicePrompt, TokenReply } from "../wire.ts";
import type { AuthStore } from "./stores/store.ts";

/** A token, with whatever else the server sent beside it, such as `id_token`. */
export type Token = TokenReply & { [field: string]: unknown };

export interface FlowOptions {
  /** Your program's name. It names the token file's folder. */
  host?: string;
  /** The server, whose endpoints are then discovered. Or give `authorizeEndpoint` and `tokenEndpoint`. */
  issuer?: string;
  /** Where the flow starts: for the device flow, the device authorization endpoint. */
  authorizeEndpoint?: string;
  tokenEndpoint?: string;
  revocationEndpoint?: string;
  /** It may be left out only by a workload, or when the server is found from `resource`. */
  clientId?: string;
  /** The URL of your client metadata document, which is the client's id where the server takes one. */
  clientMetadataUrl?: string;
  /** The name to register under. `host` by default. */
  clientName?: string;
  /**
   * Binds tokens to a P-256 key (RFC 9449): with true, a new one that is stored with the token; or a WebCrypto key
   * pair; or your own signer, which gives the 64 bytes of an ES256 signature.
   */
  dpop?:
    | boolean
    | { publicKey: object; privateKey: object }
    | { publicJwk: object; sign(data: Uint8Array): Promise<ArrayBuffer | Uint8Array> };
  clientSecret?: string;
  /** Where the secret goes: in the form (the default), or in an `Authorization` header. */
  clientAuth?: "post" | "basic";
  scope?: readonly string[] | string;
  /** The API that the token is for (RFC 8707). With no `issuer`, it is also asked which server to sign in at. */
  resource?: string;
  /** Added to the request that starts a sign-in. */
  extraParams?: Record<string, string>;
  /** Origins that `fetch()` may send the token to, besides the server's, the resource's and the token's audience. */
  apiOrigins?: readonly string[];
  /** In memory by default. */
  store?: AuthStore;
  fetch?: typeof fetch;
  signal?: AbortSignal;
  /** By default, warnings go to the console. */
  onWarning?: (message: string) => void;
}

export interface DeviceFlowOptions extends FlowOptions {
  /** Shows the code. By default it goes to the console. Polling does not wait for a promise that this returns. */
  onCodeIssued?: (prompt: DevicePrompt) => unknown;
  /** What the person will know this device by. It goes only to a server that announces `device_confirmation_supported`. */
  deviceName?: string;
  /**
   * Asks for the six digits that the person was shown on approving from another network. By default the terminal
   * does, if there is one. Throw to give up.
   */
  onConfirmation?: (asked: { wasWrong: boolean }) => string | Promise<string>;
  /** The server asked for slower polls. `interval` is the new one, in seconds. */
  onSlowDown?: (interval: number) => void;
  maxPolls?: number;
  /** Sends PKCE with the device request, for a server that demands it. */
  devicePkce?: boolean;
}

export interface PkceFlowOptions extends FlowOptions {
  /** 0, the default, takes any free port. */
  callbackPort?: number;
  /** `/callback` by default. */
  callbackPath?: string;
  /** `127.0.0.1` by default. `localhost` listens on IPv4 and IPv6. */
  callbackHost?: string;
  /** How long the person has. 300,000 by default. */
  timeoutMs?: number;
  /**
   * Opens the sign-in page. With a `redirectUri` that is not on loopback, it must resolve to the URL that the browser
   * came back to (or to `{ url }`), or to nothing if the person gave up.
   */
  openBrowser?: (url: string, redirectUri: string) => unknown;
  /** By default the loopback listener, or in a browser the current page. */
  redirectUri?: string;
  /** Shows the sign-in page's URL. By default it goes to the console on Node. */
  onAuthorizeUrl?: (url: string) => void;
  /** In a browser: sign in in a popup, instead of leaving the page. */
  popup?: boolean;
}

export interface LoginOptions extends DeviceFlowOptions, PkceFlowOptions {
  /** With explicit endpoints, the device flow's; `authorizeEndpoint` is then the browser's. */
  deviceEndpoint?: string;
  /** Forces one flow. */
  method?: "browser" | "device";
}

export interface ClientCredentialsFlowOptions extends FlowOptions {
  /** In place of `clientSecret`: a P-256 or RSA key that signs assertions, as PKCS #8 text, a JWK or a `CryptoKey`. */
  privateKey?: string | object;
  /** The key's `kid`. */
  keyId?: string;
}

export interface WorkloadFlowOptions extends FlowOptions {
  /** Gives the JWT in which the workload's platform says who it is. It is called for each request, so it can be fresh. */
  assertion: (wanted: { audience: string }) => string | Promise<string>;
}

export type AnyOptions = LoginOptions & ClientCredentialsFlowOptions & Partial<WorkloadFlowOptions>;
