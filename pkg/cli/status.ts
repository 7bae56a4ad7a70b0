// `status`: says who is signed in and where the token is. It makes no request and prints no secret.
import type { Status } from "../../build/client/core_bg.js";
import { Client } from "../client/client.ts";
import { DEFAULT_PROFILE } from "../client/stores/names.ts";
import { type Profile, whereabouts } from "./profile.ts";
import { type Invocation, variableName } from "./program.ts";
import { type Options, openSession } from "./session.ts";

export async function statusOf(options: Options | undefined): Promise<Status | undefined> {
  return options && new Client(options).call((core, host, own) => core.status(host, own));
}

export function fieldsOf({ account, client_id, expires_at, issuer, renewable, scope }: Status): object {
  return { signed_in: true, account, client_id, expires_at, issuer, renewable, scope };
}

export function wordsFor({ account, issuer, scope }: Status): string {
  return `${account ? `as ${account} ` : ""}at ${issuer}${scope ? ` (${scope})` : ""}`;
}

/** The result of `login` too, which leaves out where the token is. */
export async function printStatus(
  { flags }: Invocation,
  profile: Profile,
  options: Options | undefined,
  saysWhere = false,
): Promise<number> {
  const [found, isDefault] = [await statusOf(options), profile.name === DEFAULT_PROFILE];
  const inProfile = isDefault ? "" : ` in the profile ${profile.name}`;
  if (!found) {
    console.log(flags.json ? JSON.stringify({ signed_in: false }) : `Not signed in${inProfile}.`);
    return 1;
  }
  const { kind, path } = (await whereabouts(profile.host, profile.name)) ?? {};
  if (flags.json) {
    console.log(JSON.stringify({ ...fieldsOf(found), profile: profile.name, store: kind, path }));
    return 0;
  }
  console.log(`Signed in ${wordsFor(found)}${inProfile}`);
  const where = kind === "keychain" ? `${path}, encrypted with a key in the key chain` : `the plain file ${path}`;
  // Scripts know the usual result as one line.
  if (saysWhere) (isDefault && !profile.usesKeychain ? console.error : console.log)(`The token is in ${where}.`);
  return 0;
}

export async function status(invocation: Invocation): Promise<number> {
  const { source, profile, options } = await openSession(invocation);
  if (source === "profile" && profile) return printStatus(invocation, profile, options, true);
  const [found, variable] = [await statusOf(options), variableName(invocation.program, "TOKEN")];
  const fields = { signed_in: true, account: found?.account, issuer: found?.issuer, renewable: false };
  const words = `Signed in${found ? ` ${wordsFor(found)}` : ""}\nThe token is in ${variable}, which wins over the store.`;
  console.log(invocation.flags.json ? JSON.stringify({ ...fields, store: "variable", variable }) : words);
  return 0;
}
