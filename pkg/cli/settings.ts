// What the commands remember besides tokens: the profile in use, and each profile's choices. It is a stored format.
import { AuthFlowError } from "../client/error.ts";
import { NotText } from "../client/stores/encoding.ts";
import { faultOf } from "../client/stores/file-store.ts";
import { files } from "../client/stores/files.ts";
import { folderOf, SETTINGS_FILE } from "../client/stores/names.ts";
import { parseDocument } from "../client/stores/store.ts";

export interface Choices {
  /** Where the person chose another than the program's. */
  issuer?: string;
  clientId?: string;
  resource?: string;
  keychain?: boolean;
  allowPlainFile?: boolean;
  /** By server, so that a later sign-in elsewhere is not sent to them. */
  gitHosts?: Record<string, string[]>;
}

export interface Settings {
  version: 1;
  current?: string;
  profiles?: Record<string, Choices>;
}

const pathOf = (host: string): string => files.locate(folderOf(host), SETTINGS_FILE);

/** A damaged file is an error, since doing without it could mean acting as another account. */
export async function loadSettings(host: string): Promise<Settings> {
  const text = await files.read(pathOf(host)).catch((error: unknown) => {
    if (error instanceof NotText) return null;
    throw error;
  });
  if (text === undefined) return { version: 1 };
  const settings = parseDocument(text ?? "");
  if (settings) return settings as unknown as Settings;
  throw new AuthFlowError("store_error", `${pathOf(host)} ${await faultOf(text)}. Mend it, or delete it.`);
}

export function choicesOf({ profiles }: Settings, profile: string): Choices {
  return (profiles && Object.hasOwn(profiles, profile) && profiles[profile]) || {};
}

/** Nothing is written unless something changes. */
export async function changeSettings(host: string, change: (settings: Settings) => Settings): Promise<void> {
  const changed = async (): Promise<string | undefined> => {
    const settings = await loadSettings(host);
    const [before, after] = [settings, change(settings)].map((it) => `${JSON.stringify(it, null, 2)}\n`);
    return before === after ? undefined : after;
  };
  if ((await changed()) === undefined) return;
  await files.withLock(pathOf(host), async () => {
    const text = await changed();
    if (text !== undefined) await files.write(pathOf(host), text, true);
  });
}

export function changeChoices(host: string, profile: string, change: (choices: Choices) => Choices): Promise<void> {
  return changeSettings(host, (settings) => {
    const [before, after] = [choicesOf(settings, profile), change(choicesOf(settings, profile))];
    if (JSON.stringify(before) === JSON.stringify(after)) return settings;
    return { ...settings, profiles: { ...settings.profiles, [profile]: after } };
  });
}
