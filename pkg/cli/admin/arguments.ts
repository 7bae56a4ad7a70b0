// The command line of `postern admin`.
import { parseArgs } from "node:util";
import { messageOf } from "../../client/error.ts";
import { UsageError } from "../arguments.ts";

export const HELP = `Usage: postern admin <command> [options]

Sign in first, with: postern login --scope postern:admin

  overview                     What needs attention, and the last days' sign-ins
  users [list] [TEXT]          List them, or those whose address begins with TEXT or is at that domain
  users show USER              USER is an id or an address
  users invite ADDRESS [ROLE...]
  users roles USER [ROLE...]   Give exactly these
  users disable|enable|delete|reset-mfa|reset-password USER
  users revoke USER [ID]       End one grant or session, or all
  clients [list]
  clients show|disable|enable|delete ID
  clients add|change ID [--name TEXT] [--scope NAMES] [--redirect-uri URI]... [--confidential] [--set KEY=JSON]...
  clients secret ID [--overlap SECONDS]
  events [--account USER] [--client ID] [--type TYPE] [--since TIME] [--until TIME]
  export                       Write a backup to stdout
  import FILE                  Restore a backup, or move users in from CSV or JSON Lines

  --limit N        List no more than N (events: 100 unless you say)
  --dry-run        Say what an import would do
  --with-grants    Restore a backup's grants too
  --verified       The other system had proved the addresses
  --mail           Tell each user who is moved in
  --again          Move in even those who were imported before and have been deleted
  --yes            Delete without asking
  --force          Let a client close the last admin's account
  --json           Print the result as JSON
  --profile NAME, --issuer URL, --client-id ID, --host NAME    Which sign-in

A script can act as a confidential client: set POSTERN_ISSUER, POSTERN_CLIENT_ID and POSTERN_CLIENT_SECRET.`;

const [text, list, flag] = [{ type: "string" }, { type: "string", multiple: true }, { type: "boolean" }] as const;
const OPTIONS = {
  profile: text,
  issuer: text,
  "client-id": text,
  host: text,
  json: flag,
  help: { type: "boolean", short: "h" },
  limit: text,
  yes: { type: "boolean", short: "y" },
  force: flag,
  name: text,
  scope: list,
  "redirect-uri": list,
  confidential: flag,
  set: list,
  overlap: text,
  account: text,
  client: text,
  type: text,
  since: text,
  until: text,
  "dry-run": flag,
  "with-grants": flag,
  verified: flag,
  mail: flag,
  again: flag,
} as const;

type ValueOf<Option> = Option extends typeof list ? string[] : Option extends typeof text ? string : boolean;
export type Flags = { [Name in keyof typeof OPTIONS]?: ValueOf<(typeof OPTIONS)[Name]> };

export function readArguments(args: string[]): { flags: Flags; words: string[] } {
  try {
    const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
    return { flags: values, words: positionals };
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

export function limitOf({ limit }: Flags, usual: number): number {
  if (limit === undefined) return usual;
  if (!/^0*[1-9]\d*$/.test(limit.trim())) throw new UsageError("--limit takes a whole number from 1 up.");
  return Number(limit);
}
