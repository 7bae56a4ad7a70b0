// The Rust pairing state, with its file and the callbacks for what changes in it.
import type { Attempt, Link, Pairing } from "../../../build/server/core.js";
import { core } from "../core.ts";
import { TrustFile } from "./file.ts";
import type { PairingServerOptions } from "./options.ts";

/** A code's 5 minutes, and a second for a timer that fires early. */
const AFTER_EXPIRY = 301_000;
/** How soon open connections hear that another process has revoked their token. */
const WATCH_EVERY = 1000;

interface Parts {
  state: Pairing;
  file?: TrustFile;
}

export class Trust {
  readonly #options: PairingServerOptions;
  readonly #followers = new Map<string, Set<() => void>>();
  #parts?: Promise<Parts>;
  #code?: string;
  #expiry?: ReturnType<typeof setTimeout>;
  #watch?: ReturnType<typeof setTimeout>;

  constructor(options: PairingServerOptions) {
    this.#options = options;
    this.#announce();
  }

  /** A tool that only listens still learns each code. A fault here comes up again in whatever it calls next. */
  #announce(): void {
    if (this.#options.onCode && this.#options.auth !== false) queueMicrotask(() => this.code().catch(() => {}));
  }

  #open(): Promise<Parts> {
    this.#parts ??= this.#load().catch((error: unknown) => {
      this.#parts = undefined;
      throw error;
    });
    return this.#parts;
  }

  async #load(): Promise<Parts> {
    const [state, path] = [new (core().Pairing)(), this.#options.file];
    const file = path ? new TrustFile(path, state, (id) => this.#tellRevoked(id)) : undefined;
    await file?.read();
    this.#keepWatch();
    return { state, file };
  }

  /** Polls, since change events are missed on network and container mounts. It stops when nobody is listening. */
  #keepWatch(): void {
    if (this.#watch || !this.#options.file || !(this.#options.onRevoke || this.#followers.size > 0)) return;
    this.#watch = setTimeout(async () => {
      await this.current().catch(() => {});
      this.#watch = undefined;
      this.#keepWatch();
    }, WATCH_EVERY);
    this.#watch.unref?.();
  }

  /** The state, with whatever other processes have paired or revoked. */
  async current(): Promise<Pairing> {
    const { state, file } = await this.#open();
    await file?.read();
    return state;
  }

  async code(): Promise<string> {
    return (await this.link()).code;
  }

  async link(): Promise<Link> {
    const { code, id } = (await this.#open()).state.link();
    const isNew = code !== this.#code;
    this.#code = code;
    if (isNew && this.#options.onCode) {
      clearTimeout(this.#expiry);
      this.#expiry = setTimeout(() => this.#announce(), AFTER_EXPIRY);
      this.#expiry.unref?.();
      this.#options.onCode(code);
    }
    return { code, id };
  }

  async refresh(): Promise<string> {
    (await this.#open()).state.refresh();
    return this.code();
  }

  /** Resolves once the file has the token, or the wrong try. */
  async exchange(attempt: Attempt): Promise<string | undefined> {
    const { state, file } = await this.#open();
    const [work, isJudged] = [() => state.exchange(attempt), () => state.wouldJudge(attempt)];
    if (!isJudged()) return undefined;
    return file ? file.change(work, isJudged) : work();
  }

  async revoke(tokenOrId: string): Promise<boolean> {
    const { state, file } = await this.#open();
    const work = (): boolean => {
      const id = state.revoke(tokenOrId);
      if (id !== undefined) this.#tellRevoked(id);
      return id !== undefined;
    };
    try {
      return Boolean(await (file ? file.change(work) : work()));
    } catch (error) {
      // With no lock or no file to be had, it still ends in this process.
      work();
      throw error;
    }
  }

  #tellRevoked(id: string): void {
    for (const tell of this.#followers.get(id) ?? []) tell();
    queueMicrotask(() => this.#options.onRevoke?.(id));
  }

  /** Calls `tell` when the token with this id is revoked. Returns the function that stops following. */
  follow(id: string, tell: () => void): () => void {
    const own = this.#followers.get(id) ?? new Set();
    this.#followers.set(id, own.add(tell));
    this.#keepWatch();
    return () => void (own.delete(tell) && own.size === 0 && this.#followers.delete(id));
  }
}
