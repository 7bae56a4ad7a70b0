// What the ways to the sign-in page share, and the one that a program brings along.
import type { Begun, Channel } from "../../../build/client/core_bg.js";
import { AuthFlowError } from "../error.ts";
import type { PkceFlowOptions } from "../options.ts";

/** A sign-in that an earlier page began, and the URL that the browser came back to. */
export interface Return {
  begun: Begun;
  callback: string;
}

export function noBrowser(cause?: unknown): AuthFlowError {
  const advice = "No browser could be opened here. Use the device flow, or set BROWSER or openBrowser.";
  return new AuthFlowError("no_browser", advice, { cause });
}

/** For an app with its own scheme, whose `openBrowser` comes back with the callback's URL. */
export function injectedChannel({ openBrowser, redirectUri }: PkceFlowOptions): Channel {
  if (!openBrowser) throw noBrowser();
  if (!redirectUri) throw new AuthFlowError("invalid_config", "Set redirectUri, such as com.example.app:/callback.");
  return {
    redirectUri,
    async visit({ url }) {
      const result = await openBrowser(url, redirectUri);
      const callback = typeof result === "string" ? result : (result as { url?: unknown } | null | undefined)?.url;
      if (typeof callback === "string") return callback;
      throw new AuthFlowError("aborted", "The browser was closed, or openBrowser did not give the callback's URL.");
    },
    async close() {},
  };
}
