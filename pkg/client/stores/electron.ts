// A store in a file that Electron encrypts with a key from the system's key chain.
import { AuthFlowError } from "../error.ts";
import { fileStore } from "./file-store.ts";
import type { FsAuthStoreOptions } from "./fs.ts";
import type { AuthStore } from "./store.ts";

/** Electron's `safeStorage`. The asynchronous methods are used where it has them. */
export interface SafeStorage {
  isEncryptionAvailable?(): boolean;
  encryptString?(text: string): Uint8Array;
  decryptString?(encrypted: Uint8Array): string;
  isAsyncEncryptionAvailable?(): Promise<boolean>;
  encryptStringAsync?(text: string): Promise<Uint8Array>;
  decryptStringAsync?(encrypted: Uint8Array): Promise<{ result: string }>;
  getSelectedStorageBackend?(): string;
}

export function createElectronAuthStore(safeStorage: SafeStorage, options: FsAuthStoreOptions = {}): AuthStore {
  const requireEncryption = async (): Promise<void> => {
    const isAvailable = await (safeStorage.isAsyncEncryptionAvailable?.() ?? safeStorage.isEncryptionAvailable?.());
    // With no key ring, Linux "encrypts" with a password that is in Chromium's source.
    if (isAvailable && safeStorage.getSelectedStorageBackend?.() !== "basic_text") return;
    const advice =
      "safeStorage cannot encrypt. Wait for app.whenReady(); on Linux, start a key ring or use createFsAuthStore.";
    throw new AuthFlowError("store_error", advice);
  };

  return fileStore(options, {
    name: "auth.encrypted.json",
    async encode(document) {
      await requireEncryption();
      const json = JSON.stringify(document);
      const encrypted = await (safeStorage.encryptStringAsync?.(json) ?? safeStorage.encryptString?.(json));
      if (!encrypted) throw new AuthFlowError("invalid_config", "Pass Electron's safeStorage.");
      return JSON.stringify({ version: 1, encrypted: Buffer.from(encrypted).toString("base64") });
    },
    async decode(text) {
      await requireEncryption();
      try {
        const { version, encrypted } = JSON.parse(text);
        if (version !== 1) return null;
        const bytes = Buffer.from(encrypted, "base64");
        return (await safeStorage.decryptStringAsync?.(bytes))?.result ?? safeStorage.decryptString?.(bytes) ?? null;
      } catch (error) {
        // A key chain that is locked for now has not lost the key.
        if (/temporar/i.test(String(error))) throw error;
        return null;
      }
    },
  });
}
