// What the stores need of a file system, where a runtime has one.

export interface Files {
  locate(folder: string, name: string): string;
  read(path: string): Promise<string | undefined>;
  write(path: string, text: string, ownsFolder: boolean): Promise<void>;
  remove(path: string): Promise<void>;
  /** Renames the file, and returns its new path. */
  setAside(path: string): Promise<string>;
  withLock<T>(path: string, work: () => Promise<T>): Promise<T>;
}
