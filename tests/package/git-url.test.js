import assert from "node:assert/strict";
import { appendFileSync, cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { install } from "../harness/consumer.js";
import { folder, launch, output, root } from "../harness/scratch.js";
import { startServer } from "../harness/server.js";

test("installed from a git URL, the package builds itself, signs in, and starts a project on the same commit", async () => {
  const repository = folder();
  const sources = (await output("git", ["ls-files", "--cached", "--others", "--exclude-standard"])).trim().split("\n");
  for (const name of sources.filter((it) => existsSync(join(root, it))))
    cpSync(join(root, name), join(repository, name));
  // The copy's servers are built and not run, and optimising them would take minutes.
  for (const name of ["server", "worker", "server-js"]) {
    appendFileSync(join(repository, "Cargo.toml"), `\n[profile.release.package.postern-${name}]\nopt-level = 0\n`);
  }
  const git = (...args) =>
    output("git", ["-c", "user.name=Test", "-c", "user.email=test@example.com", ...args], { cwd: repository });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]]) await git(...args);

  const { project } = await install(`git+file://${repository}`);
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
