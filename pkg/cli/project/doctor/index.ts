// `postern doctor`: checks a running server from outside, and says how to mend each fault.
import { existsSync, readFileSync } from "node:fs";
import { UsageError } from "../../arguments.ts";
import { paint } from "../../terminal.ts";
import { printHelp, readFlags, readNumber, wantsHelp } from "../flags.ts";
import { isLoopback } from "../local/settings.ts";
import type { Client } from "./device.ts";
import { examine, type Result } from "./examine.ts";
import { Patient } from "./patient.ts";
import { isSecure } from "./site.ts";

const usage = "postern doctor URL [--client-id ID] [--wait SECONDS] [--json]";
const HELP = `Usage: ${usage}

Checks the server whose issuer is URL, and ends with 0 if nothing is wrong. It starts one sign-in, and lets it expire.

  --client-id ID  The client to start it as (POSTERN_CLIENT_ID). By default, the first in ./wrangler.toml
  --wait SECONDS  How long to hold a poll (default: 2). Clients ask for 25
  --json          Print the results as JSON

A confidential client's secret is read from POSTERN_CLIENT_SECRET.`;

function readIssuer(typed: string): string {
  const text = typed.includes("://") ? typed : `${isLoopback(`http://${typed}`) ? "http" : "https"}://${typed}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // What plain http does there is one of the checks.
  if (url?.protocol === "http:" && !isLoopback(text)) url.protocol = "https:";
  if (!url || !isSecure(url.href) || url.username || url.password) {
    throw new UsageError(
      "Give the issuer as an https URL, such as https://auth.example.com (http works on loopback only).",
    );
  }
  return url.origin + url.pathname.replace(/\/\.well-known\/[\w-]+/, "").replace(/\/+$/, "");
}

/** Any id will do to see whether a request gets through, so this need not read TOML as Wrangler does. */
function clientOf(named: string | undefined): Client {
  if (named) return { id: named, secret: process.env.POSTERN_CLIENT_SECRET, isGuess: false };
  const config = existsSync("wrangler.toml") ? readFileSync("wrangler.toml", "utf8") : "";
  return { id: /^CLIENTS\b.*?\bid\s*=\s*"([^"]+)"/ms.exec(config)?.[1] ?? "postern-doctor", isGuess: true };
}

function print({ check, verdict, detail, fix }: Result): void {
  const line = `${verdict.padEnd(9)}${check.padEnd(14)}${detail}`;
  console.log(fix ? `${process.stdout.isTTY ? paint("red", line) : line}\n${"Fix: ".padStart(28)}${fix}` : line);
}

export async function doctor(argv: string[], signal: AbortSignal): Promise<number> {
  if (wantsHelp(argv)) return printHelp(HELP);
  const known = { "client-id": "string", wait: "string", json: "boolean" } as const;
  const { flags, words } = readFlags(argv, { usage, known, most: 1 });
  if (!words[0]?.trim()) throw new UsageError(`Name the server. Usage: ${usage}`);
  const examination = {
    issuer: readIssuer(words[0].trim()),
    client: clientOf((flags["client-id"] ?? process.env.POSTERN_CLIENT_ID)?.trim()),
    wait: readNumber("--wait", flags.wait ?? "2", 1, 300),
  };

  const results: Result[] = [];
  for await (const result of examine(new Patient((url, init) => fetch(url, init), signal), examination)) {
    results.push(result);
    if (!flags.json) print(result);
  }
  const faults = results.filter(({ verdict }) => verdict === "fault").length;
  const summary = faults === 0 ? "No fault was found." : `Mend ${faults === 1 ? "that" : "those"}, and run this again.`;
  console.log(flags.json ? JSON.stringify({ ok: faults === 0, results }) : `\n${summary}`);
  return faults === 0 ? 0 : 1;
}
