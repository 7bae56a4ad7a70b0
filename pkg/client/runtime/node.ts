// Node, Bun, Deno and Electron's main process.
import { injectedChannel, noBrowser } from "../code/channel.ts";
import { files } from "../stores/files.ts";
import { bare, type Runtime } from "./runtime.ts";

function hasBrowser(): boolean {
  const { BROWSER, SSH_CONNECTION, SSH_CLIENT, SSH_TTY, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME } = process.env;
  if (BROWSER?.trim()) return BROWSER.trim().toLowerCase() !== "none";
  if (SSH_CONNECTION || SSH_CLIENT || SSH_TTY) return false;
  return ["darwin", "win32"].includes(process.platform) || Boolean(DISPLAY || WAYLAND_DISPLAY || WSL_DISTRO_NAME);
}

function networkAdvice(url: string): string | undefined {
  const proxy = ["HTTPS_PROXY", "https_proxy"].find((name) => process.env[name]);
  const honoursProxy = process.versions.bun || process.versions.deno || process.env.NODE_USE_ENV_PROXY === "1";
  if (!proxy || honoursProxy || !url.startsWith("https:")) return undefined;
  return (
    `${proxy} is set, which Node's fetch ignores. Set NODE_USE_ENV_PROXY=1 (Node 22.21 or 24), ` +
    "or pass a fetch option that uses the proxy."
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
};
