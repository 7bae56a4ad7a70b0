// What the library needs of Node. The build puts `workerd.ts` in this file's place for Workers.
import base64 from "../../../build/server/base64.js";
import type { Files } from "../../client/stores/file-system.ts";
import { files } from "../../client/stores/files.ts";

export const compiled = (): WebAssembly.Module => new WebAssembly.Module(Buffer.from(base64, "base64"));
export const fileSystem = (): Files => files;
