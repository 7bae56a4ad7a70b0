// The admin API at 2,000 and at 20,000 users: a page, a search, and moving in, exporting and restoring by the command.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { postern } from "../contenders/postern.js";
import { folder, root } from "../processes.js";

const SIZES = [2000, 20_000];
const SETTINGS = {
  CLIENTS: [{ id: "robot", scopes: ["postern:admin"], secret_var: "SECRET" }],
  SECRET: "a secret",
  ROOT_SECRET: crypto.randomUUID(),
  LIFETIMES: { access_token: 7200 },
};
const READS = {
  "a page": () => "",
  "a search by the start of an address": (n) => `?q=user${n}`,
  "a search by domain": (n) => `?q=team${n % 20}.example`,
};

/** A deployment, and the ways to call it as an admin. */
async function deploy() {
  const { origin, token } = await postern(SETTINGS, { wrappers: { "bench/contenders/counted.js": "esModule" } });
  const grant = { grant_type: "client_credentials", client_id: "robot", client_secret: SETTINGS.SECRET };
  const body = new URLSearchParams({ ...grant, scope: "postern:admin" });
  const { access_token } = await (await fetch(token, { method: "POST", body })).json();
  const ask = async (path) => {
    const response = await fetch(origin + path, { headers: { authorization: `Bearer ${access_token}` } });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.json();
  };
  /** Runs `postern admin`, and gives its seconds and its most memory in MB. */
  async function command(args, stdout) {
    const [peak, began] = [join(folder(), "peak"), performance.now()];
    const noting = `import{writeFileSync as w}from"node:fs";process.on("exit",()=>w(${JSON.stringify(peak)},""+process.resourceUsage().maxRSS))`;
    const child = spawn(
      process.execPath,
      ["--import", `data:text/javascript,${noting}`, "dist/cli/main.js", "admin", ...args],
      {
        cwd: root,
        env: { ...process.env, XDG_CONFIG_HOME: folder(), POSTERN_ISSUER: origin, POSTERN_TOKEN: access_token },
        stdio: ["ignore", stdout ? openSync(stdout, "w") : "ignore", "inherit"],
      },
    );
    if ((await once(child, "exit"))[0] !== 0) throw new Error(`admin ${args[0]} failed.`);
    return [(performance.now() - began) / 1000, Number(readFileSync(peak, "utf8")) / 1024];
  }
  return { ask, command };
}

/** @type {import("./rates.js").Measure} */
export async function users(_, record) {
  const filled = [];
  for (const size of SIZES) {
    const [csv, backup, label] = [join(folder(), "users.csv"), join(folder(), "backup.jsonl"), `${size} users`];
    const rows = Array.from({ length: size }, (_, n) => `user${n}@team${n % 20}.example,User ${n}`);
    writeFileSync(csv, ["email,name", ...rows].join("\n"));
    const [source, target] = [await deploy(), await deploy()];
    for (const [what, server, args, stdout] of [
      ["Moving in", source, ["import", csv]],
      ["Export", source, ["export"], backup],
      ["Restore", target, ["import", backup]],
    ]) {
      const [seconds, memory] = await server.command(args, stdout);
      record(`${what}, s`, label, seconds);
      record(`${what}, the command's memory, MB`, label, memory);
      record(`${what}, WASM memory, MB`, label, (await server.ask("/memory")) / 2 ** 20);
      record(`${what}, most hops in a request`, label, await server.ask("/hops"));
    }
    // The first list searches the directory once.
    while ((await target.ask("/admin/users")).catching_up);
    filled.push([label, target]);
  }
  for (let n = 0; n < 201; n += 1) {
    for (const [what, query] of Object.entries(READS)) {
      for (const [label, { ask }] of filled) {
        // Each of these fills its page at either size.
        const [path, began] = [`/admin/users${query(11 + (n % 9))}`, await ask("/hops").then(() => performance.now())];
        if ((await ask(path)).users.length !== 50) throw new Error(`${path} is not a full page.`);
        record(`${what}, ms`, label, performance.now() - began);
        record(`${what}, hops`, label, await ask("/hops"));
      }
    }
  }
}
