// What the variables and a profile say belongs to one sign-in, and does not count where another one is named.
import { type Invocation, variable } from "./program.ts";
import type { Choices } from "./settings.ts";

export const spelt = (url: string): string => (URL.canParse(url) ? new URL(url).href : url).replace(/\/+$/, "");

const differ = (one: string | undefined, other: string | undefined): boolean =>
  Boolean(one && other && spelt(one) !== spelt(other));

/** `exec` says whose token it passes on, so that a script that asks for another's does not get that one. */
export function variablesOf({ program, flags }: Invocation): { token?: string; issuer?: string } {
  const [token, issuer, profile] = ["TOKEN", "ISSUER", "PROFILE"].map((name) => variable(program, name));
  const wanted = flags.profile?.trim().toLowerCase();
  const isOtherProfile = wanted && profile && wanted !== profile.toLowerCase();
  return token && (isOtherProfile || differ(flags.issuer, issuer)) ? {} : { token, issuer };
}

/** The server that a flag or a variable names. */
export function namedIssuer(invocation: Invocation): string | undefined {
  return invocation.flags.issuer || variablesOf(invocation).issuer;
}

/** The client and the resource that were chosen for one server are not used at another. */
export function choicesFor(invocation: Invocation, choices: Choices): Choices {
  return differ(namedIssuer(invocation), choices.issuer ?? invocation.program.issuer) ? {} : choices;
}

/** Whether the token says that it is from another server. It is not verified: that only ever holds it back. */
export async function isFromElsewhere(token: string, issuer: string | undefined): Promise<boolean> {
  if (!issuer) return false;
  const { decodeJwt } = await import("jose/jwt/decode");
  try {
    return differ(decodeJwt(token).iss, issuer);
  } catch {
    return false;
  }
}
