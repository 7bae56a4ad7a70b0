// Finds the project's own Wrangler, the Miniflare that comes with it, and a Node that is new enough for both.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import { packageRoot, toolVersions } from "./package.ts";

export interface Tools {
  wrangler: typeof import("wrangler");
  miniflare: typeof import("miniflare");
  /** Wrangler's command. */
  program: string;
}

/** Wrangler fetches nothing that it can do without, and reports nothing unless the operator has said so. */
export const QUIET: NodeJS.ProcessEnv = {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_HIDE_BANNER: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
};

/** The folder of a package of the project, or else of the clone that this is. */
function find(name: string, project: string): string | undefined {
  for (const from of [project, packageRoot]) {
    const places = createRequire(join(from, "any")).resolve.paths(name) ?? [];
    const found = places.map((place) => join(place, name)).find((it) => existsSync(join(it, "package.json")));
    if (found) return found;
  }
  return undefined;
}

function lacking(cause: string): Error {
  const { node, wrangler } = toolVersions();
  return new Error(`${cause} Run: npm install --save-dev --save-exact wrangler@${wrangler} node@${node}`);
}

function wranglerIn(project: string): { folder: string; require: NodeJS.Require } {
  const folder = find("wrangler", project);
  if (!folder) throw lacking("Wrangler is not installed in this project.");
  const manifest = createRequire(join(project, "any")).resolve(join(folder, "package.json"));
  return { folder: dirname(manifest), require: createRequire(manifest) };
}

export function loadTools(project: string): Tools {
  const { folder, require } = wranglerIn(project);
  const tools: Tools = {
    wrangler: require(folder),
    miniflare: require("miniflare"),
    program: join(folder, "bin/wrangler.js"),
  };
  if (!("convertV4MiniflareOptions" in tools.miniflare)) throw lacking("This project's Wrangler is too old.");
  return tools;
}

/** If this Node is too old for Wrangler, runs the whole command again on the project's, and gives its exit status. */
export async function onNewerNode(project: string, signal: AbortSignal): Promise<number | undefined> {
  const wanted: string = wranglerIn(project).require("./package.json").engines.node;
  const least = /[\d.]+/.exec(wanted)?.[0] ?? "0";
  if (process.versions.node.localeCompare(least, "en", { numeric: true }) >= 0) return undefined;

  const folder = find("node", project);
  const node = folder && join(folder, "bin", process.platform === "win32" ? "node.exe" : "node");
  if (!node || !existsSync(node) || process.env.POSTERN_ON_OWN_NODE) {
    throw lacking(`Wrangler needs Node ${least}, this is ${process.versions.node}, and the project has no newer one.`);
  }
  const child = spawn(node, process.argv.slice(1), {
    stdio: "inherit",
    env: { ...process.env, POSTERN_ON_OWN_NODE: "1" },
  });
  signal.addEventListener("abort", () => child.kill(signal.reason));
  const [status, ending] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  return status ?? 128 + constants.signals[ending];
}
