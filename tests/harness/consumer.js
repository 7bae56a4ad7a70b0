// A project outside the checkout that has installed the packed package, and a person for it to call on.
import { existsSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { folder, listen, output, root } from "./scratch.js";

export const tool = (path) => join(root, "tests/node_modules", path);

/** The dependencies come packed from this checkout's, so that only the tools that a git URL builds with need a registry. */
export async function install(source, variables) {
  const [project, packs] = [folder(), folder()];
  const paths = (await output("npm", ["ls", "--omit=dev", "--all", "--parseable"])).trim().split("\n").slice(1);
  const dependencies = paths.map((path) => join(packs, `${basename(path)}.tgz`));
  for (const [n, path] of paths.entries())
    await output("tar", ["-czf", dependencies[n], "-C", dirname(path), basename(path)]);
  const tarball =
    source ?? join(packs, (await output("npm", ["pack", "--silent", "--pack-destination", packs])).trim());
  writeFileSync(join(project, "package.json"), '{ "name": "consumer", "private": true, "type": "module" }');
  const env = {
    [source ? "npm_config_prefer_offline" : "npm_config_offline"]: "true",
    CARGO_NET_OFFLINE: "true",
    CARGO_TARGET_DIR: join(root, "target"),
    ...variables,
  };
  await output("npm", ["install", "--no-audit", "--no-fund", tarball, ...dependencies], { cwd: project, env });
  if (!existsSync(join(project, "node_modules/@postern/auth/dist"))) throw new Error("The package was not built.");
  return { project, tarball };
}

/** Serves a person's decisions over HTTP, for code in another runtime. */
export function remotePerson(person) {
  return listen(async (request, response) => {
    const [, action, argument] = request.url.split("/").map(decodeURIComponent);
    const result =
      action === "consent" ? await person.consent(argument) : (await person[action]({ user_code: argument })).status;
    response.writeHead(200, { "access-control-allow-origin": "*" }).end(String(result));
  });
}
