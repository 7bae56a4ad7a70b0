import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { install } from "../harness/consumer.js";
import { folder, launch, output, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

/**
 * Has Git give each file of a clone the date of its original here. Cargo shares the checkout's target folder, and then
 * does not compile the same sources a second time. Each other step of the build runs.
 */
function keepingDates() {
  const hooks = folder();
  const hook = `#!/bin/sh\ngit ls-files | while read -r name; do touch -c -r "$ORIGINALS/$name" "$name"; done\nexit 0\n`;
  writeFileSync(join(hooks, "post-checkout"), hook, { mode: 0o755 });
  return { ORIGINALS: root, GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: "core.hooksPath", GIT_CONFIG_VALUE_0: hooks };
}

test("installed from a git URL, the package builds itself, signs in, and starts a project on the same commit", async () => {
  const repository = folder();
  const sources = (await output("git", ["ls-files", "--cached", "--others", "--exclude-standard"])).trim().split("\n");
  for (const name of sources.filter((it) => existsSync(join(root, it))))
    cpSync(join(root, name), join(repository, name));
  const git = (...args) =>
    output("git", ["-c", "user.name=Test", "-c", "user.email=test@example.com", ...args], { cwd: repository });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]]) await git(...args);

  // Cargo would find a template here that the clone lacks.
  assert.equal(
    await output("git", ["ls-files", "--others", "--ignored", "--exclude-standard", "crates", "worker", "www"]),
    "",
  );
  const { project } = await install(`git+file://${repository}`, keepingDates());
  const server = await startServer();
  const args = ["login", "--issuer", server.issuer, "--client-id", "cli"];
  const login = launch(join(project, "node_modules/.bin/postern"), args, { env: { XDG_CONFIG_HOME: folder() } });
  await (await server.person()).approve({ user_code: (await login.prints(/[A-Z]{4}-[A-Z]{4}/))[0] });
  assert.match((await login.ended).stdout, /^Signed in as/);

  const made = folder();
  await output(join(project, "node_modules/.bin/postern"), ["init", made, "--yes", "--no-install"]);
  assert.deepEqual(JSON.parse(readFileSync(join(made, "package.json"), "utf8")).dependencies, {
    "@postern/auth": `git+file://${repository}#${(await git("rev-parse", "HEAD")).trim()}`,
  });
});
