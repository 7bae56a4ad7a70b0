// What a store is, and what it keeps.

/** Times are seconds since the epoch. */
export interface AuthRecord {
  version: number;
  host?: string;
  endpoint: string;
  client_id: string;
  issued_at: number;
  /** Present when the person granted other scopes than were asked for. */
  requested_scope?: string;
  resource?: string;
  /** Present when the token is a program's own, and no person's. */
  grant_type?: string;
  /** Tells which DPoP key the token is bound to. */
  dpop_x?: string;
  /** What the sign-in found out or made: the server of a resource, a registration, a DPoP key. It may hold secrets. */
  learnt?: { url?: string; [option: string]: unknown };
  token: {
    access_token: string;
    token_type: string;
    expires_at?: number;
    scope?: string;
    refresh_token?: string;
    [field: string]: unknown;
  };
}

/** What a flow tells its store. A store is free to ignore it. */
export interface StoreContext {
  host?: string;
  warn?(message: string): void;
}

export interface AuthStore {
  load(context?: StoreContext): Promise<AuthRecord | null | undefined>;
  save(record: AuthRecord, context?: StoreContext): Promise<void>;
  clear(context?: StoreContext): Promise<void>;
  /** Runs `work` while no other process or tab does. */
  withLock?<T>(work: () => Promise<T>, context?: StoreContext): Promise<T>;
  /** Makes sure that the next `save` can succeed, or throws. Resolves to the function that gives that room up. */
  reserve?(context?: StoreContext): Promise<() => Promise<void>>;
  /** What outlasts a sign-in or comes before one, such as a registration. It may hold secrets, and `clear` leaves it. */
  loadNotes?(context?: StoreContext): Promise<object | null | undefined>;
  saveNotes?(notes: object, context?: StoreContext): Promise<void>;
}

/** A person with an editor puts quotes around a number. */
function readNumbers(fields: Record<string, unknown>, ...names: string[]): void {
  for (const name of names) {
    const value = fields[name];
    if (typeof value === "string" && /^\s*\d+(\.\d+)?\s*$/.test(value)) fields[name] = Number(value);
  }
}

/** The object in `json`, or null if it is broken or of a version that this release does not know. */
export function parseDocument(json: string): Record<string, unknown> | null {
  try {
    const document = JSON.parse(json.trim());
    readNumbers(document, "version");
    return document.version === 1 ? document : null;
  } catch {
    return null;
  }
}

/** The record in `json`, or null if it is broken or of a version that this release does not know. */
export function parseRecord(json: string): AuthRecord | null {
  const record = parseDocument(json);
  const token = record?.token as Record<string, unknown> | null | undefined;
  if (!record || typeof token?.access_token !== "string") return null;
  readNumbers(record, "issued_at");
  readNumbers(token, "expires_at", "expires_in");
  return record as unknown as AuthRecord;
}
