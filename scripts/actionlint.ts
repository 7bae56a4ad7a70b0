// Finds or installs actionlint, which checks the workflows in .github.
import { join } from "node:path";
import { ask, cache, fail, run } from "./shell.ts";

const works = (program: string): boolean => ask(program, ["--version"]) !== undefined;

export function actionlint(): string {
  const folder = join(cache, "actionlint");
  const cached = join(folder, "bin/actionlint");
  const found = ["actionlint", cached].find(works);
  if (found) return found;
  if (!works("micromamba")) fail("actionlint is missing. Install it from Homebrew or conda-forge, or put it on PATH.");
  run("micromamba", ["create", "--yes", "--quiet", "--prefix", folder, "--channel", "conda-forge", "actionlint"]);
  return cached;
}
