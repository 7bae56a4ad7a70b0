// Checks that the caller holds the key that a token is bound to (RFC 9449 §4.3, §7).
import { type GuardedRequest, header, pathOf, resourcesOf } from "./request.ts";
import type { Claims } from "./results.ts";
import type { GuardOptions } from "./server.ts";
import { SKEW, SpentProofs } from "./spent.ts";
import { InvalidToken } from "./verify.ts";

export class InvalidProof extends InvalidToken {}

export class Proofs {
  readonly #options: GuardOptions;
  readonly #spent: SpentProofs;

  constructor(options: GuardOptions, spent: SpentProofs = new SpentProofs()) {
    this.#options = options;
    this.#spent = spent;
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
    const { htm, htu, ath, jti, iat = 0 } = proof.payload;
    if (
      htm !== request.method ||
      !this.#isTarget(request, htu) ||
      ath !== (await hash(token)) ||
      Math.abs(Date.now() / 1000 - iat) > SKEW
    ) {
      throw new InvalidProof("The proof is for another request.");
    }
    const id = await hash(`${bound} ${jti}`);
    if (!(await (this.#options.dpop?.isFirstUse?.(id, 2 * SKEW) ?? this.#isFirstUse(claims.sub, id, iat))))
      throw new InvalidProof("The proof has been used.");
  }

  #isFirstUse(subject: string, id: string, issuedAt: number): boolean {
    const use = this.#spent.spend(subject, id, issuedAt);
    if (use === "too_old") throw new InvalidProof("This account has sent too many proofs. Make a newer one.");
    return use === "first";
  }

  /** Behind a proxy a request's own URL is not the one that was asked for, so the audience gives the origin. */
  #isTarget(request: GuardedRequest, htu: unknown): boolean {
    const [named] = resourcesOf(String(htu)).map((url) => new URL(url));
    const origins = resourcesOf([this.#options.audience, request.url ?? ""].flat()).map((url) => new URL(url).origin);
    return named !== undefined && origins.includes(named.origin) && named.pathname === pathOf(request);
  }
}
