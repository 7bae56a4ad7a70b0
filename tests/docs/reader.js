// Does with a code block what a reader would: saves and runs a program, types commands, or gives a server settings.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { experimental_readRawConfig } from "wrangler";
import { startCloudflare } from "../harness/cloudflare.js";
import { eventually, folder, launch, root } from "../harness/scratch.js";
import { version } from "./pages.js";

// The package is installed by copying. tests/package/init.test.js has npm fetch it from the tarball, which is slow.
const installed = folder();
const own = join(installed, "node_modules/@postern/auth");
for (const path of ["package.json", "dist", "examples/worker"])
  cpSync(join(root, path), join(own, path), { recursive: true });
symlinkSync(join(root, "node_modules"), join(own, "node_modules"));
mkdirSync(join(installed, "node_modules/.bin"));
symlinkSync(join(own, "dist/cli/main.js"), join(installed, "node_modules/.bin/postern"));
writeFileSync(join(installed, "package.json"), JSON.stringify({ dependencies: { "@postern/auth": version } }));

const SHARED = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((it) => (/^(CLOUDFLARE|CF|WRANGLER)_/.test(it) ? [[it]] : [])),
  ),
  PATH: [join(installed, "node_modules/.bin"), dirname(process.execPath), process.env.PATH].join(":"),
  CLOUDFLARE_API_BASE_URL: (await startCloudflare({})).url,
  NODE_COMPILE_CACHE: folder(),
  npm_config_offline: "true",
  npm_config_update_notifier: "false",
};
const ON_LOOPBACK = `--import=${pathToFileURL(join(root, "tests/harness/loopback-only.js"))}`;

let terminals = 0;

/** A terminal in an empty folder that has the package in reach, and with token files of its own. */
export function terminal(more) {
  const cwd = join(installed, `terminal-${++terminals}`);
  const env = { ...SHARED, XDG_CONFIG_HOME: folder(), ...more };
  mkdirSync(cwd);
  const type = (lines) => launch("sh", ["-ec", lines], { cwd, env });
  return {
    cwd,
    type,
    run({ language, code }, ...args) {
      if (language === "sh") return type(code);
      writeFileSync(join(cwd, `example.m${language}`), code);
      return launch(process.execPath, [ON_LOOPBACK, `example.m${language}`, ...args], { cwd, env });
    },
  };
}

/** What a program printed, once it has ended well. */
export async function printed(running) {
  const { status, stdout, stderr } = await running.ended;
  if (status !== 0) throw new Error(`It ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** Approves the code that a program shows, and gives what it printed. */
export async function approved(running, person) {
  const [user_code] = await running.prints(/\b[A-Z]{4}-[A-Z]{4}\b/);
  const { status, text } = await person.post("/device/approve", { user_code }, { "cf-connecting-ip": "" });
  if (status !== 200) throw new Error(text);
  return printed(running);
}

export const listening = (running, url) =>
  eventually(async () => {
    if (running.child.exitCode !== null) throw new Error(running.stderr);
    return fetch(url).catch(() => {});
  }, url);

/** The block as Wrangler reads it. One that names no table stands under `[vars]`. */
export function configIn({ code }) {
  const config = join(folder(), "wrangler.toml");
  writeFileSync(config, code.includes("[vars]") ? code : `[vars]\n${code}`);
  return experimental_readRawConfig({ config }).rawConfig;
}
