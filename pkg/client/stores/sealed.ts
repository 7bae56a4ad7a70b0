// A file that is encrypted with a key of its own, which the system's key chain holds. It is a stored format.
import { AuthFlowError } from "../error.ts";
import { runtime } from "../runtime/node.ts";
import type { Format } from "./file-store.ts";
import type { KeychainEntry } from "./file-system.ts";
import { SEALED_FILE } from "./names.ts";
import { type AuthRecord, parseDocument } from "./store.ts";

/** `service` and `account` name the key. The record is too long for some key chains, which is why it is not there. */
interface Sealed {
  version: 1;
  service: string;
  account: string;
  iv: string;
  encrypted: string;
  /** The real path of the file whose key this is. A copy only borrows the key. Without it, the key is the file's own. */
  owner?: string;
  /** What `originsOf` says of the record, for a reader who can then do without the key. Nothing vouches for it. */
  origins?: string[];
}

/** The key is not there, or the key chain cannot be asked. The file is as good as it was. */
export class KeyOutOfReach extends AuthFlowError {}

const CIPHER = "AES-GCM";
const random = (bytes: number): Uint8Array<ArrayBuffer> => crypto.getRandomValues(new Uint8Array(bytes));
const toText = (bytes: ArrayBuffer | Uint8Array): string => Buffer.from(new Uint8Array(bytes)).toString("base64");
const toBytes = (text: string): Uint8Array<ArrayBuffer> => new Uint8Array(Buffer.from(text, "base64"));

function parse(text: string | undefined): Sealed | undefined {
  const fields = parseDocument(text ?? "");
  const isWhole = ["service", "account", "iv", "encrypted"].every((name) => typeof fields?.[name] === "string");
  return isWhole ? (fields as unknown as Sealed) : undefined;
}

const isOwnedBy = (path: string, { owner }: Sealed): boolean => (owner ?? path) === path;

/** Of the server and the resource that a record is for. */
export function originsOf({ endpoint, resource, learnt }: Partial<AuthRecord>): string[] {
  const urls = [endpoint, resource, learnt?.url].map(String).filter((url) => URL.canParse(url));
  return [...new Set(urls.map((url) => new URL(url).origin))];
}

/** Undefined if the file does not say. */
export function originsInSealed(text: string | undefined): string[] | undefined {
  const origins = parse(text)?.origins;
  return Array.isArray(origins) ? origins.map(String) : undefined;
}

export function sealedFormat(timeoutMs = 10_000): Format {
  const keys = new Map<string, CryptoKey>();
  const entryOf = ({ service, account }: Pick<Sealed, "service" | "account">): KeychainEntry => ({
    service,
    account,
    timeoutMs,
  });

  const keyOf = async (entry: KeychainEntry, isNew = false): Promise<CryptoKey> => {
    const known = keys.get(entry.account);
    if (known) return known;
    const keychain = await runtime.keychain();
    const secret = await (isNew ? keychain.set(entry, toText(random(32))) : keychain.get(entry)).catch(
      (cause: Error) => {
        throw new KeyOutOfReach("store_error", cause.message.replace("store_error: ", ""), { cause });
      },
    );
    if (secret === null || toBytes(secret).length !== 32) {
      const advice = "Unlock the key chain that has it, or sign out and in again.";
      throw new KeyOutOfReach("store_error", `The key chain does not have the token file's key. ${advice}`);
    }
    const key = await crypto.subtle.importKey("raw", toBytes(secret), CIPHER, false, ["encrypt", "decrypt"]);
    keys.set(entry.account, key);
    return key;
  };

  return {
    name: SEALED_FILE,
    async encode(document, { path, before, host }) {
      // Each file names its own key, so two processes that make one at once cannot overwrite each other's.
      const [owner, found] = [await runtime.files().real(path), parse(before)];
      const old = found && isOwnedBy(owner, found) ? found : undefined;
      const entry = entryOf(old ?? { service: host ?? "postern", account: `token file ${crypto.randomUUID()}` });
      const [key, iv] = [await keyOf(entry, !old), random(12)];
      const encrypted = await crypto.subtle.encrypt({ name: CIPHER, iv }, key, Buffer.from(JSON.stringify(document)));
      const { service, account } = entry;
      const sealed: Sealed = {
        version: 1,
        service,
        account,
        owner,
        origins: originsOf(document),
        iv: toText(iv),
        encrypted: toText(encrypted),
      };
      return `${JSON.stringify(sealed, null, 2)}\n`;
    },
    async decode(text) {
      const sealed = parse(text);
      if (!sealed) return null;
      const key = await keyOf(entryOf(sealed));
      return crypto.subtle.decrypt({ name: CIPHER, iv: toBytes(sealed.iv) }, key, toBytes(sealed.encrypted)).then(
        (json) => Buffer.from(json).toString(),
        () => null,
      );
    },
    async discard(text, { path, before }) {
      const sealed = parse(text);
      if (!sealed || sealed.account === parse(before)?.account) return;
      if (!isOwnedBy(await runtime.files().real(path), sealed)) return;
      // A key that is left behind opens nothing.
      await (await runtime.keychain()).delete(entryOf(sealed)).catch(() => {});
    },
  };
}
