// A host's hooks, and the one way in which they are called (crates/host is the other side).
import type { AccountPolicy, NewUser, PolicyQuestion, PreparedUser } from "./account-hooks.ts";
import type { PageView } from "./views.ts";

type Later<T> = T | Promise<T>;

export interface Account {
  accountId: string | number;
  /** How the pages name the account. */
  label?: string;
  /** Kept with an approval, and handed to the issuer. */
  claims?: Record<string, unknown>;
  /** When the person last proved who they are, in milliseconds since the epoch. */
  signedInAt?: number;
}

export interface Stranger {
  pendingId: string;
  flow: "device" | "pkce";
  req: Request;
  /** Send the browser here afterwards. It works in no other browser. */
  resumeUrl: string;
  /** True when somebody is signed in, and wants to go on as another account. */
  switchAccount: boolean;
  loginHint: string | null;
  /** If set, have them sign in even if they are: `signedInAt` has to be this late. */
  signedInSince: number | null;
}

export interface Approval {
  accountId: string;
  scopes: string[];
  clientId: string;
  /** The same each time that this approval is offered: use it as an idempotency key. */
  pendingId: string;
  resource: string;
  claims: Record<string, unknown>;
  /** The thumbprint of the DPoP key that the client has just proved, to bind the token to. */
  dpopJkt?: string | null;
}

/** Lifetimes are in seconds. Other fields reach the client too. */
export type IssuedToken =
  | { access_token: string; token_type?: string; expires_in?: number; [field: string]: unknown }
  | { token: string; expiresIn?: number };

export interface AuditEvent {
  /** Later releases may add types. */
  type:
    | "started"
    | "approved"
    | "denied"
    | "expired"
    | "issued"
    | "bad_verifier"
    | "bad_challenge"
    | "replay"
    | "refreshed"
    | "refresh_reuse"
    | "revoked"
    | "limited"
    | "far_approval"
    | (string & {});
  /** In milliseconds since the epoch. */
  at: number;
  flow: "device" | "pkce" | "pairing" | null;
  pendingId: string | null;
  accountId: string | null;
  clientId: string | null;
  address: string | null;
  userAgent: string | null;
  detail: string | null;
  /** The admin who acted on the account. */
  actorId?: string;
  /** An event that reports a stored change is delivered at least once. A repeat has the same id. */
  id?: string;
}

export interface Message {
  /** A message is offered until it is taken, each time with the same id. Use it as an idempotency key. */
  id?: string;
  kind: string;
  channel: "email" | "sms";
  to: string;
  code?: string;
  url?: string;
  subject: string;
  text: string;
  /** How long its code or link works, from `loginAt`. */
  expiresInMs?: number;
  /** The browser whose request caused it, such as "Safari on macOS". */
  deviceLabel?: string;
  /** When that request came, in milliseconds since the epoch. */
  loginAt?: number;
}

export interface Hooks {
  resolveUserSession?(request: Request): Later<Account | null | undefined>;
  onAnonymousVisitor?(stranger: Stranger): Later<Response>;
  issueAccessToken?(approval: Approval): Later<IssuedToken>;
  /** Asked before each token is issued or introspected. `claims` replace those of the approval. */
  checkAccount?(asked: {
    accountId: string;
    clientId: string;
    scopes: string[];
  }): Later<{ active: boolean; claims?: Record<string, unknown> }>;
  /** Decides in place of the client's list. */
  validateRedirectUri?(asked: { clientId: string; redirectUri: string }): Later<boolean>;
  /** HTML or a response, or nothing for the built-in page. With `HOST.pages`, take a `PageView | AccountPageView`. */
  pageRenderer?(view: PageView, request: Request): Later<string | Response | null | undefined>;
  deliver?(message: Message): unknown;
  /** For the built-in users, at each step of a sign-in and each use of a session or a grant. */
  accountPolicy?(user: PolicyQuestion): Later<AccountPolicy | null | undefined>;
  /** Before a built-in user's account is made. */
  prepareUser?(user: NewUser): Later<PreparedUser | null | undefined>;
  /** More claims for an ID token and for userinfo. */
  claims?(asked: {
    accountId: string;
    clientId: string;
    scopes: string[];
  }): Later<Record<string, unknown> | null | undefined>;
  audit?(event: AuditEvent): unknown;
}

export const HOOK_NAMES = [
  "resolveUserSession",
  "onAnonymousVisitor",
  "issueAccessToken",
  "checkAccount",
  "validateRedirectUri",
  "pageRenderer",
  "deliver",
  "accountPolicy",
  "prepareUser",
  "claims",
  "audit",
] as const;

/** Frameworks bring their own `Response` classes. */
function isResponse(value: unknown): value is Response {
  return typeof (value as Response | undefined)?.text === "function" && typeof (value as Response).status === "number";
}

/** The hook's answer, as something that JSON can carry. */
export async function callHook(hooks: Hooks, name: keyof Hooks, data: object, request?: Request): Promise<unknown> {
  const args =
    name === "resolveUserSession"
      ? [request]
      : [name === "onAnonymousVisitor" ? { ...data, req: request } : data, request];
  const answer = await (hooks[name] as (...args: unknown[]) => unknown)(...args);
  if (name === "audit" || name === "deliver") return null;
  if (!isResponse(answer)) return answer ?? null;
  if (name !== "onAnonymousVisitor" && name !== "pageRenderer") throw new TypeError("it returned a Response");
  return { response: { status: answer.status, headers: [...answer.headers], body: await answer.text() } };
}
