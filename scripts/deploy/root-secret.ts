// Refuses a deploy that could replace or drop a live ROOT_SECRET, which would sign everybody out.
import { secretNames } from "./checks.ts";
import { type Binding, isInStore, type Plan } from "./plan.ts";
import { flag, type Wrangler } from "./wrangler.ts";

const isRoot = ({ name }: Binding): boolean => name === "ROOT_SECRET";

/** A variable that was set in the dashboard, say, is in no list of secrets. */
function liveBindings(wrangler: Wrangler, name: string): Binding[] {
  const read = <Reply>(...command: string[]): Reply => {
    const { status, stdout, stderr } = wrangler.ask([...command, "--json", ...flag("name", name)]);
    if (status !== 0) throw new Error(`Could not see whether "${name}" has a ROOT_SECRET.\n${stderr}`);
    return JSON.parse(stdout.slice(stdout.search(/^\{/m)));
  };
  return read<{ versions: { version_id: string }[] }>("deployments", "status").versions.flatMap(
    ({ version_id }) => read<{ resources: { bindings: Binding[] } }>("versions", "view", version_id).resources.bindings,
  );
}

export function checkUpload({ bindings, keepsSecrets }: Plan): void {
  if (bindings.some((it) => isRoot(it) && !isInStore(it) && !["secret_text", "inherit"].includes(it.type))) {
    throw new Error(
      "ROOT_SECRET is set as a variable or a binding. Make it a secret, or bind it from a Secrets Store.",
    );
  }
  if (!keepsSecrets) throw new Error("unsafe.metadata.keep_bindings would drop ROOT_SECRET. Add secret_text to it.");
}

/** The names of the secrets that the planned Worker has now. */
export function liveSecrets(wrangler: Wrangler, { name, secrets, bindings }: Plan): string[] {
  const listing = wrangler.ask(["secret", "list", "--format=json", ...flag("name", name)]);
  const [names, exists] = [secretNames(listing), listing.status === 0];
  const stored = bindings.filter(isInStore).find(isRoot);
  if (stored) {
    const isSame = (live: Binding): boolean =>
      isInStore(live) && live.store_id === stored.store_id && live.secret_name === stored.secret_name;
    if (!exists || liveBindings(wrangler, name).filter(isRoot).every(isSame)) return names;
    throw new Error(
      `"${name}" has another ROOT_SECRET than the Secrets Store's. If both have one value, run "npx wrangler deploy".`,
    );
  }
  if (names.includes("ROOT_SECRET")) {
    if (!("ROOT_SECRET" in secrets)) return names;
    throw new Error(`"${name}" has a ROOT_SECRET, which --secrets-file would replace. Take it out of that file.`);
  }
  if (exists && liveBindings(wrangler, name).some(isRoot)) {
    throw new Error(`"${name}" runs with a ROOT_SECRET that is not among its secrets. Make the same value a secret.`);
  }
  return names;
}
