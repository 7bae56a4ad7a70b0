// What the package weighs, and how long a new process takes to get a stored token.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { folder, root } from "../processes.js";

/** Whole processes, in turns. Extra certificates would slow both down alike, and flatter the ratio. */
function timeCommand(rounds, record) {
  const [XDG_CONFIG_HOME, now] = [folder(), Math.floor(Date.now() / 1000)];
  const token = { access_token: "stored", token_type: "Bearer", expires_at: now + 3600, refresh_token: "unused" };
  const stored = { version: 1, endpoint: "https://auth.example.com", client_id: "cli", issued_at: now, token };
  mkdirSync(join(XDG_CONFIG_HOME, "postern"));
  writeFileSync(join(XDG_CONFIG_HOME, "postern/auth.json"), JSON.stringify(stored));
  const main = join(root, "dist/cli/main.js");
  const commands = {
    "node -e 0": ["-e", "0"],
    "postern token": [main, "token"],
    "postern token --json": [main, "token", "--json"],
  };
  for (let round = 0; round < rounds * 5; round += 1) {
    for (const [name, args] of Object.entries(commands)) {
      const began = performance.now();
      const printed = execFileSync(process.execPath, args, { env: { XDG_CONFIG_HOME }, encoding: "utf8" });
      record("whole process, ms", name, performance.now() - began);
      if (args[0] === main && !printed.includes("stored")) throw new Error(`${name} printed ${printed}`);
    }
  }
}

/** @type {import("./rates.js").Measure} */
export async function footprint({ rounds }, record) {
  const [path, issuer] = [join(folder(), "auth.json"), "https://auth.example.com"];
  writeFileSync(
    path,
    JSON.stringify({ version: 1, endpoint: issuer, client_id: "cli", token: { access_token: "stored" } }),
  );
  const programs = {
    "postern, with a stored token": `const client = await import("../dist/client/index.js");
      const store = client.createFsAuthStore(${JSON.stringify({ path })});
      if ((await client.createLogin({ issuer: "${issuer}", clientId: "cli", store }).getAccessToken()) !== "stored") process.exit(1);`,
    "openid-client": 'await import("openid-client");',
  };
  for (let round = 0; round < rounds * 5; round += 1) {
    for (const [name, program] of Object.entries(programs)) {
      const timed = `const began = performance.now(); ${program} const took = performance.now() - began; console.log(took);`;
      record(
        "import, ms",
        name,
        Number(execFileSync(process.execPath, ["--input-type=module", "-e", timed], { cwd: join(root, "bench") })),
      );
    }
  }
  timeCommand(rounds, record);
  const parts = {
    "client WASM": ["client/core_bg.wasm"],
    "React Native": ["client/native.cjs"],
    Worker: ["worker/index.js", "worker/core_bg.wasm"],
  };
  for (const [name, files] of Object.entries(parts)) {
    record(
      "gzipped, KB",
      name,
      files.reduce((sum, file) => sum + gzipSync(readFileSync(join(root, "dist", file))).length / 1000, 0),
    );
  }
}
