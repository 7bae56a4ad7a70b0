// Signing in from a web page: by leaving it and coming back, or in a popup.
import type { Begun, Channel } from "../../../build/client/core_bg.js";
import { AuthFlowError } from "../error.ts";
import type { PkceFlowOptions } from "../options.ts";
import type { Return } from "./channel.ts";

const IN_POPUP = "postern:popup";
const ANSWER = ["code", "state", "iss", "error", "error_description", "error_uri", "session_state", "scope"];

const keyOf = (options: PkceFlowOptions): string =>
  `postern:pending:${options.issuer ?? options.tokenEndpoint ?? options.resource} ${options.clientId}`;

const redirectUriOf = ({ redirectUri }: PkceFlowOptions): string =>
  redirectUri?.startsWith("/") ? location.origin + redirectUri : (redirectUri ?? location.origin + location.pathname);

const isAnswer = ({ searchParams }: URL): boolean =>
  searchParams.has("state") && (searchParams.has("code") || searchParams.has("error"));

export function redirectChannel(options: PkceFlowOptions): Channel {
  return {
    redirectUri: redirectUriOf(options),
    async visit(begun) {
      sessionStorage.setItem(keyOf(options), JSON.stringify({ version: 1, ...begun, from: location.href }));
      location.assign(begun.url);
      // The page is only still here to hear this if the person came back with the Back button.
      return new Promise((_, reject) => {
        const cameBack = ({ persisted }: PageTransitionEvent): void => {
          if (persisted) reject(new AuthFlowError("aborted", "The sign-in page was left. Sign in again."));
        };
        addEventListener("pageshow", cameBack);
      });
    },
    async close() {},
  };
}

/** If this page is the return from a sign-in: what was kept for it, with the answer taken out of the address bar. */
export async function takeReturn(options: PkceFlowOptions): Promise<Return | undefined> {
  const url = new URL(location.href);
  if (!isAnswer(url)) return undefined;
  // The opener reads the answer and closes this window.
  if (sessionStorage.getItem(IN_POPUP)) return new Promise(() => {});
  const kept = sessionStorage.getItem(keyOf(options));
  if (kept === null) return undefined;
  sessionStorage.removeItem(keyOf(options));
  const begun: Begun & { from: string } = JSON.parse(kept);
  for (const name of ANSWER) url.searchParams.delete(name);
  const callback = location.href;
  history.replaceState(history.state, "", new URL(begun.from).pathname === url.pathname ? begun.from : url);
  return { begun, callback };
}

/** The window opens before any request is made, while the browser still counts it as the person's click. */
export function popupChannel(options: PkceFlowOptions): Channel {
  const popup = window.open("", "_blank", "popup,width=520,height=720");
  if (!popup) throw new AuthFlowError("no_browser", "The popup was blocked. Start the sign-in from a click.");
  popup.sessionStorage.setItem(IN_POPUP, "1");
  let timer: ReturnType<typeof setInterval> | undefined;
  const visible = (): URL | undefined => {
    try {
      return new URL(popup.location.href);
    } catch {
      return undefined; // It is on another origin.
    }
  };
  return {
    redirectUri: redirectUriOf(options),
    visit: ({ url }) =>
      new Promise((resolve, reject) => {
        popup.location.href = url;
        timer = setInterval(() => {
          const at = visible();
          if (at && isAnswer(at)) resolve(at.href);
          else if (popup.closed) reject(new AuthFlowError("aborted", "The popup was closed. Sign in again."));
        }, 50);
      }),
    async close() {
      clearInterval(timer);
      popup.close();
    },
  };
}
