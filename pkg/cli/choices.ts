// What a person chooses at `login`, and the hosts that those choices let Git have the token for.
import { loadCore } from "../client/core.ts";
import { DEFAULT_PROFILE } from "../client/stores/names.ts";
import { UsageError } from "./arguments.ts";
import { namedIssuer, spelt } from "./precedence.ts";
import type { Profile } from "./profile.ts";
import type { Invocation } from "./program.ts";
import type { Options, Session } from "./session.ts";
import { changeChoices } from "./settings.ts";

const asUrl = (host: string): string => (host.includes("://") ? host.trim() : `https://${host.trim()}`);

/** A sign-in goes by what was typed for it: its server, or else the resource that named one. */
const serverOf = ({ issuer, resource }: Pick<Options, "issuer" | "resource">): string =>
  spelt(issuer ?? resource ?? "");

export async function checkGitHosts(hosts: readonly string[]): Promise<void> {
  const { isGitHost } = await loadCore();
  for (const url of hosts.map(asUrl)) {
    const { protocol = "", host = "" } = URL.canParse(url) ? new URL(url) : {};
    if (!host.includes("*") && isGitHost(url, protocol.slice(0, -1), host)) continue;
    throw new UsageError("--git-host takes one exact host, like git.example.com. Plain http works on loopback only.");
  }
}

/** Each was typed by the person or set by the program. None comes from a token or from a server's metadata. */
export async function gitHostsOf(invocation: Invocation, { options, profile }: Session): Promise<string[]> {
  const { program, flags } = invocation;
  const isNamed = namedIssuer(invocation) ?? profile?.choices.issuer ?? program.issuer;
  const wasFound = !isNamed && (await options?.store.load())?.learnt?.url !== undefined;
  const server = serverOf(options ?? {});
  const programs = server === serverOf(program) ? program.gitHosts : undefined;
  const remembered = Object.entries(profile?.choices.gitHosts ?? {}).find(([own]) => own === server)?.[1];
  const named = [programs ?? [], remembered ?? [], flags["git-host"] ?? []].flat().map(asUrl);
  return [wasFound ? "" : (options?.issuer ?? ""), options?.resource ?? "", ...named];
}

export function rememberFlags({ flags }: Invocation, { host, name }: Profile, options: Options): Promise<void> {
  return changeChoices(host, name, (choices) => ({
    ...choices,
    ...(flags.keychain && { keychain: true, allowPlainFile: undefined }),
    ...(flags["allow-plain-file"] && { allowPlainFile: true }),
    ...(flags["git-host"] && { gitHosts: { ...choices.gitHosts, [serverOf(options)]: flags["git-host"] } }),
  }));
}

/** Only what differs from the program's own, so that a profile follows a program that moves. */
export function rememberServer({ program }: Invocation, { host, name }: Profile, options: Options): Promise<void> {
  const chosen = (used: string | undefined, usual: string | undefined): string | undefined =>
    used !== undefined && usual !== undefined && spelt(used) !== spelt(usual) ? used : undefined;
  return changeChoices(host, name, (choices) => ({
    ...choices,
    issuer: chosen(options.issuer, program.issuer ?? program.resource),
    clientId: chosen(options.clientId, program.clientId),
    resource: chosen(options.resource, program.resource),
  }));
}

/** A named profile stands for its server. The default one goes back to the program's. */
export async function forgetServer({ host, name }: Profile): Promise<void> {
  if (name === DEFAULT_PROFILE) await changeChoices(host, name, ({ issuer, clientId, resource, ...others }) => others);
}
