// What the library needs of a Worker, which imports its WASM as a module and has no files.
import module from "../../../build/server/core_bg.wasm";
import type { Files } from "../../client/stores/file-system.ts";

export const compiled = (): WebAssembly.Module => module;

export function fileSystem(): Files {
  throw new TypeError("A Worker has no files: leave the file option out.");
}
