// The hosts that Git may have the token for.
import { loadCore } from "../client/core.ts";
import { files } from "../client/stores/files.ts";
import { originsInSealed, originsOf } from "../client/stores/sealed.ts";
import { UsageError } from "./arguments.ts";
import { serverOf } from "./choices.ts";
import { namedIssuer } from "./precedence.ts";
import { openProfile, type Profile, whereabouts } from "./profile.ts";
import type { Invocation } from "./program.ts";
import type { Session } from "./session.ts";

const asUrl = (host: string): string => (host.includes("://") ? host.trim() : `https://${host.trim()}`);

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

async function storedOrigins({ host, name }: Profile): Promise<string[] | undefined> {
  const kept = await whereabouts(host, name);
  if (kept?.kind === "keychain") return originsInSealed(await files.read(kept.path));
  return originsOf((await kept?.store.load()) ?? {});
}

/**
 * Every host that `gitHostsOf` could give for a profile in the key chain, found without its key. Undefined if that
 * cannot be told, or there is no such profile. Whatever is wrong here is met again when the session is opened.
 */
export async function possibleGitHosts(invocation: Invocation): Promise<string[] | undefined> {
  const { program, flags } = invocation;
  const profile = await openProfile(invocation).catch(() => undefined);
  const stored = profile?.usesKeychain ? await storedOrigins(profile).catch(() => undefined) : undefined;
  if (!profile || !stored) return undefined;
  const { choices } = profile;
  const servers = [namedIssuer(invocation), choices.issuer, program.issuer];
  const resources = [flags.resource, choices.resource, program.resource];
  const named = [program.gitHosts ?? [], ...Object.values(choices.gitHosts ?? {}), flags["git-host"] ?? []].flat();
  return [...stored, ...servers, ...resources, ...named.map(asUrl)].filter((url) => url !== undefined);
}
