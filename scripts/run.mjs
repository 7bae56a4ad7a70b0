// Starts one of the project's commands from a bare clone. It is plain JavaScript because it runs on the machine's
// Node 20, before the Node 24 that Wrangler and the other scripts need has been installed.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const [command, ...args] = process.argv.slice(2);

// The packed package has this one script, as its package.json names it. It is built, and there is nothing to prepare.
if (!existsSync(join(root, "Cargo.toml"))) {
  if (command === "prepare") process.exit(0);
  console.error(`"npm run ${command}" needs a clone, and this is the built package. For a server: postern init DIR`);
  process.exit(1);
}

// npm runs `prepare` at the end of every install, ours included; the command that is installing builds next.
if (command === "prepare" && process.env.POSTERN_INSTALLING) process.exit(0);
// `npm pack` runs it too, with no install before.
if (command !== "prepare" || !existsSync(join(root, "node_modules/node"))) {
  (await import("./packages.mjs")).installPackages(root);
}

const node = join(root, "node_modules/node/bin", process.platform === "win32" ? "node.exe" : "node");
const child = spawn(node, [join(root, "scripts", `${command === "prepare" ? "build" : command}.ts`), ...args], {
  stdio: "inherit",
  env: {
    ...process.env,
    PATH: `${join(root, "node_modules/.bin")}${delimiter}${process.env.PATH}`,
    WRANGLER_SEND_METRICS: "false",
    WRANGLER_HIDE_BANNER: "true",
    CLOUDFLARE_CF_FETCH_ENABLED: "false",
  },
});
process.on("SIGINT", () => child.kill("SIGINT"));
process.on("SIGTERM", () => child.kill("SIGTERM"));
child.on("error", (error) => {
  console.error(`Could not start ${node}: ${error.message}. Run "npm ci" and try again.`);
  process.exit(1);
});
child.on("exit", (code, signal) => process.exit(code ?? 128 + (signal ? constants.signals[signal] : 0)));
