// `token`: prints an access token.
import type { AuthRecord } from "../client/stores/store.ts";
import type { Invocation } from "./program.ts";
import { openSession, type Session } from "./session.ts";

/** A fresh token, with what the store knows of it. */
export async function tokenOf(session: Session): Promise<Partial<AuthRecord["token"]> & { access_token: string }> {
  const access_token = await session.flow().getAccessToken();
  const stored = (await session.options?.store.load())?.token;
  if (stored?.access_token.trim() !== access_token) return { access_token, token_type: "Bearer" };
  return { access_token, token_type: stored.token_type, expires_at: stored.expires_at, scope: stored.scope };
}

export async function token(invocation: Invocation): Promise<number> {
  const fresh = await tokenOf(await openSession(invocation));
  console.log(invocation.flags.json ? JSON.stringify(fresh) : fresh.access_token);
  return 0;
}
