// Installs what the tests drive: their npm packages, Chromium, and other people's programs.
import { join } from "node:path";
import { installPackages } from "./packages.mjs";
import { postgresPrograms } from "./postgres.ts";
import { apache, authlibPython } from "./relying-parties.ts";
import { ask, installDebianPackages, root } from "./shell.ts";

const DEBIAN_PACKAGES = {
  "dbus-daemon": "dbus-daemon",
  "gnome-keyring-daemon": "gnome-keyring",
  "secret-tool": "libsecret-tools",
  tinyproxy: "tinyproxy-bin",
  openssl: "openssl",
  ps: "procps",
};

export function installTestPrograms(): void {
  installPackages(join(root, "tests"));
  if (!process.env.CHROMIUM && ask("chromium", ["--version"]) === undefined) {
    installDebianPackages(["chromium"], "Chromium (or its path in CHROMIUM)");
  }
  for (const [program, name] of Object.entries(DEBIAN_PACKAGES)) {
    if (ask("sh", ["-c", `command -v ${program}`]) === undefined) installDebianPackages([name], program);
  }
  postgresPrograms();
  apache();
  authlibPython();
}
