// What differs between runtimes. The source imports `node.ts`; the build puts a sibling in its place for the others.
import type { Channel } from "../../../build/client/core_bg.js";
import type { Return } from "../code/channel.ts";
import { AuthFlowError } from "../error.ts";
import type { DeviceFlowOptions, PkceFlowOptions } from "../options.ts";
import type { Files, Keychain } from "../stores/file-system.ts";

export interface Runtime {
  instantiate(imports: WebAssembly.Imports): Promise<WebAssembly.Exports>;
  print(line: string): void;
  /** The runtime's own, with whatever it needs to honour the proxy variables. */
  fetch: typeof fetch;
  /** The likely cause of a failed request, where the runtime hides it. `reason` is as much as it said. */
  networkAdvice(url: string, reason: string): string | undefined;
  absolute(url: string): string;
  hasBrowser(): boolean;
  channel(options: PkceFlowOptions): Promise<Channel>;
  takeReturn?(options: PkceFlowOptions): Promise<Return | undefined>;
  /** A way to ask for the digits of a far approval, if a person is at a terminal. */
  terminal(signal: AbortSignal | undefined): DeviceFlowOptions["onConfirmation"];
  files(): Files;
  keychain(): Promise<Keychain>;
}

function noFiles(): never {
  const advice = "This runtime has no files. Use createWebAuthStore or createKeyValueAuthStore.";
  throw new AuthFlowError("invalid_config", advice);
}

/** What a runtime with no files and no browser of its own does. */
export const bare: Omit<Runtime, "instantiate" | "channel"> = {
  print: (line) => console.log(line),
  fetch: (input, init) => fetch(input, init),
  networkAdvice: () => undefined,
  absolute: (url) => url,
  hasBrowser: () => false,
  terminal: () => undefined,
  files: noFiles,
  keychain: noFiles,
};
