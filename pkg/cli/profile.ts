// The profile that a command means, and the store that it is kept in.
import { fileStore, PLAIN } from "../client/stores/file-store.ts";
import { files } from "../client/stores/files.ts";
import { createKeychainAuthStore, sealedStore } from "../client/stores/keychain.ts";
import { profileOf } from "../client/stores/names.ts";
import type { AuthStore } from "../client/stores/store.ts";
import { type Invocation, variable } from "./program.ts";
import { type Choices, choicesOf, loadSettings } from "./settings.ts";

export interface Profile {
  host: string;
  name: string;
  choices: Choices;
  usesKeychain: boolean;
  store: AuthStore;
}

/** Where a profile's token is now. `store` reads it and changes nothing. */
export interface Whereabouts {
  kind: "file" | "keychain";
  path: string;
  store: AuthStore;
}

export const hostOf = ({ program, flags }: Invocation): string => flags.host ?? program.name;

async function hasContent(path: string): Promise<boolean> {
  // One that cannot be read is there, and loading it will say what is wrong.
  return (await files.read(path).catch(() => null)) !== undefined;
}

/** Undefined if it has none. */
export async function whereabouts(host: string, profile: string): Promise<Whereabouts | undefined> {
  const place = { host, profile, isReadOnly: true };
  for (const [kind, store] of [
    ["file", fileStore(place, PLAIN)],
    ["keychain", sealedStore(place)],
  ] as const) {
    if (await hasContent(store.pathOf())) return { kind, path: store.pathOf(), store };
  }
  return undefined;
}

/** By the flag, else the variable, else the last `switch`. */
export async function openProfile(invocation: Invocation): Promise<Profile> {
  const { program, flags } = invocation;
  const host = hostOf(invocation);
  const settings = await loadSettings(host);
  const name = profileOf(flags.profile?.trim() || (variable(program, "PROFILE") ?? settings.current));
  const [choices, place] = [choicesOf(settings, name), { host, profile: name }];
  const usesKeychain =
    Boolean(flags.keychain || program.keychain || choices.keychain) || (await hasContent(sealedStore(place).pathOf()));
  // `--keychain` alone takes an earlier allowance back.
  const allowPlainFile =
    flags["allow-plain-file"] || program.allowPlainFile || (choices.allowPlainFile && !flags.keychain);
  const store = usesKeychain ? createKeychainAuthStore({ ...place, allowPlainFile }) : fileStore(place, PLAIN);
  return { host, name, choices, usesKeychain, store };
}
