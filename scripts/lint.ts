// `npm run lint`: rustfmt, clippy for this machine and for WASM, Biome, TypeScript, actionlint and the crates' licences.
import { actionlint } from "./actionlint.ts";
import { build } from "./build.ts";
import { checkCrates } from "./licences.ts";
import { run } from "./shell.ts";
import { TARGET, wasmToolchain } from "./toolchain.ts";

const nativeOnly = ["simulation", "interop", "bindgen"].flatMap((name) => ["--exclude", `postern-${name}`]);
const strictly = ["--workspace", "--locked", "--", "-D", "warnings"];
run("cargo", ["fmt", "--all", "--check"]);
run("cargo", ["clippy", "--all-targets", ...strictly]);
// `cargo clippy` would find rustup's clippy, which may lack the target, before the one beside this toolchain's cargo.
run("cargo-clippy", ["clippy", "--target", TARGET, ...nativeOnly, ...strictly], { env: wasmToolchain() });
// TypeScript checks the package against types that the build writes.
await build();
run("biome", ["ci", "--error-on-warnings"]);
for (const project of ["pkg", "pkg/worker", "."]) run("tsc", ["--strict", "-p", project]);
run("rustfmt", ["--check", "--edition", "2024", "fuzz/parsers.rs"]);
run(actionlint(), []);
checkCrates();
