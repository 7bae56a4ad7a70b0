// Compiles the crates that face JavaScript, into build/.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { root, run } from "./shell.ts";
import { hidePaths, TARGET, wasmBindgen, wasmToolchain } from "./toolchain.ts";

interface Plan {
  crate: string;
  profile: string;
  out: string;
  bindgen: string[];
  /** Compiler flags that `std` has to be built with too. */
  stdFlags?: string[];
}

const targetFolder = resolve(root, process.env.CARGO_TARGET_DIR ?? "target");

function binaryen(tool: string, args: string[]): void {
  run(process.execPath, [join(root, "node_modules/binaryen/bin", tool), ...args]);
}

/** Returns the path of the WASM file, beside which is its JavaScript glue. */
function compile({ crate, profile, out, bindgen, stdFlags }: Plan): string {
  const env = wasmToolchain();
  const args = ["build", "--locked", "-p", crate, "--profile", profile, "--target", TARGET];
  if (stdFlags) args.push("-Zbuild-std=std,panic_abort", "-Zbuild-std-features=optimize_for_size");
  const CARGO_ENCODED_RUSTFLAGS = [...hidePaths(env), ...(stdFlags ?? [])].join("\x1f");
  run("cargo", args, { env: { ...env, CARGO_ENCODED_RUSTFLAGS, ...(stdFlags && { RUSTC_BOOTSTRAP: "1" }) } });
  rmSync(join(root, out), { recursive: true, force: true });
  const compiled = join(targetFolder, TARGET, profile, `${crate.replaceAll("-", "_")}.wasm`);
  run(wasmBindgen(env), [compiled, "--out-dir", out, "--out-name", "core", ...bindgen]);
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
  run(process.execPath, ["node_modules/typescript/bin/tsc", ...alone, join(out, "core.d.ts")]);
  return join(root, out, "core_bg.wasm");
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
  const wasm = compile({
    crate: "postern-client-js",
    profile: "client",
    out: "build/client",
    bindgen: ["--target", "bundler"],
    stdFlags: ["-Ctarget-cpu=mvp", "-Zunstable-options", "-Cpanic=immediate-abort", ...FOR_SIZE],
  });
  declareGlue(join(wasm, ".."));
  // Laying the control flow out afresh takes 1.5 KB off the gzipped JavaScript.
  const passes = ["-Oz", "--flatten", "--rereloop", "-Oz", "-Oz", "--strip-debug", "--strip-producers"];
  binaryen("wasm-opt", [wasm, "-o", wasm, ...passes]);
  writeBase64(wasm);
  const script = join(wasm, "../wasm2js.js");
  binaryen("wasm2js", [wasm, "-o", script, "-Oz", "--emscripten"]);
  writeFileSync(script, `${readFileSync(script, "utf8")}\nexport default instantiate;\n`);
}

const SERVER_GLUE = ["--target", "web", "--omit-default-module-path", "--remove-name-section"];

export function buildServer(): void {
  writeBase64(compile({ crate: "postern-server-js", profile: "release", out: "build/server", bindgen: SERVER_GLUE }));
}

export function buildWorker(): void {
  const bindgen = [...SERVER_GLUE, "--experimental-reset-state-function"];
  compile({
    crate: "postern-worker",
    profile: "release",
    out: "build/worker",
    bindgen,
  });
}
