// What has to be true before a deploy, and what is still to be set after it.
import { problemOf, serve } from "../local/server.ts";
import type { Variables } from "../local/settings.ts";

export interface Deployment {
  variables: Variables;
  hasEmailBinding: boolean;
}

/** Reads `wrangler secret list`. A failure is never taken for "none": a new root secret would sign everybody out. */
export function secretNames(listing: { status: number | null; stdout: string; stderr: string }): string[] {
  if (listing.status === 0) {
    return JSON.parse(listing.stdout.slice(listing.stdout.search(/^\[/m))).map(({ name }: { name: string }) => name);
  }
  if (/Worker "[^"]*".* not found|code: 10007/.test(listing.stderr)) return [];
  throw new Error(`Could not list the Worker's secrets. Try "npx wrangler login".\n${listing.stderr}`);
}

/** The names that `secret_var` keys give, wherever they are. */
function namedSecrets(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    key === "secret_var" ? [String(inner)] : namedSecrets(inner),
  );
}

/** Runs the Worker on the deployment's settings, with stand-ins for its secrets, and asks it what is wrong. */
async function ask(variables: Variables, secrets: string[], data: string): Promise<string | undefined> {
  const standIns = Object.fromEntries(secrets.map((name) => [name, "0".repeat(44)]));
  const server = await serve({
    port: 0,
    data,
    worker: { bindings: { ...standIns, ...variables } as Record<string, string> },
  });
  return problemOf(server).finally(() => server.miniflare.dispose());
}

export async function stillToSet(
  { variables, hasEmailBinding }: Deployment,
  existing: string[],
  scratch: string,
): Promise<{ problem?: string; missing: string[] }> {
  if (!/^https:\/\/(?!localhost[:/]?|127\.|\[::1\])/i.test(String(variables.ISSUER).trim())) {
    return {
      problem: 'ISSUER: set it in wrangler.toml to the public URL, such as "https://auth.example.com".',
      missing: [],
    };
  }
  const needed = [...namedSecrets(variables), ...(variables.HOST ? ["HOST_SECRET"] : [])];
  const missing = needed.filter((name) => !existing.includes(name)).map((name) => `npx wrangler secret put ${name}`);
  const hooks = (variables.HOST as { hooks?: string[] } | undefined)?.hooks ?? [];
  if (!hooks.includes("resolveUserSession")) {
    const { allow = [], admins = [] } = (variables.SIGN_IN ?? {}) as { allow?: string[]; admins?: string[] };
    if (allow.length + admins.length === 0) missing.push("SIGN_IN.allow: nobody may open an account yet");
    if (!hasEmailBinding && !existing.includes("MAIL_API_KEY") && !hooks.includes("deliver")) {
      missing.push("Mail: MAIL.from, with `npx wrangler secret put MAIL_API_KEY` or a send_email binding named EMAIL");
    }
  }
  const inUse = existing.filter((name) => name === "MAIL_API_KEY");
  return { problem: await ask(variables, ["ROOT_SECRET", ...needed, ...inUse], scratch), missing };
}
