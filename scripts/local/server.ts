// The clone's own Worker as a local server, with the demo page beside it.
import { join } from "node:path";
import { type LocalOptions, type LocalServer, serve as serveConfig } from "../../pkg/cli/project/local/server.ts";
import { loadTools } from "../../pkg/cli/project/tools.ts";
import { root } from "../shell.ts";
import { demoWorker } from "./demo.ts";

export { modulesOf } from "../../pkg/cli/project/local/workerd.ts";

export function serve(options: LocalOptions): Promise<LocalServer> {
  return serveConfig(loadTools(root), join(root, "wrangler.toml"), { companion: demoWorker, ...options });
}
