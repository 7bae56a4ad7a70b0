// Installs the OpenID Connect programs that the tests run, and that npm does not have.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ask, cache, installDebianPackages, root, run } from "./shell.ts";

/** Apache with mod_auth_openidc, where Debian puts them. */
export function apache(): { program: string; modules: string } {
  const [program, modules] = ["/usr/sbin/apache2", "/usr/lib/apache2/modules"];
  if (!existsSync(program) || !existsSync(join(modules, "mod_auth_openidc.so"))) {
    installDebianPackages(["apache2-bin", "libapache2-mod-auth-openidc"], "Apache with mod_auth_openidc");
  }
  return { program, modules };
}

/** A Python that has Authlib. */
export function authlibPython(): string {
  const requirements = join(root, "tests/programs/requirements.txt");
  const version = createHash("sha256").update(readFileSync(requirements)).digest("hex").slice(0, 12);
  const folder = join(cache, `authlib-${version}`);
  const [python, done] = [join(folder, "bin/python"), join(folder, "done")];
  if (existsSync(done)) return python;
  if (ask("python3", ["-c", "import ensurepip"]) === undefined)
    installDebianPackages(["python3-venv"], "Python's venv");
  run("python3", ["-m", "venv", "--clear", folder]);
  run(python, ["-m", "pip", "install", "--quiet", "--requirement", requirements]);
  writeFileSync(done, "");
  return python;
}
