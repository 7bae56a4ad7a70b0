// Checks that the caller holds the key that a token is bound to (RFC 9449 §4.3, §7).
import { Nonces } from "./nonces.ts";
import { type GuardedRequest, header, isUrlOf } from "./request.ts";
import type { Claims } from "./results.ts";
import type { GuardOptions } from "./server.ts";
import { SKEW, SpentProofs } from "./spent.ts";
import { InvalidToken } from "./verify.ts";

export class InvalidProof extends InvalidToken {}

export class NonceNeeded extends InvalidProof {}

export class Proofs {
  readonly #options: GuardOptions;
  readonly #spent: SpentProofs;
  readonly #nonces: Nonces | undefined;

  constructor(options: GuardOptions, spent: SpentProofs = new SpentProofs()) {
    this.#options = options;
    this.#spent = spent;
    this.#nonces = options.dpop?.requireNonce ? new Nonces(options.dpop.nonceSecret) : undefined;
  }

  /** For the next proof, where one is needed. */
  async nonce(): Promise<string | undefined> {
    return this.#nonces?.current();
  }

  async check(request: GuardedRequest, token: string, claims: Claims, hasProof: boolean): Promise<void> {
    const bound = (claims.cnf as { jkt?: unknown } | undefined)?.jkt;
    if (claims.cnf === undefined && !hasProof && !this.#options.dpop?.required) return;
    if (!bound || !hasProof) throw new InvalidToken("Send a DPoP-bound token as Authorization: DPoP, with a proof.");

    const { jwtVerify, EmbeddedJWK, calculateJwkThumbprint, base64url } = await import("jose");
    const hash = async (text: string): Promise<string> =>
      base64url.encode(new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text))));
    const rules = { typ: "dpop+jwt", algorithms: ["ES256", "RS256"], requiredClaims: ["jti", "iat"] };
    const proof = await jwtVerify(header(request, "dpop"), EmbeddedJWK, rules).catch(() => undefined);
    if (!proof || (await calculateJwkThumbprint(proof.protectedHeader.jwk ?? {})) !== bound) {
      throw new InvalidProof("The proof is not a recent one of the token's key.");
    }
    const { htm, htu, ath, jti, nonce, iat = 0 } = proof.payload;
    if (htm !== request.method || ath !== (await hash(token)))
      throw new InvalidProof("The proof is for another request.");
    if (!isUrlOf(request, String(htu), this.#options)) {
      throw new InvalidProof("The proof is for another URL. Behind a proxy, the guard may need publicUrl.");
    }
    // A nonce dates a proof by our own clock, so the client's does not matter (§4.3).
    const madeAt = this.#nonces ? await this.#nonces.timeOf(nonce) : iat;
    if (madeAt === undefined) throw new NonceNeeded("Make the proof again, with the nonce in the DPoP-Nonce header.");
    if (Math.abs(Date.now() / 1000 - madeAt) > SKEW) {
      throw new InvalidProof("The proof must be made within two minutes of now: check the clock.");
    }
    const id = await hash(`${bound} ${jti}`);
    if (!(await (this.#options.dpop?.isFirstUse?.(id, 2 * SKEW) ?? this.#isFirstUse(claims.sub, id, madeAt))))
      throw new InvalidProof("The proof has been used.");
  }

  #isFirstUse(subject: string, id: string, issuedAt: number): boolean {
    const use = this.#spent.spend(subject, id, issuedAt);
    if (use === "too_old") throw new InvalidProof("This account has sent too many proofs. Make a newer one.");
    return use === "first";
  }
}
