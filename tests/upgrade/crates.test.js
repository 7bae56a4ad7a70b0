// The crates' `pub` items may grow and not change. After adding some, run with UPDATE=1 and review tests/fixtures/crates.txt.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { folder, output, root } from "../harness/scratch.js";
import { breaksOf, surfaceOf } from "./crates/lines.js";
import { documentsOf, rustdoc } from "./crates/rustdoc.js";

const CRATES = ["wire", "client", "server", "accounts", "store", "host", "js-ports"].map((name) => `postern-${name}`);

const MOVED = "#[derive(Clone)] pub struct Moved(pub u8);";
const SAMPLE = `
  pub mod home { ${MOVED} }
  pub mod twin { pub struct Moved; }
  pub use home::Moved as Alias;
  pub fn take(first: &home::Moved) -> Option<u8> { None }
  pub struct Open { pub a: u8 }
  pub struct Shut { pub b: u8, c: u8 }
  impl Shut { pub fn read(&self) {} }
  pub enum Whole { One { x: u8 }, Two }
  #[non_exhaustive] pub enum Growing { First }
  pub trait Port { fn needed(&self); fn offered(&self) {} }
  #[doc(hidden)] pub fn sibling() {}`;

async function sampleWith(from = "", to = "", flags = []) {
  assert.ok(SAMPLE.includes(from));
  const source = join(folder(), "lib.rs");
  writeFileSync(source, SAMPLE.replace(from, to));
  return rustdoc({ name: "sample", source, flags });
}

const released = surfaceOf([await sampleWith()]);

test("no pub item of the crates has gone or changed", async () => {
  const [documents, path] = [await documentsOf(CRATES), join(root, "tests/fixtures/crates.txt")];
  const snapshot = readFileSync(path, "utf8").trim().split(/\r?\n/);
  assert.deepEqual([documents.length, snapshot.length > 1000], [CRATES.length, true]);
  assert.deepEqual(breaksOf(documents, snapshot), []);
  if (process.env.UPDATE) writeFileSync(path, `${surfaceOf(documents).join("\n")}\n`);
});

for (const [change, from, to, broken] of [
  ["an item goes", "pub fn take", "fn take", /^function sample::take/],
  ["an item is hidden", "pub fn take", "#[doc(hidden)] pub fn take", /^function sample::take/],
  ["a re-export goes", "pub use home::Moved as Alias;", "", /^path sample::Alias/],
  ["a result changes", "Option<u8>", "Option<u16>", /^function sample::take/],
  ["a parameter becomes another type of the same name", "&home::Moved", "&twin::Moved", /^function sample::take/],
  ["a method's receiver changes", "read(&self)", "read(&mut self)", /^function sample::Shut::read/],
  ["a field changes", "pub b: u8", "pub b: u16", /^struct_field sample::Shut.b/],
  ["a derive goes", "#[derive(Clone)]", "", /^impl Clone for/],
  ["a type stops being Send", "c: u8", "c: std::rc::Rc<u8>", /^impl Send for sample::Shut/],
  ["an exhaustive struct gains a field", "pub a: u8", "pub a: u8, pub z: u8", /^exhaustive sample::Open/],
  ["it gains a private field", "pub a: u8", "pub a: u8, z: u8", /^exhaustive sample::Open/],
  ["it gains a hidden field", "pub a: u8", "pub a: u8, #[doc(hidden)] pub z: u8", /^exhaustive sample::Open/],
  ["it becomes non-exhaustive", "pub struct Open", "#[non_exhaustive] pub struct Open", /^exhaustive sample::Open/],
  ["a tuple struct gains a private field", "(pub u8)", "(pub u8, u8)", /^exhaustive sample::Alias/],
  ["an exhaustive enum gains a variant", "Two", "Two, Three", /^exhaustive sample::Whole /],
  ["a variant gains a field", "x: u8", "x: u8, y: u8", /^exhaustive sample::Whole::One/],
  ["a trait gains a required method", "fn needed", "fn more(&self); fn needed", /^required sample::Port more/],
  ["it gains a hidden one", "fn needed", "#[doc(hidden)] fn more(&self); fn needed", /^required sample::Port more/],
  ["a method loses its default", "offered(&self) {}", "offered(&self);", /^required sample::Port offered/],
  ["a trait gains a supertrait", "trait Port", "trait Port: Send", /^trait sample::Port/],
  ["a trait can no longer be dyn", "fn needed", "fn any<T>(&self) {} fn needed", /^dyn sample::Port/],
]) {
  test(`it is a break when ${change}`, async () => {
    const breaks = breaksOf([await sampleWith(from, to)], released);
    assert.ok(
      breaks.some((line) => broken.test(line)),
      breaks.join("\n"),
    );
  });
}

for (const [change, from, to] of [
  ["an item moves and is re-exported", MOVED, `mod inner { ${MOVED} } pub use inner::Moved;`],
  ["it moves and comes back in a glob", MOVED, `mod inner { ${MOVED} } pub use inner::*;`],
  ["it gains a shorter path", "pub use home", "pub use home::Moved as M; pub use home"],
  ["a hidden item goes", "#[doc(hidden)] pub fn sibling() {}", ""],
  ["a parameter is renamed", "first:", "second:"],
  ["a struct with a private field gains more", "c: u8", "c: u8, d: u8, pub e: u8"],
  ["a non-exhaustive enum gains a variant", "First", "First, Second"],
  ["a trait gains defaults", "fn needed(&self);", "fn needed(&self) {} fn more(&self) {}"],
]) {
  test(`it is no break when ${change}`, async () =>
    assert.deepEqual(breaksOf([await sampleWith(from, to)], released), []));
}

test("it is no break when an item moves to another crate and is re-exported", async () => {
  const [source, built] = ["lib.rs", "liblower.rmeta"].map((name) => join(folder(), name));
  writeFileSync(source, `mod inner { ${MOVED} } pub use inner::Moved;`);
  await output("rustc", [
    source,
    "--edition=2024",
    "--crate-type=lib",
    "--crate-name=lower",
    `--emit=metadata=${built}`,
  ]);
  const upper = await sampleWith(MOVED, "pub use lower::Moved;", [`--extern=lower=${built}`]);
  assert.deepEqual(breaksOf([upper, await rustdoc({ name: "lower", source })], released), []);
});
