// `npm start`: builds what a local server needs, serves the Worker, and signs this terminal in to it.
import { join, resolve } from "node:path";
import { readFlags, wantsHelp } from "../pkg/cli/project/flags.ts";
import { freePort } from "../pkg/cli/project/local/port.ts";
import { isRoutine, requireSound, showMail } from "../pkg/cli/project/local/server.ts";
import { readConfig } from "../pkg/cli/project/local/settings.ts";
import { buildToServe } from "./build.ts";
import { serve } from "./local/server.ts";
import { signIn } from "./local/sign-in.ts";
import { fail, root } from "./shell.ts";

const usage = "npm start -- [--serve-only] [--port N] [--data DIR] [--config FILE.json]";

/** npm runs scripts from the project's root, but a path is meant from where it was typed. */
const typedPath = (path: string): string => resolve(process.env.INIT_CWD ?? ".", path);

async function start(argv: string[]): Promise<void> {
  if (wantsHelp(argv)) return console.log(`Usage: ${usage}`);
  const known = { "serve-only": "boolean", port: "string", data: "string", config: "string" } as const;
  const { flags } = readFlags(argv, { usage, known });
  const config = flags.config === undefined ? {} : readConfig(typedPath(flags.config));
  const data = flags.data === undefined ? join(root, ".postern") : typedPath(flags.data);
  // Asked before the build too, so that nobody waits for that to hear of it.
  const port = (): Promise<number> => freePort(flags.port, "npm start --");
  await port();
  await buildToServe();

  // Beside a sign-in, the audit log would bury the prompt.
  const onLog = (line: string): void => void ((flags["serve-only"] || !isRoutine(line)) && console.log(line));
  const server = await serve({ port: await port(), data, config, onLog, onMail: showMail });
  await requireSound(server);
  console.error(`Postern is serving at ${server.origin}, with its data in ${data}`);
  if (flags["serve-only"]) return;
  await signIn(server, data).catch((error: Error) => console.error(error.message));
  console.error(`\nStill serving. Try ${server.origin}/demo, or stop with Ctrl-C.`);
}

await start(process.argv.slice(2)).catch((error: Error) => fail(error.message));
