// The sign-in that the operator's commands act under.
import { AuthFlowError } from "../client/error.ts";
import { createClientCredentialsFlow } from "../client/flow.ts";
import type { Flags } from "./arguments.ts";
import { POSTERN } from "./program.ts";
import { issuerOf, openSession } from "./session.ts";

export interface SignedIn {
  /** With no slash at the end. */
  issuer: string;
  fetch(url: string, init?: RequestInit): Promise<Response>;
}

/**
 * It never prompts. POSTERN_TOKEN wins, then the profile's sign-in, then the client's own token for `scope` if there is
 * a POSTERN_CLIENT_SECRET. With none of them it throws `sign_in_required`.
 */
export async function signedIn(
  flags: Pick<Flags, "issuer" | "client-id" | "host" | "profile">,
  signal: AbortSignal,
  scope?: string | readonly string[],
): Promise<SignedIn> {
  const own = { issuer: flags.issuer, "client-id": flags["client-id"], host: flags.host, profile: flags.profile };
  const session = await openSession({ program: POSTERN, flags: own, signal });
  const { options } = session;
  let flow = session.flow();
  await flow.getAccessToken().catch((error: unknown) => {
    const isSignedOut = error instanceof AuthFlowError && error.code === "sign_in_required";
    if (!isSignedOut || !options?.issuer || !options.clientSecret?.trim()) throw error;
    flow = createClientCredentialsFlow({ ...options, scope, resource: undefined, store: undefined });
  });
  return { issuer: await issuerOf(POSTERN, session), fetch: (url, init) => flow.fetch(url, { signal, ...init }) };
}
