// `profiles` and `switch`: the sign-ins side by side. Neither changes one.
import { readdir } from "node:fs/promises";
import { AuthFlowError, messageOf } from "../client/error.ts";
import { files } from "../client/stores/files.ts";
import { DEFAULT_PROFILE, folderOf, PROFILES, profileOf } from "../client/stores/names.ts";
import { UsageError } from "./arguments.ts";
import { hostOf, openProfile, whereabouts } from "./profile.ts";
import { type Invocation, variable, variableName } from "./program.ts";
import { optionsOfRecord } from "./session.ts";
import { changeSettings } from "./settings.ts";
import { fieldsOf, statusOf, wordsFor } from "./status.ts";
import { warn } from "./terminal.ts";

/** The profiles that have a token, with the default first. A folder that no profile could have is somebody else's. */
async function namesIn(host: string): Promise<string[]> {
  const folders = await readdir(files.locate(folderOf(host), PROFILES)).catch(() => []);
  const names = new Set([DEFAULT_PROFILE, ...folders.filter((name) => name === name.toLowerCase()).sort()]);
  const found = await Promise.all([...names].map((name) => whereabouts(host, name).catch(() => undefined)));
  return [...names].filter((_, n) => found[n]);
}

/** One profile that cannot be read does not hide the others. */
async function describe(invocation: Invocation, name: string): Promise<{ fields: object; words: string }> {
  const kept = await whereabouts(hostOf(invocation), name);
  const where = { store: kept?.kind, path: kept?.path };
  try {
    const status = kept && (await statusOf(await optionsOfRecord(invocation, await kept.store.load(), kept.store)));
    if (!status) return { fields: { signed_in: false }, words: "not signed in" };
    return { fields: { ...fieldsOf(status), ...where }, words: `signed in ${wordsFor(status)}` };
  } catch (error) {
    return { fields: { signed_in: false, ...where, error: messageOf(error) }, words: messageOf(error) };
  }
}

export async function profiles(invocation: Invocation, [operand]: string[]): Promise<number> {
  if (operand !== undefined) throw new UsageError(`${JSON.stringify(operand)} is one argument too many.`);
  const { host, name: current } = await openProfile(invocation);
  const names = [...new Set([...(await namesIn(host)), current])];
  const rows = await Promise.all(names.map(async (name) => ({ name, ...(await describe(invocation, name)) })));
  const width = Math.max(...names.map((name) => name.length));
  const list = rows.map(({ name, fields }) => ({ name, current: name === current, ...fields }));
  const lines = rows.map(({ name, words }) => `${name === current ? "*" : " "} ${name.padEnd(width)}  ${words}`);
  console.log(invocation.flags.json ? JSON.stringify({ profiles: list }) : lines.join("\n"));
  return 0;
}

export async function switchProfile(invocation: Invocation, [operand]: string[]): Promise<number> {
  const { program, flags } = invocation;
  const [host, wanted] = [hostOf(invocation), operand ?? flags.profile];
  const names = [...new Set([DEFAULT_PROFILE, ...(await namesIn(host))])];
  if (!wanted?.trim()) throw new UsageError(`Name a profile: ${names.join(", ")}.`);
  const name = profileOf(wanted);
  if (!names.includes(name)) {
    const advice = `Choose one of ${names.join(", ")}, or run "${program.command} login --profile ${name}".`;
    throw new AuthFlowError("invalid_config", `There is no profile ${name}. ${advice}`);
  }
  await changeSettings(host, (settings) => ({ ...settings, current: name === DEFAULT_PROFILE ? undefined : name }));
  for (const suffix of ["PROFILE", "TOKEN"]) {
    if (variable(program, suffix)) warn(`${variableName(program, suffix)} is set, and wins over this.`);
  }
  console.log(flags.json ? JSON.stringify({ profile: name }) : `Now using the profile ${name}.`);
  return 0;
}
