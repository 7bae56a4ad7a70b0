// The folder of the user's settings.
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";

export function configHome(): string {
  const { XDG_CONFIG_HOME, APPDATA } = process.env;
  if (XDG_CONFIG_HOME && isAbsolute(XDG_CONFIG_HOME)) return XDG_CONFIG_HOME;
  return process.platform === "win32" ? APPDATA || join(homedir(), "AppData", "Roaming") : join(homedir(), ".config");
}
