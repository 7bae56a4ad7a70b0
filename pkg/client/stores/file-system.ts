// What the stores need of a file system and of a key chain, where a runtime has them.

export interface Files {
  /** The path of a file of `folder`, among the user's settings. */
  locate(folder: string, name: string): string;
  /** The path of `name` in the folder of `path`, from the name that `path` has there. */
  beside(path: string, name: (own: string) => string): string;
  /** The path with every link followed. */
  real(path: string): Promise<string>;
  /** Undefined if there is no file, or nothing in it. */
  read(path: string): Promise<string | undefined>;
  write(path: string, text: string, ownsFolder: boolean): Promise<void>;
  /** Takes room on the disk for the next `write`, and returns the function that gives up what is not used. */
  reserve(path: string, bytes: number): Promise<() => Promise<void>>;
  remove(path: string): Promise<void>;
  /** Renames the file, and returns its new path. */
  setAside(path: string): Promise<string>;
  withLock<T>(path: string, work: () => Promise<T>): Promise<T>;
}

export interface KeychainEntry {
  service: string;
  account: string;
  timeoutMs: number;
}

/** Each fails with `store_error` if there is no key chain, if it is locked, or if it does not answer in time. */
export interface Keychain {
  get(entry: KeychainEntry): Promise<string | null>;
  /** Resolves to what the key chain then holds. */
  set(entry: KeychainEntry, secret: string): Promise<string | null>;
  delete(entry: KeychainEntry): Promise<unknown>;
}
