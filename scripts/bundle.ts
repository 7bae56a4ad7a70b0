// Bundles pkg/ and build/ into dist/: one client for each kind of runtime, and the other entries.
import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { root, run } from "./shell.ts";

const dist = join(root, "dist");

/** Puts another runtime's file where the source imports Node's. */
function runtime(name: string): Plugin {
  return {
    name: "runtime",
    setup({ onResolve }) {
      onResolve({ filter: /runtime\/node\.ts$/ }, ({ path, resolveDir }) => ({
        path: join(resolveDir, path, `../${name}.ts`),
      }));
    },
  };
}

function entry(source: string, output: string, options: BuildOptions): Promise<unknown> {
  return build({
    absWorkingDir: root,
    entryPoints: [source],
    outfile: join(dist, output),
    bundle: true,
    format: "esm",
    platform: "neutral",
    target: "es2022",
    packages: "external",
    external: ["cloudflare:*"],
    loader: { ".wasm": "copy" },
    assetNames: "[name]",
    logLevel: "warning",
    ...options,
  });
}

function forNode(name: string, programs: string[] = []): Promise<unknown>[] {
  return [
    // Split, so that what only a sign-in needs (node:http, for one) is not loaded to read a stored token.
    entry(`pkg/${name}/index.ts`, "", {
      entryPoints: [`pkg/${name}/index.ts`, ...programs],
      platform: "node",
      splitting: true,
      outfile: undefined,
      outdir: join(dist, name),
    }),
    entry(`pkg/${name}/index.ts`, `${name}/index.cjs`, { platform: "node", format: "cjs" }),
  ];
}

/** Writes the declarations that the entries reach, once as ES modules and once as CommonJS. */
function declarations(entries: string[]): void {
  const all = join(root, "build/types/pkg");
  const emit = [
    "--noEmit",
    "false",
    "--declaration",
    "--emitDeclarationOnly",
    "--rootDir",
    ".",
    "--outDir",
    join(all, ".."),
  ];
  for (const project of ["pkg", "pkg/worker"])
    run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", project, ...emit]);
  const reached = new Set(entries.map((name) => `${name}/index.d.ts`));
  for (const file of reached) {
    const text = readFileSync(join(all, file), "utf8").replace(/"(\.[^"]*)\.ts"/g, (_, path: string) => {
      reached.add(join(file, "..", `${path}.d.ts`));
      return `"${path}.js"`;
    });
    mkdirSync(join(dist, "types", file, ".."), { recursive: true });
    writeFileSync(join(dist, "types", file), text);
  }
  cpSync(join(dist, "types"), join(dist, "types-cjs"), { recursive: true });
  writeFileSync(join(dist, "types-cjs/package.json"), '{ "type": "commonjs" }\n');
}

/** The entries that need only the Worker's and the client's WASM. */
export async function bundleToServe(): Promise<void> {
  rmSync(dist, { recursive: true, force: true });
  await Promise.all([
    ...forNode("client"),
    ...forNode("guard"),
    ...forNode("cli", ["pkg/cli/main.ts"]),
    entry("pkg/worker/index.ts", "worker/index.js", {}),
    entry("www/demo/demo.ts", "../build/demo/demo.js", {
      plugins: [runtime("browser")],
      packages: "bundle",
      platform: "browser",
    }),
  ]);
  chmodSync(join(dist, "cli/main.js"), 0o755);
}

export async function bundle(): Promise<void> {
  await bundleToServe();
  const client = "pkg/client/index.ts";
  await Promise.all([
    ...forNode("server"),
    entry("pkg/server/index.ts", "server/workerd.js", { plugins: [runtime("workerd")] }),
    entry(client, "client/browser.js", { plugins: [runtime("browser")] }),
    entry(client, "client/workerd.js", { plugins: [runtime("workerd")] }),
    entry(client, "client/native.cjs", {
      plugins: [runtime("native")],
      inject: ["pkg/client/runtime/utf8.ts"],
      format: "cjs",
      target: "es2019",
      minify: true,
    }),
  ]);
  // `/web` takes its one function from `/server`, so that the package has that WASM once.
  mkdirSync(join(dist, "web"));
  writeFileSync(join(dist, "web/index.js"), 'export { renderDevicePage } from "@postern/auth/server";\n');
  writeFileSync(
    join(dist, "web/index.cjs"),
    'exports.renderDevicePage = require("@postern/auth/server").renderDevicePage;\n',
  );
  declarations(["cli", "client", "guard", "server", "web", "worker"]);
}
