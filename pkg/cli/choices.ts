// What a person chooses at `login`.
import { DEFAULT_PROFILE } from "../client/stores/names.ts";
import { spelt } from "./precedence.ts";
import type { Profile } from "./profile.ts";
import type { Invocation } from "./program.ts";
import type { Options } from "./session.ts";
import { changeChoices } from "./settings.ts";

/** A sign-in goes by what was typed for it: its server, or else the resource that named one. */
export const serverOf = ({ issuer, resource }: Pick<Options, "issuer" | "resource">): string =>
  spelt(issuer ?? resource ?? "");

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
