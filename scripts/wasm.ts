// Compiles the crates that face JavaScript, into build/.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { root, run } from "./shell.ts";
import { hidePaths, TARGET, wasmToolchain } from "./toolchain.ts";

const CRATES = { client: "postern-client-js", server: "postern-server-js", worker: "postern-worker" };
type Part = keyof typeof CRATES;

const targetFolder = resolve(root, process.env.CARGO_TARGET_DIR ?? "target");

function binaryen(tool: string, args: string[]): void {
  run(process.execPath, [join(root, "node_modules/binaryen/bin", tool), ...args]);
}

/** The other jobs need this one first. */
export function buildTools(): void {
  run("cargo", ["build", "--locked", "-p", "postern-bindgen", "--profile", "quick"], { env: wasmToolchain() });
}

function cargoArguments(parts: readonly Part[], profile: string): string[] {
  return [
    "build",
    "--locked",
    ...parts.flatMap((part) => ["-p", CRATES[part]]),
    "--profile",
    profile,
    "--target",
    TARGET,
  ];
}

/** Returns the path of the WASM file in build/, beside which is its JavaScript glue. */
function bind(part: Part, profile: string): string {
  const out = join(root, "build", part);
  rmSync(out, { recursive: true, force: true });
  const compiled = join(targetFolder, TARGET, profile, `${CRATES[part].replaceAll("-", "_")}.wasm`);
  run(join(targetFolder, "quick/postern-bindgen"), [part, compiled, out]);
  return join(out, "core_bg.wasm");
}

/** `stdFlags` are compiler flags that `std` has to be built with too. */
function compile(parts: readonly Part[], profile: string, stdFlags?: string[]): void {
  const [env, args] = [wasmToolchain(), cargoArguments(parts, profile)];
  if (stdFlags) args.push("-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size");
  const CARGO_ENCODED_RUSTFLAGS = [...hidePaths(env), ...(stdFlags ?? [])].join("\x1f");
  run("cargo", args, { env: { ...env, CARGO_ENCODED_RUSTFLAGS, ...(stdFlags && { RUSTC_BOOTSTRAP: "1" }) } });
}

function bindAndCheck(part: Part, profile: string): string {
  const wasm = bind(part, profile);
  // The projects skip declaration files, where a name that has gone would quietly mean `any`.
  const alone = [
    "--ignoreConfig",
    "--strict",
    "--noEmit",
    "--skipDefaultLibCheck",
    "--lib",
    "esnext,dom",
    "--types",
    "",
  ];
  run(process.execPath, ["node_modules/typescript/bin/tsc", ...alone, join(wasm, "../core.d.ts")]);
  return wasm;
}

/** Most runtimes get the WASM as text inside the JavaScript, which no bundler can lose or needs a plugin for. */
function writeBase64(wasm: string): void {
  writeFileSync(join(wasm, "../base64.js"), `export default "${readFileSync(wasm).toString("base64")}";\n`);
}

/** wasm-bindgen writes the types for its own loader. Each runtime has its own, and imports the glue behind that one. */
function declareGlue(folder: string): void {
  const types = join(folder, "core_bg.d.ts");
  const setter = "export function __wbg_set_wasm(exports: WebAssembly.Exports): void;\n";
  writeFileSync(types, readFileSync(join(folder, "core.d.ts"), "utf8") + setter);
}

const FOR_SIZE = [
  // Moves a struct by a call, and not word by word, which wasm2js makes longer still.
  "-Cllvm-args=-max-store-memcpy=1",
  // Nothing in the client prints with `{:?}`, which needs Unicode tables.
  "-Zfmt-debug=none",
  '--cfg=sha2_backend_soft="compact"',
];

/** One build serves every runtime. It keeps to the first version of WebAssembly, which is all that wasm2js takes. */
export function buildClient(): void {
  const stdFlags = ["-Ctarget-cpu=mvp", "-Zunstable-options", "-Cpanic=immediate-abort", ...FOR_SIZE];
  compile(["client"], "client", stdFlags);
  const wasm = bindAndCheck("client", "client");
  declareGlue(join(wasm, ".."));
  // Laying the control flow out afresh takes 1.5 KB off the gzipped JavaScript.
  const passes = ["-Oz", "--flatten", "--rereloop", "-Oz", "-Oz", "--strip-debug", "--strip-producers"];
  binaryen("wasm-opt", [wasm, "-o", wasm, ...passes]);
  writeBase64(wasm);
  const script = join(wasm, "../wasm2js.js");
  binaryen("wasm2js", [wasm, "-o", script, "-Oz", "--emscripten"]);
  writeFileSync(script, `${readFileSync(script, "utf8")}\nexport default instantiate;\n`);
}

/** Apart, their dependencies get different features, and so nearly every crate is compiled twice. */
export function buildServers(): void {
  compile(["worker", "server"], "release");
  bindAndCheck("worker", "release");
  writeBase64(bindAndCheck("server", "release"));
}

/** One run of Cargo, so that what the two have in common is compiled once, and on the toolchain's own `std`. */
export function buildQuickly(): void {
  run("cargo", cargoArguments(["client", "worker"], "quick"), { env: wasmToolchain() });
  bind("worker", "quick");
  const client = bind("client", "quick");
  declareGlue(join(client, ".."));
  writeBase64(client);
}
