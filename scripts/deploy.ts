// `npm run deploy`: builds what is stale, and runs `postern deploy` on the clone's wrangler.toml.
import { build } from "./build.ts";
import { root } from "./shell.ts";

await build();
process.chdir(root);
process.argv.splice(2, 0, "deploy");
await import(new URL("../dist/cli/main.js", import.meta.url).href);
