// Remembers the DPoP proofs that have been used, in such a way that no account's proofs crowd out another's.

/** Seconds by which a proof's time may differ from ours. */
export const SKEW = 120;
const SWEEP_EVERY = 10;

class Account {
  readonly ids = new Set<string>();
  /** The same ids, by the second in which each proof says that it was made. */
  readonly #bySecond = new Map<number, string[]>();
  /** Proofs of this second or before have been forgotten, so any of them could be a replay. */
  forgottenUpTo = 0;

  add(id: string, second: number): void {
    const together = this.#bySecond.get(second) ?? [];
    together.push(id);
    this.#bySecond.set(second, together);
    this.ids.add(id);
  }

  /** Forgets the oldest proofs, until none is from before `second` and `most` at most are left. */
  forget(second: number, most: number): void {
    for (const [oldest, ids] of [...this.#bySecond].sort(([a], [b]) => a - b)) {
      if (oldest >= second && this.ids.size <= most) return;
      for (const id of ids) this.ids.delete(id);
      this.#bySecond.delete(oldest);
      if (oldest >= second) this.forgottenUpTo = oldest;
    }
  }
}

/**
 * A full cache does not refuse. The accounts that hold the most lose their oldest proofs, and have to send newer ones
 * than those. Keys and tokens cost nothing to make, so it is the account that counts.
 */
export class SpentProofs {
  readonly #accounts = new Map<string, Account>();
  readonly #most: number;
  readonly #reserved: number;
  #size = 0;
  #sweepAt = { second: 0, size: 0 };

  /** Each account keeps up to `reserved` proofs, however many the others hold. */
  constructor(most = 200_000, reserved = 1000) {
    this.#most = most;
    this.#reserved = reserved;
  }

  get size(): number {
    return this.#size;
  }

  spend(subject: string, id: string, issuedAt: number): "first" | "used" | "too_old" {
    const [now, second] = [Math.floor(Date.now() / 1000), Math.floor(issuedAt)];
    if (now >= this.#sweepAt.second || this.#size >= this.#sweepAt.size) this.#sweep(now);
    const account = this.#accounts.get(subject) ?? new Account();
    if (account.ids.has(id)) return "used";
    if (second < now - SKEW || second <= account.forgottenUpTo) return "too_old";
    account.add(id, second);
    this.#accounts.set(subject, account);
    this.#size += 1;
    return "first";
  }

  /** It visits every account, so it leaves room for a tenth more before it has to run again. */
  #sweep(now: number): void {
    const room = this.#most / 10;
    let share = this.#most;
    do {
      this.#size = 0;
      for (const [subject, account] of this.#accounts) {
        account.forget(now - SKEW, share);
        this.#size += account.ids.size;
        if (account.ids.size === 0 && account.forgottenUpTo < now - SKEW) this.#accounts.delete(subject);
      }
      share = share > this.#reserved ? Math.max(share / 2, this.#reserved) : 0;
    } while (share > 0 && this.#size > this.#most - room);
    this.#sweepAt = { second: now + SWEEP_EVERY, size: Math.max(this.#most, this.#size + room) };
  }
}
