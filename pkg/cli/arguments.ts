// The command line.
import { parseArgs } from "node:util";
import { messageOf } from "../client/error.ts";

export const HELP = `Usage: postern <command> [URL of an API or MCP server] [options]

  login     Sign in, unless you are signed in already
  token     Print an access token, renewed if need be
  status    Say who is signed in
  logout    Revoke the token and forget it
  pair      Show a code and a link that sign a browser in (needs the scope pair)

  --issuer URL      The server (POSTERN_ISSUER). Remembered after login
  --client-id ID    This program's id there (POSTERN_CLIENT_ID). Remembered too
  --scope NAMES     Scopes, with spaces or commas between
  --resource URL    The API that the token is for
  --host NAME       Names the token file's folder (default: postern)
  --device          Sign in with a code, on any device
  --browser         Sign in with this machine's browser
  --force           Sign in again even if you are signed in
  --url URL         The page that a pairing link opens
  --json            Print the result as JSON

A confidential client's secret is read from POSTERN_CLIENT_SECRET.`;

export class UsageError extends Error {}

export interface Flags {
  issuer?: string;
  "client-id"?: string;
  scope?: string[];
  resource?: string;
  host?: string;
  url?: string;
  device?: boolean;
  browser?: boolean;
  force?: boolean;
  json?: boolean;
  help?: boolean;
}

export function readArguments(args: string[]): { command?: string; flags: Flags } {
  const [text, list, flag] = [{ type: "string" }, { type: "string", multiple: true }, { type: "boolean" }] as const;
  const options = {
    issuer: text,
    "client-id": text,
    scope: list,
    resource: text,
    host: text,
    url: text,
    device: flag,
    browser: flag,
    force: flag,
    json: flag,
    help: { type: "boolean", short: "h" },
  } as const;
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    if (positionals.length > 2) throw new Error(`${JSON.stringify(positionals[2])} is one argument too many.`);
    values.resource ??= positionals[1];
    if (values.device && values.browser) throw new Error("Choose --device or --browser, not both.");
    return { command: positionals[0]?.toLowerCase(), flags: values };
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
