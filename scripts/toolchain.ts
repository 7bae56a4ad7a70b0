// Finds or installs a Rust toolchain that can build for WASM.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { ask, canInstallDebianPackages, fail, installDebianPackages, run } from "./shell.ts";

export const TARGET = "wasm32-unknown-unknown";
type Env = NodeJS.ProcessEnv;

const DEBIAN_PACKAGES = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy", "lld-22"];
const debian: Env = {
  ...process.env,
  PATH: `/usr/bin${delimiter}${process.env.PATH}`,
  CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER: "/usr/lib/llvm-22/bin/wasm-ld",
};

function targetLibraries(env: Env): string | undefined {
  return ask("rustc", ["--print", "target-libdir", "--target", TARGET], { env });
}

function hasWasmStd(env: Env): boolean {
  const folder = targetLibraries(env);
  return folder !== undefined && existsSync(folder) && readdirSync(folder).some((file) => file.startsWith("libstd-"));
}

/** The client is built with its own `std`. */
function hasStdSource(): boolean {
  return existsSync(join(ask("rustc", ["--print", "sysroot"]) ?? "", "lib/rustlib/src/rust/library/std"));
}

/** The file names in panic messages would otherwise tell of the machine that built it. */
export function hidePaths(env: Env): string[] {
  run("cargo", ["fetch", "--locked", "--quiet"], { env });
  const sources = join(process.env.CARGO_HOME ?? join(homedir(), ".cargo"), "registry/src");
  const registries = (existsSync(sources) ? readdirSync(sources) : []).map((name) => join(sources, name));
  const std = join(ask("rustc", ["--print", "sysroot"], { env }) ?? "", "lib/rustlib/src");
  return [...registries, std].map((path) => `--remap-path-prefix=${path}=crates`);
}

/** Debian ships the source of `std` but no WASM build that fits its newest compiler, so build one into the sysroot. */
function buildDebianStd(): void {
  const crate = mkdtempSync(join(tmpdir(), "postern-std-"));
  const manifest = `[package]\nname = "empty"\nedition = "2024"\n[lib]\npath = "lib.rs"\n[profile.release]\npanic = "abort"\n`;
  writeFileSync(join(crate, "Cargo.toml"), manifest);
  writeFileSync(join(crate, "lib.rs"), "");
  const flags = ["-Cembed-bitcode=yes", "-Zforce-unstable-if-unmarked", ...hidePaths(debian)];
  run("cargo", ["build", "--release", "-Zbuild-std=std,panic_abort", "--target", TARGET, "--target-dir", crate], {
    cwd: crate,
    env: { ...debian, RUSTC_BOOTSTRAP: "1", CARGO_ENCODED_RUSTFLAGS: flags.join("\x1f") },
  });
  const built = join(crate, TARGET, "release/deps");
  const sysroot = targetLibraries(debian) ?? fail("Debian's rustc does not run.");
  mkdirSync(sysroot, { recursive: true });
  for (const file of readdirSync(built)) {
    if (/^lib(?!empty-).*\.(rlib|rmeta)$/.test(file)) cpSync(join(built, file), join(sysroot, file));
  }
  rmSync(crate, { recursive: true });
}

/** The environment in which `cargo` builds for WASM. */
export function wasmToolchain(): Env {
  if (existsSync(debian.CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER ?? "") && hasWasmStd(debian)) return debian;
  if (hasWasmStd(process.env) && hasStdSource()) return process.env;
  const additions = [
    ["target", "add", TARGET],
    ["component", "add", "rust-src"],
  ];
  if (additions.every((args) => ask("rustup", args) !== undefined)) return process.env;
  if (!canInstallDebianPackages()) {
    const commands = additions.map((args) => `rustup ${args.join(" ")}`).join(" && ");
    fail(`Rust is missing, or cannot build for WASM. Install it (https://rustup.rs), then run: ${commands}`);
  }
  installDebianPackages(DEBIAN_PACKAGES, "Rust for WASM");
  if (!hasWasmStd(debian)) buildDebianStd();
  return debian;
}
