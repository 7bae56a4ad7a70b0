// The handlers' options.
import type { Hooks } from "./hooks.ts";
import type { PendingStore } from "./stores/store.ts";

export interface Branding {
  serviceName?: string;
  /** An https URL, or a path on the page's own origin. */
  logoUrl?: string;
  primaryColor?: string;
  /** On every page, in place of the device pages' reminder to check their address. */
  securityNotice?: string;
}

/** What becomes of a device's approval from another network. With "confirm", the person types six digits into it. */
type FarApproval = "allow" | "confirm" | "deny";

export interface ClientOptions {
  id: string;
  name?: string;
  scopes?: readonly string[];
  redirectUris?: readonly string[];
  /** Makes it a confidential client. If the key is there, it must have a value. */
  secret?: string;
  skipConsent?: boolean;
  requireState?: boolean;
  /** False lets a client with a `secret` go without. */
  requirePkce?: boolean;
  /** What it may use. All by default. */
  grants?: readonly ("device_code" | "authorization_code" | "refresh_token" | "client_credentials")[];
  /** The most that a device may get. All of `scopes` by default. */
  deviceScopes?: readonly string[];
  /** In place of `device.farApproval`. */
  farApproval?: FarApproval;
}

export interface HandlerOptions extends Omit<Hooks, "deliver" | "accountPolicy" | "prepareUser" | "claims"> {
  /** The URL under which the handlers are mounted. It is also the `iss` of redirects. */
  baseUrl: string;
  pendingStore: PendingStore;
  resolveUserSession: NonNullable<Hooks["resolveUserSession"]>;
  issueAccessToken: NonNullable<Hooks["issueAccessToken"]>;
  /** Without a list, any client may ask for any scope, and the pages show it by its id. */
  clients?: readonly ClientOptions[];
  /** Each scope's words on the consent page. */
  scopes?: Record<string, string>;
  /** The APIs that a client may name as its `resource`. */
  resources?: readonly string[];
  /** 32 random characters or more, the same in every process. It seals the codes. */
  secret?: string;
  previousSecret?: string;
  /** `farApproval` is "allow" by default. The others need `clientAddress`, or every approval is far. */
  device?: { farApproval?: FarApproval; selfRegistered?: boolean };
  /** The caller's IP address, from a source that the caller cannot choose. */
  clientAddress?(request: Request): string | null | undefined | Promise<string | null | undefined>;
  /** The whole paths of pages that are not mounted at their usual places under `baseUrl`. */
  paths?: { devicePage?: string; approve?: string; deny?: string; pkceAuthorize?: string; pkceConsent?: string };
  /** How long a request lives. 1,800 by default. */
  expiresInSec?: number;
  /** The time between polls. 5 by default. */
  intervalSec?: number;
  /** For each address. 0 switches one off. */
  limits?: { deviceStartsPerMinute?: number; browserStartsPerMinute?: number; wrongCodesPerMinute?: number };
  /** With "none", each page is its JSON, for you to draw. */
  defaultPage?: "vanilla" | "none";
  branding?: Branding;
  /** How long a hook or the store may take. 5,000 by default. */
  hookTimeoutMs?: number;
}
