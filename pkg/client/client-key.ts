// The key that a client proves itself with (RFC 7523 §2.2). The Rust client writes the assertions.
import { AuthFlowError } from "./error.ts";
import type { ClientCredentialsFlowOptions } from "./options.ts";

type Given = ClientCredentialsFlowOptions["privateKey"];

const ALGORITHMS = [
  { alg: "ES256", name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  { alg: "RS256", name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
];
type Algorithm = (typeof ALGORITHMS)[number];

const bytesOf = (text: string): Uint8Array<ArrayBuffer> => Uint8Array.from(text, (it) => it.charCodeAt(0));

async function importAs(algorithm: Algorithm, given: Given): Promise<CryptoKey | undefined> {
  if (typeof given === "string") {
    // In a variable, line ends are often written as `\n`.
    const body = /BEGIN PRIVATE KEY-+([^-]+)/.exec(given)?.[1]?.replace(/\\[rn]|\s/g, "") ?? "";
    return crypto.subtle.importKey("pkcs8", bytesOf(atob(body)), algorithm, false, ["sign"]);
  }
  if (given && "kty" in given) return crypto.subtle.importKey("jwk", given as JsonWebKey, algorithm, false, ["sign"]);
  const key = given as CryptoKey;
  return key.type === "private" && key.algorithm.name === algorithm.name ? key : undefined;
}

async function open(given: Given): Promise<[CryptoKey, Algorithm]> {
  for (const algorithm of ALGORITHMS) {
    const key = await importAs(algorithm, given).catch(() => undefined);
    if (key) return [key, algorithm];
  }
  const forms = 'PKCS #8 text ("BEGIN PRIVATE KEY"), a JWK or a CryptoKey';
  throw new AuthFlowError("invalid_config", `privateKey must be a private P-256 or RSA key, as ${forms}.`);
}

/** The header of the assertions that the key signs. */
export async function headerOf(given: Given, keyId: string | undefined): Promise<object | undefined> {
  if (!given) return undefined;
  return { alg: (await open(given))[1].alg, kid: keyId ?? (given as { kid?: string }).kid };
}

export async function signAsClient(given: Given, text: string): Promise<Uint8Array> {
  const [key, algorithm] = await open(given);
  return new Uint8Array(await crypto.subtle.sign(algorithm, key, bytesOf(text)));
}
