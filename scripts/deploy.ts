// `npm run deploy`: builds what is stale, and runs `postern deploy` on the clone's wrangler.toml.
import { readArguments } from "../pkg/cli/project/deploy/arguments.ts";
import { HELP } from "../pkg/cli/project/deploy/index.ts";
import { printHelp, wantsHelp } from "../pkg/cli/project/flags.ts";
import { build } from "./build.ts";
import { fail, root } from "./shell.ts";

// Nobody should wait for a build to hear these.
if (wantsHelp(process.argv)) process.exit(printHelp(HELP));
try {
  readArguments(process.argv.slice(2));
} catch (error) {
  fail(`Nothing was deployed. ${(error as Error).message}`);
}

await build();
process.chdir(root);
process.argv.splice(2, 0, "deploy");
await import(new URL("../dist/cli/main.js", import.meta.url).href);
