// The guard's DPoP nonces (RFC 9449 §9). Each is a time with a MAC, so none has to be stored.
import { SKEW } from "./spent.ts";

const HMAC = { name: "HMAC", hash: "SHA-256" };
/** One nonce serves for this many seconds, so that most requests cost no signing. */
const STEP = 10;
const bytesOf = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

export class Nonces {
  readonly #secret: string | undefined;
  #key?: CryptoKey;
  #latest?: { second: number; nonce: string };

  /** With no secret, only this process knows its nonces. */
  constructor(secret: string | undefined) {
    if (secret !== undefined && !(secret.length >= 32))
      throw new TypeError("dpop.nonceSecret must have 32 characters or more.");
    this.#secret = secret;
  }

  async current(): Promise<string> {
    const second = Math.floor(Date.now() / 1000 / STEP) * STEP;
    if (this.#latest?.second === second) return this.#latest.nonce;
    const [{ base64url }, key] = [await import("jose"), await this.#macKey()];
    const nonce = `${second}.${base64url.encode(new Uint8Array(await crypto.subtle.sign(HMAC, key, bytesOf(`nonce ${second}`))))}`;
    this.#latest = { second, nonce };
    return nonce;
  }

  /** When it was handed out, if it is one of ours and recent. */
  async timeOf(nonce: unknown): Promise<number | undefined> {
    const [, time, mac] = /^(\d{1,12})\.([\w-]{43})$/.exec(typeof nonce === "string" ? nonce : "") ?? [];
    if (!mac || Math.abs(Date.now() / 1000 - Number(time)) > SKEW) return undefined;
    const [{ base64url }, key] = [await import("jose"), await this.#macKey()];
    const isOurs = await crypto.subtle.verify(
      HMAC,
      key,
      new Uint8Array(base64url.decode(mac)),
      bytesOf(`nonce ${time}`),
    );
    return isOurs ? Number(time) : undefined;
  }

  /** It is made on first use, since a Worker has no randomness while it starts. */
  async #macKey(): Promise<CryptoKey> {
    if (this.#key) return this.#key;
    const secret = this.#secret === undefined ? crypto.getRandomValues(new Uint8Array(32)) : bytesOf(this.#secret);
    const key = await crypto.subtle.importKey("raw", secret, HMAC, false, ["sign", "verify"]);
    this.#key ??= key;
    return this.#key;
  }
}
