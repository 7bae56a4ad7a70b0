// `postern dev`: serves the project on this machine, with its mail in the terminal.
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { paint } from "../terminal.ts";
import { printHelp, readFlags, wantsHelp } from "./flags.ts";
import { freePort } from "./local/port.ts";
import { isRoutine, type LocalServer, requireSound, serve, showMail } from "./local/server.ts";
import { readConfig } from "./local/settings.ts";
import { shellWord } from "./programs.ts";
import { scratchFolder } from "./scratch.ts";
import { loadTools, onNewerNode, type Tools } from "./tools.ts";
import { complaintOf, findConfig, Wrangler } from "./wrangler.ts";

const usage = "postern dev [--port N] [--data DIR] [--config FILE.json] [--audit]";
const HELP = `Usage: ${usage}

Serves the project in this folder at http://localhost:8787. Any address may sign in, and mail is printed.

  --port N            Another port. The issuer follows it
  --data DIR          Where accounts, mail and the root secret are kept (default: .postern)
  --config FILE.json  Settings that replace those of wrangler.toml and .dev.vars
  --audit             Print the audit log too`;

/** The project's own entry, as a deploy would bundle it. */
async function bundle(tools: Tools, project: string, signal: AbortSignal): Promise<string> {
  const into = scratchFolder(signal);
  const wrangler = new Wrangler(tools, { cwd: project, envFiles: [] }, signal);
  const ended = await wrangler.ask(["deploy", "--dry-run", `--outdir=${into}`]);
  const main = readdirSync(into).find((name) => name.endsWith(".js"));
  if (ended.status !== 0 || !main) throw new Error(`Wrangler could not bundle the project. ${complaintOf(ended)}`);
  return join(into, main);
}

function welcome({ origin, issuer, clientId }: LocalServer, data: string): string {
  const serving = `Postern is serving at ${origin}, with its data in ${data}`;
  if (clientId === undefined) return `${serving}\nNobody can sign in until CLIENTS lists a client.`;
  // The name `postern` on npm is somebody else's, so npx must never fetch it.
  const line = `npx --no-install postern login --issuer ${shellWord(issuer)} --client-id ${shellWord(clientId)}`;
  return `${serving}\n\nSign in from another terminal in this folder:\n\n  ${paint("cyan", line)}\n\nAny email address will do, and its mail is printed here. Stop with Ctrl-C.`;
}

export async function dev(argv: string[], signal: AbortSignal): Promise<number> {
  if (wantsHelp(argv)) return printHelp(HELP);
  const known = { port: "string", data: "string", config: "string", audit: "boolean" } as const;
  const { flags } = readFlags(argv, { usage, known });
  const [project, data] = [process.cwd(), resolve(flags.data ?? ".postern")];
  const config = flags.config === undefined ? {} : readConfig(resolve(flags.config));
  const port = await freePort(flags.port, process.env.npm_lifecycle_event === "dev" ? "npm run dev --" : "postern dev");
  const status = await onNewerNode(project, signal);
  if (status !== undefined) return status;

  const tools = loadTools(project);
  const server = await serve(tools, findConfig(tools, project), {
    ...{ port, data, config, main: await bundle(tools, project, signal), onMail: showMail },
    onLog: (line) => void ((flags.audit || !isRoutine(line)) && console.log(line)),
  });
  await requireSound(server);
  console.error(welcome(server, data));
  if (!signal.aborted) await once(signal, "abort");
  await server.miniflare.dispose();
  return 0;
}
