// What the Rust client asks of JavaScript: the store, the program's callbacks and keys, the browser, and errors.
import type { Fault, Host } from "../../build/client/core_bg.js";
import type { DevicePrompt } from "../wire.ts";
import { newKey, sign } from "./dpop.ts";
import { AuthFlowError, aborted, messageOf } from "./error.ts";
import type { LoginOptions } from "./options.ts";
import { runtime } from "./runtime/node.ts";
import { acquire } from "./stores/lock.ts";
import type { AuthStore } from "./stores/store.ts";
import { until } from "./waiting.ts";

/** A host serves one call, since it holds that call's lock. */
export function createHost(options: LoginOptions, store: AuthStore, discovered: Host["discovered"] = () => {}): Host {
  const warn = (message: string): void => (options.onWarning ?? console.warn)(message);
  const context = { host: options.host, warn };
  let release: (() => Promise<void>) | undefined;
  return {
    signal: options.signal,
    fetch: async (url, init) => (options.fetch ?? fetch)(url, init),
    load: () => stored("read", () => store.load(context)),
    save: (record) => stored("written", () => store.save(record, context)),
    clear: () => stored("cleared", () => store.clear(context)),
    async lock() {
      release = await stored("locked", () => acquire(store, context));
    },
    unlock: async () => release?.(),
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
      const inner = (cause as { cause?: { code?: string; message?: string } } | undefined)?.cause;
      const reason = inner?.code ?? inner?.message ?? messageOf(cause);
      const advice = (!options.fetch && runtime.networkAdvice(url)) || "Check the address and the connection.";
      return new AuthFlowError("network_error", `Could not reach ${url} (${reason}). ${advice}`, { cause });
    },
  };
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

async function stored<T>(verb: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof AuthFlowError) throw cause;
    throw new AuthFlowError("store_error", `The token store could not be ${verb}: ${messageOf(cause)}`, { cause });
  }
}
