// `git-credential`: a helper in Git's credential protocol. For a host that is not the profile's it says nothing, and Git
// asks its next helper.
import { addAbortSignal } from "node:stream";
import { loadCore } from "../client/core.ts";
import { UsageError } from "./arguments.ts";
import { checkGitHosts, gitHostsOf, possibleGitHosts } from "./git-hosts.ts";
import type { Invocation } from "./program.ts";
import { openSession } from "./session.ts";
import { tokenOf } from "./token.ts";

/** An empty line ends it. Only a line feed ends a line: a carriage return in a URL must not start a new field. */
async function readRequest(signal: AbortSignal | undefined): Promise<Map<string, string>> {
  let text = "";
  for await (const chunk of addAbortSignal(signal ?? new AbortController().signal, process.stdin.setEncoding("utf8"))) {
    text += chunk;
    if (/(^|\n)\r?\n/.test(text)) break;
  }
  const lines = text.replace(/^\ufeff/, "").split(/\r?\n/);
  const fields = lines.slice(0, [...lines, ""].indexOf("")).map((line) => /^([^=]*)=(.*)$/s.exec(line) ?? []);
  return new Map(fields.map(([, name = "", value = ""]) => [name, value]));
}

export async function gitCredential(invocation: Invocation, [operation]: string[]): Promise<number> {
  if (operation === undefined) throw new UsageError("Git runs this command, with get.");
  await checkGitHosts(invocation.flags["git-host"] ?? []);
  const request = await readRequest(invocation.signal);
  // There is nothing to store, and one host's refusal is no reason to sign out.
  if (operation !== "get") return 0;
  const [protocol = "", host = ""] = [request.get("protocol"), request.get("host")];
  const { isGitHost } = await loadCore();
  const isAsked = (own: string): boolean => isGitHost(own, protocol, host);
  // Opening the key chain may make it ask for a password, or fail.
  if ((await possibleGitHosts(invocation))?.some(isAsked) === false) return 0;
  const session = await openSession(invocation);
  if (!(await gitHostsOf(invocation, session)).some(isAsked)) return 0;
  const { access_token, expires_at } = await tokenOf(session);
  const username = request.get("username")?.replace(/\p{Cc}/gu, "") || "oauth2";
  // With its end, a helper that caches does not keep the token for longer than it works.
  const expiry = typeof expires_at === "number" ? `\npassword_expiry_utc=${Math.floor(expires_at)}` : "";
  console.log(`username=${username}\npassword=${access_token}${expiry}`);
  return 0;
}
