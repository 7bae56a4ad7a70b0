// The help of the program and of each command, in the program's own name.
import { type CommandName, FLAGS_OF, type Flags, isCommand, isFlag } from "./arguments.ts";
import { type Program, variableName } from "./program.ts";

/** In these texts `$X` stands for the program's variable, and `$0` for its command. */
const COMMANDS: Record<CommandName, { operands?: string; does: string; more?: string }> = {
  login: {
    operands: "[URL of an API or MCP server]",
    does: "Sign in, unless you are signed in already",
    more: "A program that cannot wait runs --no-wait, shows the link, and later runs --resume.",
  },
  token: { does: "Print an access token, renewed if need be", more: "It never prompts. $TOKEN wins over the store." },
  status: { does: "Say who is signed in, and where the token is", more: "It ends with 1 if nobody is." },
  logout: { does: "Revoke the token and forget it" },
  profiles: { does: "List the sign-ins", more: 'Add one with "$0 login --profile NAME".' },
  switch: { operands: "NAME", does: "Use another profile from now on" },
  exec: {
    operands: "-- COMMAND [arguments]",
    does: "Run a command with a fresh token in $TOKEN",
    more: "It ends as the command does.",
  },
  "git-credential": {
    operands: "get",
    does: "Give Git the token, for the profile's own hosts",
    more: "To use it:\n\n  git config --global credential.https://git.example.com.helper '!$0 git-credential'",
  },
  pair: { does: "Show a code and a link that sign a browser in (needs the scope pair)" },
};

const POSTERNS_OWN = [
  ["admin", "Manage a server's users, clients and events"],
  ["init", "Start a server's project in a folder"],
  ["dev", "Run that server on this machine"],
  ["deploy", "Deploy it to Cloudflare"],
  ["doctor", "Check a running server"],
];

const FLAGS: Record<Exclude<keyof Flags, "help">, [value: string, does: string]> = {
  profile: ["NAME", "Which sign-in ($PROFILE)"],
  issuer: ["URL", "The server ($ISSUER). Remembered after login"],
  "client-id": ["ID", "This program's id there ($CLIENT_ID). Remembered too"],
  scope: ["NAMES", "Scopes, with spaces or commas between"],
  resource: ["URL", "The API that the token is for"],
  host: ["NAME", "Names the token file's folder (default: postern)"],
  device: ["", "Sign in with a code, on any device"],
  browser: ["", "Sign in with this machine's browser"],
  force: ["", "Sign in again even if you are signed in"],
  "max-age": ["SECONDS", "Have the server ask who you are again, if it has been longer"],
  "no-wait": ["", "Print the link and the code, and end"],
  resume: ["", "Finish that sign-in. With --no-wait, ask once"],
  code: ["DIGITS", "The six digits that the browser showed, for --resume"],
  keychain: ["", "Keep the token under a key in the system's key chain"],
  "allow-plain-file": ["", "Use the plain file while there is no key chain"],
  "git-host": ["HOST", "A host that Git may send the token to"],
  workload: ["", "Use the identity of this GitHub Actions job, or of a token file"],
  "token-file": ["PATH", "That file ($WORKLOAD_TOKEN_FILE)"],
  url: ["URL", "The page that a pairing link opens"],
  json: ["", "Print the result as JSON"],
  version: ["", "Print the version"],
};

const table = (rows: string[][]): string => rows.map(([name = "", does]) => `  ${name.padEnd(20)}${does}`).join("\n");

function flagTable(program: Program, names: readonly string[]): string {
  const shown = Object.entries(FLAGS).filter(([name]) => names.includes(name) && isFlag(name, program.isPostern));
  return table(shown.map(([name, [value, does]]) => [`--${name} ${value}`, does]));
}

function overview(program: Program): string[] {
  const own = Object.entries(COMMANDS).filter(([name]) => isCommand(name, program.isPostern));
  const hasVersion = program.isPostern || program.version !== undefined;
  return [
    "Usage: $0 <command> [options]",
    table(own.map(([name, { does }]) => [name, does])),
    ...(program.isPostern ? [table(POSTERNS_OWN)] : []),
    flagTable(
      program,
      Object.keys(FLAGS).filter((name) => name !== "version" || hasVersion),
    ),
    'A confidential client\'s secret is read from $CLIENT_SECRET.\nFor one command, run "$0 <command> --help".',
  ];
}

export function helpOf(program: Program, command?: string): string {
  let parts = overview(program);
  if (isCommand(command, program.isPostern)) {
    const { operands, does, more } = COMMANDS[command];
    const usage = ["Usage: $0", command, "[options]", operands].filter(Boolean).join(" ");
    parts = [usage, `${does}.`, flagTable(program, FLAGS_OF[command]), ...(more ? [more] : [])];
  }
  const fill = (_: string, name: string): string => (name === "0" ? program.command : variableName(program, name));
  return parts.join("\n\n").replace(/\$(0|[A-Z_]+)/g, fill);
}
