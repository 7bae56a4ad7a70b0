// The names of a program's folder, of the files in it, and of its profiles.
import { AuthFlowError } from "../error.ts";

export const PLAIN_FILE = "auth.json";
export const SEALED_FILE = "auth.keychain.json";
export const SETTINGS_FILE = "auth-settings.json";
export const DEFAULT_PROFILE = "default";
/** Each profile but the default has a folder in this one. */
export const PROFILES = "auth-profiles";

/** Windows keeps these names for devices. */
const DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/;

export function folderOf(host: string | undefined): string {
  const safe = (host ?? "")
    .toLowerCase()
    .replace(/[^a-z0-9._-]+/g, "-")
    .replace(/\.{2,}/g, "-");
  const name = safe
    .replace(/^[.-]+/, "")
    .slice(0, 64)
    .replace(/[.-]+$/, "");
  if (!name) throw new AuthFlowError("invalid_config", "Set host to your program's name, in letters and digits.");
  return DEVICE.test(name) ? `_${name}`.slice(0, 64) : name;
}

/** Case does not count, as on some disks. Nothing else is changed, so that two names never share a sign-in. */
export function profileOf(given: string | undefined): string {
  const name =
    String(given ?? "")
      .trim()
      .toLowerCase() || DEFAULT_PROFILE;
  if (/^[a-z0-9][a-z0-9._@+-]{0,63}$/.test(name) && !name.endsWith(".") && !DEVICE.test(name)) return name;
  const rule = 'Use up to 64 of a to z, digits and "._@+-", and start with a letter or a digit.';
  throw new AuthFlowError("invalid_config", `${JSON.stringify(given)} cannot name a profile. ${rule}`);
}

/** Where a profile's file is, from the default profile's folder. */
export function pathInProfile(profile: string | undefined, file: string): string {
  const name = profileOf(profile);
  return name === DEFAULT_PROFILE ? file : `${PROFILES}/${name}/${file}`;
}
