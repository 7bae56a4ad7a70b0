// The key that DPoP proofs are signed with. The Rust client writes the proofs.
import { AuthFlowError } from "./error.ts";
import type { FlowOptions } from "./options.ts";

const ES256 = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
type Option = FlowOptions["dpop"];

function subtle(): SubtleCrypto {
  if (globalThis.crypto?.subtle) return crypto.subtle;
  throw new AuthFlowError("invalid_config", "There is no WebCrypto here. Give dpop your own { publicJwk, sign }.");
}

/** A private key, to be stored with the token. */
export async function newKey(): Promise<JsonWebKey> {
  return subtle().exportKey("jwk", (await subtle().generateKey(ES256, true, ["sign"])).privateKey);
}

/** The public half of the program's own key. */
export async function ownKey(option: Option): Promise<object | undefined> {
  if (typeof option !== "object") return undefined;
  return "sign" in option ? option.publicJwk : subtle().exportKey("jwk", option.publicKey as CryptoKey);
}

export async function sign(option: Option, key: JsonWebKey, text: string): Promise<Uint8Array> {
  const data = Uint8Array.from(text, (character) => character.charCodeAt(0));
  if (typeof option === "object" && "sign" in option) return new Uint8Array(await option.sign(data));
  const privateKey =
    typeof option === "object"
      ? (option.privateKey as CryptoKey)
      : await subtle().importKey("jwk", key, ES256, false, ["sign"]);
  return new Uint8Array(await subtle().sign(ES256, privateKey, data));
}
