// The contract of a pending store. `checkPendingStore` tests one against it.

/** Names a record. Times are milliseconds since the epoch. */
export interface Handle {
  id: string;
  expires_at: number;
  shard: number;
}

/** Keep it whole: it has more fields than these. */
export interface Consent {
  subject: string;
  scope: string;
  claims: Record<string, unknown>;
}

export interface PendingRecord {
  handle: Handle;
  client_id: string;
  /** A keyed hash. Null in the code flow. */
  user_code: string | null;
  /** Keep it whole. */
  asked: object;
  /** The account that has the confirmation open. While it is set, no other may view or decide. */
  viewer: string | null;
  state: "pending" | "denied" | { approved: Consent } | { consumed: Consent };
}

type Decided = "done" | "not_found" | "already_decided" | "expired" | "other_viewer";

/** Each method is one atomic step, and none sees a record that has expired. */
export interface PendingStore {
  put(record: PendingRecord): Promise<"stored" | "user_code_taken">;
  get(handle: Handle): Promise<PendingRecord | null>;
  lookup(userCode: string): Promise<PendingRecord | null>;
  /** Makes `subject` the viewer of a pending record, or with `viewing` false, undoes that. */
  view(handle: Handle, subject: string, viewing: boolean): Promise<Decided>;
  approve(handle: Handle, consent: Consent): Promise<Decided>;
  deny(handle: Handle, subject: string): Promise<Decided>;
  /** "too_soon" within `spacing` ms of the last "waiting". A consumed record is "gone". */
  poll(poll: {
    handle: Handle;
    client_id: string;
    spacing: number;
  }): Promise<"waiting" | "too_soon" | "denied" | "other_client" | "gone" | { approved: PendingRecord }>;
  /** True for exactly one caller. */
  consume(handle: Handle, claim: string): Promise<boolean>;
  /** Back to approved, if it was consumed under `claim`. */
  release(handle: Handle, claim: string): Promise<unknown>;
  /** If `key` has had `most` hits in the last `window` ms, the ms to wait. Otherwise null, and a hit if it `counts`. */
  hit(hit: { key: string; most: number; window: number; counts: boolean; shard: number }): Promise<number | null>;
  /** How many records went. */
  deleteExpired(): Promise<number>;
  /** Makes approval instant: true once the record is decided or `limit` ms have passed, false if it cannot wait. */
  watch?(handle: Handle, limit: number): Promise<boolean>;
  /** The first `offer` that any process made. It is asked for only when the handlers have no `secret`. */
  sharedSecret?(offer: string): Promise<string>;
}
