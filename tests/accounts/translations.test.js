import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { filesUnder, root } from "../harness/scratch.js";

const french = JSON.parse(readFileSync(join(root, "www/locales/fr.json"), "utf8"));
const found = (folders, pattern) =>
  folders
    .flatMap((it) => filesUnder(join(root, it)))
    .flatMap((path) => [...readFileSync(path, "utf8").matchAll(pattern)].map((match) => match[1]));

test("every text that a person is shown has its French", () => {
  const texts = [
    ...found(
      ["www/templates", "crates/accounts/src"],
      /(?:\.say|\.fill|mistake|refusal|invalid_grant|sign_in_required)\(\s*"([^"]+)"/g,
    ),
    ...found(["crates/accounts/src", "crates/server/src"], /(?:leading_to\(|outcome\(\s*\w+,)\s*"([^"]+)"/g),
    ...found(["crates/server/src/code"], /invalid_grant\(\s*"(This (?:link|sign-in|request|is) [^"]+)"/g),
    ...found(["crates/accounts/src"], /(?:complaint(?: =|:)|=>|Refuse\(|=> \("\w+",)\s*"([A-Z][^"]+)"/g),
  ];
  const isKnown = (text) =>
    text in french ||
    text
      .replace(/\{\w+\}/, "{}")
      .split(/(?<=\.) /)
      .every((sentence) => sentence in french);
  assert.ok(texts.length > 150);
  assert.deepEqual(
    [...new Set(texts)].filter((text) => !isKnown(text) && !text.startsWith("action must")),
    [],
  );
  assert.deepEqual(
    Object.entries(french).filter(([english, own]) => english.includes("{}") !== own.includes("{}")),
    [],
  );
});
