// Makes and keeps a Worker's first ROOT_SECRET, and refuses a deploy that could replace or drop a live one, which
// would sign everybody out.
import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import type { Live } from "./live.ts";
import { type Binding, isInStore, type Plan } from "./plan.ts";

export const isRoot = ({ name }: Binding): boolean => name === "ROOT_SECRET";

export function checkUpload({ bindings, keeps }: Plan): void {
  if (bindings.some((it) => isRoot(it) && !isInStore(it) && !["secret_text", "inherit"].includes(it.type))) {
    throw new Error(
      "ROOT_SECRET is set as a variable or a binding. Make it a secret, or bind it from a Secrets Store.",
    );
  }
  if (!keeps.includes("secret_text")) {
    throw new Error("unsafe.metadata.keep_bindings would drop ROOT_SECRET. Add secret_text to it.");
  }
}

export function checkAgainstLive({ name, secrets, bindings }: Plan, live: Live): void {
  const [stored, roots] = [bindings.filter(isInStore).find(isRoot), live.bindings.filter(isRoot)];
  if (stored) {
    const isSame = (it: Binding): boolean =>
      isInStore(it) && it.store_id === stored.store_id && it.secret_name === stored.secret_name;
    if (roots.every(isSame)) return;
    throw new Error(
      `"${name}" has another ROOT_SECRET than the Secrets Store's. If both have one value, run "npx wrangler deploy".`,
    );
  }
  if (live.secrets.includes("ROOT_SECRET")) {
    if (!("ROOT_SECRET" in secrets)) return;
    throw new Error(`"${name}" has a ROOT_SECRET, which --secrets-file would replace. Take it out of that file.`);
  }
  if (roots.length > 0) {
    throw new Error(`"${name}" runs with a ROOT_SECRET that is not among its secrets. Make the same value a secret.`);
  }
}

/**
 * Cloudflare never shows a secret again, and a rotation needs it. So it is on disk before it is sent: outside the
 * project, where `git clean` does not reach, and under a name that no other deploy has.
 */
export function makeRootSecret(worker: string): { secret: string; path: string } {
  const { XDG_CONFIG_HOME, APPDATA } = process.env;
  const home = [XDG_CONFIG_HOME, APPDATA].find((it) => it && isAbsolute(it)) ?? join(homedir(), ".config");
  const folder = join(home, "postern-root-secrets");
  const path = join(folder, `${worker.replace(/[^\w-]/g, "_")}-${new Date().toISOString().replace(/[:.]/g, "-")}.env`);
  const secret = randomBytes(32).toString("base64url");
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // Some people keep their settings in Git.
    writeFileSync(join(folder, ".gitignore"), "*\n");
    writeFileSync(path, `ROOT_SECRET=${secret}\n`, { mode: 0o600, flag: "wx", flush: true });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Error(`A new ROOT_SECRET cannot be saved in ${folder} (${code}). Give your own with --secrets-file.`);
  }
  return { secret, path };
}
