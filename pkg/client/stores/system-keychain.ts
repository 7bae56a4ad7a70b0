// The system's key chain, through `@napi-rs/keyring`.
//
// A locked key chain may wait for ever on a question that nobody sees, and a native call that waits keeps even
// `process.exit` from ending. So each call is made by a child process, which can be killed.
import { execFile } from "node:child_process";
import { createRequire } from "node:module";
import { AuthFlowError } from "../error.ts";
import type { Keychain, KeychainEntry } from "./file-system.ts";

const LIBRARY = "@napi-rs/keyring";

/** On Linux it is held to the Secret Service, since the kernel's key ring forgets at logout. */
const CHILD = `
const { library, verb, service, account, secret } = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
let answer;
try {
  const entry = new (require(library).Entry)(service, account, { linux: { store: "secret-service" } });
  if (verb === "set") entry.setPassword(secret);
  answer = { secret: verb === "delete" ? void entry.deleteCredential() : entry.getPassword() };
} catch (error) {
  answer = { error: String(error.message).split("\\n")[0] };
}
console.log(JSON.stringify(answer));`;

/** One step makes several calls, and need not wait out each of them. */
const REMEMBERED = 2000;
let lastFailure: { error: AuthFlowError; at: number } | undefined;

function failure(what: string): AuthFlowError {
  const error = new AuthFlowError("store_error", `The key chain ${what}`);
  lastFailure = { error, at: performance.now() };
  return error;
}

function libraryPath(): string {
  try {
    // The CommonJS build has no `import.meta`.
    return createRequire(import.meta.url ?? __filename).resolve(LIBRARY);
  } catch {
    throw failure(`needs the optional dependency ${LIBRARY}, which is not installed.`);
  }
}

async function call(verb: keyof Keychain, entry: KeychainEntry, secret?: string): Promise<string | null> {
  if (lastFailure && performance.now() - lastFailure.at < REMEMBERED) throw lastFailure.error;
  const request = JSON.stringify({ library: libraryPath(), verb, ...entry, secret });
  const env = { ...process.env, NODE_OPTIONS: "", ELECTRON_RUN_AS_NODE: "1", BUN_BE_BUN: "1" };
  const options = { env, timeout: entry.timeoutMs, killSignal: "SIGKILL", windowsHide: true } as const;
  const output = await new Promise<string>((resolve, reject) => {
    const child = execFile(process.execPath, ["-e", CHILD], options, (error, stdout) => {
      if (!error) resolve(stdout);
      else if (!error.killed) reject(failure(`could not be asked (${error.signal ?? error.code}).`));
      else reject(failure(`did not answer in ${entry.timeoutMs / 1000} s. If it is locked, unlock it and try again.`));
    });
    // The secret goes by the pipe, where no list of processes shows it.
    child.stdin?.on("error", () => {}).end(request);
  });
  const answer: { secret?: string | null; error?: string } = JSON.parse(output);
  if (answer.error === undefined) return answer.secret ?? null;
  throw failure(`is locked, or there is none (${answer.error}). Unlock or start it, and try again.`);
}

export const keychain: Keychain = {
  get: (entry) => call("get", entry),
  set: (entry, secret) => call("set", entry, secret),
  delete: (entry) => call("delete", entry),
};
