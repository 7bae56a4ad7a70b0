// Pairing for a tool on Node. The methods know no transport; `handler` and `verifyUpgrade` put them on HTTP.

import type { PairingServerOptions, TrustedBrowser } from "./options.ts";
import { Origins } from "./origins.ts";
import { pairingRoutes } from "./routes.ts";
import { Trust } from "./trust.ts";
import { type Upgrade, upgradeOf } from "./upgrade.ts";

export interface PairingServer {
  /** The code that works now. */
  getTempAuthCode(): Promise<string>;
  /** A new code, and some tries at it that no delay applies to. */
  refreshTempAuthCode(): Promise<string>;
  /** `origin` (or any URL) with the code in its query, and an id that takes it past whatever a guesser has done. */
  buildOtpAuthUrl(origin: string): Promise<string>;
  /**
   * A token, or null alike for a wrong, expired or used code and during a delay. `address` is the socket's, and
   * `pairingId` the link's `postern_pairing`.
   */
  exchangeTempAuthCode(
    code: string,
    browser?: { ua?: string; origin?: string; address?: string; pairingId?: string },
  ): Promise<string | null>;
  verifyAuthToken(token: string): Promise<boolean>;
  /** Takes a token, or an id from the list. True if it was trusted. */
  revokeAuthToken(tokenOrId: string): Promise<boolean>;
  listAuthTokens(): Promise<TrustedBrowser[]>;
  /** Serves `/pair/exchange` and `/pair/events`, under any prefix. */
  handler(request: Request): Promise<Response>;
  /**
   * The token's id if a WebSocket upgrade may go ahead, and otherwise null. The token is the subprotocol
   * `postern.token.<token>`, or with `query`, the parameter `postern_token`. Answer with the subprotocol `postern`.
   */
  verifyUpgrade(request: Upgrade, options?: { query?: boolean }): Promise<string | null>;
}

export function createPairingServer(options: PairingServerOptions = {}): PairingServer {
  const [trust, origins] = [new Trust(options), new Origins(options)];
  const idOf = async (token: unknown): Promise<string | undefined> =>
    options.auth === false ? "anyone" : (await trust.current()).find(String(token));
  const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

  const exchangeTempAuthCode: PairingServer["exchangeTempAuthCode"] = async (code, browser) => {
    const [ua, origin] = [text(browser?.ua), text(browser?.origin)];
    if (!origins.lists(origin)) return null;
    if (options.auth === false) return "anyone";
    const [address, pairing_id] = [text(browser?.address), text(browser?.pairingId)];
    const token = await trust.exchange({ code: String(code), pairing_id, ua, origin, address });
    await trust.code();
    return token ?? null;
  };

  return {
    exchangeTempAuthCode,
    getTempAuthCode: () => trust.code(),
    refreshTempAuthCode: () => trust.refresh(),
    async buildOtpAuthUrl(origin) {
      const url = new URL(origin);
      const { code, id } = await trust.link();
      url.searchParams.set(options.otpParam ?? "postern_otp", code);
      if (options.auth !== false) url.searchParams.set("postern_pairing", id);
      return url.href;
    },
    verifyAuthToken: async (token) => (await idOf(token)) !== undefined,
    revokeAuthToken: (tokenOrId) => trust.revoke(String(tokenOrId)),
    listAuthTokens: async () => (await trust.current()).trusted(),
    handler: pairingRoutes({ origins, trust, idOf, exchange: exchangeTempAuthCode }),
    async verifyUpgrade(request, { query = false } = {}) {
      const { caller, token } = upgradeOf(request, query);
      return (origins.admits(caller) && (await idOf(token))) || null;
    },
  };
}
