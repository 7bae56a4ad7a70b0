// What the Rust client asks of JavaScript: the store, the program's callbacks and keys, the browser, and errors.
import type { Fault, Host } from "../../build/client/core_bg.js";
import type { DevicePrompt } from "../wire.ts";
import { signAsClient } from "./client-key.ts";
import { newKey, sign } from "./dpop.ts";
import { AuthFlowError, aborted, messageOf } from "./error.ts";
import type { AnyOptions, LoginOptions } from "./options.ts";
import { runtime } from "./runtime/node.ts";
import { accessTo } from "./stores/access.ts";
import type { AuthStore } from "./stores/store.ts";
import { until } from "./waiting.ts";

/** A host serves one call, since it holds that call's lock. */
export function createHost(options: AnyOptions, store: AuthStore, discovered: Host["discovered"] = () => {}): Host {
  // A sign-in looks at the store before it prompts and again before it saves, and need not say the same thing twice.
  const said = new Set<string>();
  const warn = (message: string): void => {
    if (said.has(message)) return;
    said.add(message);
    (options.onWarning ?? console.warn)(message);
  };
  return {
    ...accessTo(store, { host: options.host, warn }),
    signal: options.signal,
    fetch: async (url, init) => (options.fetch ?? runtime.fetch)(url, init),
    signAsClient: (data) => signAsClient(options.privateKey, data),
    assertion: (audience) => until(Promise.resolve(options.assertion?.({ audience }) ?? ""), options.signal),
    sign: (key, data) => sign(options.dpop, key, data),
    newKey,
    codeIssued: (prompt) => (options.onCodeIssued ?? showCode)(prompt),
    get canConfirm() {
      return typeof asker(options) === "function";
    },
    async confirmation(wasWrong) {
      const answer = await until(Promise.resolve(asker(options)?.({ wasWrong })), options.signal);
      if (typeof answer === "string") return answer;
      if (answer == null) throw new AuthFlowError("aborted", "No confirmation code was given.");
      throw new AuthFlowError("invalid_config", "onConfirmation must return text: a number loses its first zeros.");
    },
    slowDown: (interval) => options.onSlowDown?.(interval),
    warn,
    discovered,
    hasBrowser: () => options.openBrowser !== undefined || runtime.hasBrowser(),
    openChannel: () => runtime.channel(options),
    describe,
    errorOf: ({ code, advice, status }) => new AuthFlowError(code, advice, { status }),
    aborted: () => aborted(options.signal),
    unreachable(url, cause) {
      if (cause instanceof AuthFlowError && cause.code === "invalid_config") return cause;
      const reason = reasonOf(cause);
      const advice = (!options.fetch && runtime.networkAdvice(url, reason)) || "Check the address and the connection.";
      return new AuthFlowError("network_error", `Could not reach ${url} (${reason}). ${advice}`, { cause });
    },
  };
}

/** `fetch` fails with a word that says nothing, and has the reason among its causes. */
function reasonOf(error: unknown): string {
  let inner = error as { cause?: unknown; code?: unknown } | undefined;
  for (let depth = 0; depth < 4 && inner?.cause; depth += 1) inner = inner.cause;
  const code = inner === error || inner?.code === "UND_ERR_ABORTED" ? undefined : inner?.code;
  return typeof code === "string" ? code : messageOf(inner);
}

function asker(options: LoginOptions): LoginOptions["onConfirmation"] {
  return options.onConfirmation ?? runtime.terminal(options.signal);
}

function showCode({ user_code, verification_uri, verification_uri_complete }: DevicePrompt): void {
  runtime.print(`To sign in, open ${verification_uri_complete ?? verification_uri} and enter the code ${user_code}`);
}

/** Whatever else a program's callback throws ends the flow, as a cancellation does. */
function describe(thrown: unknown): Fault {
  if (!(thrown instanceof AuthFlowError)) return { code: "aborted", advice: messageOf(thrown) };
  return { code: thrown.code, advice: thrown.message.slice(`${thrown.code}: `.length) };
}
