// `postern init`: writes a project that serves and deploys the built Worker, with no Rust.
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { messageOf } from "../../../client/error.ts";
import { UsageError } from "../../arguments.ts";
import { paint } from "../../terminal.ts";
import { printHelp, readFlags, wantsHelp } from "../flags.ts";
import { shellWord } from "../programs.ts";
import { canAsk } from "../questions.ts";
import { answersFor } from "./answers.ts";
import { filesOf } from "./files.ts";
import { npm } from "./npm.ts";
import { sourceOfPackage } from "./source.ts";

const usage = "postern init DIR [--yes] [--name NAME] [--client-id ID] [--issuer URL] [--admin EMAIL] [--no-install]";
const HELP = `Usage: ${usage}

Writes a server's project into DIR, which must be new or empty, and installs its packages.

  --yes           Ask nothing, and take the usual answer where no flag gives one
  --name NAME     The service's name on the pages (default: from DIR)
  --client-id ID  The id of your program (default: from the name)
  --issuer URL    The server's public URL, if you know it yet
  --admin EMAIL   The first admin
  --no-install    Only write the files`;

/** A new repository counts as empty, and so does a folder that a file manager has looked at. */
function requireEmpty(folder: string): void {
  if (!existsSync(folder)) return;
  if (!statSync(folder).isDirectory()) throw new Error(`${folder} is a file. Name a new or empty folder.`);
  const [first] = readdirSync(folder).filter((name) => ![".git", ".DS_Store", "Thumbs.db"].includes(name));
  if (first) throw new Error(`${folder} is not empty: it has ${JSON.stringify(first)}. Name a new or empty folder.`);
}

/** Writes all of the files or none, and none over another. */
function writeAll(folder: string, files: Record<string, string | Buffer>): void {
  const written: string[] = [];
  try {
    for (const [name, content] of Object.entries(files)) {
      const path = join(folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content, { flag: "wx" });
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path, { force: true });
    throw new Error(`Could not write into ${folder} (${(error as NodeJS.ErrnoException).code}). Name another folder.`);
  }
}

export async function init(argv: string[], signal: AbortSignal): Promise<number> {
  if (wantsHelp(argv)) return printHelp(HELP);
  const texts = { name: "string", "client-id": "string", issuer: "string", admin: "string" } as const;
  const known = { ...texts, yes: "boolean", "no-install": "boolean" } as const;
  const { flags, words } = readFlags(argv, { usage, known, most: 1 });
  if (!words[0]?.trim()) throw new UsageError(`Name the project's folder. Usage: ${usage}`);
  const folder = resolve(words[0]);
  requireEmpty(folder);
  if (!flags.yes && !canAsk()) throw new UsageError("There is no terminal to ask in. Add --yes to ask nothing.");

  const answers = await answersFor(folder, flags, flags.yes ? undefined : signal);
  const { spec, tarball } = await sourceOfPackage(signal);
  writeAll(folder, { ...filesOf(answers, spec), ...(tarball && { [tarball.path]: tarball.bytes }) });
  console.error(`Wrote the project to ${folder}`);

  if (!flags["no-install"]) {
    const title = spec.startsWith("git")
      ? "Installing its packages, which compiles Postern"
      : "Installing its packages";
    await npm(title, ["install", "--include=dev"], folder, signal).catch((error: unknown) => {
      throw new Error(`${messageOf(error)} The project is written: run "npm install" in ${folder}`);
    });
  }
  const way = relative(".", folder);
  const next = [way && `cd ${shellWord(way)}`, flags["no-install"] && "npm install", "npm run dev"].filter(Boolean);
  console.error(`\nNext:\n\n  ${paint("cyan", next.join(" && "))}\n`);
  return 0;
}
