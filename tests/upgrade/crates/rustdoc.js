// Gets rustdoc's JSON for a crate. It is run directly: RUSTC_BOOTSTRAP on Cargo would make it build everything again.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { folder, output } from "../../harness/scratch.js";

export async function rustdoc({ name, source, flags = [], env }) {
  const out = folder();
  // A hidden field or required method is no surface, but adding one breaks a program all the same.
  const asJson = ["-Zunstable-options", "--output-format=json", "--document-hidden-items", "--cap-lints=allow"];
  const crate = [source, "--edition=2024", "--crate-type=lib", `--crate-name=${name}`, `--out-dir=${out}`];
  await output("rustdoc", [...crate, ...asJson, ...flags], { env: { ...env, RUSTC_BOOTSTRAP: "1" } });
  return JSON.parse(readFileSync(join(out, `${name}.json`), "utf8"));
}

/** The JSON of each of the workspace's packages with these names. */
export async function documentsOf(names) {
  const checked = await output("cargo", [
    "check",
    "--locked",
    "--message-format=json",
    ...names.map((it) => `-p${it}`),
  ]);
  const libraries = checked
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter(({ target }) => target && !target.kind.includes("custom-build"));
  // A crate that a macro uses too is built twice, and the checked one is the one that these crates were given.
  const fileOf = (id) => {
    const files = libraries.filter((it) => it.package_id === id).map((it) => it.filenames);
    return (files.find(([first]) => first.endsWith(".rmeta")) ?? files[0])?.[0];
  };
  const platform = (await output("rustc", ["--print", "host-tuple"])).trim();
  const { packages, resolve } = JSON.parse(
    await output("cargo", ["metadata", "--locked", "--format-version=1", `--filter-platform=${platform}`]),
  );
  const documents = [];
  for (const { id, name, manifest_path, version } of packages.filter((it) => names.includes(it.name))) {
    const { target, features } = libraries.find((it) => it.package_id === id);
    const used = resolve.nodes.find((node) => node.id === id).deps.filter(({ pkg }) => fileOf(pkg));
    const flags = [
      `-Ldependency=${dirname(fileOf(id))}`,
      ...used.map((it) => `--extern=${it.name}=${fileOf(it.pkg)}`),
      ...features.map((feature) => `--cfg=feature="${feature}"`),
    ];
    const env = { CARGO_MANIFEST_DIR: dirname(manifest_path), CARGO_PKG_NAME: name, CARGO_PKG_VERSION: version };
    documents.push(await rustdoc({ name: target.name, source: target.src_path, flags, env }));
  }
  return documents;
}
