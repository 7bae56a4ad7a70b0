// Node, Bun, Deno and Electron's main process.
import { injectedChannel, noBrowser } from "../code/channel.ts";
import { fetchThroughProxy, proxyAdvice } from "../proxy/variables.ts";
import { files } from "../stores/files.ts";
import { bare, type Runtime } from "./runtime.ts";

function hasBrowser(): boolean {
  const { BROWSER, SSH_CONNECTION, SSH_CLIENT, SSH_TTY, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME } = process.env;
  if (BROWSER?.trim()) return BROWSER.trim().toLowerCase() !== "none";
  if (SSH_CONNECTION || SSH_CLIENT || SSH_TTY) return false;
  return ["darwin", "win32"].includes(process.platform) || Boolean(DISPLAY || WAYLAND_DISPLAY || WSL_DISTRO_NAME);
}

function networkAdvice(url: string, reason: string): string | undefined {
  if (!/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_UNTRUSTED/.test(reason)) {
    return /CERT_(NOT_YET_VALID|HAS_EXPIRED)/.test(reason) ? "Check this machine's clock." : proxyAdvice(url);
  }
  return (
    "Its certificate is not trusted. If a proxy or your company signs it, " +
    "set NODE_EXTRA_CA_CERTS to the file that has that authority's certificate."
  );
}

export const runtime: Runtime = {
  ...bare,
  async instantiate(imports) {
    // A stored token needs none of it, so it is not parsed with the rest.
    const { default: base64 } = await import("../../../build/client/base64.js");
    // Synchronous: V8 compiles each function on its first call, and a turn of the event loop would cost more.
    return new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(base64, "base64")), imports).exports;
  },
  print: (line) => console.error(line),
  fetch: (input, init) => fetchThroughProxy(fetch, input, init),
  networkAdvice,
  hasBrowser,
  async channel(options) {
    const { redirectUri, openBrowser } = options;
    if (redirectUri && !/^http:\/\/(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?(\/|$)/i.test(redirectUri)) {
      return injectedChannel(options);
    }
    if (!openBrowser && !hasBrowser()) throw noBrowser();
    return (await import("../code/loopback.ts")).loopbackChannel(options);
  },
  terminal: (signal) =>
    process.stdin?.isTTY && process.stderr.isTTY
      ? async ({ wasWrong }) => (await import("../device/terminal.ts")).askForDigits(wasWrong, signal)
      : undefined,
  files: () => files,
  keychain: async () => (await import("../stores/system-keychain.ts")).keychain,
};
