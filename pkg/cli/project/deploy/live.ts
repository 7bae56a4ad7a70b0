// What the Worker on Cloudflare has now, and what of that a deploy would keep or lose.
import { isDeepStrictEqual } from "node:util";
import { parsed } from "../local/settings.ts";
import type { Ended } from "../programs.ts";
import { complaintOf, flag, type Wrangler } from "../wrangler.ts";
import { type Binding, contentOf, isVariable, type Plan } from "./plan.ts";

interface Version {
  metadata?: { source?: string };
  resources: { bindings: Binding[] };
}

export interface Live {
  secrets: string[];
  /** Of each version that has traffic. A variable that was set in the dashboard, say, is in no list of secrets. */
  bindings: Binding[];
  isFromDashboard: boolean;
}

/** Reads `wrangler secret list`. A failure is never taken for "none": a new root secret would sign everybody out. */
export function secretNames(listing: Ended): string[] {
  if (listing.status === 0) {
    return JSON.parse(listing.stdout.slice(listing.stdout.search(/^\[/m))).map(({ name }: { name: string }) => name);
  }
  if (/Worker "[^"]*".* not found|code: 10007/.test(listing.stderr)) return [];
  throw new Error(`Could not list the Worker's secrets. Try "npx wrangler login".\n${complaintOf(listing)}`);
}

/** Undefined if there is no such Worker yet. */
export async function liveWorker(wrangler: Wrangler, name: string): Promise<Live | undefined> {
  const listing = await wrangler.ask(["secret", "list", "--format=json", ...flag("name", name)]);
  const secrets = secretNames(listing);
  if (listing.status !== 0) return undefined;

  const read = async <Reply>(...command: string[]): Promise<Reply | undefined> => {
    const ended = await wrangler.ask([...command, "--json", ...flag("name", name)]);
    if (ended.status !== 0 && ended.stderr.includes("has no deployments")) return undefined;
    if (ended.status !== 0) throw new Error(`Could not see the bindings of "${name}".\n${complaintOf(ended)}`);
    return JSON.parse(ended.stdout.slice(ended.stdout.search(/^\{/m)));
  };
  const status = await read<{ versions: { version_id: string }[] }>("deployments", "status");
  const views = status?.versions.map(({ version_id }) => read<Version>("versions", "view", version_id)) ?? [];
  const versions = (await Promise.all(views)).filter((version) => version !== undefined);
  return {
    secrets,
    bindings: versions.flatMap(({ resources }) => resources.bindings),
    isFromDashboard: versions.some(({ metadata }) => metadata?.source?.startsWith("dash")),
  };
}

/** The bindings that the Worker will have after the upload. Those of its live secrets have no text. */
export function bindingsAfter({ bindings, keeps }: Plan, live: Live | undefined): Binding[] {
  const secrets = live?.secrets.map((name) => ({ name, type: "secret_text" })) ?? [];
  const earlier = [...(live?.bindings ?? []), ...secrets];
  const isKept = ({ name, type }: Binding): boolean =>
    keeps.includes(type) || bindings.some((it) => it.name === name && it.type === "inherit");
  const all = [...earlier.filter(isKept), ...bindings.filter(({ type }) => type !== "inherit")];
  return [...new Map(all.map((it) => [it.name, it])).values()];
}

/** A warning that names the variables which the deploy would drop, or put back after an edit in the dashboard. */
export function lossOf(live: Live | undefined, after: Binding[]): string | undefined {
  const [dropped, replaced] = [new Set<string>(), new Set<string>()];
  for (const now of live?.bindings.filter(isVariable) ?? []) {
    const next = after.find(({ name }) => name === now.name);
    if (!next) dropped.add(now.name);
    else if (live?.isFromDashboard && !isDeepStrictEqual(parsed(contentOf(now)), parsed(contentOf(next)))) {
      replaced.add(now.name);
    }
  }
  const sentences = [
    dropped.size > 0 &&
      `The live Worker has variables that the config lacks, which this deploy drops: ${[...dropped].join(", ")}. ` +
        "If they were set in the dashboard, copy them to [vars], or set keep_vars = true.",
    replaced.size > 0 &&
      `The Worker was last changed in the dashboard, and this deploy replaces the values of: ${[...replaced].join(", ")}.`,
  ];
  return sentences.filter(Boolean).join(" ") || undefined;
}
